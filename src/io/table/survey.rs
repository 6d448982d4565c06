//! Works out what each column holds and how it spells its numbers.

use super::Table;
use super::cells::Separator;
use super::lists::{lists_kind, parse_list};
use super::number::{self, Spelling, content, is_missing};
use super::sample::Line;
use crate::io::columns::{Column, Content, Kind};
use crate::io::error::quoted;
use crate::io::geometry::Geometry;
use crate::io::{Notes, Result};

/// What most of a column's values are, if they are whole points or shapes.
fn kind<'c>(column: &Column, cells: impl Iterator<Item = &'c str> + Clone) -> Option<Kind> {
    let cells = cells.filter(|cell| !is_missing(cell));
    // No plain number is as long as a point in hexadecimal.
    if column.content != Content::Text && cells.clone().next()?.len() <= 40 {
        return None;
    }
    let (most, shapes) = (cells.clone().count() / 2, Vec::from_iter(cells.clone().filter_map(Geometry::kind_of)));
    if shapes.len() > most {
        let areas = shapes.iter().filter(|&&shape| shape == Kind::Shapes).count();
        return Some(if 2 * areas > shapes.len() { Kind::Shapes } else { Kind::Geometry });
    }
    let lengths = Vec::from_iter(cells.filter_map(|cell| Some(parse_list(cell).ok()?.len())));
    (lengths.len() > most).then(|| lists_kind(column, &lengths))
}

impl Column {
    /// The kind that its file `declared` comes first.
    fn survey<'c>(&mut self, cells: impl Iterator<Item = &'c str> + Clone, declared: &[Option<Kind>]) {
        self.content = content(cells.clone());
        self.kind = declared.get(self.position).copied().flatten().or_else(|| kind(self, cells));
    }
}

/// What the numbers of a column show about the decimal mark.
#[derive(Default, Clone)]
struct Marks {
    points: usize,
    commas: usize,
    /// A number that reads both ways, such as `1,234`, and the offset of its row.
    doubtful: Option<(String, usize)>,
}

impl Marks {
    fn see(&mut self, cell: &str, row: usize) {
        if !cell.contains(['.', ',']) {
            return;
        }
        let bare = number::split_unit(cell).map(|(number, _)| number);
        let cell = bare.as_deref().unwrap_or(cell);
        match (number::parse(cell, false), number::parse(cell, true)) {
            (Some(_), None) => self.points += 1,
            (None, Some(_)) => self.commas += 1,
            (Some(_), Some(_)) if self.doubtful.as_ref().is_none_or(|(seen, _)| !seen.contains(',')) => {
                self.doubtful = Some((cell.to_owned(), row));
            }
            _ => {}
        }
    }

    fn verdict(&self) -> Option<bool> {
        (self.points + self.commas > 0).then_some(self.commas > self.points)
    }
}

