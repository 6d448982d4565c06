//! Excel workbooks.

use std::io::{Cursor, Read};

use calamine::{DataRef, Reader, SheetType, Xlsx};

use super::{Rendered, TableText, is_number};
use crate::io::error::{contained, listed, quoted};
use crate::io::{Error, Notes, Result, limits};

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

/// The rows and columns of an Excel sheet.
const GRID: (u32, u32) = (1 << 20, 1 << 14);

struct Sheet {
    rendered: Rendered,
    numbers: usize,
    cells: usize,
}

/// The wanted sheet, or else the one with the most numbers.
pub(super) fn render(bytes: &[u8], wanted: Option<&str>, notes: &mut Notes) -> Result<TableText<'static>> {
    contained(|| {
        check_unpacked_size(bytes)?;
        let mut workbook = Workbook::new(Cursor::new(bytes)).map_err(unreadable)?;
        let sheets = workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
        let names: Vec<_> = sheets.map(|sheet| sheet.name.clone()).collect();
        let all = listed(names.iter().map(|name| quoted(name)));
        if let Some(wanted) = wanted {
            let by_number = || names.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
            let name = names.iter().find(|name| name.to_lowercase() == wanted.to_lowercase()).or_else(by_number);
            let name =
                name.ok_or_else(|| Error::new(format!("there is no sheet {}; the sheets are {all}", quoted(wanted))))?;
            return Ok(read_sheet(&mut workbook, name, bytes.len())?.rendered.finish("row", None));
        }
        let mut best: Option<(&str, Sheet)> = None;
        for name in &names {
            let sheet = read_sheet(&mut workbook, name, bytes.len())?;
            if best.as_ref().is_none_or(|(_, best)| (sheet.numbers, sheet.cells) > (best.numbers, best.cells)) {
                best = Some((name, sheet));
            }
        }
        let (name, sheet) = best.ok_or_else(|| Error::new("the workbook has no sheets"))?;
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

fn read_sheet(workbook: &mut Workbook<'_>, name: &str, packed: usize) -> Result<Sheet> {
    let mut reader = workbook.worksheet_cells_reader(name).map_err(unreadable)?;
    let mut cells = Vec::new();
    while let Some(cell) = reader.next_cell().map_err(unreadable)? {
        let (row, column) = cell.get_position();
        if row >= GRID.0 || column >= GRID.1 {
            return Err(unreadable("a cell lies outside the grid"));
        }
        if *cell.get_value() != DataRef::Empty {
            cells.push(cell);
        }
    }
    cells.sort_by_key(|cell| cell.get_position());
    let columns = cells.iter().map(|cell| cell.get_position().1);
    let (left, right) = (columns.clone().min().unwrap_or(0), columns.max().unwrap_or(0));
    let (mut sheet, mut next_row) = (Sheet { rendered: Rendered::default(), numbers: 0, cells: cells.len() }, 0);
    for row in cells.chunk_by(|a, b| a.get_position().0 == b.get_position().0) {
        // Empty rows stay, so that messages give the sheet's own row numbers.
        (next_row..row[0].get_position().0).for_each(|_| sheet.rendered.end_row());
        next_row = row[0].get_position().0 + 1;
        let mut row = row.iter().peekable();
        for column in left..=right {
            sheet.add(
                row.next_if(|cell| cell.get_position().1 == column).map_or(&DataRef::Empty, |cell| cell.get_value()),
            );
            limits::check_unpacked(packed, sheet.rendered.bytes())?;
        }
        sheet.rendered.end_row();
    }
    Ok(sheet)
}

impl Sheet {
    fn add(&mut self, value: &DataRef<'_>) {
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
            DataRef::DateTime(date) => {
                let (year, month, day, hour, minute, second, _) = date.to_ymd_hms_milli();
                &format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
            }
            DataRef::Error(error) => &error.to_string(),
            DataRef::Empty => "",
        };
        self.numbers += usize::from(is_number(text));
        self.rendered.text(text);
    }
}
