//! Links between clusters and the neighbor lists that they make, as in [`Links`](crate::backend::partition::links).

use super::state::{Means, State};
use crate::backend::blocks::{CANDIDATES, MAX_PLACES};
use crate::backend::gpu::interface::{Buffer, Constant};
use crate::backend::gpu::kernels::{Backward, LINKS, Link, List, Nearest, THREADS, TILE, Vote};
use crate::backend::gpu::rank::{Ranker, room_for_hits};
use crate::backend::gpu::segments::{Lists, Segments, Sorter};
use crate::backend::partition::interface::Scope;
use crate::backend::partition::links::LISTS;

/// Multiply-adds that take as long as a workgroup's two sorts of a full tally.
const TALLY_WORK: usize = 1 << 20;

impl State<'_> {
    /// The centers that each cluster's rows meet.
    pub fn lists(&mut self, among: Scope) -> Lists {
        let all = Vec::from_iter(0..self.len() as u32);
        let lists = match among {
            Scope::All => vec![&all[..]; all.len()],
            Scope::Neighbors(lists) => lists.iter().map(Vec::as_slice).collect(),
            Scope::Linked { length, .. } => {
                let has_scanned = self.scratch.candidates.is_some();
                let links = if has_scanned { self.vote(LISTS.list_voters) } else { self.link_to_nearest() };
                return self.list_neighbors(&links, length);
            }
        };
        Lists::upload(&mut self.batch, &lists, 0)
    }

    fn link_to_nearest(&mut self) -> Buffer<Link> {
        let (segments, places, most_links) = (self.len(), MAX_PLACES, Constant(LINKS));
        let Self { batch, pages, scratch, means: Means { centers, .. }, .. } = self;
        let all = Vec::from_iter(0..segments as u32);
        let (lists, whole) =
            (&Lists::upload(batch, &[&all], self.largest), Segments::upload(batch, &all, &[0, segments as u32]));
        let links = scratch.links.get_or_insert_with(|| batch.zeros(self.capacity * LINKS));
        let (ranker, hits) =
            (Ranker { centers, lists, places, tile: pages.tile() }, &mut room_for_hits(batch, segments, places));
        ranker.rank(batch, &pages.of_centers(centers, segments), &whole, hits, |batch, window, hits| {
            let (first_member, end_member) = (window.start, window.end);
            batch.run(
                window.len() * LINKS,
                0,
                Nearest { most_links, places, segments, first_member, end_member, hits, links },
            );
        });
        links.clone()
    }

    /// Links each cluster to the candidates of at least `voters` of its rows. It needs a scan.
    pub fn vote(&mut self, voters: usize) -> Buffer<Link> {
        self.sort();
        let Self { batch, segments: Segments { order, starts, count, length }, scratch, .. } = self;
        let links = scratch.links.get_or_insert_with(|| batch.zeros(self.capacity * LINKS));
        let candidates = scratch.candidates.as_ref().expect("a scan comes first");
        let (places, most_links, spacing) = (Constant(CANDIDATES), Constant(LINKS), (*length / *count / voters).max(1));
        batch.run(
            *count * THREADS,
            *count * TALLY_WORK,
            Vote { places, most_links, voters, spacing, order, starts, candidates, links },
        );
        links.clone()
    }

    fn list_neighbors(&mut self, links: &Buffer<Link>, usual_length: usize) -> Lists {
        let (segments, capacity, backward, most_links) =
            (self.len(), self.capacity, LISTS.backward_links, Constant(LINKS));
        let Self { batch, scratch, clusters, .. } = self;
        let (ends, by_end, sorter) = scratch.ends.get_or_insert_with(|| {
            let most = capacity * backward;
            (batch.zeros(most), Segments::unsorted(batch, most, capacity + 1), Sorter::new(batch, most))
        });
        (by_end.count, by_end.length) = (segments + 1, segments * backward);
        batch.run(by_end.length, 0, Backward { most_links, segments, backward, links, ends });
        sorter.sort(batch, ends, by_end);
        let room = ((LISTS.length_range * usual_length as f64) as usize).min(capacity);
        let room = room.min(batch.limits().binding / size_of::<u32>() / capacity);
        let lists = scratch.lists.get_or_insert_with(|| Lists {
            spans: batch.zeros(capacity),
            centers: batch.zeros(capacity * room),
            longest: room,
            usual: usual_length.min(room),
        });
        let kernel = List {
            most_links,
            tile: Constant(TILE),
            forward: LISTS.forward_links,
            backward,
            usual_length,
            room: lists.longest,
            usual_size: self.pages.len as f32 / segments as f32,
            range: LISTS.length_range as f32,
            kept_share: LISTS.kept_share as f32,
            clusters,
            links,
            order: &by_end.order,
            starts: &by_end.starts,
            spans: &mut lists.spans,
            lists: &mut lists.centers,
        };
        batch.run(segments * THREADS, segments * TALLY_WORK, kernel);
        lists.clone()
    }
}
