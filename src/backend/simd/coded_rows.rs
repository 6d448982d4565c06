//! Dense rows as [codes](super::codes), which are kept or else made whenever a row is read.

use std::cell::RefCell;

use super::bytes::EDGE;
use super::codes::{Codes, MAX_CODED};
use crate::backend::partition::clusters::{Clients, Cluster, total_cost};
use crate::numeric::hartigan::SingleRows;
use crate::numeric::{Aligned, LOOKAHEAD, median, parallel};
use crate::rows::{Cursor, Offsets, Rows};

tuned! {
    /// When codes can stand for the rows.
    ROUNDING: RoundingTuning;
    /// The most that rounding the rows may add to their cost, as a share of it. The result loses far less.
    most_noise: f64 = 0.01,
    /// Rows on which that is estimated.
    sampled_rows: usize = 256,
    /// Centers whose median is the origin of the codes.
    median_centers: usize = 63,
}

pub(super) struct CodedRows {
    /// In the frame of the rows' offsets.
    pub origin: Aligned,
    held: Option<Codes>,
}

fn middle(clusters: &[Cluster]) -> Vec<f64> {
    let some = clusters.iter().step_by(clusters.len().div_ceil(ROUNDING.median_centers));
    (0..clusters[0].center.len()).filter_map(|axis| median(some.clone().map(|it| it.center[axis]).collect())).collect()
}

/// Whether rounding the rows is small beside these confirmed clusters: in all, and for a usual row.
pub(in crate::backend) fn codes_resolve(clients: &Clients, clusters: &[Cluster]) -> bool {
    let (sample, origin) = (clients.rows.evenly_spaced(ROUNDING.sampled_rows), middle(clusters));
    let noise = |row: usize| {
        let largest = sample.row(row).iter().zip(&origin).fold(0.0, |most, (a, b)| (a - b).abs().max(most));
        (largest / f64::from(EDGE)).powi(2) * origin.len() as f64 / 12.0
    };
    let noises = Vec::from_iter((0..sample.len()).map(noise));
    let total: f64 = noises.iter().enumerate().map(|(row, noise)| sample.weight(row) * noise).sum();
    let usual = median(clusters.iter().filter(|it| it.cost > 0.0).map(|it| it.cost / it.mass).collect());
    origin.len() <= MAX_CODED
        && total < ROUNDING.most_noise * total_cost(clusters)
        && median(noises) < usual.map(|usual| ROUNDING.most_noise * usual)
}

impl CodedRows {
    pub fn new(clients: &Clients, offsets: &Offsets, clusters: &[Cluster]) -> Self {
        let (rows, mut origin) = (clients.rows, Aligned::zeros(clients.dim()));
        offsets.frame.narrow_into(&Rows::new(middle(clusters), rows.dim()), &mut origin);
        let held = clients.keeps_codes.then(|| {
            let (mut codes, size) = (Codes::default(), rows.rows_per_task());
            codes.resize(rows.len(), rows.dim());
            parallel::for_each(codes.runs(size).zip((0..).step_by(size)), |(mut run, first)| {
                let mut exact = offsets.cursor();
                vectorized!({
                    for row in first..rows.len().min(first + size) {
                        run.slot(row - first).fill(exact.row(row as u32), &origin);
                    }
                });
            });
            codes
        });
        Self { origin, held }
    }

    /// Shows `work` the codes of the `chosen` rows, with their numbers there.
    pub fn with<T>(&self, offsets: &Offsets, chosen: &[u32], work: impl FnOnce(&Codes, &[u32]) -> T) -> T {
        thread_local!(static SPARE: RefCell<Codes> = RefCell::default());
        let Some(held) = &self.held else {
            let (mut codes, mut exact) = (SPARE.take(), offsets.cursor());
            codes.resize(chosen.len(), self.origin.len());
            vectorized!({
                for (at, &row) in chosen.iter().enumerate() {
                    exact.prefetch(chosen.get(at + LOOKAHEAD));
                    codes.slot(at).fill(exact.row(row), &self.origin);
                }
            });
            let result = work(&codes, &Vec::from_iter(0..chosen.len() as u32));
            SPARE.set(codes);
            return result;
        };
        work(held, chosen)
    }

    pub fn rounded<'a>(&'a self, offsets: &'a Offsets) -> Rounded<'a> {
        let mut spare = Codes::default();
        spare.resize(usize::from(self.held.is_none()), self.origin.len());
        Rounded { coded: self, exact: offsets.cursor(), spare, row: Aligned::zeros(self.origin.len()) }
    }
}

/// One thread's access to the points for which the codes stand.
pub(super) struct Rounded<'a> {
    coded: &'a CodedRows,
    exact: Cursor<'a>,
    /// Room for one code that is not held.
    spare: Codes,
    row: Aligned,
}

impl Rounded<'_> {
    /// The coordinates of a row, and room for as many.
    #[inline(always)]
    pub fn values(&mut self, row: u32) -> (impl Iterator<Item = f32>, &mut [f32]) {
        let CodedRows { origin, held } = self.coded;
        if held.is_none() {
            self.spare.slot(0).fill(self.exact.row(row), origin);
        }
        let (codes, at) = held.as_ref().map_or((&self.spare, 0), |held| (held, row));
        (codes.values(at, origin), &mut self.row)
    }
}

impl SingleRows for Rounded<'_> {
    #[inline(always)]
    fn row(&mut self, row: u32) -> &[f32] {
        let (values, room) = self.values(row);
        room.iter_mut().zip(values).for_each(|(place, value)| *place = value);
        &self.row
    }

    #[inline(always)]
    fn prefetch(&self, row: Option<&u32>) {
        match &self.coded.held {
            Some(held) => held.prefetch(row),
            None => self.exact.prefetch(row),
        }
    }
}
