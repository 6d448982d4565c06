//! The means of very many dense rows, which meet them as [codes](super::codes).
//!
//! The codes stand for the rows throughout. A large share of the rows choose their moves at once, and each thread then
//! moves its own range of the means, so nothing is left to one thread. The code of a mean runs ahead of it, in the
//! direction in which it has lately moved, which gets as far in one pass as plain means do in two.

use std::cell::RefCell;

use fastrand::Rng;

use super::bytes::{ByteArch, Bytes, Vectors, WithBytes};
use super::coded_rows::{CodedRows, Rounded};
use super::codes::{Codes, Run, Tiles};
use super::means::DenseMeans;
use super::shortlist::{Keys, Ranked, rank_codes};
use crate::backend::blocks::{CANDIDATE_GROUP, CANDIDATES, Candidates, Measures, Ranking};
use crate::backend::partition::centroids::Centroids;
use crate::backend::partition::clusters::{Clients, Cluster};
use crate::numeric::hartigan::{Mass, Mergeable, SingleRows, Transfer};
use crate::numeric::{Aligned, Grouped, LOOKAHEAD, parallel};

tuned! {
    /// Hartigan's passes on codes.
    CODING: CodingTuning;
    /// The times in a pass that the means move. With one, SIFT descriptors cost 0.15% more.
    rounds: usize = 4,
    /// The share of its way to a mean that the trail goes in a round.
    following: f32 = 0.25,
    /// How far a code lies ahead of its mean, in leads of that over its trail. At 2, small clusters swing.
    momentum: f32 = 1.0,
    /// Ranges of the means. They set the order of sums, so their number ignores the threads.
    ranges: usize = 128,
    /// The fewest means in one.
    least_range: usize = 16,
}

/// Rows whose tiles stay in the first-level cache while they meet a list.
const PACKED_ROWS: usize = 64;

pub(in crate::backend) struct CodedMeans<'a> {
    dense: DenseMeans<'a>,
    rows: CodedRows,
    /// The codes of the means.
    centers: Codes,
    /// A running average of each mean.
    trails: Aligned,
}

/// Some means in a row, from the cluster `first` on.
struct Range<'a> {
    number: usize,
    first: usize,
    means: &'a mut [f32],
    masses: &'a mut [Mass],
    trails: &'a mut [f32],
    codes: Run<'a>,
    origin: &'a [f32],
    rows: Rounded<'a>,
}

impl Range<'_> {
    /// A weight that leaves is negative.
    #[inline(always)]
    fn add(&mut self, cluster: u32, row: u32, weight: f64) {
        let (at, dim) = (cluster as usize - self.first, self.origin.len());
        self.masses[at].add(&mut self.means[at * dim..][..dim], self.rows.values(row).0, weight);
    }

    /// Renews the codes, once the trails have gone a share of their way. With all of it, nothing runs ahead.
    fn code(&mut self, following: f32) {
        let mut ahead = Aligned::zeros(self.origin.len());
        let both = self.means.chunks_exact(ahead.len()).zip(self.trails.chunks_exact_mut(ahead.len()));
        vectorized!({
            for (at, (mean, trail)) in both.enumerate() {
                for ((ahead, trail), mean) in ahead.iter_mut().zip(trail).zip(mean) {
                    let lead = (1.0 - following) * (mean - *trail);
                    (*ahead, *trail) = (mean + CODING.momentum * lead, mean - lead);
                }
                self.codes.slot(at).fill(&ahead, self.origin);
            }
        });
    }
}

