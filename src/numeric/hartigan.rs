//! Hartigan's rule for k-means: a row changes clusters whenever that pays once both means have followed it.

use super::aligned::Aligned;
use super::vector::{LOOKAHEAD, dot_f32, prefetch, squared_distance_f32};

/// A row that is more than this share of its cluster would leave a mean made of rounding error.
pub(crate) const MOST_LEAVING: f64 = 0.999;

/// A move that looked good when it was chosen.
#[derive(Clone, Copy, Default)]
pub(crate) struct Transfer {
    pub row: u32,
    pub from: u32,
    pub to: u32,
    /// The factor on what the row saves by leaving. Above 1, a move that loses a little is made too.
    pub eagerness: f32,
    pub weight: f64,
}

/// Rows in `f32`, one at a time.
pub(crate) trait SingleRows {
    fn row(&mut self, row: u32) -> &[f32];

    /// Starts loading a row that will be needed soon, if there is one.
    fn prefetch(&self, row: Option<&u32>);
}

/// Rows one after another, and their length.
impl SingleRows for (&[f32], usize) {
    #[inline(always)]
    fn row(&mut self, row: u32) -> &[f32] {
        &self.0[row as usize * self.1..][..self.1]
    }

    #[inline(always)]
    fn prefetch(&self, row: Option<&u32>) {
        prefetch(self.0, row, self.1);
    }
}

/// The means of some clusters, as far as merging needs them.
pub(crate) trait Mergeable: Sync {
    /// What the cost rises by if a cluster with these members joins each of some others, and the multiply-adds done.
    /// No two are fixed.
    fn merging_costs(&self, cluster: u32, members: &[u32], others: &[u32]) -> (Vec<f64>, usize);

    /// Moves all members of a free cluster to another, which leaves its number unused.
    fn absorb(&mut self, staying: usize, going: usize, members: &[u32]);

    /// Gives a free cluster with these members an unused number.
    fn renumber(&mut self, cluster: usize, number: usize, members: &[u32]);

    /// Drops the numbers from `count` on, which must all be unused.
    fn truncate(&mut self, count: usize);
}

/// The means of some clusters, in `f32`.
#[derive(Default)]
pub(crate) struct Means {
    pub dim: usize,
    pub centers: Aligned,
    pub masses: Vec<Mass>,
}

/// The rows of one cluster, in all.
#[derive(Clone, Copy)]
pub(crate) struct Mass {
    weight: f64,
    /// 0 for a pinned center, which no row can pull.
    inverse: f64,
    count: u32,
}

impl Mass {
    #[inline(always)]
    pub fn can_lose(&self, weight: f64) -> bool {
        self.inverse == 0.0 || (self.count > 1 && weight < MOST_LEAVING * self.weight)
    }

    /// Moves the cluster's `center` for a row that joins it. A weight that leaves is negative.
    #[inline(always)]
    pub fn add(&mut self, center: &mut [f32], row: impl Iterator<Item = f32>, weight: f64) {
        self.weight += weight;
        self.count = self.count.wrapping_add_signed(if weight < 0.0 { -1 } else { 1 });
        if self.inverse != 0.0 {
            self.inverse = self.weight.recip();
            let share = (weight * self.inverse) as f32;
            center.iter_mut().zip(row).for_each(|(center, value)| *center += share * (value - *center));
        }
    }
}

impl Means {
    pub fn reset(&mut self, dim: usize) {
        self.dim = dim;
        self.truncate(0);
    }

    #[inline(always)]
    pub fn push(&mut self, center: impl Iterator<Item = f64>, weight: f64, count: u32, pinned: bool) {
        let start = self.centers.len();
        self.centers.resize(start + self.dim);
        self.centers[start..].iter_mut().zip(center).for_each(|(place, value)| *place = value as f32);
        let inverse = if pinned { 0.0 } else { weight.max(f64::MIN_POSITIVE).recip() };
        self.masses.push(Mass { weight, inverse, count });
    }

    /// Adds a `count` of free clusters with no rows, and returns the number of the first.
    pub fn open(&mut self, count: usize) -> u32 {
        let first = self.masses.len();
        self.masses.resize(first + count, Mass { weight: 0.0, inverse: f64::MIN_POSITIVE.recip(), count: 0 });
        self.centers.resize((first + count) * self.dim);
        first as u32
    }

    #[inline(always)]
    pub fn center(&self, cluster: u32) -> &[f32] {
        &self.centers[cluster as usize * self.dim..][..self.dim]
    }

    #[inline(always)]
    pub fn squared_distance(&self, row: &[f32], cluster: u32) -> f32 {
        squared_distance_f32(row, self.center(cluster))
    }

    /// Moves some weighted rows, at most half of a free cluster's mass, to a new one.
    #[inline(always)]
    pub fn split_off(
        &mut self,
        cluster: u32,
        rows: &mut impl SingleRows,
        leaving: &[u32],
        weight: impl Fn(u32) -> f64,
    ) {
        let twin = self.open(1);
        for (at, &row) in leaving.iter().enumerate() {
            rows.prefetch(leaving.get(at + LOOKAHEAD));
            self.transfer(rows.row(row), weight(row), cluster, twin);
        }
    }

    /// What a cluster's cost changes by, for each unit of weight and squared distance, when `weight` joins it.
    /// A weight that leaves is negative.
    #[inline(always)]
    pub fn factor(&self, cluster: u32, weight: f64) -> f32 {
        ((1.0 + weight * self.masses[cluster as usize].inverse) as f32).recip()
    }

