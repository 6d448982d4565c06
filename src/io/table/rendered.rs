//! The text of a table, whatever file it came from. Other formats are rendered as CSV, so that one set of rules
//! about headers, names and numbers serves them all.

use std::borrow::Cow;
use std::fmt::Write;

use crate::io::stamp::Stamp;

pub(in crate::io) struct TableText<'a> {
    pub text: Cow<'a, str>,
    pub(super) unit: (&'static str, usize),
    pub(super) delimiter: Option<u8>,
    pub(super) header: Option<bool>,
    /// Whether it is GeoJSON, whose first two columns are longitude and latitude.
    pub located: bool,
    pub(super) stamp: Option<Stamp>,
}

/// CSV in the making, one line a row.
#[derive(Default)]
pub(in crate::io) struct Rendered {
    text: String,
    started: bool,
}

impl Rendered {
    pub fn text(&mut self, cell: &str) {
        self.separate();
        if !cell.is_empty() {
            let _ = write!(self.text, "\"{}\"", cell.replace('"', "\"\"").replace(['\r', '\n'], " "));
        }
    }

    pub fn number(&mut self, value: f64) {
        self.separate();
        let _ = if value.fract() == 0.0 && value.abs() < 1e16 {
            write!(self.text, "{value}")
        } else {
            write!(self.text, "{value:?}")
        };
    }

    /// A missing value that keeps its row from looking empty.
    pub fn missing(&mut self) {
        self.text("NA");
    }

    pub fn end_row(&mut self) {
        self.text.push('\n');
        self.started = false;
    }

    pub fn bytes(&self) -> usize {
        self.text.len()
    }

    /// `unit` is what messages call a row. A header that is known to be there is not counted as one.
    pub fn finish(self, unit: &'static str, header: Option<bool>) -> TableText<'static> {
        TableText {
            text: self.text.into(),
            unit: (unit, usize::from(header == Some(true))),
            delimiter: Some(b','),
            header,
            located: false,
            stamp: None,
        }
    }

    fn separate(&mut self) {
        if std::mem::replace(&mut self.started, true) {
            self.text.push(',');
        }
    }
}
