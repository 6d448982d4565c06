//! Links between clusters and the neighbor lists that they make, as in [`Links`](crate::backend::partition::links).

use super::state::State;
use crate::backend::blocks::CANDIDATES;
use crate::backend::gpu::interface::{Buffer, Constant};
use crate::backend::gpu::kernels::{Backward, LINKS, Link, List, THREADS, TILE, Vote};
use crate::backend::gpu::segments::{Lists, Segments, Sorter};
use crate::backend::partition::interface::Scope;
use crate::backend::partition::links::{LISTS, strength};

/// Multiply-adds that take as long as a workgroup's two sorts of a full tally.
const TALLY_WORK: usize = 1 << 20;

impl State<'_> {
    /// The centers that each cluster's rows meet.
    pub fn lists(&mut self, among: Scope) -> Lists {
        let all = Vec::from_iter(0..self.len() as u32);
        let lists = match among {
            Scope::All => vec![&all[..]; all.len()],
            Scope::Neighbors(lists) => lists.iter().map(Vec::as_slice).collect(),
            Scope::Linked { nearest, length } => {
                let links = match nearest {
                    Some(nearest) => self.link_to(nearest),
                    None => self.vote(LISTS.list_voters),
                };
                return self.list_neighbors(&links, length);
            }
        };
        Lists::upload(&mut self.batch, &lists, 0)
    }

    fn link_to(&mut self, nearest: &[Vec<u32>]) -> Buffer<Link> {
        let mut links = vec![Link { other: u32::MAX, strength: 0.0 }; nearest.len() * LINKS];
        for (links, near) in links.chunks_mut(LINKS).zip(nearest) {
            links
                .iter_mut()
                .zip(near.iter().zip(1..))
                .for_each(|(link, (&other, place))| *link = Link { other, strength: strength(place) });
        }
        self.batch.upload(&links)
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
