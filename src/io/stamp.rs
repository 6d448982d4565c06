//! The line that marks saved centers and says how they were fitted:
//! `# swapmeans-centers=1 metric=geo power=1 columns=lat,lon`.
//!
//! It is a comment to NumPy and, having one cell for each column, a header to pandas and spreadsheets.
//! In format 2 each column has a scale, as in `columns=age scale=20.0,income scale=8165.0`. It shares the cell of its
//! name, so that it moves with the column.

use std::fmt::Write;

use super::error::{counted, quoted};
use super::{Error, Result};
use crate::problem::Metric;

pub(super) const MARK: &str = "# swapmeans-centers=";
const PLAIN_VERSION: &str = "1";
/// Written only with scales, which a reader of plain centers must refuse and not ignore.
const SCALED_VERSION: &str = "2";
const SCALE: &str = " scale=";
/// How far down a stamp is looked for that has had lines put above it.
const TITLE_LINES: usize = 16;
const METRICS: [(&str, Metric); 3] =
    [("euclidean", Metric::Euclidean), ("cosine", Metric::Cosine), ("geo", Metric::Geo)];

#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Stamp {
    pub metric: Option<Metric>,
    pub power: Option<f64>,
    /// Names, or `#3` for a third column that had none.
    pub columns: Vec<String>,
    /// One for each column.
    pub scales: Option<Vec<f64>>,
}

pub(super) fn metric_name(metric: Metric) -> &'static str {
    METRICS.iter().find(|known| known.1 == metric).map_or("", |known| known.0)
}

impl Stamp {
    /// The stamp on the first line of `text` that is not empty, if there is one.
    pub fn parse(text: &str) -> Result<Option<Self>> {
        let Some(line) = text.trim_start_matches('\n').trim_start_matches('"').strip_prefix(MARK) else {
            // Read on, the file would lose its metric and have its coordinates in the wrong order.
            if text.lines().next().is_some_and(|line| line.contains(MARK)) {
                let cause =
                    format!("the columns of these saved centers were moved; the one with {MARK:?} must be first");
                return Err(Error::on_line(1, cause));
            }
            let is_stamp = |line: &str| line.contains(MARK) && (line.contains(" metric=") || line.contains(SCALE));
            if let Some(above) = text.lines().take(TITLE_LINES).position(is_stamp) {
                let cause =
                    "these saved centers would lose their metric, power and scales; this line must be the first";
                return Err(Error::on_line(above + 1, cause));
            }
            return Ok(None);
        };
        let line = line.lines().next().unwrap_or_default();
        let (settings, columns) = line.split_once(" columns=").unwrap_or((line, ""));
        let mut words = settings.split_whitespace();
        let version = words.next().unwrap_or_default();
        if ![PLAIN_VERSION, SCALED_VERSION].contains(&version) {
            let cause = format!("these centers are in format {}, which needs a newer swapmeans", quoted(version));
            return Err(Error::new(cause));
        }
        let columns = columns.split([',', ';', '\t']).map(|name| name.trim_matches(['"', ' ', '\r']));
        let columns = columns.filter(|name| !name.is_empty());
        let mut stamp = if version == SCALED_VERSION {
            let (columns, scales) = columns.map(scaled_column).collect::<Result<_>>()?;
            Self { columns, scales: Some(scales), ..Self::default() }
        } else {
            Self { columns: columns.map(unescape).collect(), ..Self::default() }
        };
        for word in words {
            let damaged = || Error::new(format!("the saved setting {} is not understood", quoted(word)));
            match word.split_once('=').ok_or_else(damaged)? {
                ("metric", name) => {
                    stamp.metric = Some(METRICS.iter().find(|known| known.0 == name).ok_or_else(damaged)?.1)
                }
                ("power", power) => {
                    let power = power.parse().ok().filter(|power| (1.0..f64::INFINITY).contains(power));
                    stamp.power = Some(power.ok_or_else(damaged)?);
                }
                _ => return Err(damaged()),
            }
        }
        Ok(Some(stamp))
    }

    /// The same, with the scales of some `positions` in a table of `width` columns.
    pub fn of_columns(&self, positions: &[usize], width: usize) -> Result<Self> {
        if let Some(scales) = self.scales.as_ref().filter(|scales| scales.len() != width) {
            let (scales, columns) = (counted(scales.len(), "scale"), counted(width, "column"));
            return Err(Error::new(format!("these centers were saved with {scales}, but have {columns}")));
        }
        let scales = self.scales.as_ref().map(|scales| positions.iter().map(|&position| scales[position]).collect());
        Ok(Self { scales, ..self.clone() })
    }

    pub fn line(&self, delimiter: char) -> String {
        let metric = self.metric.map(|metric| format!(" metric={}", metric_name(metric))).unwrap_or_default();
        let power = self.power.map(|power| format!(" power={power}")).unwrap_or_default();
        let names = self.columns.iter().map(|name| escape(name));
        let (version, columns): (_, Vec<_>) = match &self.scales {
            Some(scales) => {
                (SCALED_VERSION, names.zip(scales).map(|(name, scale)| format!("{name}{SCALE}{scale:?}")).collect())
            }
            None => (PLAIN_VERSION, names.collect()),
        };
        format!("{MARK}{version}{metric}{power} columns={}", columns.join(&delimiter.to_string()))
    }
}

fn scaled_column(cell: &str) -> Result<(String, f64)> {
    let parts = cell.rsplit_once(SCALE).and_then(|(name, scale)| Some((unescape(name), scale.parse().ok()?)));
    parts
        .filter(|(_, scale)| (0.0..f64::INFINITY).contains(scale))
        .ok_or_else(|| Error::on_line(1, format!("the saved column {} has no valid scale", quoted(cell))))
}

/// Percent-encodes what would split a cell or start a formula.
fn escape(name: &str) -> String {
    name.char_indices().fold(String::new(), |mut escaped, (at, c)| {
        if c.is_ascii_control() || ",;\"%".contains(c) || (at == 0 && "=+-@ ".contains(c)) {
            let _ = write!(escaped, "%{:02X}", c as u32);
        } else {
            escaped.push(c);
        }
        escaped
    })
}

fn unescape(name: &str) -> String {
    let mut pieces = name.split('%');
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |name, piece| match piece.get(..2).and_then(|code| u8::from_str_radix(code, 16).ok()) {
        Some(code) => format!("{name}{}{}", char::from(code), &piece[2..]),
        None => format!("{name}%{piece}"),
    })
}
