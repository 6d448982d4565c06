//! Distances from sparse rows to many sparse points, through an inverted index: a row meets only the columns that it
//! uses.

use std::ops::Range;

use crate::numeric::{parallel, sparse_squared_distance};
use crate::problem::starts_of;
use crate::rows::{Nonzeros, Rows};

/// One point in this many must use a column for it to be stored whole, as vectors then beat scattered additions.
const WHOLE_FROM: usize = 4;
/// The share of itself by which a distance may be off and still be reported.
const MOST_DOUBT: f64 = 1e-9;

pub(crate) struct Inverted<'a> {
    points: Rows<'a>,
    squared_lengths: Vec<f64>,
    /// The most nonzeros of a point.
    longest: usize,
    /// Where each column's values start. A column that has one for each point is in their order.
    starts: Vec<usize>,
    owners: Vec<u32>,
    values: Vec<f64>,
}

impl<'a> Inverted<'a> {
    pub fn new(points: Rows<'a>) -> Self {
        let (k, mut counts, point) = (points.len(), vec![0u32; points.dim()], &mut Nonzeros::default());
        let (mut squared_lengths, mut longest) = (Vec::with_capacity(k), 0);
        for at in 0..k {
            point.read(&points, at).columns.iter().for_each(|&column| counts[column as usize] += 1);
            squared_lengths.push(point.squared_length());
            longest = longest.max(point.columns.len());
        }
        let starts =
            starts_of(counts.iter().map(|&count| if WHOLE_FROM * count as usize >= k { k } else { count as usize }));
        let (mut owners, mut values) = (vec![0; starts[points.dim()]], vec![0.0; starts[points.dim()]]);
        for at in (0..k).rev() {
            for (column, value) in point.read(&points, at).iter() {
                let (start, left) = (starts[column as usize], &mut counts[column as usize]);
                *left -= 1;
                let place = start + if starts[column as usize + 1] - start == k { at } else { *left as usize };
                (owners[place], values[place]) = (at as u32, value);
            }
        }
        Self { points, squared_lengths, longest, starts, owners, values }
    }

    /// The same for dense points.
    pub fn of_dense(points: &[f64], dim: usize) -> Self {
        Self::new(Rows::of_nonzeros(parallel::map(points.chunks(dim), Nonzeros::of_dense), dim))
    }

    /// Puts the squared distance to each point in `squared`, and returns the multiply-adds done. Rounding may move one
    /// by [`Self::doubt`], even below 0.
    pub fn estimate(&self, row: &Nonzeros, squared: &mut Vec<f64>) -> usize {
        let (own, mut work) = (row.squared_length(), 0);
        vectorized!({
            squared.clear();
            squared.extend(self.squared_lengths.iter().map(|length| length + own));
            for (column, value) in row.iter() {
                let span = self.starts[column as usize]..self.starts[column as usize + 1];
                let (values, factor) = (&self.values[span.clone()], -2.0 * value);
                if span.len() == squared.len() {
                    squared.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
                } else {
                    self.owners[span]
                        .iter()
                        .zip(values)
                        .for_each(|(&at, value)| squared[at as usize] += factor * value);
                }
                work += values.len();
            }
        });
        work
    }

    /// A function that gives the most by which the estimate for a point, or its distance as defined, is off.
    pub fn doubt(&self, row: &Nonzeros) -> impl Fn(usize) -> f64 {
        let (share, own) = (4.0 * (row.columns.len() + self.longest + 8) as f64 * f64::EPSILON, row.squared_length());
        move |point| share * (own + self.squared_lengths[point])
    }

    /// The squared distances of one of the `chosen` rows after another.
    pub fn tabulate(&self, rows: &Rows, chosen: Range<usize>) -> Vec<f64> {
        let (row, point, estimates) = (&mut Nonzeros::default(), &mut Nonzeros::default(), &mut Vec::new());
        let mut table = Vec::with_capacity(chosen.len() * self.points.len());
        for at in chosen {
            self.estimate(row.read(rows, at), estimates);
            let doubt = self.doubt(row);
            table.extend(estimates.iter().enumerate().map(|(at, &squared)| match doubt(at) > MOST_DOUBT * squared {
                true => sparse_squared_distance(rows.dim(), row.iter(), point.read(&self.points, at).iter()),
                false => squared,
            }));
        }
        table
    }

    /// Fills in each row's nearest point and squared distance, and returns the multiply-adds done. Near ties are
    /// settled as they are for dense rows.
    pub fn label(&self, rows: &Rows, labels: &mut [u32], squared: &mut [f64]) -> usize {
        let size = rows.rows_per_task().div_ceil(self.points.len().isqrt());
        let label_chunk = |(chunk, (labels, squared)): (usize, (&mut [u32], &mut [f64]))| {
            let (row, point, estimates, mut work) =
                (&mut Nonzeros::default(), &mut Nonzeros::default(), &mut Vec::new(), 0);
            for (at, (label, squared)) in (chunk * size..).zip(labels.iter_mut().zip(squared)) {
                work += self.estimate(row.read(rows, at), estimates);
                let (doubt, all) = (self.doubt(row), 0..estimates.len());
                let bar = all.clone().map(|at| estimates[at] + doubt(at)).fold(f64::INFINITY, f64::min);
                let mut contenders = all.filter(|&at| estimates[at] - doubt(at) <= bar).peekable();
                let first = contenders.next().unwrap_or(0);
                (*squared, *label) = (estimates[first], first as u32);
                if contenders.peek().is_some() || doubt(first) > MOST_DOUBT * *squared {
                    *squared = f64::INFINITY;
                    for at in std::iter::once(first).chain(contenders) {
                        let exact =
                            sparse_squared_distance(rows.dim(), row.iter(), point.read(&self.points, at).iter());
                        (*squared, *label) = if exact < *squared { (exact, at as u32) } else { (*squared, *label) };
                        work += row.columns.len() + point.columns.len();
                    }
                }
            }
            work
        };
        parallel::map(labels.chunks_mut(size).zip(squared.chunks_mut(size)).enumerate(), label_chunk).iter().sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::squared_distance;

    #[test]
    fn labels_are_those_of_a_dense_scan_despite_ties_and_a_column_far_from_zero() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (k, far) in [(1, 0.0), (3, 0.0), (40, 0.0), (40, 1e9)] {
            let mut draw = |count: usize| {
                let value = |at: usize| {
                    if at.is_multiple_of(21) { far } else { f64::from(rng.u8(..20).saturating_sub(17)) / 3.0 }
                };
                Vec::from_iter((0..count * 21).map(value))
            };
            let (values, centers) = (draw(300), draw(k));
            let (mut labels, mut squared) = (vec![0; 300], vec![0.0; 300]);
            Inverted::of_dense(&centers, 21).label(&Rows::new(&values[..], 21).sparse(0), &mut labels, &mut squared);
            for (row, (label, squared)) in values.chunks(21).zip(labels.into_iter().zip(squared)) {
                let all = centers.chunks(21).map(|center| squared_distance(row, center)).zip(0..);
                let nearest = all.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
                assert_eq!(label, nearest.1);
                assert!((squared - nearest.0).abs() <= MOST_DOUBT * nearest.0, "{squared} against {}", nearest.0);
            }
        }
    }
}