impl CodedMeans<'_> {
    /// The clusters in one range.
    fn range_length(&self) -> usize {
        self.dense.means.masses.len().div_ceil(CODING.ranges).max(CODING.least_range)
    }

    /// Lets each range of the means `change` on its own thread.
    fn by_range<T: Send>(&mut self, change: impl Fn(&mut Range) -> T + Sync) -> Vec<T> {
        let (length, Self { dense: DenseMeans { means, offsets, .. }, rows, centers, trails }) =
            (self.range_length(), self);
        centers.resize(means.masses.len(), means.dim);
        trails.resize(means.centers.len());
        let places = means.centers.chunks_mut(length * means.dim).zip(trails.chunks_mut(length * means.dim));
        let ranges = places.zip(means.masses.chunks_mut(length).zip(centers.runs(length)));
        parallel::map_singly(ranges.enumerate(), |(number, ((means, trails), (masses, codes)))| {
            let (first, origin, rows) = (number * length, &rows.origin, rows.rounded(offsets));
            change(&mut Range { number, first, means, masses, trails, codes, origin, rows })
        })
    }

    /// Makes the transfers whose rows `may_leave` their clusters, and counts them. The means lose rows first, and then
    /// gain them.
    fn transfer(
        &mut self,
        parts: &[Vec<Transfer>],
        following: f32,
        may_leave: fn(&Mass, f64) -> bool,
        made: &(dyn Fn(&Transfer) + Sync),
    ) -> usize {
        let length = self.range_length() as u32;
        let ranges = self.dense.means.masses.len().div_ceil(length as usize);
        let grouped = |transfers: &[Transfer], is_joining: bool| {
            let range = |it: &Transfer| (if is_joining { it.to } else { it.from } / length) as usize;
            Grouped::new(transfers.iter().map(|transfer| (range(transfer), *transfer)), ranges)
        };
        let leaving =
            parallel::map(parts.chunks(parts.len().div_ceil(ranges).max(1)), |parts| grouped(&parts.concat(), false));
        let joining = self.by_range(|range| {
            let (mut transfers, mut left) = (Grouped::gather(&leaving, range.number), 0);
            vectorized!({
                for at in 0..transfers.len() {
                    range.rows.prefetch(transfers.get(at + LOOKAHEAD).map(|soon| &soon.row));
                    let transfer @ Transfer { row, from, weight, .. } = transfers[at];
                    if may_leave(&range.masses[from as usize - range.first], weight) {
                        range.add(from, row, -weight);
                        (transfers[left], left) = (transfer, left + 1);
                    }
                }
            });
            grouped(&transfers[..left], true)
        });
        let moved = self.by_range(|range| {
            let transfers = Grouped::gather(&joining, range.number);
            vectorized!({
                for (at, transfer) in transfers.iter().enumerate() {
                    range.rows.prefetch(transfers.get(at + LOOKAHEAD).map(|soon| &soon.row));
                    range.add(transfer.to, transfer.row, transfer.weight);
                }
            });
            transfers.iter().for_each(made);
            range.code(following);
            transfers.len()
        });
        let moved = moved.iter().sum();
        self.dense.count(2 * moved);
        moved
    }
}

