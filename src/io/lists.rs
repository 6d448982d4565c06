//! The tables that name the vertices of a graph, or the clients or sites of a matrix.

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::Path;

use super::amounts::{Amounts, Host, Owners};
use super::columns::{self, Column, Content, column_or_file, set_aside, with_inventory};
use super::error::{counted, quoted};
use super::names::Names;
use super::options::Amount;
use super::source::reading;
use super::table::{Expect, Row, Table};
use super::{Error, Notes, ReadOptions, Result, tabular};

/// Stands in a client's row whose name is missing.
pub(super) const NO_VERTEX: usize = usize::MAX;

/// In order of preference.
const VERTICES: [&str; 2] =
    ["vertex vertices node nodes nodeid vertexid osmid", "site sites client clients center centre"];
const WEIGHTS: &str = "weight weights w demand population pop count";

/// A table in which one column names vertices.
pub(super) struct VertexTable<'t, 'a> {
    pub table: &'t Table<'a>,
    path: &'t Path,
    known: Known<'t>,
    vertex: usize,
    /// The columns that were read.
    used: RefCell<Vec<usize>>,
}

/// The names that a table may use.
#[derive(Clone, Copy)]
pub(super) struct Known<'a> {
    pub names: &'a Names,
    /// What they name and where, as in "vertex" and "graph".
    pub noun: &'static str,
    pub whole: &'static str,
    /// Whether each is in the component that was kept. Empty if all are.
    pub kept: &'a [bool],
}

/// The place among the names, and the weight or NaN, of each row of clients. Then the rows that are dropped.
type Clients = (Vec<(usize, f64)>, Vec<usize>);

impl Known<'_> {
    fn is_kept(self, vertex: usize) -> bool {
        self.kept.get(vertex).is_none_or(|&kept| kept)
    }

    /// Reads a table of clients, and adds their demands to the `amounts`.
    pub fn read_clients(
        self,
        path: &Path,
        options: &ReadOptions,
        amounts: &mut Amounts,
        notes: &mut Notes,
    ) -> Result<Clients> {
        self.read_list(path, options, notes, |list, notes| {
            let rows = list.clients(options, notes)?;
            let dropped =
                Vec::from_iter((0..rows.len()).filter(|&at| rows[at].1.is_nan() || !self.is_kept(rows[at].0)));
            let (count, outside) = (counted(dropped.len(), "client"), " or outside the kept component");
            let outside = if self.kept.is_empty() { "" } else { outside };
            notes.extend((!dropped.is_empty()).then(|| format!("skipped {count} with a missing value{outside}")));
            amounts.extend(list.amounts(&[Amount::Demand], options, rows.iter().map(|row| row.0), &dropped, notes)?);
            Ok((rows, dropped))
        })
    }

    /// Reads a list of sites or centers, less those that are not kept, and adds their terms and power to the `amounts`.
    pub fn read_sites(
        self,
        path: &Path,
        options: &ReadOptions,
        amounts: &mut Amounts,
        notes: &mut Notes,
    ) -> Result<Vec<usize>> {
        self.read_list(path, options, notes, |list, notes| {
            let mut sites = Vec::new();
            list.table.for_each_row(|row| list.vertex(row).map(|site| sites.push(site)))?;
            let dropped = Vec::from_iter((0..sites.len()).filter(|&row| !self.is_kept(sites[row])));
            amounts.extend(list.amounts(&Amount::OF_SITES, options, sites.iter().copied(), &dropped, notes)?);
            amounts.powers.extend(list.table.stamp.as_ref().and_then(|stamp| Some((path.into(), stamp.power?))));
            sites.retain(|&site| self.is_kept(site));
            let count = counted(dropped.len(), "row");
            notes.extend((!dropped.is_empty()).then(|| format!("skipped {count} outside the largest component")));
            if sites.is_empty() {
                Err(Error::new("none of its vertices is in the largest component"))
            } else {
                Ok(sites)
            }
        })
    }

    /// Opens a table of such names for `read`. `options` are those of the main file.
    pub fn read_list<T>(
        self,
        path: &Path,
        options: &ReadOptions,
        notes: &mut Notes,
        read: impl FnOnce(&VertexTable<'_, '_>, &mut Notes) -> Result<T>,
    ) -> Result<T> {
        let (is_known, options) = (|name: &str| self.names.vertex(name).is_some(), &options.for_companion());
        reading(path, notes, |source, notes| {
            let text = tabular::open(source, options, notes)?;
            Table::read(&text, Expect::Vertices(&is_known), options, notes, |table, notes| {
                let list = VertexTable::new(table, path, self);
                let result = read(&list, notes)?;
                list.uses([list.vertex]);
                columns::account(&table.columns, list.used.take(), "not needed", false, notes);
                Ok(result)
            })
        })
    }

    /// Reads amounts for all that bear these names, but for those `dropped`.
    pub fn read_amounts(
        self,
        amounts: &[Amount],
        options: &ReadOptions,
        host: Option<Host>,
        dropped: &[usize],
        notes: &mut Notes,
    ) -> Result<Amounts> {
        let (mut read, find) = (Amounts::default(), |name: &str| self.names.vertex(name));
        let owners = Owners { noun: self.noun, count: self.names.count(), dropped, find: Some(&find) };
        read.read(amounts, options, host, owners, notes).map(|()| read)
    }
}

