//! Weka's ARFF, whose header declares what each column holds. A row may be dense or sparse.

use std::borrow::Cow;

use super::columns::{Column, Content, Kind, free_name};
use super::error::{counted, quoted};
use super::table::{Rendered, TableText, is_missing, is_number, parse_number};
use super::tally::{Line, Tally};
use super::text::numbered_lines;
use super::{Error, Notes, Result, limits};

pub(super) struct Relation<'a> {
    text: &'a str,
    /// The number of the line `@data`.
    data: usize,
    /// The attributes, and then the rows' weights if any has one.
    pub columns: Vec<Column>,
    /// The value of each in a row that leaves it out.
    pub defaults: Vec<String>,
    attributes: usize,
}

/// The columns that a row gives, with their values. `None` is a missing one.
pub(super) type Entries<'a> = Vec<(usize, Option<Cow<'a, str>>)>;

/// What is left of a line.
struct Words<'a>(&'a str);

impl<'a> Words<'a> {
    fn is_done(&mut self) -> bool {
        self.0 = self.0.trim_start();
        self.0.is_empty() || self.0.starts_with('%')
    }

    fn take(&mut self, mark: char) -> bool {
        self.0.trim_start().strip_prefix(mark).map(|rest| self.0 = rest).is_some()
    }

    /// The next word, in either quotes or up to one of the `ends`. `None` stands for a bare `?`.
    fn next(&mut self, ends: &[char]) -> Result<Option<Cow<'a, str>>, String> {
        let text = self.0.trim_start();
        let Some(quote) = text.chars().next().filter(|first| matches!(first, '\'' | '"')) else {
            let word;
            let end = text.find(ends).unwrap_or(text.len());
            (word, self.0) = text.split_at(text[..end].find(" %").unwrap_or(end));
            return Ok(Some(word.trim_end()).filter(|&word| word != "?").map(Cow::from));
        };
        let (mut word, mut rest) = (String::new(), text[1..].chars());
        while let Some(c) = rest.next() {
            word.push(match c {
                _ if c == quote => {
                    self.0 = rest.as_str();
                    return Ok(Some(word.into()));
                }
                '\\' => rest.next().map_or(c, |escaped| match escaped {
                    'n' => '\n',
                    'r' => '\r',
                    't' => '\t',
                    other => other,
                }),
                _ => c,
            });
        }
        Err("a quote is not closed".into())
    }
}

fn is_remark(line: &str) -> bool {
    line.is_empty() || line.starts_with('%')
}

/// An attribute, from what follows `@attribute`, and its value where a sparse row leaves it out.
fn attribute(position: usize, mut words: Words<'_>) -> Result<(Column, String), String> {
    let name = Some(words.next(&[' ', '\t', '{'])?.unwrap_or("?".into()).into_owned());
    let column = |content, what: Option<_>| Column { position, name, content, kind: what.map(Kind::Other) };
    if words.take('{') {
        let mut values = Vec::new();
        while values.is_empty() || words.take(',') {
            values.push(words.next(&[',', '}'])?.unwrap_or_default());
        }
        let content = if values.iter().all(|value| is_number(value)) { Content::Integers } else { Content::Text };
        return Ok((column(content, Some("nominal")), values.swap_remove(0).into_owned()));
    }
    match &*words.next(&[' ', '\t', '[', '('])?.unwrap_or_default().to_lowercase() {
        "numeric" | "real" => Ok((column(Content::Numbers, None), "0".into())),
        "integer" => Ok((column(Content::Integers, None), "0".into())),
        "string" => Ok((column(Content::Text, Some("text")), String::new())),
        "date" => Ok((column(Content::Text, Some("dates")), String::new())),
        other => Err(format!("attributes of type {} cannot be read", quoted(other))),
    }
}

impl<'a> Relation<'a> {
    pub fn parse(text: &'a str) -> Result<Self> {
        let (mut columns, mut defaults) = (Vec::new(), Vec::new());
        let mut lines = numbered_lines(text).filter(|(_, line)| !is_remark(line));
        let data = loop {
            let (number, line) = lines.next().ok_or_else(|| Error::new("it has no line @data, so no rows"))?;
            let refuse = |cause| Error::on_line(number, cause);
            let (keyword, rest) = line.split_once([' ', '\t']).unwrap_or((line, ""));
            match &*keyword.to_lowercase() {
                "@attribute" => {
                    limits::check_columns(columns.len() + 1).and(limits::check_line(line.len())).map_err(refuse)?;
                    let (column, default) = attribute(columns.len(), Words(rest)).map_err(refuse)?;
                    columns.push(column);
                    defaults.push(default);
                }
                "@data" if !columns.is_empty() => break number,
                "@relation" | "@inputs" | "@outputs" | "@input" | "@output" => {}
                _ => return Err(refuse(format!("{} stands where an @attribute should", quoted(line)))),
            }
        };
        let attributes = columns.len();
        let has_weight = |line: &str| {
            let parts = line.rsplit_once('{').and_then(|(row, rest)| Some((row, rest.split_once('}')?.1)));
            parts.is_some_and(|(row, rest)| row.trim_end().ends_with(',') && is_remark(rest.trim_start()))
        };
        if lines.any(|(_, line)| has_weight(line)) {
            let name = Some(free_name("weight", columns.iter().filter_map(|column| column.name.as_deref())));
            let kind = Some(Kind::Other("the rows' weights, for --weights"));
            columns.push(Column { position: attributes, name, content: Content::Numbers, kind });
            defaults.push("1".into());
        }
        Ok(Self { text, data, columns, defaults, attributes })
    }

