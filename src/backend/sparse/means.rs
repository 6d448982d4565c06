//! The means of sparse rows, each kept as a weighted sum with its squared length.
//!
//! The sums are dense and stored by column, so that each nonzero of a row adds one line to its products with all of
//! them, and a move touches only the row's own columns.

use fastrand::Rng;

use super::cuts::along_principal_direction;
use crate::backend::blocks::{CANDIDATE_GROUP, CANDIDATES, Candidates, Measures, Ranking};
use crate::backend::partition::centroids::Centroids;
use crate::backend::partition::clusters::{Clients, Cluster};
use crate::numeric::hartigan::{MOST_LEAVING, Mergeable, Transfer};
use crate::numeric::{Aligned, LINE_STEP, chosen_products, group_by_label, line_products, parallel};
use crate::rows::{Nonzeros, SparseOffsets};

/// Rows that one thread measures at a time.
const PART_ROWS: usize = 32;
/// Products with a whole line of sums that take as long as one with a chosen sum.
const SUMS_PER_CHOSEN: usize = 12;

#[derive(Clone, Copy, Default)]
struct Total {
    mass: f64,
    count: u32,
    /// The squared length of the sum.
    squared: f64,
}

/// What turns a row's product with each sum into its price there.
struct Terms {
    /// The factor from the sum to the center.
    scales: Vec<f32>,
    /// The same for a free center. No row can pull a fixed one, whose sum is the center itself.
    pulls: Vec<f32>,
    /// The squared length of the center.
    squared: Vec<f32>,
}

pub(in crate::backend) struct SparseMeans<'a> {
    clients: Clients<'a>,
    offsets: &'a SparseOffsets<'a>,
    /// A line of `stride` values for each column in use.
    sums: Aligned,
    stride: usize,
    totals: Vec<Total>,
    terms: Terms,
    labels: Vec<u32>,
    /// Weights are counted in their mean, so that `f32` holds the sums.
    per_weight: f64,
    is_spherical: bool,
}

/// What a unit of a row's weight adds to the cost of a cluster, once the center has followed it. `along` is its product
/// with the center, and `pull` its weight over that of the center, which is negative for a row that is a member
/// already.
#[inline(always)]
fn price(is_spherical: bool, along: f32, pull: f32, squared_lengths: f32) -> f32 {
    let price = if is_spherical {
        2.0 - 2.0 * (2.0 * along + pull) / ((1.0 + pull * (2.0 * along + pull)).abs().sqrt() + 1.0)
    } else {
        (squared_lengths - 2.0 * along) / (1.0 + pull)
    };
    if price > 0.0 { price } else { 0.0 }
}

