//! The demands, site costs and site capacities that go with a file of points.

use std::path::Path;

use super::PointFile;
use crate::io::amounts::{Host, Owners};
use crate::io::columns::{by_name, is_file};
use crate::io::source::Source;
use crate::io::table::{Expect, Table};
use crate::io::{Error, FileFormat, Notes, ReadOptions, Result};

impl PointFile {
    /// A column of `source` is read in a second pass, so that plain points pay nothing for it.
    pub(super) fn read_amounts(
        &mut self,
        source: &Source,
        path: &Path,
        options: &ReadOptions,
        notes: &mut Notes,
    ) -> Result<()> {
        let amounts = options.amounts_of_points();
        let is = |format| self.format == Some(format);
        let columns = || options.wanted(amounts).filter(|(_, wanted)| !is_file(wanted));
        let is_table = self.table.is_some() || (is(FileFormat::Npy) && self.pattern.is_none());
        // Writing other formats out as text takes long, so it is done only for a column that must be there.
        let may_hold =
            columns().next().is_some() || (is(FileFormat::Table) && options.wanted(amounts).next().is_some());
        let text = (is_table && may_hold).then(|| self.reopen(source, options)).transpose()?;
        let table = text.as_ref().map(|text| Table::peek(text, Expect::Points, options)).transpose()?;
        // A list in Parquet is one column of its table, but many of the points.
        let is_numbered =
            |table: &Table, wanted: &str| by_name(&table.columns, wanted).is_ok_and(|found| found.is_none());
        if let Some(table) = table.as_ref().filter(|_| is(FileFormat::Parquet))
            && let Some((amount, _)) = columns().find(|(_, wanted)| is_numbered(table, wanted))
        {
            return Err(Error::new(format!("{} needs the name of a Parquet column", amount.flag())));
        }
        let host = table.as_ref().map(|table| Host { table, path, names: None });
        let owners =
            Owners { noun: "row", count: self.rows() + self.dropped.len(), dropped: &self.dropped, find: None };
        self.amounts.read(amounts, options, host, owners, notes)
    }
}
