//! Hartigan's rule for k-means: a row changes clusters whenever that pays once both means have followed it.

use super::vector::{LOOKAHEAD, prefetch, squared_distance_f32};

/// A row that is more than this share of its cluster would leave a mean made of rounding error.
pub(crate) const MOST_LEAVING: f64 = 0.999;

/// A move that looked good when it was chosen.
#[derive(Clone, Copy)]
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
    pub centers: Vec<f32>,
    masses: Vec<f64>,
    /// 0 for a pinned center, which no row can pull.
    inverse_masses: Vec<f64>,
    counts: Vec<u32>,
}

impl Means {
    pub fn reset(&mut self, dim: usize) {
        self.dim = dim;
        self.truncate(0);
    }

    #[inline(always)]
    pub fn push(&mut self, center: impl Iterator<Item = f64>, mass: f64, count: u32, pinned: bool) {
        self.centers.extend(center.map(|value| value as f32));
        self.masses.push(mass);
        self.inverse_masses.push(if pinned { 0.0 } else { mass.max(f64::MIN_POSITIVE).recip() });
        self.counts.push(count);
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
        cluster: usize,
        rows: &mut impl SingleRows,
        leaving: &[u32],
        weight: impl Fn(u32) -> f64,
    ) {
        let (twin, dim) = (self.masses.len(), self.dim);
        self.push(std::iter::repeat_n(0.0, dim), 0.0, 0, false);
        for (at, &row) in leaving.iter().enumerate() {
            rows.prefetch(leaving.get(at + LOOKAHEAD));
            self.transfer(rows.row(row), weight(row), cluster, twin);
        }
    }

    /// What a cluster's cost changes by, for each unit of weight and squared distance, when `weight` joins it.
    /// A weight that leaves is negative.
    #[inline(always)]
    pub fn factor(&self, cluster: u32, weight: f64) -> f32 {
        ((1.0 + weight * self.inverse_masses[cluster as usize]) as f32).recip()
    }

    /// Whether a row gains by leaving one cluster for another, each given with its squared distance.
    #[inline(always)]
    pub fn pays(&self, weight: f64, (from, stay): (u32, f32), (to, join): (u32, f32)) -> bool {
        // This compares the two factors without their divisions.
        let pull = |cluster: u32| weight * self.inverse_masses[cluster as usize];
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
            if self.can_leave(from as usize, weight) && self.pays(weight, (from, stay), (to, join)) {
                self.transfer(row, weight, from as usize, to as usize);
                made(transfer);
            }
        }
    }

    #[inline(always)]
    fn can_leave(&self, cluster: usize, weight: f64) -> bool {
        self.inverse_masses[cluster] == 0.0
            || (self.counts[cluster] > 1 && weight < MOST_LEAVING * self.masses[cluster])
    }

    #[inline(always)]
    fn transfer(&mut self, row: &[f32], weight: f64, from: usize, to: usize) {
        self.add(from, row, -weight);
        self.add(to, row, weight);
        self.counts[from] -= 1;
        self.counts[to] += 1;
    }

    #[inline(always)]
    fn add(&mut self, cluster: usize, row: &[f32], weight: f64) {
        self.masses[cluster] += weight;
        if self.inverse_masses[cluster] != 0.0 {
            self.inverse_masses[cluster] = self.masses[cluster].recip();
            let share = (weight * self.inverse_masses[cluster]) as f32;
            let center = &mut self.centers[cluster * self.dim..][..self.dim];
            center.iter_mut().zip(row).for_each(|(center, value)| *center += share * (value - *center));
        }
    }
}

impl Mergeable for Means {
    fn merging_costs(&self, cluster: u32, _: &[u32], others: &[u32]) -> (Vec<f64>, usize) {
        let mut costs = Vec::with_capacity(others.len());
        vectorized!({
            for &other in others {
                let inverse_masses = self.inverse_masses[cluster as usize] + self.inverse_masses[other as usize];
                costs.push(f64::from(self.squared_distance(self.center(cluster), other)) / inverse_masses);
            }
        });
        (costs, others.len() * self.dim)
    }

    fn absorb(&mut self, staying: usize, going: usize, _: &[u32]) {
        let joining = self.center(going as u32).to_vec();
        self.add(staying, &joining, self.masses[going]);
        self.counts[staying] += self.counts[going];
    }

    fn renumber(&mut self, cluster: usize, number: usize, _: &[u32]) {
        self.centers.copy_within(cluster * self.dim..(cluster + 1) * self.dim, number * self.dim);
        self.masses.swap(cluster, number);
        self.inverse_masses.swap(cluster, number);
        self.counts.swap(cluster, number);
    }

    fn truncate(&mut self, count: usize) {
        self.centers.truncate(count * self.dim);
        self.masses.truncate(count);
        self.inverse_masses.truncate(count);
        self.counts.truncate(count);
    }
}
