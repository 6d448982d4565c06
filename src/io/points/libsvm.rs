//! LIBSVM and SVMlight text: on each line a label, and then pairs of `index:value`.

use super::array::Array;
use super::select::Want;
use super::sparse::SparseRows;
use crate::io::columns::Column;
use crate::io::error::{counted, quoted};
use crate::io::text::numbered_lines;
use crate::io::{Error, Notes, ReadOptions, Result, limits};
use crate::problem::Metric;

/// The rows by which the format is told.
const TELLING_ROWS: usize = 20;

/// The lines that hold more than a remark, without it.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    let lines = numbered_lines(text).map(|(number, line)| (number, line.split('#').next().unwrap_or_default()));
    lines.filter(|(_, line)| !line.is_empty())
}

/// A first line of three counts, as in the Extreme Classification Repository, is no row.
fn rows(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    lines(text).skip(usize::from(counts(text).is_some()))
}

/// The number of the first line, and the rows and features that it declares.
fn counts(text: &str) -> Option<(usize, usize, usize)> {
    let (number, line) = lines(text).next()?;
    let counts: Option<Vec<_>> = line.split_ascii_whitespace().take(4).map(|word| word.parse().ok()).collect();
    if let &[rows, features, _labels] = &counts?[..] { Some((number, rows, features)) } else { None }
}

/// How the rows of a file start.
#[derive(Clone, Copy, PartialEq)]
enum Labels {
    Numbers,
    Words,
    /// XGBoost writes a row's weight after its label, as in `1:0.5`.
    Weighted,
}

fn are_numbers(labels: &str) -> bool {
    labels.trim_end_matches(',').split(',').all(|label| label.parse::<f64>().is_ok())
}

impl Labels {
    /// Words count only if the first row has one. Weights show where only the first index is out of order.
    fn of(text: &str) -> Self {
        let first = rows(text).next().and_then(|(_, row)| row.split_ascii_whitespace().next()).unwrap_or(":");
        if !first.contains(':') {
            return if are_numbers(first) { Self::Numbers } else { Self::Words };
        }
        fn indices(row: &str) -> impl Iterator<Item = Option<i64>> {
            row.split_ascii_whitespace().map(|word| word.split_once(':')?.0.parse().ok())
        }
        let rises =
            |row: &str, skipped| indices(row).skip(skipped).is_sorted_by(|one, next| one.is_some() && one < next);
        let is_odd = |row: &str| row.starts_with('-') || !rises(row, 0);
        let is_weighted = rows(text).all(|(_, row)| rises(row, 1) && indices(row).all(|index| index.is_some()));
        if is_weighted && rows(text).any(|(_, row)| is_odd(row)) { Self::Weighted } else { Self::Numbers }
    }

    /// The words after a row's labels, and after SVMlight's query, slack and cost.
    fn pairs(self, row: &str) -> impl Iterator<Item = &str> {
        let mut words = row.split_ascii_whitespace().peekable();
        let is_label = |word: &&str| match self {
            Self::Numbers => are_numbers(word),
            Self::Words => !word.contains(':'),
            Self::Weighted => true,
        };
        while words.next_if(is_label).is_some_and(|labels| labels.ends_with(',')) {}
        words.skip_while(|word| ["qid:", "sid:", "cost:"].iter().any(|key| word.starts_with(key)))
    }
}

fn pair(word: &str) -> Option<(usize, f64)> {
    let (index, value) = word.split_once(':')?;
    Some((index.parse().ok()?, fast_float2::parse(value).ok()?))
}