    /// Whether a row gains by leaving one cluster for another, each given with its squared distance.
    #[inline(always)]
    pub fn pays(&self, weight: f64, (from, stay): (u32, f32), (to, join): (u32, f32)) -> bool {
        // This compares the two factors without their divisions.
        let pull = |cluster: u32| weight * self.masses[cluster as usize].inverse;
        f64::from(join) * (1.0 - pull(from)) < f64::from(stay) * (1.0 + pull(to))
    }

    /// Makes, in order, those of `transfers` that still pay, and tells `made` of each. It measures two distances for
    /// each.
    #[inline(always)]
    pub fn sweep(&mut self, rows: &mut impl SingleRows, transfers: &[Transfer], mut made: impl FnMut(&Transfer)) {
        for (at, transfer) in transfers.iter().enumerate() {
            rows.prefetch(transfers.get(at + 2).map(|soon| &soon.row));
            let Transfer { row, from, to, eagerness, weight } = *transfer;
            let row = rows.row(row);
            let (stay, join) = (eagerness * self.squared_distance(row, from), self.squared_distance(row, to));
            if self.masses[from as usize].can_lose(weight) && self.pays(weight, (from, stay), (to, join)) {
                self.transfer(row, weight, from, to);
                made(transfer);
            }
        }
    }

    /// How far each member lies from the mean along the cluster's principal direction. That comes from some power
    /// `iterations` on a `sample` of them, from the one at `start`. `offsets` is working memory.
    #[inline(always)]
    pub fn along_principal_direction(
        &self,
        (cluster, members): (u32, &[u32]),
        (rows, weight): (&mut impl SingleRows, impl Fn(u32) -> f64),
        (sample, start, iterations): (&[u32], usize, usize),
        offsets: &mut Aligned,
    ) -> Vec<(f32, u32)> {
        let (dim, center) = (self.dim, self.center(cluster));
        let mass: f64 = sample.iter().map(|&row| weight(row)).sum();
        offsets.resize(offsets.len().max(sample.len() * dim));
        sample.iter().take(LOOKAHEAD).for_each(|first| rows.prefetch(Some(first)));
        for (at, (&row, offset)) in sample.iter().zip(offsets.chunks_exact_mut(dim)).enumerate() {
            rows.prefetch(sample.get(at + LOOKAHEAD));
            offset_from(center, rows.row(row), offset);
        }
        let (mut direction, mut along) = (offsets[start * dim..][..dim].to_vec(), Vec::with_capacity(members.len()));
        for _ in 0..iterations {
            along.clear();
            for (offset, &row) in offsets.chunks_exact(dim).zip(sample) {
                along.push(((weight(row) / mass) as f32 * dot_f32(offset, &direction), row));
            }
            let mut next = vec![0.0; dim];
            for (offset, &(pull, _)) in offsets.chunks_exact(dim).zip(&along) {
                next.iter_mut().zip(offset).for_each(|(next, offset)| *next += pull * offset);
            }
            let length = next.iter().map(|&value| f64::from(value).powi(2)).sum::<f64>().sqrt().max(1e-30) as f32;
            direction.iter_mut().zip(next).for_each(|(direction, next)| *direction = next / length);
        }
        along.clear();
        for (at, &row) in members.iter().enumerate() {
            let offset = &mut offsets[if sample.len() < members.len() { 0 } else { at * dim }..][..dim];
            if sample.len() < members.len() {
                rows.prefetch(members.get(at + LOOKAHEAD));
                offset_from(center, rows.row(row), offset);
            }
            along.push((dot_f32(offset, &direction), row));
        }
        along
    }

    #[inline(always)]
    fn transfer(&mut self, row: &[f32], weight: f64, from: u32, to: u32) {
        self.add(from as usize, row, -weight);
        self.add(to as usize, row, weight);
    }

    #[inline(always)]
    fn add(&mut self, cluster: usize, row: &[f32], weight: f64) {
        self.masses[cluster].add(&mut self.centers[cluster * self.dim..][..self.dim], row.iter().copied(), weight);
    }
}

#[inline(always)]
fn offset_from(center: &[f32], row: &[f32], offset: &mut [f32]) {
    offset.iter_mut().zip(row).zip(center).for_each(|((offset, value), center)| *offset = value - center);
}

impl Mergeable for Means {
    fn merging_costs(&self, cluster: u32, _: &[u32], others: &[u32]) -> (Vec<f64>, usize) {
        let mut costs = Vec::with_capacity(others.len());
        vectorized!({
            for &other in others {
                let inverse_masses = self.masses[cluster as usize].inverse + self.masses[other as usize].inverse;
                costs.push(f64::from(self.squared_distance(self.center(cluster), other)) / inverse_masses);
            }
        });
        (costs, others.len() * self.dim)
    }

    fn absorb(&mut self, staying: usize, going: usize, _: &[u32]) {
        let (joining, count) = (self.center(going as u32).to_vec(), self.masses[staying].count);
        self.add(staying, &joining, self.masses[going].weight);
        self.masses[staying].count = count + self.masses[going].count;
    }

    fn renumber(&mut self, cluster: usize, number: usize, _: &[u32]) {
        self.centers.copy_within(cluster * self.dim..(cluster + 1) * self.dim, number * self.dim);
        self.masses.swap(cluster, number);
    }

    fn truncate(&mut self, count: usize) {
        self.centers.resize(count * self.dim);
        self.masses.truncate(count);
    }
}
