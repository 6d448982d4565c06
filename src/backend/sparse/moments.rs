//! The means of groups of sparse rows, in `f64`.

use rayon::prelude::*;

use crate::numeric::sparse_squared_distance;
use crate::rows::{Nonzeros, Rows};
use crate::runner::Monitor;

#[derive(Default)]
pub(crate) struct SparseMean {
    pub place: Nonzeros,
    pub mass: f64,
    /// The sum of weighted squared distances to the mean.
    pub scatter: f64,
}

impl SparseMean {
    /// The same sum for another center.
    pub fn cost_at(&self, center: &Nonzeros) -> f64 {
        self.scatter + self.mass * sparse_squared_distance(0, self.place.iter(), center.iter())
    }
}

pub(crate) fn means_of(rows: &Rows, groups: &[Vec<u32>], monitor: &Monitor) -> Vec<SparseMean> {
    let at_once = groups.len().div_ceil(4 * rayon::current_num_threads());
    let all = groups.par_iter().with_min_len(at_once);
    all.map_init(|| Accumulator::new(rows), |sums, members| sums.mean(members, monitor)).collect()
}

/// The moments of one column, over the rows that are not zero there. They are taken about the first such value, so that
/// equal rows have exactly their own place as their mean, and no scatter.
struct Moments {
    column: u32,
    origin: f64,
    mass: f64,
    first: f64,
    second: f64,
}

/// Working memory for one group after another.
pub(crate) struct Accumulator<'a> {
    rows: &'a Rows<'a>,
    /// For each column, 1 more than its place among the moments, or 0.
    places: Vec<u32>,
    moments: Vec<Moments>,
    row: Nonzeros,
}

impl<'a> Accumulator<'a> {
    pub fn new(rows: &'a Rows<'a>) -> Self {
        Self { rows, places: vec![0; rows.dim()], moments: Vec::new(), row: Nonzeros::default() }
    }

    pub fn mean(&mut self, members: &[u32], monitor: &Monitor) -> SparseMean {
        let Self { rows, places, moments, row } = self;
        let (mut mass, mut scatter, mut work) = (0.0, 0.0, 0);
        for &member in members {
            let weight = rows.weight(member as usize);
            for (column, value) in row.read(rows, member as usize).iter() {
                let place = &mut places[column as usize];
                if *place == 0 {
                    moments.push(Moments { column, origin: value, mass: 0.0, first: 0.0, second: 0.0 });
                    *place = moments.len() as u32;
                }
                let sums = &mut moments[*place as usize - 1];
                let offset = value - sums.origin;
                sums.mass += weight;
                sums.first += weight * offset;
                sums.second += weight * offset * offset;
            }
            (mass, work) = (mass + weight, work + row.columns.len());
        }
        monitor.meter.count(work);
        let mut used = Vec::from_iter(moments.iter().map(|sums| sums.column));
        used.sort_unstable();
        let entry = |column: u32| {
            let sums = &moments[std::mem::take(&mut places[column as usize]) as usize - 1];
            let (shift, share) = (sums.first / sums.mass, sums.mass / mass);
            let mean = sums.origin + shift;
            scatter += (sums.second - sums.first * shift).max(0.0) + share * (mass - sums.mass) * mean * mean;
            (column, share * mean)
        };
        let place = used.into_iter().map(entry).collect();
        moments.clear();
        SparseMean { place, mass, scatter }
    }
}
