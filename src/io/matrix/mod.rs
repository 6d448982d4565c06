//! Cost matrices, wide or long, with the names of their clients and sites.

mod body;
mod faults;
mod layout;
mod long;
mod square;
mod triangle;
mod wide;

use std::path::{Path, PathBuf};

use body::{Body, known};
use faults::UNUSABLE;

use super::error::quoted;
use super::options::Amount;
use super::served::{self, Served};
use super::source::reading;
use super::{Amounts, Error, Notes, ReadOptions, Result, Staged, output};
use crate::problem::{self, CostMatrix, Solution};

/// Clients by sites, read from `.npy`, from a wide table with or without names, or from rows of `origin, destination,
/// cost`. Distances among one set of places are completed to a square.
#[derive(Debug)]
pub struct MatrixFile {
    path: PathBuf,
    options: ReadOptions,
    body: Body,
    /// The matrix's row and the weight of each input row of the clients, dropped ones included.
    clients: Vec<(usize, f64)>,
    dropped: Vec<usize>,
    sites: Option<Vec<usize>>,
    notes: Notes,
}

impl MatrixFile {
    /// Reads a file, gzipped or not, or standard input for `-`.
    pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        let (path, mut notes, mut later) = (path.as_ref(), Notes::new(), Notes::new());
        let mut body =
            reading(path, &mut notes, |source, notes| layout::read(source, path, options, notes, &mut later))?;
        notes.append(&mut later);
        let (clients, dropped) = match &options.clients {
            Some(list) => {
                known(&body.client_names, "client").read_clients(list, options, &mut body.amounts, &mut notes)?
            }
            None => {
                let weight = |row: usize| body.amounts.values(Amount::Weight).map_or(1.0, |weights| weights[row]);
                ((0..body.client_names.count()).map(|row| (row, weight(row))).collect(), Vec::new())
            }
        };
        let sites = known(&body.site_names, "site");
        let read_sites = |list: &PathBuf| sites.read_sites(list, options, &mut body.amounts, &mut notes);
        let sites = options.sites.as_ref().map(read_sites).transpose()?;
        Ok(Self { path: path.to_owned(), options: options.clone(), body, clients, dropped, sites, notes })
    }

    /// The costs, with a row for each client. This checks every value, so call it once.
    pub fn matrix(&self) -> Result<CostMatrix<'_>> {
        let (sites, kept) = (self.body.site_names.count(), || self.clients.iter().filter(|client| !client.1.is_nan()));
        let costs = &self.body.costs;
        let matrix = self.options.clients.is_none().then(|| costs.matrix()).flatten().unwrap_or_else(|| {
            let rows = kept().enumerate();
            let pairs =
                rows.flat_map(|(client, &(row, _))| costs.of_row(row).map(move |(site, cost)| (client, site, cost)));
            CostMatrix::from_pairs(kept().count(), sites, pairs)
        });
        let weighted = matrix.and_then(|matrix| matrix.with_weights(Vec::from_iter(kept().map(|client| client.1))));
        weighted.map_err(|error| match error {
            problem::Error::Cost { client, site, cost } => {
                let fault = if cost.is_nan() { format!("missing; {UNUSABLE}") } else { format!("negative, {cost}") };
                self.at_client(client, format!("its cost at site {} is {fault}", quoted(&self.name(site))))
            }
            problem::Error::NoUsableSite { client } => self.at_client(client, "it can use none of the sites"),
            other => Error::new(other).in_file(&self.path),
        })
    }

    /// An error that names a client of the [`matrix`](Self::matrix), and the first line on which it stands.
    pub fn at_client(&self, client: usize, cause: impl std::fmt::Display) -> Error {
        let Some(&(row, _)) = self.clients.iter().filter(|client| !client.1.is_nan()).nth(client) else {
            return Error::new(cause).in_file(&self.path);
        };
        let name = quoted(&self.body.client_names.name(row));
        let line = self.body.lines.get(row).map_or(row + 1, |&line| line as usize);
        Error::at(self.body.unit, line, format!("client {name}: {cause}")).in_file(&self.path)
    }

    /// The name of a site as it was written, or else its number from 0. Panics if there is no such site.
    pub fn name(&self, site: usize) -> String {
        self.body.site_names.name(site)
    }

    /// Whether some client has a weight other than 1.
    pub fn has_weights(&self) -> bool {
        self.clients.iter().any(|&(_, weight)| !weight.is_nan() && weight != 1.0)
    }

    /// Those in the table of [sites](ReadOptions::sites), if there was one.
    pub fn sites(&self) -> Option<&[usize]> {
        self.sites.as_deref()
    }

    /// The demands, site costs and site capacities that were asked for.
    pub fn amounts(&self) -> &Amounts {
        &self.body.amounts
    }

    /// Reads a list of the names of sites, such as saved centers.
    pub fn read_sites(&mut self, path: impl AsRef<Path>) -> Result<Vec<usize>> {
        let (sites, options) = (known(&self.body.site_names, "site"), self.options.for_companion());
        sites.read_sites(path.as_ref(), &options, &mut self.body.amounts, &mut self.notes)
    }

    /// What the readers have assumed or left out so far, in plain sentences.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Stages the names of centers, one a line, as [`read_sites`](Self::read_sites) reads them.
    pub fn write_centers(&self, path: impl AsRef<Path>, centers: &[usize]) -> Result<Staged> {
        self.write_centers_with_power(path, centers, 1.0)
    }

    /// The same, with the power of their fit.
    pub fn write_centers_with_power(&self, path: impl AsRef<Path>, centers: &[usize], power: f64) -> Result<Staged> {
        served::write_centers(path.as_ref(), &served::stamped("site", power), &self.body.site_names, centers)
    }

    /// Stages the names alone, under the plain header `site`.
    pub fn write_plain_centers(&self, path: impl AsRef<Path>, centers: &[usize]) -> Result<Staged> {
        served::write_centers(path.as_ref(), "site", &self.body.site_names, centers)
    }

    /// Stages one label for each client row, -1 where it was dropped or can use no center.
    pub fn write_labels(&self, path: impl AsRef<Path>, solution: &Solution<usize>) -> Result<Staged> {
        output::write_labels(path.as_ref(), solution.labels(), self.clients.len() - self.dropped.len(), &self.dropped)
    }

    /// Stages a row of `client, weight, cluster, center, distance` for each client row, and under limits on size its
    /// center's `load`. The solution must hold labels and distances.
    pub fn write_annotated(&self, path: impl AsRef<Path>, solution: &Solution<usize>) -> Result<Staged> {
        let Body { client_names, site_names: center_names, .. } = &self.body;
        let (rows, kept) = (self.clients.iter().copied(), self.clients.len() - self.dropped.len());
        Served { heading: "client", rows, kept, dropped: &self.dropped, client_names, center_names }
            .write(path.as_ref(), solution)
    }
}
