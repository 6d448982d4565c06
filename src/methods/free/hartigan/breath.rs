//! Swapping many centers at once: the clusters that gain most are split, the rows adjust, and as many pairs as cost
//! least are merged. The name is from Fritzke's breathing k-means.

use fastrand::Rng;
use rayon::prelude::*;

use super::parallel;
use super::partition::Partition;
use super::vicinity::Links;
use crate::backend::{CANDIDATE_GROUP, CANDIDATES};
use crate::numeric::{LOOKAHEAD, dot_f32, prefetch, vectorized};
use crate::tuning::{self, SPLIT_SLICES as SLICES};

/// A way to cut a cluster in two.
struct Split {
    /// The fall in cost, as far as it lies along the direction of the cut.
    gain: f64,
    /// The rows of the lighter part.
    leaving: Vec<u32>,
}

/// Splits up to `count` clusters, and returns the pairs that they became.
pub(super) fn split(partition: &mut Partition, count: usize, round: u64) -> Vec<(u32, u32)> {
    let (known, context) = (&*partition, partition.clients.context);
    if count == 0 {
        return Vec::new();
    }
    let (members, surveyed) = (partition.members(), parallel::offsets(known, context.seed ^ round));
    let best_split = |offsets: &mut Vec<f32>, own: usize| {
        let (members, rng) = (&members[own], &mut Rng::with_seed(context.seed ^ (round << 32 | own as u64)));
        (members.len() > 1 && !context.monitor.must_stop_before(members.len() * known.means.dim())).then_some(())?;
        let along: Vec<_> = match &surveyed {
            Some(surveyed) => members.iter().map(|&row| (surveyed[row as usize], row)).collect(),
            None => vectorized(
                #[inline(always)]
                || along_principal_direction(known, own as u32, members, offsets, rng),
            ),
        };
        Some((own, best_cut(known, &along)))
    };
    let free = (known.clients.fixed..members.len()).into_par_iter();
    let mut splits: Vec<_> =
        free.map_init(Vec::new, best_split).flatten().filter(|(_, split)| split.gain > 0.0).collect();
    context.monitor.meter.count_tried(splits.len() as u64, 0);
    splits.sort_by(|a, b| b.1.gain.total_cmp(&a.1.gain));
    splits.truncate(count);
    let Partition { clients, values, means, states, .. } = partition;
    let make = |(own, split): (usize, Split)| {
        let weighted = split.leaving.iter().map(|&row| (row, clients.rows.weight(row as usize)));
        let twin = vectorized(
            #[inline(always)]
            || means.split_off(own, values, weighted),
        );
        split.leaving.iter().for_each(|&row| states[row as usize].label = twin);
        for &row in &members[own] {
            let candidates = &mut states[row as usize].candidates;
            candidates.copy_within(..CANDIDATES - 2, 2);
            candidates[..2].copy_from_slice(&[own as u32, twin]);
        }
        (own as u32, twin)
    };
    splits.into_iter().map(make).collect()
}

/// How far each member lies along its cluster's principal direction, which is found roughly from a random one.
#[inline(always)]
fn along_principal_direction(
    partition: &Partition,
    own: u32,
    members: &[u32],
    offsets: &mut Vec<f32>,
    rng: &mut Rng,
) -> Vec<(f32, u32)> {
    let (dim, center) = (partition.means.dim(), partition.means.center(own));
    let weight = |row: u32| partition.clients.rows.weight(row as usize);
    let mass: f64 = members.iter().map(|&row| weight(row)).sum();
    offsets.clear();
    for (at, &row) in members.iter().enumerate() {
        prefetch(&partition.values, members.get(at + LOOKAHEAD), dim);
        offsets.extend(partition.row(row).iter().zip(center).map(|(value, center)| value - center));
    }
    let mut direction = offsets[rng.usize(..members.len()) * dim..][..dim].to_vec();
    for _ in 0..tuning::SPLIT_ITERATIONS {
        let mut next = vec![0.0; dim];
        for (offset, &row) in offsets.chunks_exact(dim).zip(members) {
            let along = (weight(row) / mass) as f32 * dot_f32(offset, &direction);
            next.iter_mut().zip(offset).for_each(|(next, offset)| *next += along * offset);
        }
        let length = next.iter().map(|&value| f64::from(value).powi(2)).sum::<f64>().sqrt().max(1e-30) as f32;
        direction.iter_mut().zip(next).for_each(|(direction, next)| *direction = next / length);
    }
    partition.clients.context.monitor.meter.count((2 * tuning::SPLIT_ITERATIONS + 1) * offsets.len());
    let mut along = Vec::with_capacity(members.len());
    for (offset, &row) in offsets.chunks_exact(dim).zip(members) {
        along.push((dot_f32(offset, &direction), row));
    }
    along
}