impl SparseMeans<'_> {
    fn len(&self) -> usize {
        self.totals.len()
    }

    /// Adds rows to a cluster, whatever other one they were in.
    fn gather(&mut self, cluster: usize, rows: &[u32]) {
        for &row in rows {
            self.labels[row as usize] = cluster as u32;
            self.add(cluster, row, 1);
        }
        self.renew_terms(cluster);
    }

    #[inline(always)]
    fn weight(&self, row: u32) -> f64 {
        self.offsets.rows.weight(row as usize) * self.per_weight
    }

    /// Adds a row once, or minus once.
    fn add(&mut self, cluster: usize, row: u32, times: i32) {
        let (weight, is_free) = (f64::from(times) * self.weight(row), cluster >= self.clients.fixed);
        let total = &mut self.totals[cluster];
        (total.mass, total.count) = (total.mass + weight, total.count.wrapping_add_signed(times));
        if is_free {
            // Following the sum as it is rounded keeps its length true, however many rows come and go.
            let (sums, stride, weight, mut growth) =
                (self.sums.get_mut(cluster..).unwrap_or_default(), self.stride, weight as f32, 0.0);
            for &(line, value) in self.offsets.row(row) {
                let sum = &mut sums[line as usize * stride];
                let old = f64::from(std::mem::replace(sum, *sum + weight * value));
                growth += (f64::from(*sum) - old) * (f64::from(*sum) + old);
            }
            total.squared += growth;
        }
    }

    fn renew_terms(&mut self, cluster: usize) {
        let (Total { mass, squared, .. }, is_free) = (self.totals[cluster], cluster >= self.clients.fixed);
        // Rows that cancel on the sphere leave a sum with no direction.
        let size = if self.is_spherical { squared.abs().sqrt().max(1e-9 * mass) } else { mass };
        let scale = if is_free { size.recip() } else { 1.0 };
        self.terms.scales[cluster] = scale as f32;
        self.terms.pulls[cluster] = if is_free { scale as f32 } else { 0.0 };
        self.terms.squared[cluster] = (squared * scale * scale) as f32;
    }

    fn transfer(&mut self, row: u32, to: usize) {
        let from = std::mem::replace(&mut self.labels[row as usize], to as u32) as usize;
        for (cluster, times) in [(from, -1), (to, 1)] {
            self.add(cluster, row, times);
            self.renew_terms(cluster);
        }
    }

    /// A row's price at a cluster, given its product with the sum. One that cannot leave saves nothing by it.
    #[inline(always)]
    fn price_at(&self, row: u32, cluster: u32, product: f32) -> f32 {
        let (weight, is_own, at) = (self.weight(row), self.labels[row as usize] == cluster, cluster as usize);
        if is_own
            && at >= self.clients.fixed
            && (self.totals[at].count == 1 || weight >= MOST_LEAVING * self.totals[at].mass)
        {
            return 0.0;
        }
        let pull = if is_own { -weight } else { weight } as f32 * self.terms.pulls[at];
        let squared_lengths = self.offsets.squared_length(row) + self.terms.squared[at];
        price(self.is_spherical, product * self.terms.scales[at], pull, squared_lengths)
    }

    #[inline(always)]
    fn prices_at<const N: usize>(&self, row: u32, clusters: [u32; N]) -> [f32; N] {
        let products = chosen_products(self.offsets.row(row), &self.sums, self.stride, clusters);
        std::array::from_fn(|at| self.price_at(row, clusters[at], products[at]))
    }

    /// Puts a row's products with some sums in their places in `all`, and returns the multiply-adds done. In a short
    /// line it is quicker to find them all.
    #[inline(always)]
    fn some_products(&self, row: u32, clusters: &[u32], all: &mut [f32]) -> usize {
        let row = self.offsets.row(row);
        if all.len() <= SUMS_PER_CHOSEN * clusters.len() {
            line_products(row, &self.sums, self.stride, all);
            return row.len() * self.len();
        }
        for clusters in clusters.chunks(CANDIDATES) {
            let chosen: [u32; CANDIDATES] = std::array::from_fn(|at| clusters[at.min(clusters.len() - 1)]);
            let products = chosen_products(row, &self.sums, self.stride, chosen);
            chosen.into_iter().zip(products).for_each(|(cluster, product)| all[cluster as usize] = product);
        }
        row.len() * clusters.len()
    }

    /// Fills `prices` with those of a row at all clusters, and some more that mean nothing.
    #[inline(always)]
    fn all_prices(&self, row: u32, prices: &mut [f32]) {
        line_products(self.offsets.row(row), &self.sums, self.stride, prices);
        let (label, weight, squared) =
            (self.labels[row as usize], self.weight(row) as f32, self.offsets.squared_length(row));
        let (own, Terms { scales, pulls, squared: lengths }) =
            (self.price_at(row, label, prices[label as usize]), &self.terms);
        for (((value, scale), pull), length) in prices.iter_mut().zip(scales).zip(pulls).zip(lengths) {
            *value = price(self.is_spherical, *value * scale, weight * pull, squared + length);
        }
        prices[label as usize] = own;
    }

    fn count(&self, rows: impl Iterator<Item = u32>, clusters: usize) {
        self.clients.context.monitor.meter.count(rows.map(|row| self.offsets.row(row).len()).sum::<usize>() * clusters);
    }
}

