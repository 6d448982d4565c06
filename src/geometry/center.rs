//! The best center of one cluster, in `f64`.

use nalgebra::{DMatrix, DVector};

use crate::numeric::{LOOKAHEAD, fixed_dim, sparse_squared_distance, squared_distance};
use crate::objective::Loss;
use crate::rows::{Nonzeros, Reader, Rows, with_reader};
use crate::runner::Monitor;

/// The share of a squared length below which a distance that comes from products has lost too many digits.
const CANCELLED: f64 = 1e-9;

tuned! {
    /// The descent to the best center under a power other than 2.
    DESCENT: DescentTuning;
    /// The most steps: far more than any cluster needs to converge.
    most_steps: usize = 200,
    /// Share of the stiffness from one row at which that row is tried as the center. Steps only creep up to it.
    dominant_row_share: f64 = 0.1,
    /// The factor by which a line search shortens a step that fails. Ten such cover five orders of magnitude.
    backtracking: f64 = 0.3,
    /// Columns above which a Hessian costs more than the Weiszfeld steps that it saves.
    newton_columns: usize = 12,
}

/// The rows that one center serves.
#[derive(Clone, Copy)]
pub(crate) struct Served<'a> {
    pub rows: &'a Rows<'a>,
    pub members: &'a [u32],
    pub loss: Loss,
    pub monitor: &'a Monitor<'a>,
}

/// The first two derivatives of the cost at a center, from the rows that do not lie on it.
struct Slope {
    /// The negative gradient.
    pull: DVector<f64>,
    /// The curvature of Weiszfeld's quadratic model.
    stiffness: f64,
    hessian: Option<DMatrix<f64>>,
    /// The row that adds most to the stiffness, and what it adds.
    stiffest_row: u32,
    row_stiffness: f64,
}