    fn lines(&self) -> impl Iterator<Item = (usize, &'a str)> {
        numbered_lines(self.text).skip(self.data)
    }

    pub fn bytes(&self) -> usize {
        self.text.len()
    }

    pub fn is_sparse(&self) -> bool {
        self.lines().find(|(_, line)| !is_remark(line)).is_some_and(|(_, line)| line.starts_with('{'))
    }

    /// Visits each row with the number of its line, and notes the comments among them.
    pub fn for_each_row(
        &self,
        notes: &mut Notes,
        mut visit: impl FnMut(&Entries<'a>, usize) -> Result<()>,
    ) -> Result<()> {
        let mut tally = Tally::default();
        for (number, line) in self.lines().filter(|(_, line)| !line.is_empty()) {
            if is_remark(line) {
                tally.add(Line::Comment, number);
            } else {
                // Weka takes spaces for commas, but other writers leave them in values.
                let with_spaces =
                    |cause| self.entries(line, &[',', '\t', ' ']).map_err(|_| Error::on_line(number, cause));
                visit(&self.entries(line, &[',', '\t']).or_else(with_spaces)?, number)?;
            }
        }
        tally.note("line", |number| number, notes);
        Ok(())
    }

    /// The values of a dense row stop at one of the `ends`.
    fn entries(&self, line: &'a str, ends: &[char]) -> Result<Entries<'a>, String> {
        limits::check_line(line.len())?;
        let (mut words, mut entries) = (Words(line), Entries::new());
        if words.take('{') {
            while !words.take('}') {
                let index = words.next(&[' ', '\t', ',', '}'])?.unwrap_or("?".into());
                let least = entries.last().map_or(0, |last| last.0 + 1);
                let column = index.parse().ok().filter(|column| (least..self.attributes).contains(column));
                let unknown = || format!("{} is not a rising index below {}", quoted(&index), self.attributes);
                entries.push((column.ok_or_else(unknown)?, words.next(&[',', '}'])?));
                words.take(',');
            }
            words.take(',');
        } else {
            while entries.len() < self.attributes && !words.is_done() {
                entries.push((entries.len(), words.next(ends)?));
                words.take(',');
            }
            if entries.len() < self.attributes {
                let found = counted(entries.len(), "value");
                return Err(format!("the row has {found}, but there are {} attributes", self.attributes));
            }
        }
        if self.columns.len() > self.attributes && words.take('{') {
            entries.push((self.attributes, words.next(&['}'])?));
            words.take('}');
        }
        for (position, value) in entries.iter().filter(|entry| self.columns[entry.0].kind.is_none()) {
            self.number(*position, value.as_deref())?;
        }
        if words.is_done() { Ok(entries) } else { Err(format!("{} follows the row's last value", quoted(words.0))) }
    }

    /// NaN for a missing value.
    pub fn number(&self, position: usize, value: Option<&str>) -> Result<f64, String> {
        let text = value.unwrap_or_default();
        let number = parse_number(text, false).or_else(|| is_missing(text).then_some(f64::NAN));
        number.ok_or_else(|| format!("{} in column {} is not a number", quoted(text), self.columns[position].shown()))
    }

    pub fn render(&self, notes: &mut Notes) -> Result<TableText<'static>> {
        let mut table = Rendered::headed(self.columns.iter().map(Column::label));
        self.for_each_row(notes, |entries, line| {
            let mut cells = Vec::from_iter(self.defaults.iter().map(String::as_str));
            entries.iter().for_each(|(position, value)| cells[*position] = value.as_deref().unwrap_or_default());
            cells.into_iter().for_each(|cell| table.text(cell));
            table.end_row_of(line);
            limits::check_unpacked(self.text.len(), table.bytes())
        })?;
        let mut text = table.finish("line", Some(true));
        text.kinds = self.columns.iter().map(|column| column.kind).collect();
        Ok(text)
    }
}
