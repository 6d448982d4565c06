//! Swapping many centers at once: the clusters that gain most are split, the rows adjust, and as many pairs as cost
//! least are merged. The name is from Fritzke's breathing k-means.

use fastrand::Rng;
use rayon::prelude::*;

use super::centroids::Centroids;
use super::partition::{Partition, Watch};
use super::vicinity::Links;
use crate::backend::{CANDIDATE_GROUP, CANDIDATES};
use crate::geometry::{Split, best_cut};
use crate::numeric::parallel;
use crate::numeric::parallel::TASK_VALUES;
use crate::tuning;

/// Splits up to `count` clusters, and returns the pairs that they became and what that gains. The partition's
/// `members` follow.
pub(super) fn split(
    partition: &mut Partition<impl Centroids>,
    members: &mut Vec<Vec<u32>>,
    count: usize,
    round: u64,
) -> (Vec<(u32, u32)>, f64) {
    if count == 0 {
        return (Vec::new(), 0.0);
    }
    let (known, context) = (&partition.means, partition.means.context());
    let surveyed =
        context.devices.uses_gpu().then(|| known.project_on_gpu(&partition.labels, context.seed ^ round)).flatten();
    let best_split = |memory: &mut Vec<f32>, own: usize| {
        let (members, rng) = (&members[own], &mut Rng::with_seed(context.seed ^ (round << 32 | own as u64)));
        (members.len() > 1 && !context.monitor.must_stop_before(members.len() * known.rows().width())).then_some(())?;
        let along: Vec<_> = match &surveyed {
            Some(surveyed) => members.iter().map(|&row| (surveyed[row as usize], row)).collect(),
            None => known.project(own as u32, members, memory, rng),
        };
        Some((own, best_cut(known.rows(), &along)))
    };
    let free = (known.fixed()..members.len()).into_par_iter();
    let mut splits: Vec<_> =
        free.map_init(Vec::new, best_split).flatten().filter(|(_, split)| split.gain > 0.0).collect();
    context.monitor.meter.count_tried(splits.len() as u64, 0);
    splits.sort_by(|a, b| b.1.gain.total_cmp(&a.1.gain));
    splits.truncate(count);
    let Partition { means, labels, candidates, .. } = partition;
    let make = |(own, split): (usize, Split)| {
        let twin = means.split_off(own, &split.leaving);
        split.leaving.iter().for_each(|&row| labels[row as usize] = twin);
        for &row in &members[own] {
            let candidates = &mut candidates[row as usize];
            candidates.copy_within(..CANDIDATES - 2, 2);
            candidates[..2].copy_from_slice(&[own as u32, twin]);
        }
        members[own].retain(|&row| labels[row as usize] != twin);
        members.push(split.leaving);
        (own as u32, twin)
    };
    let gain = splits.iter().map(|(_, split)| split.gain).sum();
    (splits.into_iter().map(make).collect(), gain)
}

/// Merges as many pairs of clusters as there are `twins`, by Ward's rule, and returns what that costs. This cannot be
/// stopped.
pub(super) fn merge(partition: &mut Partition<impl Centroids>, twins: &[(u32, u32)]) -> f64 {
    if twins.is_empty() {
        return 0.0;
    }
    let (mut members, Partition { means, labels, candidates, watches, .. }) = (partition.members(), partition);
    let links = Links::voted(&members, candidates, tuning::VOTERS.1, tuning::MERGING_LINKS);
    let (k, fixed) = (means.len(), means.fixed());
    let linked = |own: usize| links.strongest(own, tuning::MERGING_LINKS).iter().map(|link| link.0).collect();
    let mut partners: Vec<Vec<u32>> = (0..k).map(linked).collect();
    // With these there is always a pair left to merge.
    twins.iter().for_each(|&(own, twin)| partners[twin as usize].push(own));
    let (mut heirs, mut left) = (Vec::from_iter(0..k as u32), twins.len());
    // Each cluster's cheapest merger. A union is never a cheaper partner than both its parts were, so an offer stands
    // until one of its two sides merges.
    let (mut standing, mut has_merged, mut spent) = (vec![None; k], vec![true; k], 0.0);
    while left > 0 {
        let renew = |(own, offer): (usize, &mut Option<(u64, u32, u32)>)| {
            if has_merged[own] || offer.is_some_and(|(.., other)| has_merged[other as usize]) {
                let others = partners[own].iter().map(|&other| heirs[other as usize]);
                let mut mergers =
                    Vec::from_iter(others.filter(|&other| other as usize != own && own.max(other as usize) >= fixed));
                mergers.sort_unstable();
                mergers.dedup();
                let costs = means.merging_costs(own as u32, &members[own], &mergers);
                *offer = costs.into_iter().zip(mergers).map(|(cost, other)| (cost.to_bits(), own as u32, other)).min();
            }
        };
        standing.par_iter_mut().enumerate().for_each(renew);
        let mut offers = Vec::from_iter(standing.iter().flatten().copied());
        offers.sort_unstable();
        // A cluster merges once in a round, as that changes its prices. The lower number stays, so fixed centers do.
        has_merged.fill(false);
        for (cost, one, other) in offers.into_iter().take(left) {
            let (staying, going) = (one.min(other) as usize, one.max(other) as usize);
            if !has_merged[staying] && !has_merged[going] {
                spent += f64::from_bits(cost);
                means.absorb(staying, going, &members[going]);
                for lists in [&mut partners, &mut members] {
                    let inherited = std::mem::take(&mut lists[going]);
                    lists[staying].extend(inherited);
                }
                (heirs[going], has_merged[staying], has_merged[going], left) = (staying as u32, true, true, left - 1);
            }
        }
        (0..k).for_each(|cluster| heirs[cluster] = heirs[heirs[cluster] as usize]);
    }
    let undone = twins.iter().filter(|&&(own, twin)| heirs[own as usize] == heirs[twin as usize]).count();
    means.context().monitor.meter.count_accepted((twins.len() - undone) as u64);
    // The clusters beyond the wanted number fill the gaps, so that all others keep their numbers.
    let (wanted, mut numbers) = (k - twins.len(), Vec::from_iter(0..k as u32));
    let stays = |cluster: &usize| heirs[*cluster] as usize == *cluster;
    for (gap, cluster) in (0..wanted).filter(|cluster| !stays(cluster)).zip((wanted..k).filter(stays)) {
        means.renumber(cluster, gap, &members[cluster]);
        numbers[cluster] = gap as u32;
    }
    means.truncate(wanted);
    heirs.iter_mut().for_each(|heir| *heir = numbers[*heir as usize]);
    let named = [labels, candidates.as_flattened_mut()].map(|named| named.chunks_mut(TASK_VALUES));
    parallel::for_each(named.into_iter().flatten(), |part| part.iter_mut().for_each(|old| *old = heirs[*old as usize]));
    let alert =
        |watch: &mut Watch| *watch = Watch { contenders: watch.contenders.max(CANDIDATE_GROUP as u8), skips: 0 };
    watches.iter_mut().for_each(alert);
    spent
}
