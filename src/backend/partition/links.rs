//! The centers that a cluster's rows are compared with, when there are too many for all.
//!
//! The rows' candidates say which clusters border on theirs. Those clusters' own borders bring in new ones, so the
//! lists improve from scan to scan with no distance between centers.

use rayon::prelude::*;

use crate::backend::blocks::CANDIDATES;
use crate::numeric::parallel::run_length;
use crate::numeric::{Grouped, keep_least};

tuned! {
    /// Neighbor lists from links.
    pub(in crate::backend) LISTS: ListTuning;
    /// A cluster's rows whose candidates are enough to list its neighbors.
    list_voters: usize = 96,
    /// The same to find a cluster to merge with.
    merge_voters: usize = 32,
    /// A cluster's strongest links among which it looks for one.
    merge_links: usize = 12,
    /// The factor by which a list may be shorter or longer than usual. It goes with the root of the cluster's size.
    length_range: f64 = 4.0,
    /// Share of a list that goes to the clusters which its rows name. The rest explores.
    kept_share: f64 = 0.6,
    /// A cluster's strongest links that are followed two steps forward.
    forward_links: usize = 24,
    /// Those that are followed back, which finds the small groups around a loose cluster that its rows cannot name.
    backward_links: usize = 8,
}

pub(in crate::backend) struct Links {
    /// For each cluster, some others with the strength of the link, strongest first.
    others: Vec<Vec<(u32, f32)>>,
    sizes: Vec<usize>,
}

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

    /// The scores must be positive.
    #[inline(always)]
    fn add(&mut self, scored: impl IntoIterator<Item = (u32, f32)>) {
        let (scores, named, mut count) = (&mut self.scores[..], &mut self.named[..], self.count);
        for (cluster, score) in scored {
            // With no branch, which would be mispredicted.
            named[count] = cluster;
            count += usize::from(scores[cluster as usize].to_bits() == 0);
            scores[cluster as usize] += score;
        }
        self.count = count;
    }

    /// The `count` highest but for `own`, highest first. The tally is then empty.
    fn take(&mut self, own: u32, count: usize) -> Vec<(u32, f32)> {
        // Plain numbers sort fastest, and the bits of a positive score rise with it.
        let named = &self.named[..std::mem::take(&mut self.count)];
        let key = |&other: &u32| {
            !(u64::from(std::mem::take(&mut self.scores[other as usize]).to_bits()) << 32 | u64::from(other))
        };
        let mut keys = Vec::from_iter(named.iter().map(key));
        keys.retain(|&key| !key as u32 != own);
        keep_least(&mut keys, count, |&key| key);
        keys.sort_unstable();
        keys.into_iter().map(|key| (!key as u32, f32::from_bits((!key >> 32) as u32))).collect()
    }
}

/// The strength of a link to what is at this place in a list of the nearest.
fn strength(place: usize) -> f32 {
    (1.0 + place as f32).recip()
}

impl Links {
    /// To the candidates of the members or, before they have any, to the `nearest` centers.
    pub fn new(members: &[Vec<u32>], candidates: &[[u32; CANDIDATES]], nearest: &dyn Fn() -> Vec<Vec<u32>>) -> Self {
        if !candidates.is_empty() {
            return Self::voted(members, candidates, LISTS.list_voters, usize::MAX);
        }
        let others = nearest().into_iter().map(|near| near.into_iter().zip((1..).map(strength)).collect());
        Self { others: others.collect(), sizes: members.iter().map(Vec::len).collect() }
    }

    /// The clusters with which each may merge. The last ones have their `parents` too, so there is always a pair left.
    pub fn partners(members: &[Vec<u32>], candidates: &[[u32; CANDIDATES]], parents: &[u32]) -> Vec<Vec<u32>> {
        let links = Self::voted(members, candidates, LISTS.merge_voters, LISTS.merge_links).others;
        let mut partners: Vec<Vec<u32>> = links.iter().map(|links| links.iter().map(|link| link.0).collect()).collect();
        partners[members.len() - parents.len()..].iter_mut().zip(parents).for_each(|(list, &parent)| list.push(parent));
        partners
    }

    /// The rows vote for their candidates: at least `voters` in each cluster, and more in a large and so loose one.
    fn voted(members: &[Vec<u32>], candidates: &[[u32; CANDIDATES]], voters: usize, most_links: usize) -> Self {
        let (k, step) = (members.len(), (candidates.len() / members.len() / voters).max(1));
        let vote = |tally: &mut Tally, own: usize| {
            let members = &members[own];
            let step = step.min(members.len() / voters).max(1);
            let share = (members.len().div_ceil(step) as f32).recip();
            let votes: [f32; CANDIDATES] = std::array::from_fn(|place| share * strength(place));
            // Gathering first lets the rows load side by side.
            let ballots = Vec::from_iter(members.iter().step_by(step).map(|&row| candidates[row as usize]));
            ballots.into_iter().for_each(|ballot| tally.add(ballot.into_iter().zip(votes)));
            tally.take(own as u32, most_links)
        };
        let others = (0..k).into_par_iter().with_max_len(run_length(k)).map_init(|| Tally::new(k), vote).collect();
        Self { others, sizes: members.iter().map(Vec::len).collect() }
    }

    /// The `count` clusters to which this one is linked most strongly.
    fn strongest(&self, cluster: usize, count: usize) -> &[(u32, f32)] {
        &self.others[cluster][..count.min(self.others[cluster].len())]
    }

    /// For each cluster, itself and about `length` others: those it links to, those that link to it, and their links.
    pub fn neighbor_lists(&self, length: usize) -> Vec<Vec<u32>> {
        let (k, hops, backward) = (self.others.len(), LISTS.forward_links, LISTS.backward_links);
        let reversed =
            |own: usize| self.strongest(own, backward).iter().map(move |&(to, link)| (to as usize, (own as u32, link)));
        let incoming = Grouped::new(Vec::from_iter((0..k).flat_map(reversed)).iter().copied(), k);
        let rows: usize = self.sizes.iter().sum();
        let list = |tally: &mut Tally, own: usize| {
            // A large cluster is a loose one, whose rows lie near many others.
            let size = self.sizes[own] as f64 * k as f64 / rows as f64;
            let length = (length as f64 * size.sqrt().clamp(LISTS.length_range.recip(), LISTS.length_range)) as usize;
            let kept = (LISTS.kept_share * length as f64) as usize;
            // No sum of links comes near this, so these are sure of their places.
            tally.add(self.strongest(own, kept).iter().map(|&(other, _)| (other, 1e3)));
            tally.add(self.others[own].iter().chain(incoming.of(own)).copied());
            for &(other, first) in self.strongest(own, hops) {
                tally.add(self.strongest(other as usize, hops).iter().map(|&(next, second)| (next, first * second)));
            }
            let others = tally.take(own as u32, length - 1).into_iter().map(|(other, _)| other);
            std::iter::once(own as u32).chain(others).collect()
        };
        (0..k).into_par_iter().with_max_len(run_length(k)).map_init(|| Tally::new(k), list).collect()
    }
}
