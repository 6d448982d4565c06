//! Excel workbooks.

use std::collections::HashSet;
use std::io::{Cursor, Read};

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};

use super::number::UNCALCULATED;
use super::{Rendered, TableText, is_number};
use crate::io::error::{contained, listed, quoted};
use crate::io::{Error, Notes, ReadOptions, Result, limits, moments};

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

/// The rows and columns of an Excel sheet.
const GRID: (u32, u32) = (1 << 20, 1 << 14);

struct Sheet {
    rendered: Rendered,
    numbers: usize,
    cells: usize,
}

/// The wanted sheet, or else the visible one with the most numbers.
pub(in crate::io) fn render(bytes: &[u8], options: &ReadOptions, notes: &mut Notes) -> Result<TableText<'static>> {
    contained(|| {
        check_unpacked_size(bytes)?;
        let is_stale = asks_for_calculation(bytes).unwrap_or(false);
        let mut workbook = Workbook::new(Cursor::new(bytes)).map_err(unreadable)?;
        let sheets = workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
        let (names, shown): (Vec<_>, Vec<_>) =
            sheets.map(|sheet| (sheet.name.clone(), sheet.visible == SheetVisible::Visible)).unzip();
        let describe = |(name, &shown): (&String, &bool)| quoted(name) + if shown { "" } else { " (hidden)" };
        let all = listed(names.iter().zip(&shown).map(describe));
        let mut read = |name: &str| read_sheet(&mut workbook, name, options.skip_lines, is_stale, bytes.len());
        if let Some(wanted) = &options.sheet {
            let by_number = || names.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
            let name = names.iter().find(|name| name.to_lowercase() == wanted.to_lowercase()).or_else(by_number);
            let name =
                name.ok_or_else(|| Error::new(format!("there is no sheet {}; the sheets are {all}", quoted(wanted))))?;
            return Ok(read(name)?.rendered.finish("row", None));
        }
        let mut best: Option<(&str, Sheet)> = None;
        for (name, _) in names.iter().zip(&shown).filter(|(_, shown)| **shown) {
            let sheet = read(name)?;
            if best.as_ref().is_none_or(|(_, best)| (sheet.numbers, sheet.cells) > (best.numbers, best.cells)) {
                best = Some((name, sheet));
            }
        }
        let (name, sheet) = best
            .filter(|(_, best)| best.cells > 0)
            .ok_or_else(|| Error::new(format!("no visible sheet has data; --sheet picks one of {all}")))?;
        if names.len() > 1 {
            notes.push(format!("read the sheet {} out of {all}; --sheet picks another", quoted(name)));
        }
        Ok(sheet.rendered.finish("row", None))
    })
}

fn unreadable(error: impl std::fmt::Display) -> Error {
    Error::new(format!("it cannot be read as an .xlsx workbook: {error}"))
}

/// Counts by unpacking, since the sizes that an archive declares may be false.
fn check_unpacked_size(bytes: &[u8]) -> Result<()> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?;
    let mut total = 0;
    for index in 0..archive.len() {
        let mut part = archive.by_index(index).map_err(unreadable)?.take(limits::unpacked(bytes.len()) as u64 + 1);
        total += std::io::copy(&mut part, &mut std::io::sink()).map_err(unreadable)? as usize;
        limits::check_unpacked(bytes.len(), total)?;
    }
    Ok(())
}

/// Whether the workbook tells a spreadsheet to work out all formulas, as the libraries do that cannot.
fn asks_for_calculation(bytes: &[u8]) -> Option<bool> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).ok()?;
    let settings = std::io::read_to_string(archive.by_name("xl/workbook.xml").ok()?).ok()?;
    Some(["1", "true"].iter().any(|yes| settings.contains(&format!("fullCalcOnLoad=\"{yes}\""))))
}

