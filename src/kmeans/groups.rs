//! A partition of sparse rows. Each part keeps its mean sparse, so that nothing here grows with centers times columns
//! until the centers are asked for.

use std::collections::HashSet;

use fastrand::Rng;

use crate::backend::Inverted;
use crate::context::Context;
use crate::geometry::{SparseMean, cut_groups, group_by_label, means_of};
use crate::numeric::parallel;
use crate::rows::{Nonzeros, Rows, SparseOffsets};

/// Sparse rows for k-means, in space or on the unit sphere.
pub(crate) struct SparseClients<'a> {
    pub offsets: SparseOffsets<'a>,
    /// The centers of the first groups, which never move.
    pub fixed: Vec<Nonzeros>,
    pub context: Context<'a>,
}

/// The members of each cluster, and their means. Only the group of a fixed center may be empty.
#[derive(Default)]
pub(crate) struct Groups {
    pub members: Vec<Vec<u32>>,
    means: Vec<SparseMean>,
}

impl<'a> SparseClients<'a> {
    pub fn new(rows: &'a Rows<'a>, fixed: &[f64], context: Context<'a>) -> Self {
        let fixed = fixed.chunks(rows.dim()).map(Nonzeros::of_dense).collect();
        Self { offsets: SparseOffsets::new(rows, context.objective.loss().sphere.is_none()), fixed, context }
    }

    pub fn grouped(&self, members: Vec<Vec<u32>>) -> Groups {
        Groups { means: means_of(self.offsets.rows, &members, self.context.monitor), members }
    }

    /// Up to `count` groups: those of the `given` centers, fixed ones first, and parts that are cut from them.
    pub fn start(&self, given: &[f64], count: usize) -> Vec<Vec<u32>> {
        let (rows, Context { seed, monitor, .. }) = (self.offsets.rows, self.context);
        let (mut labels, mut squared) = (vec![0; rows.len()], vec![0.0; rows.len()]);
        if !given.is_empty() {
            monitor.meter.count(Inverted::of_dense(given, rows.dim()).label(rows, &mut labels, &mut squared));
        }
        let mut pinned = group_by_label(&labels, (given.len() / rows.dim()).max(1));
        let mut free = pinned.split_off(self.fixed.len());
        free.retain(|members| !members.is_empty());
        // A fixed center cannot be cut. While there is room, the costliest gives up all rows that lie off it.
        let cost = |members: &Vec<u32>| {
            members.iter().map(|&row| rows.weight(row as usize) * squared[row as usize]).sum::<f64>()
        };
        let mut costliest =
            Vec::from_iter(pinned.iter_mut().map(|members| (cost(members), members)).filter(|group| group.0 > 0.0));
        costliest.sort_by(|a, b| b.0.total_cmp(&a.0));
        let room = count - self.fixed.len();
        for (_, members) in costliest.into_iter().take(room.saturating_sub(free.len())) {
            free.push(members.extract_if(.., |row| squared[*row as usize] > 0.0).collect());
        }
        pinned.extend(cut_groups(&self.offsets, free, room, seed, monitor));
        pinned
    }

    pub fn cost(&self, groups: &Groups) -> f64 {
        let cost = |(slot, mean): (usize, &SparseMean)| match self.fixed.get(slot) {
            Some(center) => mean.cost_at(center),
            None => self.context.objective.loss().least_for(mean.scatter, || mean.place.squared_length().sqrt()),
        };
        groups.means.iter().enumerate().map(cost).sum()
    }

    /// The best center of each group, dense and one after another.
    pub fn centers(&self, groups: &Groups) -> Vec<f64> {
        let rows = self.offsets.rows;
        let mut centers = vec![0.0; groups.means.len() * rows.dim()];
        parallel::for_each(centers.chunks_mut(rows.dim()).enumerate(), |(slot, center)| {
            let mut place = self.fixed.get(slot).unwrap_or(&groups.means[slot].place).clone();
            if slot >= self.fixed.len() && !self.context.objective.loss().project(&mut place.values) {
                place.read(rows, groups.members[slot][0] as usize);
            }
            place.scatter(center);
        });
        centers
    }

    /// Makes up `count` groups with single rows that differ from all centers, as far as there are any, and counts
    /// those.
    /// The other means stay as they are.
    pub fn add_distinct_rows(&self, groups: &mut Groups, count: usize) -> usize {
        let (rows, rng, before) = (self.offsets.rows, &mut Rng::with_seed(self.context.seed), groups.means.len());
        if before >= count {
            return 0;
        }
        let key = |place: &Nonzeros| Vec::from_iter(place.iter().map(|(column, value)| (column, value.to_bits())));
        let free = groups.means[self.fixed.len()..].iter().map(|mean| &mean.place);
        let mut seen: HashSet<_> = self.fixed.iter().chain(free).map(key).collect();
        // Going through all rows after the draws finds even a rare one.
        for row in (0..2 * count).map(|_| rng.usize(..rows.len())).chain(0..rows.len()) {
            if groups.means.len() >= count {
                break;
            }
            let mut mean = SparseMean::default();
            if seen.insert(key(mean.place.read(rows, row))) {
                groups.means.push(mean);
                groups.members.push(vec![row as u32]);
            }
        }
        groups.means.len() - before
    }
}