impl<'t, 'a> VertexTable<'t, 'a> {
    /// The column of vertices is the one called so, or else the first that holds some of them.
    fn new(table: &'t Table<'a>, path: &'t Path, among: Known<'t>) -> Self {
        let may_name = |column: &&Column| !column.is_index() || column.content == Content::Text;
        let mut candidates = Vec::from_iter(table.columns.iter().filter(may_name));
        // Parquet has last what pandas shows first.
        candidates.sort_by_key(|column| !column.is_level());
        let named = VERTICES.iter().find_map(|names| candidates.iter().find(|column| column.is_called(names)));
        let (mut known, mut rows) = (vec![false; table.columns.len()], 0..50);
        table.any_row(|row| {
            (0..known.len()).for_each(|at| known[at] |= among.names.vertex(&row.name(at)).is_some());
            rows.next().is_none()
        });
        let holds_vertices = |column: &&&Column| known[column.position] && !column.mentions(WEIGHTS);
        let first = candidates.first().filter(|first| first.name.is_none() && first.content != Content::Text);
        let column = named.or(first).or_else(|| candidates.iter().find(holds_vertices)).or(candidates.first());
        Self { table, path, known: among, vertex: column.map_or(0, |column| column.position), used: RefCell::default() }
    }

    /// Records that columns were read, so that no note says otherwise.
    pub fn uses(&self, positions: impl IntoIterator<Item = usize>) {
        self.used.borrow_mut().extend(positions);
    }

    pub fn vertex(&self, row: &Row<'_, '_>) -> Result<usize, String> {
        let name = &*row.name(self.vertex);
        self.known.names.vertex(name).ok_or_else(|| match name {
            "" => row.missing(self.vertex),
            _ => format!("there is no {} {} in the {}", self.known.noun, quoted(name), self.known.whole),
        })
    }

    /// The other columns that hold quantities.
    pub fn measures(&self) -> Vec<&'t Column> {
        self.table.columns.iter().filter(|column| column.position != self.vertex && column.is_measure()).collect()
    }

    /// The vertex and the weight of each row. A weight that may be missing and is, is NaN.
    fn clients(&self, options: &ReadOptions, notes: &mut Notes) -> Result<Vec<(usize, f64)>> {
        let (columns, drop_missing, mut clients) = (&self.table.columns, options.drop_missing, Vec::new());
        let is_file = || Error::new("with --clients, --weights must be one of its columns");
        let column = match &options.weights {
            Some(wanted) => Some(column_or_file(columns, wanted, "--weights", notes)?.ok_or_else(is_file)?),
            None => self.weight_column(&set_aside(columns, &[Amount::Demand], options, notes)?, notes)?,
        };
        self.uses(column);
        self.table.for_each_row(|row| {
            let weight = match column.map(|column| row.number(column).map(|weight| (column, weight))).transpose()? {
                None => 1.0,
                Some((_, Some(weight))) if weight < 0.0 => return Err(format!("the weight {weight} is negative")),
                Some((_, Some(weight))) => weight,
                Some(_) if drop_missing => f64::NAN,
                Some((column, None)) => return Err(row.missing(column) + "; --drop-missing skips such rows"),
            };
            let is_nameless = drop_missing && row.lacks_name(self.vertex);
            clients.push(if is_nameless { (NO_VERTEX, f64::NAN) } else { (self.vertex(row)?, weight) });
            Ok(())
        })?;
        Ok(clients)
    }

    /// Reads amounts for the rows, whose `vertices` these are, but for those `dropped`.
    fn amounts(
        &self,
        amounts: &[Amount],
        options: &ReadOptions,
        vertices: impl ExactSizeIterator<Item = usize>,
        dropped: &[usize],
        notes: &mut Notes,
    ) -> Result<Amounts> {
        let (count, mut read) = (vertices.len(), Amounts::default());
        if options.wanted(amounts).next().is_some() {
            self.uses(set_aside(&self.table.columns, amounts, options, &mut Notes::new())?);
            let rows: HashMap<usize, usize> = vertices.zip(0..).collect();
            let find = |name: &str| rows.get(&self.known.names.vertex(name)?).copied();
            let noun = if amounts == [Amount::Demand] { "client" } else { "site" };
            let owners = Owners { noun, count, dropped, find: (rows.len() == count).then_some(&find) };
            read.read(amounts, options, Some(Host { table: self.table, path: self.path, names: None }), owners, notes)?;
        }
        Ok(read)
    }

    /// That a column holds the `demands` rules it out only where nothing else tells which of several is the weight.
    fn weight_column(&self, demands: &[usize], notes: &mut Notes) -> Result<Option<usize>> {
        let others: Vec<_> = self.table.columns.iter().filter(|column| column.position != self.vertex).collect();
        let mut measures = self.measures();
        match measures.iter().copied().find(|column| column.mentions(WEIGHTS)) {
            Some(first) if demands.contains(&first.position) => measures.retain(|column| column.mentions(WEIGHTS)),
            Some(first) => measures = vec![first],
            None if measures.len() > 1 => measures.retain(|column| !demands.contains(&column.position)),
            None => {}
        }
        match (others.iter().find(|column| column.is_called("weight")), &measures[..]) {
            (Some(weight), _) | (None, [weight]) => {
                if weight.name.is_some() && !weight.is_called("weight") {
                    notes.push(format!("took column {} as the weight", weight.shown()));
                }
                Ok(Some(weight.position))
            }
            (None, []) => {
                if others.iter().any(|column| column.content == Content::Text) {
                    notes.push("no column holds weights, so every client has weight 1".into());
                }
                Ok(None)
            }
            _ => Err(with_inventory("several columns could be the weight; --weights names one", &self.table.columns)),
        }
    }
}
