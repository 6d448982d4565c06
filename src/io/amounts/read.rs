//! Reads one number for each client or site.

use std::path::Path;

use super::{Amounts, Listed};
use crate::io::columns::{self, Column, Content, with_inventory};
use crate::io::error::{counted, quoted};
use crate::io::options::Amount;
use crate::io::output::lined_up;
use crate::io::source::reading;
use crate::io::table::{Expect, Row, Table};
use crate::io::{Error, Notes, ReadOptions, Result, tabular};

/// The place among the owners of the one that bears a name.
pub(in crate::io) type Finder<'a> = &'a dyn Fn(&str) -> Option<usize>;

/// The clients or the sites that need one number each.
#[derive(Clone, Copy)]
pub(in crate::io) struct Owners<'a> {
    /// "row", "client" or "site".
    pub noun: &'static str,
    /// The dropped ones included.
    pub count: usize,
    /// Those that are left out, in order. They may lack their numbers.
    pub dropped: &'a [usize],
    /// `None` unless each has a name of its own.
    pub find: Option<Finder<'a>>,
}

/// A table in which a column may hold the numbers.
#[derive(Clone, Copy)]
pub(in crate::io) struct Host<'a> {
    pub table: &'a Table<'a>,
    pub path: &'a Path,
    /// The column that names the owner of each row. With none, the rows are the owners.
    pub names: Option<usize>,
}

impl Amounts {
    /// Reads those of the `amounts` that the options ask for.
    pub(in crate::io) fn read(
        &mut self,
        amounts: &[Amount],
        options: &ReadOptions,
        host: Option<Host>,
        owners: Owners,
        notes: &mut Notes,
    ) -> Result<()> {
        for (amount, wanted) in options.wanted(amounts) {
            let column = match host {
                Some(host) => columns::column_or_file(&host.table.columns, wanted, amount.flag(), &mut Notes::new()),
                None if columns::is_file(wanted) => Ok(None),
                None => {
                    let lack = format!("there is no table of {}s in which it could be a column", owners.noun);
                    Err(Error::new(format!("{} {} is no file, and {lack}", amount.flag(), quoted(wanted))))
                }
            }?;
            self.listed.push(match host.zip(column) {
                Some((host, column)) => {
                    gather(amount, host, column, owners).map_err(|error| error.in_file(host.path))?
                }
                None => read_file(amount, Path::new(wanted), &options.for_companion(), owners, notes)?,
            });
        }
        Ok(())
    }
}

/// Reads a file with one number for each owner: in their order, or beside their names.
fn read_file(amount: Amount, path: &Path, options: &ReadOptions, owners: Owners, notes: &mut Notes) -> Result<Listed> {
    let flag = amount.flag();
    reading(path, notes, |source, notes| {
        let text = tabular::open(source, options, notes)?;
        Table::read(&text, Expect::Weights, options, notes, |table, notes| {
            let names = owners.find.and_then(|find| naming_column(table, find));
            let is_measure = |column: &&Column| {
                let is_alone = table.columns.len() == 1 && column.content.is_numeric();
                Some(column.position) != names && (is_alone || column.is_measure())
            };
            let measures = Vec::from_iter(table.columns.iter().filter(is_measure));
            let named = Vec::from_iter(measures.iter().copied().filter(|column| column.mentions(amount.words())));
            let [column] = *(if named.len() == 1 { &named[..] } else { &measures[..] }) else {
                let (name, count) = (amount.noun(), counted(measures.len(), "column"));
                let cause = format!("{flag} needs one column of numbers, or one called {name}, but it has {count}");
                return Err(with_inventory(&cause, &table.columns));
            };
            if names.is_none() && table.columns.len() > 1 {
                notes.push(format!("took column {} for {flag}, in the order of the {}s", column.shown(), owners.noun));
            }
            columns::account(&table.columns, names.into_iter().chain([column.position]), "not needed", false, notes);
            gather(amount, Host { table, path, names }, column.position, owners)
        })
    })
}

/// The first of several columns, if it holds the names of owners.
fn naming_column(table: &Table, find: Finder) -> Option<usize> {
    let first = table.columns.first().filter(|first| table.columns.len() > 1 && first.content != Content::Numbers)?;
    let (mut known, mut unknown) = (0, 0);
    let count = |row: &Row| {
        *if find(&row.name(0)).is_some() { &mut known } else { &mut unknown } += 1;
        Ok(())
    };
    table.for_each_row(count).ok()?;
    // A word that is no name is a slip, while numbers may as well count the rows.
    (known > 0 && (unknown == 0 || first.content == Content::Text)).then_some(0)
}

fn gather(amount: Amount, Host { table, path, names }: Host, column: usize, owners: Owners) -> Result<Listed> {
    let (Owners { noun, count, dropped, find }, what, flag) = (owners, amount.noun(), amount.flag());
    let (mut values, mut lines, mut rows) = (vec![f64::NAN; count], vec![0; count], 0);
    table.for_each_line(|row, line| {
        let owner = match names.zip(find) {
            Some((names, find)) => {
                find(&row.name(names)).ok_or_else(|| format!("there is no {noun} {}", quoted(&row.name(names))))?
            }
            None => rows,
        };
        rows += 1;
        if owner >= count || dropped.binary_search(&owner).is_ok() {
            return Ok(());
        }
        let value = if amount == Amount::SiteCapacity { row.number_or_infinity(column)? } else { row.number(column)? };
        let value = value.ok_or_else(|| format!("{}, and {flag} needs one", row.missing(column)))?;
        if values[owner].is_nan() {
            (values[owner], lines[owner]) = (value, line as u32);
        }
        match (values[owner], lines[owner]) {
            _ if value < 0.0 => Err(format!("the {what} {value} is negative; {flag} takes none below 0")),
            (first, _) if first == value => Ok(()),
            (first, line) => {
                Err(format!("the {what} is {value}, but {} {line} gave this {noun} {first}", table.unit()))
            }
        }
    })?;
    let kept =
        || lined_up(count - dropped.len(), dropped).enumerate().filter_map(|(owner, place)| place.map(|_| owner));
    let given = if names.is_some() { count - kept().filter(|&owner| values[owner].is_nan()).count() } else { rows };
    if given != count {
        let (given, count) = (counted(given, "number"), counted(count, noun));
        return Err(Error::new(format!("it has {given} for {flag}, but there are {count}")));
    }
    let (values, lines) = kept().map(|owner| (values[owner], lines[owner])).unzip();
    Ok(Listed { amount, values, path: path.to_owned(), unit: table.unit(), lines })
}