impl Table<'_> {
    /// Sets each column's content and kind from the first rows, or from later ones if those leave it empty.
    pub(super) fn survey_contents(&mut self, rows: &[Line<'_>], whole_body: bool) {
        let rows = super::sample::telling(rows);
        for column in &mut self.columns {
            let position = column.position;
            column
                .survey(rows.iter().filter_map(|row| row.cells.get(position).map(|cell| &**cell)), &self.source.kinds);
        }
        let empty: Vec<_> = self.columns.iter().filter(|c| c.content == Content::Empty).map(|c| c.position).collect();
        if empty.is_empty() || whole_body {
            return;
        }
        let mut later = vec![Vec::new(); empty.len()];
        // A faulty row ends the survey only: it is reported when the rows are read.
        let _ = self.for_each_row(|row| {
            for (seen, &position) in later.iter_mut().zip(&empty).filter(|(seen, _)| seen.len() < 32) {
                seen.extend(Some(row.cell(position)).filter(|cell| !is_missing(cell)).map(str::to_owned));
            }
            Ok(())
        });
        for (seen, position) in later.iter().zip(empty) {
            self.columns[position].survey(seen.iter().map(String::as_str), &self.source.kinds);
        }
    }

    /// Sets each column's decimal mark: by its own numbers, else by the other columns', else by `decimal_comma`.
    pub(super) fn survey_spellings(
        &mut self,
        rows: &[Line<'_>],
        decimal_comma: Option<bool>,
        notes: &mut Notes,
    ) -> Result<()> {
        let numeric: Vec<_> = self.columns.iter().filter(|c| c.content.is_numeric()).map(|c| c.position).collect();
        let column =
            |position: usize| rows.iter().filter_map(move |row| Some((&**row.cells.get(position)?, row.start)));
        let mut marks = vec![Marks::default(); self.columns.len()];
        for &position in &numeric {
            column(position).for_each(|(cell, row)| marks[position].see(cell, row));
        }
        let doubts_comma = |marks: &Marks| marks.doubtful.as_ref().is_some_and(|(cell, _)| cell.contains(','));
        if marks.iter().all(|marks| marks.verdict().is_none()) {
            let commas_later = || memchr::memchr(b',', self.text[self.body.clone()].as_bytes()).is_some();
            if marks.iter().any(doubts_comma) || (self.dialect.separator != Separator::Char(b',') && commas_later()) {
                self.any_row(|row| {
                    numeric.iter().for_each(|&position| marks[position].see(row.cell(position), row.start));
                    marks.iter().any(|marks| marks.verdict().is_some())
                });
            }
        }
        let (points, commas) = marks.iter().fold((0, 0), |sum, marks| (sum.0 + marks.points, sum.1 + marks.commas));
        let overall = match decimal_comma.or(Marks { points, commas, doubtful: None }.verdict()) {
            Some(overall) => overall,
            None => {
                self.settle(marks.iter().max_by_key(|marks| (doubts_comma(marks), marks.doubtful.is_some())), notes)?
            }
        };
        for position in numeric {
            let units: Vec<_> = column(position).filter_map(|(cell, _)| number::split_unit(cell)).collect();
            let present = column(position).filter(|(cell, _)| !is_missing(cell)).count();
            let unit = units.first().filter(|_| 2 * units.len() > present).map(|(_, unit)| (*unit).to_owned());
            let settled = self.source.decimal_commas.get(position).copied();
            let decimal_comma = settled.or(marks[position].verdict()).unwrap_or(overall);
            self.spellings[position] = Spelling { decimal_comma, unit };
        }
        let commas_could_separate = self.dialect.separator == Separator::None || self.dialect.separator.is_blank();
        if commas > 0 && commas_could_separate && decimal_comma.is_none() {
            notes.push("read commas as decimal marks; if they separate columns, give --delimiter ,".into());
        }
        Ok(())
    }

    /// Decides on a decimal comma where no number shows it.
    fn settle(&self, marks: Option<&Marks>, notes: &mut Notes) -> Result<bool> {
        let Some((cell, row)) = marks.and_then(|marks| marks.doubtful.as_ref()) else { return Ok(false) };
        let comma = match (self.dialect.separator, cell.contains(',')) {
            (Separator::Char(b';'), has_comma) => has_comma,
            (Separator::Char(b','), true) => false,
            (_, false) => return Ok(false),
            (_, true) => {
                let (as_comma, as_point) = (cell.replace(',', "."), cell.replace(',', ""));
                let cause = format!(
                    "{} may be {as_comma} or {as_point}; give --decimal comma or --decimal point",
                    quoted(cell)
                );
                return Err(self.error(*row, cause));
            }
        };
        let (value, other) = (number::parse(cell, comma).unwrap_or_default(), if comma { "point" } else { "comma" });
        notes.push(format!("read {} as {value}; --decimal {other} reads such numbers the other way", quoted(cell)));
        Ok(comma)
    }
}