/// The best of some evenly spaced cuts across a direction, given how far each member of a cluster lies along it.
fn best_cut(partition: &Partition, along: &[(f32, u32)]) -> Split {
    let (low, high) = along.iter().fold((f32::MAX, f32::MIN), |(low, high), at| (low.min(at.0), high.max(at.0)));
    let scale = SLICES as f32 / (high - low);
    let slice = |along: f32| (((along - low) * scale) as usize).min(SLICES - 1);
    let mut slices = [(0.0, 0.0); SLICES];
    for &(along, row) in along {
        let ((mass, moment), weight) = (&mut slices[slice(along)], partition.clients.rows.weight(row as usize));
        (*mass, *moment) = (*mass + weight, *moment + weight * f64::from(along));
    }
    let mass: f64 = slices.iter().map(|slice| slice.0).sum();
    let (mut below, mut moment, mut best) = (0.0, 0.0, (0.0, 0, 0.0));
    for (at, slice) in slices[..SLICES - 1].iter().enumerate() {
        (below, moment) = (below + slice.0, moment + slice.1);
        let gain = (moment / below) * moment * (mass / (mass - below));
        if gain > best.0 && gain.is_finite() {
            best = (gain, at + 1, below);
        }
    }
    let lighter = along.iter().filter(|&&(along, _)| (slice(along) < best.1) == (2.0 * best.2 < mass));
    Split { gain: best.0, leaving: lighter.map(|&(_, row)| row).collect() }
}

/// Merges as many pairs of clusters as there are `twins`, by Ward's rule. This cannot be stopped.
pub(super) fn merge(partition: &mut Partition, twins: &[(u32, u32)]) {
    if twins.is_empty() {
        return;
    }
    let (links, k, fixed) = (
        Links::voted(partition, tuning::VOTERS.1, tuning::MERGING_LINKS),
        partition.means.len(),
        partition.clients.fixed,
    );
    let Partition { clients, means, states, .. } = partition;
    let linked = |own: usize| links.strongest(own, tuning::MERGING_LINKS).iter().map(|link| link.0).collect();
    let mut partners: Vec<Vec<u32>> = (0..k).map(linked).collect();
    // With these there is always a pair left to merge.
    twins.iter().for_each(|&(own, twin)| partners[twin as usize].push(own));
    let (mut heirs, mut left) = (Vec::from_iter(0..k as u32), twins.len());
    while left > 0 {
        let cheapest = |own: usize| {
            let others = partners[own].iter().map(|&other| heirs[other as usize]);
            let mergers = others.filter(|&other| other as usize != own && own.max(other as usize) >= fixed);
            clients.context.monitor.meter.count(partners[own].len() * means.dim());
            vectorized(
                #[inline(always)]
                || {
                    let mut best = None;
                    for other in mergers {
                        let offer = (means.merging_cost(own as u32, other).to_bits(), own as u32, other);
                        best = Some(best.map_or(offer, |best| offer.min(best)));
                    }
                    best
                },
            )
        };
        let mut offers: Vec<(u64, u32, u32)> = (0..k).into_par_iter().filter_map(cheapest).collect();
        offers.sort_unstable();
        // A cluster merges once in a round, as that changes its prices. The lower number stays, so fixed centers do.
        let mut has_merged = vec![false; k];
        for (_, one, other) in offers.into_iter().take(left) {
            let (staying, going) = (one.min(other) as usize, one.max(other) as usize);
            if !has_merged[staying] && !has_merged[going] {
                means.absorb(staying, going);
                let inherited = std::mem::take(&mut partners[going]);
                partners[staying].extend(inherited);
                (heirs[going], has_merged[staying], has_merged[going], left) = (staying as u32, true, true, left - 1);
            }
        }
        (0..k).for_each(|cluster| heirs[cluster] = heirs[heirs[cluster] as usize]);
    }
    let undone = twins.iter().filter(|&&(own, twin)| heirs[own as usize] == heirs[twin as usize]).count();
    clients.context.monitor.meter.count_accepted((twins.len() - undone) as u64);
    let numbers = means.retain(|cluster| heirs[cluster] as usize == cluster);
    let renumber = |cluster: u32| numbers[heirs[cluster as usize] as usize];
    states.par_iter_mut().with_min_len(tuning::POLLED_VALUES).for_each(|state| {
        (state.label, state.candidates) = (renumber(state.label), state.candidates.map(renumber));
        (state.skips, state.contenders) = (0, state.contenders.max(CANDIDATE_GROUP as u8));
    });
}