/// A measure is the price itself, on a sphere too.
impl<'a> Centroids<'a> for SparseMeans<'a> {
    fn new(clients: Clients<'a>, clusters: &[Cluster]) -> Option<Self> {
        let (offsets, rows) = (clients.packed?, clients.rows);
        let stride = (clusters.len() + clients.spare_clusters).next_multiple_of(LINE_STEP);
        let mut means = Self {
            clients,
            offsets,
            sums: Aligned::zeros(offsets.lines * stride),
            stride,
            totals: vec![Total::default(); clusters.len()],
            terms: Terms { scales: vec![0.0; stride], pulls: vec![0.0; stride], squared: vec![0.0; stride] },
            labels: vec![0; rows.len()],
            per_weight: rows.len() as f64 / (0..rows.len()).map(|row| rows.weight(row)).sum::<f64>(),
            is_spherical: clients.loss.sphere.is_some(),
        };
        let mut place = Vec::new();
        for (cluster, center) in clients.fixed_centers.chunks(rows.dim()).enumerate() {
            let rest = offsets.place(&Nonzeros::of_dense(center), &mut place);
            place.iter().for_each(|&(line, offset)| means.sums[line as usize * stride + cluster] = offset as f32);
            means.totals[cluster].squared = rest + place.iter().map(|entry| entry.1 * entry.1).sum::<f64>();
        }
        for (cluster, Cluster { members, .. }) in clusters.iter().enumerate() {
            means.gather(cluster, members);
        }
        Some(means)
    }

    fn centers(&self) -> Vec<f64> {
        let groups = group_by_label(&self.labels, self.len()).into_iter();
        self.clients.centers(&self.clients.confirmed(groups.map(|members| Cluster::rough(&[], members)).collect()))
    }

    fn rank(&self, sets: &[&[u32]], lists: &[&[u32]]) -> Vec<Ranking> {
        let rank_set = |(rows, list): (&&[u32], &&[u32])| {
            let mut entries = vec![[(f32::MAX, u32::MAX); CANDIDATES]; rows.len()];
            parallel::for_each(entries.chunks_mut(PART_ROWS).zip(rows.chunks(PART_ROWS)), |(entries, rows)| {
                let prices = &mut vec![0.0; self.len().next_multiple_of(LINE_STEP)];
                self.count(rows.iter().copied(), self.len());
                vectorized!({
                    for (lowest, &row) in entries.iter_mut().zip(rows) {
                        self.all_prices(row, prices);
                        keep_lowest(list.iter().map(|&cluster| prices[cluster as usize]), lowest);
                    }
                });
            });
            Ranking { places: CANDIDATES, entries: entries.into_flattened() }
        };
        sets.iter().zip(lists).map(rank_set).collect()
    }

    fn measure<T: Copy + Default + Send>(
        &self,
        lists: &[Candidates],
        judge: impl Fn(&Candidates, &Measures) -> T + Sync,
    ) -> Vec<T> {
        let mut judged = vec![T::default(); lists.len()];
        parallel::for_each(judged.chunks_mut(PART_ROWS).zip(lists.chunks(PART_ROWS)), |(judged, lists)| {
            let (products, mut work) = (&mut vec![0.0; self.len().next_multiple_of(LINE_STEP)], 0);
            vectorized!({
                for (judged, list) in judged.iter_mut().zip(lists) {
                    let clusters = &list.centers[..if list.in_full { CANDIDATES } else { CANDIDATE_GROUP }];
                    let mut prices = [f32::MAX; CANDIDATES];
                    work += self.some_products(list.row, clusters, products);
                    for (price, &cluster) in prices.iter_mut().zip(clusters) {
                        *price = self.price_at(list.row, cluster, products[cluster as usize]);
                    }
                    *judged = judge(list, &prices);
                }
            });
            self.clients.context.monitor.meter.count(work);
        });
        judged
    }

    fn measure_one(&self, row: u32, cluster: u32) -> f32 {
        self.count([row].into_iter(), 1);
        self.prices_at(row, [cluster])[0]
    }

    #[inline(always)]
    fn factor(&self, _: u32, _: f64) -> f32 {
        1.0
    }

    fn sweep(&mut self, parts: &[Vec<Transfer>], made: impl Fn(&Transfer) + Sync) -> usize {
        self.count(parts.iter().flatten().map(|transfer| transfer.row), 2);
        let mut moved = 0;
        for transfer @ &Transfer { row, from, to, eagerness, .. } in parts.iter().flatten() {
            let [stay, join] = self.prices_at(row, [from, to]);
            if join < eagerness * stay {
                self.transfer(row, to as usize);
                made(transfer);
                moved += 1;
            }
        }
        moved
    }

    fn project(&self, _: u32, members: &[u32], memory: &mut Aligned, rng: &mut Rng) -> Vec<(f32, u32)> {
        along_principal_direction(self.offsets, members, memory, rng, self.clients.context.monitor)
    }

    fn split(&mut self, splits: &[(u32, Vec<u32>)]) {
        for (twin, (_, leaving)) in (self.len()..).zip(splits) {
            assert!(twin < self.stride, "the table has room for every split of the plan");
            self.totals.push(Total::default());
            leaving.iter().for_each(|&row| self.transfer(row, twin));
        }
    }

    fn mergeable(&mut self) -> &mut impl Mergeable {
        self
    }
}

