//! The demands, site costs and site capacities that go with a file of points.

use std::path::Path;

use super::PointFile;
use crate::io::amounts::{Host, Owners};
use crate::io::columns::{by_name, is_file};
use crate::io::source::{Kind, Source};
use crate::io::table::{Expect, Table, TableText};
use crate::io::{Error, Notes, ReadOptions, Result};

impl PointFile {
    /// A column of `source` is read in a second pass, so that plain points pay nothing for it.
    pub(super) fn read_amounts(
        &mut self,
        source: &Source,
        path: &Path,
        options: &ReadOptions,
        notes: &mut Notes,
    ) -> Result<()> {
        let (amounts, kind) = (options.amounts_of_points(), source.kind()?);
        let columns = || options.wanted(amounts).filter(|(_, wanted)| !is_file(wanted));
        let is_table = self.table.is_some() || (kind == Kind::Npy && self.pattern.is_none());
        // Writing other formats out as text takes long, so it is done only for a column that must be there.
        let may_hold =
            if kind == Kind::Text { options.wanted(amounts).next().is_some() } else { columns().next().is_some() };
        let told_before = &mut Notes::new();
        let text = (is_table && may_hold).then(|| TableText::open(source, options, told_before)).transpose()?;
        let table = text.as_ref().map(|text| Table::new(text, Expect::Points, options, told_before)).transpose()?;
        // A list in Parquet is one column of its table, but many of the points.
        let is_numbered =
            |table: &Table, wanted: &str| by_name(&table.columns, wanted).is_ok_and(|found| found.is_none());
        if let Some(table) = table.as_ref().filter(|_| kind == Kind::Parquet)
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
