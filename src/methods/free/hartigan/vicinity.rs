//! The centers that a cluster's rows are compared with, when there are too many for all.
//!
//! The rows' candidates say which clusters border on theirs. Those clusters' own borders bring in new ones, so the
//! lists improve from scan to scan with no distance between centers.

use std::cmp::Reverse;

use rayon::prelude::*;

use super::centroids::Centroids;
use super::partition::Partition;
use crate::numeric::{LOOKAHEAD, prefetch};
use crate::tuning;

/// For each cluster, some others with the strength of the link, strongest first.
pub(super) struct Links(Vec<Vec<(u32, f32)>>);

/// Sums scores by cluster, in time that does not grow with their number.
struct Tally {
    scores: Vec<f32>,
    /// The first `count` are the clusters with a score.
    named: Vec<u32>,
    count: usize,
}

impl Tally {
    fn new(clusters: usize) -> Self {
        Self { scores: vec![0.0; clusters], named: vec![0; clusters + 1], count: 0 }
    }

    /// The score must be positive.
    #[inline]
    fn add(&mut self, cluster: u32, score: f32) {
        // With no branch, which would be mispredicted.
        self.named[self.count] = cluster;
        self.count += usize::from(self.scores[cluster as usize] == 0.0);
        self.scores[cluster as usize] += score;
    }

    /// The `count` highest but for `own`, highest first. The tally is then empty.
    fn take(&mut self, own: u32, count: usize) -> Vec<(u32, f32)> {
        let named = &self.named[..std::mem::take(&mut self.count)];
        let scored = named.iter().map(|&other| (other, std::mem::take(&mut self.scores[other as usize])));
        let mut scored: Vec<_> = scored.filter(|&(other, _)| other != own).collect();
        let order = |&(other, score): &(u32, f32)| Reverse(u64::from(score.to_bits()) << 32 | u64::from(other));
        if count < scored.len() {
            scored.select_nth_unstable_by_key(count, order);
            scored.truncate(count);
        }
        scored.sort_unstable_by_key(order);
        scored
    }
}

/// The strength of a link to what is at this place in a list of the nearest.
fn strength(place: usize) -> f32 {
    (1.0 + place as f32).recip()
}

impl Links {
    /// From lists of the nearest centers, for rows that have no candidates yet.
    pub fn to_nearest(neighbors: Vec<Vec<u32>>) -> Self {
        Self(neighbors.into_iter().map(|near| near.into_iter().zip((1..).map(strength)).collect()).collect())
    }

    /// The rows vote for their candidates: at least so many in each cluster, and more in a large and so loose one.
    pub fn voted(partition: &Partition<impl Centroids>, voters: usize, most_links: usize) -> Self {
        let step = (partition.states.len() / partition.means.len() / voters).max(1);
        let vote = |tally: &mut Tally, (own, members): (usize, Vec<u32>)| {
            let step = step.min(members.len() / voters).max(1);
            let share = (members.len().div_ceil(step) as f32).recip();
            for (at, &row) in members.iter().enumerate().step_by(step) {
                prefetch(&partition.states, members.get(at + step * LOOKAHEAD), 1);
                let candidates = partition.states[row as usize].candidates.into_iter().enumerate();
                candidates.for_each(|(place, other)| tally.add(other, share * strength(place)));
            }
            tally.take(own as u32, most_links)
        };
        Self(
            partition
                .members()
                .into_par_iter()
                .enumerate()
                .map_init(|| Tally::new(partition.means.len()), vote)
                .collect(),
        )
    }

    /// The `count` clusters to which this one is linked most strongly.
    pub fn strongest(&self, cluster: usize, count: usize) -> &[(u32, f32)] {
        &self.0[cluster][..count.min(self.0[cluster].len())]
    }

    /// For each cluster, itself and about `length` others: those it links to, those that link to it, and their links.
    pub fn vicinities(&self, partition: &Partition<impl Centroids>, length: usize) -> Vec<Vec<u32>> {
        let (k, hops, backward) = (self.0.len(), tuning::FOLLOWED_LINKS.0, tuning::FOLLOWED_LINKS.1);
        let mut incoming = vec![Vec::new(); k];
        for own in 0..k {
            self.strongest(own, backward).iter().for_each(|&(to, link)| incoming[to as usize].push((own as u32, link)));
        }
        let mut sizes = vec![0u32; k];
        partition.states.iter().for_each(|state| sizes[state.label as usize] += 1);
        let list = |tally: &mut Tally, own: usize| {
            // A large cluster is a loose one, whose rows lie near many others.
            let size = f64::from(sizes[own]) * k as f64 / partition.states.len() as f64;
            let length =
                (length as f64 * size.sqrt().clamp(tuning::VICINITY_RANGE.recip(), tuning::VICINITY_RANGE)) as usize;
            let kept = (tuning::KEPT_LINKS_SHARE * length as f64) as usize;
            // No sum of links comes near this, so these are sure of their places.
            self.strongest(own, kept).iter().for_each(|&(other, _)| tally.add(other, 1e3));
            self.0[own].iter().chain(&incoming[own]).for_each(|&(other, link)| tally.add(other, link));
            for &(other, first) in self.strongest(own, hops) {
                self.strongest(other as usize, hops).iter().for_each(|&(next, second)| tally.add(next, first * second));
            }
            let others = tally.take(own as u32, length - 1).into_iter().map(|(other, _)| other);
            std::iter::once(own as u32).chain(others).collect()
        };
        (0..k).into_par_iter().map_init(|| Tally::new(k), list).collect()
    }
}