pub(in crate::io) fn is_libsvm(text: &str) -> bool {
    let telling = || rows(text).take(TELLING_ROWS).map(|(_, row)| Labels::Words.pairs(row).take(TELLING_ROWS));
    // A table may have a column of times or scores, but those have no fractions, and do not rise along a row.
    let rises = |words: &[&str]| {
        words.iter().map(|word| pair(word).map(|pair| pair.0)).is_sorted_by(|one, next| one.is_some() && one < next)
    };
    let is_clock = |(hours, minutes): (&str, &str)| {
        hours.len() <= 2 && minutes.len() == 2 && minutes.parse().is_ok_and(|minutes: u8| minutes < 60)
    };
    let is_time = |word: &&str| word.split_once(':').is_some_and(is_clock);
    let are_measures =
        |words: &[&str]| words.iter().all(|word| pair(word).is_some()) && words.iter().any(|word| word.contains('.'));
    // The rows of a table have no query and seldom a remark, so beside those one pair is enough.
    let lines = || numbered_lines(text).map(|(_, line)| line).filter(|line| !line.starts_with('#')).take(TELLING_ROWS);
    let [has_query, has_remark] = ["qid:", "#"].map(|mark| lines().any(|line| line.contains(mark)));
    let proves = |words: Vec<&str>| match words[..] {
        [] => false,
        [only] => pair(only).is_some() && (has_query || (has_remark && !is_time(&only))),
        _ => (rises(&words) || are_measures(&words)) && (has_query || !words.iter().all(is_time)),
    };
    let starts_with_row =
        telling().next().is_some_and(|mut words| words.next().is_none_or(|word| pair(word).is_some()));
    starts_with_row && telling().map(Vec::from_iter).any(proves)
}

/// A file declares neither its first index nor its last. Each column is named by its index, so that a file which goes
/// with such columns can take both from them.
pub(super) fn read(text: &str, options: &ReadOptions, want: Want<'_>, notes: &mut Notes) -> Result<Array> {
    let like = if let Want::Like { columns, .. } = want { columns } else { &[] };
    let is_named = !like.iter().any(|label| label.starts_with('#'));
    let named = like.iter().filter_map(|label| label.parse::<usize>().ok());
    let labels = Labels::of(text);
    let pairs = |row| labels.pairs(row);
    let has_zero = || rows(text).any(|(_, row)| pairs(row).filter_map(pair).any(|(index, _)| index == 0));
    let first =
        options.first_index.unwrap_or_else(|| usize::from(!(named.clone().any(|index| index == 0) || has_zero())));
    let (mut sparse, mut width, mut lines) = (SparseRows::new(), 0, 0..0);
    for (line, row) in rows(text) {
        let (refuse, before) = (|cause: String| Error::on_line(line, cause), sparse.entries());
        for word in pairs(row) {
            let (index, value) =
                pair(word).ok_or_else(|| refuse(format!("{} is not an index, a colon and a number", quoted(word))))?;
            if value.is_infinite() || (value.is_nan() && !options.drop_missing) {
                let fix = "--drop-missing skips rows with NaN";
                return Err(refuse(format!("the value at index {index} is NaN or infinite; {fix}")));
            }
            let column =
                index.checked_sub(first).ok_or_else(|| refuse(format!("the index {index} is below --first-index")))?;
            width = width.max(column.saturating_add(1));
            limits::check_width(width).map_err(refuse)?;
            sparse.push(column as u32, value);
        }
        if options.metric == Some(Metric::Cosine) && !options.drop_missing && sparse.entries() == before {
            return Err(refuse(super::numbers::NO_DIRECTION.into()));
        }
        sparse.end_row()?;
        lines = if lines.is_empty() { line } else { lines.start }..line + 1;
    }
    let assumed = if options.first_index.is_some() { "" } else { "; --first-index overrides this" };
    notes.push(format!("read it as LIBSVM, without its labels and with indices from {first}{assumed}"));
    if labels == Labels::Weighted {
        notes.push("took the first pair of each row for a label and its weight, which is not used".into());
    }
    if let Some((line, declared, features)) = counts(text) {
        if declared != sparse.rows() || width > features {
            let cause = format!("it declares {declared} rows and {features} features");
            return Err(Error::on_line(line, format!("{cause}, but has {} and {width}", sparse.rows())));
        }
        width = features;
    }
    if lines.len() > sparse.rows() {
        let skipped = counted(lines.len() - sparse.rows(), "line");
        notes.push(format!("skipped {skipped} between its rows, empty or a comment"));
    }
    let wanted =
        named.max().filter(|_| is_named).map_or(like.len(), |last| last.saturating_add(1).saturating_sub(first));
    let array = Array::sparse(sparse.finish()?, width.max(wanted))?;
    let indices = (first..first + array.columns.len()).map(|index| index.to_string());
    Ok(if is_named { Array { columns: Column::named(indices), ..array } } else { array })
}