impl Mergeable for SparseMeans<'_> {
    fn merging_costs(&self, cluster: u32, members: &[u32], others: &[u32]) -> (Vec<f64>, usize) {
        // The members of a fixed center do not add up to it, so the other side makes the offer.
        if (cluster as usize) < self.clients.fixed {
            return (vec![f64::INFINITY; others.len()], 0);
        }
        let (mut products, Total { mass, squared, .. }) = (vec![0.0; others.len()], self.totals[cluster as usize]);
        let (all, mut work) = (&mut vec![0.0; self.len().next_multiple_of(LINE_STEP)], 0);
        vectorized!({
            for &row in members {
                work += self.some_products(row, others, all);
                let found = others.iter().map(|&other| self.weight(row) * f64::from(all[other as usize]));
                products.iter_mut().zip(found).for_each(|(sum, product)| *sum += product);
            }
        });
        // The cluster joins as one row would that stands for it.
        let (scale, Terms { scales, pulls, squared: lengths }) = (self.terms.scales[cluster as usize], &self.terms);
        let weight = if self.is_spherical { squared.abs().sqrt() } else { mass };
        let cost = |(&other, product): (&u32, f64)| {
            let (at, squared) = (other as usize, lengths[cluster as usize]);
            let along = (product * f64::from(scale) * f64::from(scales[at])) as f32;
            weight / self.per_weight
                * f64::from(price(self.is_spherical, along, weight as f32 * pulls[at], squared + lengths[at]))
        };
        (others.iter().zip(products).map(cost).collect(), work)
    }

    fn absorb(&mut self, staying: usize, going: usize, members: &[u32]) {
        self.gather(staying, members);
        // Subtracting would leave the rounding errors of a large cluster to the next one with this number.
        let lines = members.iter().flat_map(|&row| self.offsets.row(row));
        lines.for_each(|&(line, _)| self.sums[line as usize * self.stride + going] = 0.0);
        self.totals[going] = Total::default();
    }

    fn renumber(&mut self, cluster: usize, number: usize, members: &[u32]) {
        self.absorb(number, cluster, members);
    }

    fn truncate(&mut self, count: usize) {
        self.totals.truncate(count);
    }
}

/// Sorts the lowest of some values, with their positions, into a list that starts out higher than all.
#[inline(always)]
fn keep_lowest(values: impl Iterator<Item = f32>, lowest: &mut [(f32, u32); CANDIDATES]) {
    for entry in values.zip(0..) {
        if entry.0 < lowest[CANDIDATES - 1].0 {
            let mut place = CANDIDATES - 1;
            while place > 0 && entry.0 < lowest[place - 1].0 {
                (lowest[place], place) = (lowest[place - 1], place - 1);
            }
            lowest[place] = entry;
        }
    }
}