impl Served<'_> {
    pub fn mass(&self) -> f64 {
        self.rows
            .weights()
            .map_or(self.members.len() as f64, |weights| self.members.iter().map(|&row| weights[row as usize]).sum())
    }

    pub fn cost(&self, center: &[f64]) -> f64 {
        self.monitor.meter.count(self.members.len() * center.len());
        with_reader!(self.rows, mut reader => with_dim!(center.len(), D => vectorized!({
            let mut cost = 0.0;
            for (at, &row) in self.members.iter().enumerate() {
                reader.prefetch(self.members.get(at + LOOKAHEAD));
                let squared = squared_distance(reader.row::<D>(row), center);
                cost += self.loss.charge(self.rows.weight(row as usize), squared);
            }
            cost
        })))
    }

    /// From each member to a `place`.
    pub fn squared_distances(&self, place: &[f64]) -> Vec<f64> {
        self.monitor.meter.count(self.members.len() * place.len());
        let mut all = vec![0.0; self.members.len()];
        with_reader!(self.rows, mut reader => with_dim!(place.len(), D => vectorized!({
            for (at, (squared, &row)) in all.iter_mut().zip(self.members).enumerate() {
                reader.prefetch(self.members.get(at + LOOKAHEAD));
                *squared = squared_distance(reader.row::<D>(row), place);
            }
        })));
        all
    }

    /// The same for sparse rows, in time that grows with their nonzeros.
    pub fn squared_distances_sparse(&self, place: &Nonzeros) -> Vec<f64> {
        let (mut dense, length, mut row) = (vec![0.0; self.rows.dim()], place.squared_length(), Nonzeros::default());
        place.iter().for_each(|(column, value)| dense[column as usize] = value);
        self.monitor.meter.count(self.members.len() * self.rows.width());
        let squared = |&member: &u32| {
            let nonzeros = row.read(self.rows, member as usize).iter();
            let rough =
                length + nonzeros.clone().map(|(at, value)| value * (value - 2.0 * dense[at as usize])).sum::<f64>();
            if rough > CANCELLED * length { rough } else { sparse_squared_distance(0, nonzeros, place.iter()) }
        };
        self.members.iter().map(squared).collect()
    }

    /// Moves `center` until a step gains less than a share of `tolerance` or the monitor stops it, and returns the cost
    /// there.
    pub fn optimize(&self, center: &mut [f64], tolerance: f64) -> f64 {
        if self.members.is_empty() {
            return 0.0;
        }
        if self.loss.is_k_means() {
            self.mean(center);
            return self.cost(center);
        }
        // For squared chords the best center lies straight above the mean.
        if self.loss.is_squared() && !self.loss.arcs {
            let mut mean = center.to_vec();
            self.mean(&mut mean);
            if self.loss.project(&mut mean) {
                center.copy_from_slice(&mean);
            }
            return self.cost(center);
        }
        let mut cost = self.cost(center);
        for _ in 0..DESCENT.most_steps {
            let (before, slope) = (cost, self.slope(center));
            if !slope.stiffness.is_normal() {
                break;
            }
            // Newton's step fails where the rows are collinear or the center lies on one; Weiszfeld's always points
            // downhill.
            let newton = slope.hessian.and_then(DMatrix::cholesky).map(|factors| factors.solve(&slope.pull));
            if !newton.is_some_and(|step| self.try_step(center, &mut cost, &step, 1.0)) {
                self.line_search(center, &mut cost, &(slope.pull / slope.stiffness));
            }
            // Steps only approach a best center that lies on a row, so try that row itself.
            if self.loss.power() < 2.0 && slope.row_stiffness > DESCENT.dominant_row_share * slope.stiffness
                || self.members.len() == 1
            {
                self.try_point(center, &mut cost, self.rows.row(slope.stiffest_row as usize));
            }
            if before - cost <= tolerance * cost || self.monitor.must_stop_before(self.members.len() * center.len()) {
                break;
            }
        }
        cost
    }

    /// Sums offsets from the heaviest row, which keeps every digit if it outweighs the rest or equals them all.
    pub fn mean(&self, mean: &mut [f64]) {
        let weight = |row: u32| self.rows.weight(row as usize);
        let heaviest = self.rows.heaviest(self.members);
        with_reader!(self.rows, mut reader => with_dim!(mean.len(), D => vectorized!({
            let dim = fixed_dim::<D>(mean.len());
            let mut anchor = reader.clone();
            let origin = anchor.row::<D>(heaviest);
            let (mut short, mut mass) = ([0.0; D], 0.0);
            mean.fill(0.0);
            let sums = if D != 0 { &mut short[..] } else { &mut mean[..dim] };
            for (at, &row) in self.members.iter().enumerate() {
                reader.prefetch(self.members.get(at + LOOKAHEAD));
                let (point, weight) = (reader.row::<D>(row), weight(row));
                mass += weight;
                for ((sum, &value), &origin) in sums.iter_mut().zip(point).zip(origin) {
                    *sum += weight * (f64::from(value) - f64::from(origin));
                }
            }
            mean[..D].copy_from_slice(&short);
            mean.iter_mut().zip(origin).for_each(|(mean, &origin)| *mean = f64::from(origin) + *mean / mass);
        })));
    }

    fn slope(&self, center: &[f64]) -> Slope {
        let (dim, power, Loss { sphere, arcs, .. }) = (center.len(), self.loss.power(), self.loss);
        let mut hessian = (dim <= DESCENT.newton_columns && sphere.is_none()).then(|| DMatrix::zeros(dim, dim));
        self.monitor.meter.count(self.members.len() * dim);
        let (mut pull, mut offset) = (vec![0.0; dim], vec![0.0; dim]);
        let (mut stiffness, mut stiffest_row, mut row_stiffness) = (0.0, self.members[0], 0.0);
        for &row in self.members {
            self.rows.read(row as usize, &mut offset);
            offset.iter_mut().zip(center).for_each(|(offset, center)| *offset -= center);
            let squared: f64 = offset.iter().map(|value| value * value).sum();
            let weight = power * self.rows.weight(row as usize);
            if squared < f64::MIN_POSITIVE {
                stiffness += if power == 2.0 { weight } else { 0.0 };
                continue;
            }
            let mut spring = weight * (self.loss.of_squared(squared) / squared);
            if let Some(radius) = sphere.filter(|_| arcs) {
                // An arc grows faster than its chord.
                let cosine = (1.0 - squared / (4.0 * radius * radius)).max(1e-12).sqrt();
                spring *= squared.sqrt() / (self.loss.distance(squared) * cosine);
            }
            stiffness += spring;
            pull.iter_mut().zip(&offset).for_each(|(pull, offset)| *pull += spring * offset);
            if spring > row_stiffness {
                (stiffest_row, row_stiffness) = (row, spring);
            }
            if let Some(hessian) = &mut hessian {
                let bend = (power - 2.0) * spring / squared;
                for (column, across) in hessian.as_mut_slice().chunks_exact_mut(dim).zip(&offset) {
                    column.iter_mut().zip(&offset).for_each(|(entry, along)| *entry += bend * across * along);
                }
            }
        }
        hessian.iter_mut().for_each(|hessian| (0..dim).for_each(|at| hessian[(at, at)] += stiffness));
        Slope { pull: pull.into(), stiffness, hessian, stiffest_row, row_stiffness }
    }

    /// Doubles the step while it gains, or else shortens it until it does.
    fn line_search(&self, center: &mut [f64], cost: &mut f64, step: &DVector<f64>) {
        let mut length = 1.0;
        while length < 1e18 && self.try_step(center, cost, step, length) {
            length *= 2.0;
        }
        if length == 1.0 {
            (1..=10).any(|times| self.try_step(center, cost, step, DESCENT.backtracking.powi(times)));
        }
    }

    fn try_step(&self, center: &mut [f64], cost: &mut f64, step: &DVector<f64>, length: f64) -> bool {
        let mut point: Vec<f64> = center.iter().zip(step).map(|(center, step)| center + length * step).collect();
        self.loss.project(&mut point) && self.try_point(center, cost, point)
    }

    fn try_point(&self, center: &mut [f64], cost: &mut f64, point: Vec<f64>) -> bool {
        let there = self.cost(&point);
        let gains = there < *cost;
        if gains {
            center.copy_from_slice(&point);
            *cost = there;
        }
        gains
    }
}