/// A formula was never worked out if it has no value, or if the workbook `is_stale` and all in its column have 0.
fn read_sheet(workbook: &mut Workbook<'_>, name: &str, skipped: usize, is_stale: bool, packed: usize) -> Result<Sheet> {
    let mut reader = workbook.worksheet_cells_reader(name).map_err(unreadable)?;
    let (mut cells, mut formulas, mut calculated, mut timed) = (Vec::new(), Vec::new(), HashSet::new(), HashSet::new());
    while let Some(cell) = reader.next_cell_with_formula_metadata().map_err(unreadable)? {
        let (row, column) = cell.pos;
        if row >= GRID.0 || column >= GRID.1 {
            return Err(unreadable("a cell lies outside the grid"));
        }
        if (row as usize) < skipped || (cell.value == DataRef::Empty && cell.formula.is_none()) {
            continue;
        }
        formulas.extend(cell.formula.is_some().then_some(cells.len()));
        calculated.extend((cell.formula.is_some() && cell.value != DataRef::Float(0.0)).then_some(column));
        timed.extend(matches!(cell.value, DataRef::DateTime(date) if date.as_f64().fract() != 0.0).then_some(column));
        cells.push((row, column, cell.value));
    }
    for at in formulas {
        let (_, column, value) = &mut cells[at];
        if *value == DataRef::Empty || (is_stale && !calculated.contains(column)) {
            *value = DataRef::SharedString(UNCALCULATED);
        }
    }
    cells.sort_by_key(|&(row, column, _)| (row, column));
    let columns = cells.iter().map(|&(_, column, _)| column);
    let (left, right) = (columns.clone().min().unwrap_or(0), columns.max().unwrap_or(0));
    let (mut sheet, mut next_row) = (Sheet { rendered: Rendered::default(), numbers: 0, cells: cells.len() }, 0);
    for row in cells.chunk_by(|a, b| a.0 == b.0) {
        // Empty rows stay, so that messages give the sheet's own row numbers.
        (next_row..row[0].0).for_each(|_| sheet.rendered.end_row());
        next_row = row[0].0 + 1;
        let mut row = row.iter().peekable();
        for column in left..=right {
            let value = row.next_if(|cell| cell.1 == column).map_or(&DataRef::Empty, |(.., value)| value);
            sheet.add(value, timed.contains(&column));
            limits::check_unpacked(packed, sheet.rendered.bytes())?;
        }
        sheet.rendered.end_row();
    }
    Ok(sheet)
}

/// Excel keeps times to the millisecond. A date has its time of day if `timed`, so that a column has one format.
fn moment(date: &ExcelDateTime, timed: bool) -> String {
    let clock = |days: f64| moments::clock(((days * 86_400_000.0).round() as i128).saturating_mul(1_000_000));
    if date.is_duration() || (0.0..1.0).contains(&date.as_f64()) {
        return clock(date.as_f64());
    }
    let (year, month, day, hour, minute, second, milli) = date.to_ymd_hms_milli();
    let milli = ((i128::from(hour) * 60 + i128::from(minute)) * 60 + i128::from(second)) * 1000 + i128::from(milli);
    let time = if timed { format!(" {}", moments::clock(milli * 1_000_000)) } else { String::new() };
    format!("{year}-{month:02}-{day:02}{time}")
}

impl Sheet {
    fn add(&mut self, value: &DataRef<'_>, timed: bool) {
        let text = match value {
            &DataRef::Float(number) => {
                self.numbers += 1;
                return self.rendered.number(number);
            }
            DataRef::Int(number) => &number.to_string(),
            DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text,
            DataRef::SharedString(text) => *text,
            DataRef::Bool(true) => "TRUE",
            DataRef::Bool(false) => "FALSE",
            DataRef::DateTime(date) => &moment(date, timed),
            DataRef::Error(error) => &error.to_string(),
            DataRef::Empty => "",
        };
        self.numbers += usize::from(is_number(text));
        self.rendered.text(text);
    }
}