/// A measure is a squared distance between codes.
impl<'a> Centroids<'a> for CodedMeans<'a> {
    const PASS_STEP: usize = 2;

    fn new(clients: Clients<'a>, clusters: &[Cluster]) -> Option<Self> {
        let mut dense = DenseMeans::new(Clients { copies_rows: false, ..clients }, clusters)?;
        let rows = CodedRows::new(&clients, &dense.offsets, clusters);
        // The means are summed again, as a row must take out of one just what it has put in.
        dense.means.truncate(clients.fixed);
        dense.means.open(clusters.len() - clients.fixed);
        dense.count(clients.rows.len());
        let mut coded = Self { dense, rows, centers: Codes::default(), trails: Aligned::default() };
        coded.by_range(|range| {
            let free =
                clusters.iter().zip(0..).take(range.first + range.masses.len()).skip(range.first.max(clients.fixed));
            vectorized!({
                for (Cluster { members, .. }, cluster) in free {
                    for (at, &row) in members.iter().enumerate() {
                        range.rows.prefetch(members.get(at + LOOKAHEAD));
                        range.add(cluster, row, clients.rows.weight(row as usize));
                    }
                }
            });
            range.code(1.0);
        });
        Some(coded)
    }

    fn centers(&self) -> Vec<f64> {
        self.dense.centers()
    }

    fn unit(&self) -> f64 {
        self.dense.unit()
    }

    fn charge(&mut self, prices: &[f32], sign: f32) {
        self.centers.terms.iter_mut().zip(prices).for_each(|(terms, price)| terms.bias += sign * price);
    }

    fn rank(&self, sets: &[&[u32]], lists: &[&[u32]]) -> Vec<Ranking> {
        thread_local!(static MEMORY: RefCell<(Tiles, Keys<CANDIDATES>, Vec<Ranked<CANDIDATES>>)> = RefCell::default());
        parallel::map(sets.iter().zip(lists), |(set, list)| {
            self.dense.count(set.len() * list.len());
            list.iter().for_each(|center| self.centers.prefetch(Some(center)));
            let (places, mut entries) = (CANDIDATES.min(list.len()), Vec::with_capacity(CANDIDATES * set.len()));
            self.rows.with(&self.dense.offsets, set, |codes, set| {
                MEMORY.with_borrow_mut(|(tiles, keys, ranked)| {
                    for first in (0..set.len()).step_by(PACKED_ROWS) {
                        let rows = PACKED_ROWS.min(set.len() - first);
                        vectorized!(tiles.pack(codes, &set[first..], rows));
                        rank_codes((tiles, rows), (&self.centers, list), keys, ranked);
                        match places {
                            CANDIDATES => entries.extend_from_slice(ranked.as_flattened()),
                            _ => entries.extend(ranked.iter().flat_map(|ranked| &ranked[..places])),
                        }
                    }
                });
            });
            Ranking { places, entries }
        })
    }

    fn measure<T: Copy + Default + Send>(
        &self,
        lists: &[Candidates],
        judge: impl Fn(&Candidates, &Measures) -> T + Sync,
    ) -> Vec<T> {
        self.dense.count(CANDIDATE_GROUP * lists.iter().map(|list| 1 + usize::from(list.in_full)).sum::<usize>());
        let chosen = Vec::from_iter(lists.iter().map(|list| list.row));
        let squared = self.rows.with(&self.dense.offsets, &chosen, |rows, chosen| {
            ByteArch::new().dispatch(Measurement { rows, chosen, centers: &self.centers, lists })
        });
        let mut choices = Vec::with_capacity(lists.len());
        vectorized!({
            for (list, squared) in lists.iter().zip(&squared) {
                choices.push(judge(list, squared));
            }
        });
        choices
    }

    fn measure_one(&self, row: u32, cluster: u32) -> f32 {
        let lists = &[Candidates { row, centers: [cluster; CANDIDATES], in_full: false }];
        self.rows.with(&self.dense.offsets, &[row], |rows, chosen| {
            ByteArch::new().dispatch(Measurement { rows, chosen, centers: &self.centers, lists })[0][0]
        })
    }

    #[inline(always)]
    fn factor(&self, cluster: u32, weight: f64) -> f32 {
        self.dense.factor(cluster, weight)
    }

    fn blocks_at_once(blocks: usize) -> usize {
        blocks.div_ceil(CODING.rounds)
    }

    fn sweep(&mut self, parts: &[Vec<Transfer>], made: impl Fn(&Transfer) + Sync) -> usize {
        self.transfer(parts, CODING.following, Mass::can_lose, &made)
    }

    fn project(&self, cluster: u32, members: &[u32], memory: &mut Aligned, rng: &mut Rng) -> Vec<(f32, u32)> {
        self.dense.project_from(&mut self.rows.rounded(&self.dense.offsets), (cluster, members), memory, rng)
    }

    fn split(&mut self, splits: &[(u32, Vec<u32>)]) {
        let (rows, twins) = (self.dense.clients.rows, self.dense.means.open(splits.len())..);
        let parts = parallel::map(splits.iter().zip(twins), |(&(from, ref leaving), to)| {
            let transfer = |&row: &u32| Transfer { row, from, to, eagerness: 1.0, weight: rows.weight(row as usize) };
            leaving.iter().map(transfer).collect()
        });
        self.transfer(&parts, 1.0, |_, _| true, &|_| ());
    }

    fn mergeable(&mut self) -> &mut impl Mergeable {
        &mut self.dense.means
    }

    fn follow_merges(&mut self) {
        self.by_range(|range| range.code(1.0));
    }
}

/// The squared distances from the `chosen` rows to the candidates in their lists.
struct Measurement<'a> {
    rows: &'a Codes,
    chosen: &'a [u32],
    centers: &'a Codes,
    lists: &'a [Candidates],
}

impl WithBytes for Measurement<'_> {
    type Output = Vec<Measures>;

    #[inline(always)]
    fn with_bytes<S: Vectors, const FUSED: bool>(self, bytes: Bytes<S, FUSED>) -> Vec<Measures> {
        let Self { rows, chosen, centers, lists } = self;
        let mut all = vec![[f32::MAX; CANDIDATES]; lists.len()];
        for (at, (list, squared)) in lists.iter().zip(&mut all).enumerate() {
            rows.prefetch(chosen.get(at + LOOKAHEAD));
            let (groups, places) = (list.centers.as_chunks::<CANDIDATE_GROUP>().0, squared.as_chunks_mut().0);
            places[0] = rows.measure(bytes, chosen[at], centers, groups[0]);
            if list.in_full {
                places[1] = rows.measure(bytes, chosen[at], centers, groups[1]);
            }
        }
        all
    }
}
