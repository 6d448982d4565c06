//! Merging the pairs of clusters that cost least, by Ward's rule.

use rayon::prelude::*;

use super::clusters::Clients;
use super::interface::Merged;
use crate::numeric::hartigan::Mergeable;
use crate::numeric::parallel;

/// Makes the `count` cheapest merges of clusters with their `partners`, which must allow that many.
pub(in crate::backend) fn merge_cheapest(
    clients: &Clients,
    means: &mut impl Mergeable,
    mut members: Vec<Vec<u32>>,
    mut partners: Vec<Vec<u32>>,
    count: usize,
) -> Merged {
    let (k, fixed) = (members.len(), clients.fixed);
    let (mut heirs, mut left) = (Vec::from_iter(0..k as u32), count);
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
                let (costs, work) = means.merging_costs(own as u32, &members[own], &mergers);
                clients.context.monitor.meter.count(work);
                *offer = costs.into_iter().zip(mergers).map(|(cost, other)| (cost.to_bits(), own as u32, other)).min();
            }
        };
        standing.par_iter_mut().enumerate().for_each(renew);
        let mut offers = Vec::from_iter(standing.iter().flatten().copied());
        offers.par_sort_unstable();
        // A cluster merges once in a round, as that changes its prices. The lower number stays, so fixed centers do.
        has_merged.fill(false);
        let mut pairs = Vec::new();
        for (cost, one, other) in offers.into_iter().take(left) {
            let (staying, going) = (one.min(other) as usize, one.max(other) as usize);
            if !has_merged[staying] && !has_merged[going] {
                spent += f64::from_bits(cost);
                means.absorb(staying, going, &members[going]);
                pairs.push((staying, going));
                (heirs[going], has_merged[staying], has_merged[going], left) = (staying as u32, true, true, left - 1);
            }
        }
        for lists in [&mut partners, &mut members] {
            let both = pairs.iter().map(|&(staying, going)| [staying, going].map(|at| std::mem::take(&mut lists[at])));
            let joined = parallel::map(both, |both| both.concat());
            pairs.iter().zip(joined).for_each(|(&(staying, _), joined)| lists[staying] = joined);
        }
        (0..k).for_each(|cluster| heirs[cluster] = heirs[heirs[cluster] as usize]);
    }
    // The clusters beyond the wanted number fill the gaps, so that all others keep their numbers.
    let (wanted, mut numbers) = (k - count, Vec::from_iter(0..k as u32));
    let stays = |cluster: &usize| heirs[*cluster] as usize == *cluster;
    for (gap, cluster) in (0..wanted).filter(|cluster| !stays(cluster)).zip((wanted..k).filter(stays)) {
        means.renumber(cluster, gap, &members[cluster]);
        numbers[cluster] = gap as u32;
    }
    means.truncate(wanted);
    heirs.iter_mut().for_each(|heir| *heir = numbers[*heir as usize]);
    Merged { heirs, cost: spent }
}
