//! Every kernel, with its parameters and buffers. Its file in `shaders/` says what it does.
//!
//! A kernel on rows sees one [`Page`] of them. `order` lists the rows segment by segment, and `starts` says where each
//! of the `segments` begins.

use super::Dispatch;
use super::Variant;
use std::marker::PhantomData;

use super::driver::Memory;
use super::interface::{
    Atomic, Buffer, Coherent, Constant, Declarations, Field, Kernel, Page, Quad, Shared, Tile, kernels, shared,
};
use crate::backend::blocks::CANDIDATES;
use crate::geometry::SPLITS;

/// The rows and the centers that a workgroup multiplies at once, and its threads.
pub(super) const TILE: usize = 64;
/// The threads of a larger workgroup.
pub(super) const THREADS: usize = 256;
/// The links that are kept for each cluster, and the mergers that it offers.
pub(super) const LINKS: usize = 128;
pub(super) const MERGERS: usize = 4;

shared! {
    /// A squared distance, and the center's position in its list. After a row's hits comes its squared length.
    struct Hit { squared: f32, position: u32 }

    /// A segment's list of centers, within all lists, and the center that is near its rows.
    struct Span { first: u32, length: u32, origin: u32 }

    /// A group's least squared distance to a center, the centers within its reach, and the length of its own.
    struct Screened { least: f32, count: u32, length: f32 }

    /// `squared` has the bits of the squared distance. If the top one is set, the host must measure the row, and the
    /// others name the one center that may be nearer: `label` itself if none is. It is `u32::MAX` if several are.
    struct Claim { label: u32, squared: u32 }

    struct Pair { site: u32, row: u32, squared: f32 }

    /// Totals of some of a cluster's rows, in one quad.
    struct Sum {
        /// The weighted offsets from the center.
        pull: Quad,
        squares: f32,
        mass: f32,
        count: u32,
        keeper: u32,
    }

    struct Cluster {
        mass: f32,
        cost: f32,
        /// The squared length of its center.
        length: f32,
        count: u32,
        /// A row that may not leave in the next round.
        keeper: u32,
        /// How many times the share of its rows that may move has been halved.
        caution: u32,
    }

    struct Priced { cost: f32, length: f32 }

    /// A cut across a cluster's direction.
    struct Plane { gain: f32, offset: f32, is_lower_leaving: u32 }

    /// Unused places have `u32::MAX` for `other`.
    struct Link { other: u32, strength: f32 }
    struct Merger { other: u32, squared: f32 }

    /// A row with its cost, and what a center on it would save.
    struct Opened { row: u32, cost: f32, gain: f32 }

    /// What the rounds so far came to. `cost` is that of the last one that stood.
    struct Verdict { is_done: u32, is_accepted: u32, rounds: u32, cost: f32 }

    /// A swap set of free centers. The fields that end in `_at` are positions in the buffers of those names.
    struct Swap {
        clients_at: u32,
        clients: u32,
        centers_at: u32,
        centers: u32,
        scratch_at: u32,
        closing: u32,
        /// One bit for each center that must not move.
        pinned: [u32; 2],
        /// The region's units for each of the page's.
        zoom: f32,
        bar: f32,
    }

    struct Client { row: u32, weight: f32 }

    struct Progress { cost: f32, phase: u32, round: u32, step: u32 }

    /// A swap set of sites, on a table of `clients` lines of `width` costs.
    struct Kick {
        table_at: u32, width: u32, sites: u32, clients: u32, open_at: u32, open: u32, served_at: u32, ceiling: f32,
    }

    struct Served { nearest: f32, second: f32, by: u32 }

    /// Sites held less firmly than `firmness` may close. It is `u32::MAX` once the repair is over.
    struct Outcome { cost: f32, firmness: u32 }

    /// `last_from` is `u32::MAX` for a set that is priced as it is.
    struct PartialSet { open_at: u32, open: u32, last_from: u32 }
}

kernels! {
    Stamp<'a> in "stamp" by TILE { unused: PhantomData<&'a ()> }
    Rank<'a> in "parts" "products/segments" "products/rank" by TILE with [CANDIDATES, 4, 0, 0] {
        places: Constant, tile: Tile,
        segments: usize, first_member: usize, end_member: usize, first_position: usize, end_position: usize,
        page: &'a Page, centers: &'a Buffer<Quad>, order: &'a Buffer<u32>, starts: &'a Buffer<u32>,
        spans: &'a Buffer<Span>, lists: &'a Buffer<u32>, hits: &'a mut Buffer<Hit>,
    }
    Project<'a> in "products/project" by TILE with [4, 0, 0] {
        tile: Tile,
        /// `projected` has `stride` values for each row from `first_stored` on.
        first: usize, end: usize, first_stored: usize, stride: usize, axes: usize, floor: f32,
        page: &'a Page, centers: &'a Buffer<Quad>, projected: &'a mut Buffer<f32>,
    }
    Reach<'a> in "products/reach" by TILE with [4, 0, 0] {
        tile: Tile,
        sites: usize, room: usize, rounding: f32,
        page: &'a Page, centers: &'a Buffer<Quad>, reaches: &'a Buffer<f32>,
        found: &'a mut Buffer<Atomic>, pairs: &'a mut Buffer<Pair>,
    }

    Radii<'a> in "lanes" "labels/radii" by THREADS {
        lanes: usize, members: usize,
        page: &'a Page, centers: &'a Buffer<Quad>, order: &'a Buffer<u32>, labels: &'a Buffer<u32>,
        gaps: &'a mut Buffer<f32>, radii: &'a mut Buffer<Atomic>,
    }
    Screen<'a> in "labels/screen" by TILE with [4, 0, 0] {
        tile: Tile,
        /// `lists` has all targets, and then `room` for each group. The origin comes just before the targets.
        first_target: usize, targets: usize, room: usize,
        is_listing: bool, first: usize, end: usize, rounding: f32, origin_length: f32,
        page: &'a Page, centers: &'a Buffer<Quad>, radii: &'a Buffer<u32>,
        screened: &'a mut Buffer<Screened>, spans: &'a mut Buffer<Span>, lists: &'a mut Buffer<u32>,
    }
    Sift<'a> in "parts" "products/segments" "labels/sift" by TILE with [4, 0, 0] {
        tile: Tile,
        segments: usize, first_member: usize, end_member: usize, first_position: usize, end_position: usize,
        /// Those of `marks` for each group.
        words: usize,
        /// Sketches are at most `stretch` times as far apart as their vectors.
        stretch: f32, rounding: f32, sketch_rounding: f32,
        page: &'a Page, centers: &'a Buffer<Quad>, order: &'a Buffer<u32>, starts: &'a Buffer<u32>,
        spans: &'a Buffer<Span>, lists: &'a Buffer<u32>, gaps: &'a Buffer<f32>, screened: &'a Buffer<Screened>,
        marks: &'a mut Buffer<Atomic>,
    }
    Shorten<'a> in "labels/shorten" by TILE {
        segments: usize, words: usize, targets: usize, room: usize,
        marks: &'a Buffer<u32>, spans: &'a mut Buffer<Span>, lists: &'a mut Buffer<u32>,
    }
    Certify<'a> in "lanes" "labels/certify" by THREADS with [CANDIDATES] {
        places: Constant,
        lanes: usize, first_member: usize, end_member: usize, first_target: usize,
        /// Shares: of the terms of a product, of a measured distance, and of a row's length.
        rounding: f32, sum_rounding: f32, row_rounding: f32,
        /// How far rounding to `f16` moves an offset: as a share of its length, and at the least.
        half_rounding: f32, half_floor: f32,
        /// The share by which the rounding of a row may have changed a squared distance that the host takes as it is.
        tolerance: f32,
        page: &'a Page, centers: &'a Buffer<Quad>, remainders: &'a Buffer<Quad>, order: &'a Buffer<u32>,
        labels: &'a Buffer<u32>, spans: &'a Buffer<Span>, lists: &'a Buffer<u32>, hits: &'a Buffer<Hit>,
        claims: &'a mut Buffer<Claim>,
    }

    Digits<'a> in "sort/digits" by THREADS {
        length: usize, shift: usize,
        labels: &'a Buffer<u32>, order: &'a Buffer<u32>, counts: &'a mut Buffer<u32>,
    }
    Offsets<'a> in "sort/offsets" by THREADS {
        length: usize,
        counts: &'a mut Buffer<u32>, totals: &'a mut Buffer<u32>,
    }
    Scatter<'a> in "sort/scatter" by THREADS {
        length: usize, shift: usize,
        labels: &'a Buffer<u32>, order: &'a Buffer<u32>, bases: &'a Buffer<u32>, offsets: &'a Buffer<u32>,
        sorted: &'a mut Buffer<u32>,
    }
    Starts<'a> in "sort/starts" by THREADS {
        length: usize, segments: usize,
        labels: &'a Buffer<u32>, order: &'a Buffer<u32>, starts: &'a mut Buffer<u32>,
    }

    Adopt<'a> in "clusters/adopt" by THREADS with [CANDIDATES] {
        places: Constant,
        first_member: usize, end_member: usize, first_row: usize, length: usize,
        order: &'a Buffer<u32>, labels: &'a Buffer<u32>, spans: &'a Buffer<Span>, lists: &'a Buffer<u32>,
        hits: &'a Buffer<Hit>, candidates: &'a mut Buffer<u32>,
    }
    Follow<'a> in "clusters/follow" by THREADS {
        first_member: usize, end_member: usize, first_row: usize, length: usize, stride: usize,
        order: &'a Buffer<u32>, labels: &'a Buffer<u32>, spans: &'a Buffer<Span>, lists: &'a Buffer<u32>,
        hits: &'a Buffer<Hit>, proposed: &'a mut Buffer<u32>, moved: &'a mut Buffer<Atomic>,
    }
    Choose<'a> in "weights" "clusters/choose" by THREADS with [CANDIDATES] {
        choices: Constant,
        lanes: usize, members: usize, fixed_count: usize, is_weighted: bool,
        seed: usize, temperature: f32, most_leaving: f32,
        page: &'a Page, weights: &'a Buffer<f32>, order: &'a Buffer<u32>, labels: &'a Buffer<u32>,
        candidates: &'a Buffer<u32>, centers: &'a Buffer<Quad>, clusters: &'a Buffer<Cluster>,
        proposed: &'a mut Buffer<u32>,
    }
    Sums<'a> in "parts" "weights" "clusters/sums" by THREADS {
        part_rows: usize, items: usize, segments: usize, is_weighted: bool,
        page: &'a Page, weights: &'a Buffer<f32>, centers: &'a Buffer<Quad>,
        order: &'a Buffer<u32>, starts: &'a Buffer<u32>, sums: &'a mut Buffer<Sum>,
    }
    Totals<'a> in "lanes" "clusters/totals" by THREADS {
        lanes: usize, part_rows: usize, quads: usize, segments: usize, seed: usize,
        order: &'a Buffer<u32>, starts: &'a Buffer<u32>, sums: &'a Buffer<Sum>, totals: &'a mut Buffer<Sum>,
    }
    Price<'a> in "lanes" "clusters/price" by THREADS {
        lanes: usize, quads: usize, segments: usize, fixed_count: usize,
        totals: &'a Buffer<Sum>, centers: &'a Buffer<Quad>, prices: &'a mut Buffer<Priced>,
    }
    Judge<'a> in "lanes" "clusters/judge" by THREADS {
        segments: usize, ends_at_rest: bool,
        /// As a share of the cost.
        most_rise: f32,
        prices: &'a Buffer<Priced>, moved: &'a mut Buffer<Atomic>, verdict: &'a mut Buffer<Verdict>,
    }
    Move<'a> in "clusters/move" by THREADS {
        quads: usize, segments: usize, fixed_count: usize, step_length: f32,
        verdict: &'a Buffer<Verdict>, totals: &'a Buffer<Sum>, prices: &'a Buffer<Priced>,
        centers: &'a mut Buffer<Quad>, clusters: &'a mut Buffer<Cluster>,
    }
    Commit<'a> in "clusters/commit" by THREADS {
        length: usize,
        verdict: &'a Buffer<Verdict>, proposed: &'a Buffer<u32>, labels: &'a mut Buffer<u32>,
    }
    Differ<'a> in "clusters/differ" by THREADS {
        length: usize,
        labels: &'a Buffer<u32>, earlier: &'a Buffer<u32>, differing: &'a mut Buffer<Atomic>,
    }

    Nearest<'a> in "links/nearest" by THREADS with [LINKS] {
        most_links: Constant,
        places: usize, segments: usize, first_member: usize, end_member: usize,
        hits: &'a Buffer<Hit>, links: &'a mut Buffer<Link>,
    }
    Vote<'a> in "members" "links/tally" "links/vote" by THREADS with [CANDIDATES, LINKS] {
        places: Constant, most_links: Constant,
        /// At least `voters` rows vote, and one in `spacing`.
        voters: usize, spacing: usize,
        order: &'a Buffer<u32>, starts: &'a Buffer<u32>, candidates: &'a Buffer<u32>, links: &'a mut Buffer<Link>,
    }
    Backward<'a> in "links/backward" by THREADS with [LINKS] {
        most_links: Constant,
        segments: usize, backward: usize,
        links: &'a Buffer<Link>, ends: &'a mut Buffer<u32>,
    }
    List<'a> in "links/tally" "links/list" by THREADS with [LINKS, TILE] {
        most_links: Constant, tile: Constant,
        forward: usize, backward: usize, usual_length: usize, room: usize, usual_size: f32, range: f32, kept_share: f32,
        clusters: &'a Buffer<Cluster>, links: &'a Buffer<Link>, order: &'a Buffer<u32>, starts: &'a Buffer<u32>,
        spans: &'a mut Buffer<Span>, lists: &'a mut Buffer<u32>,
    }

    Power<'a> in "lanes" "weights" "members" "splits/direction" "splits/power" by TILE {
        lanes: usize, has_direction: bool, seed: usize, is_weighted: bool,
        page: &'a Page, weights: &'a Buffer<f32>, order: &'a Buffer<u32>, starts: &'a Buffer<u32>,
        centers: &'a Buffer<Quad>, clusters: &'a Buffer<Cluster>, directions: &'a Buffer<Quad>,
        next: &'a mut Buffer<Quad>,
    }
    Along<'a> in "lanes" "splits/direction" "splits/along" by THREADS {
        lanes: usize,
        page: &'a Page, labels: &'a Buffer<u32>, centers: &'a Buffer<Quad>, directions: &'a Buffer<Quad>,
        offsets: &'a mut Buffer<f32>,
    }
    Cuts<'a> in "lanes" "weights" "members" "splits/cut" by THREADS with [SPLITS.slices] {
        slices: Constant,
        is_at_mean: bool, is_weighted: bool,
        weights: &'a Buffer<f32>, order: &'a Buffer<u32>, starts: &'a Buffer<u32>, offsets: &'a Buffer<f32>,
        clusters: &'a Buffer<Cluster>, planes: &'a mut Buffer<Plane>, gains: &'a mut Buffer<f32>,
    }
    Split<'a> in "splits/split" by THREADS with [CANDIDATES] {
        places: Constant,
        length: usize, has_candidates: bool,
        twins: &'a Buffer<u32>, planes: &'a Buffer<Plane>, offsets: &'a Buffer<f32>,
        labels: &'a mut Buffer<u32>, candidates: &'a mut Buffer<u32>,
    }
    Inherit<'a> in "splits/inherit" by THREADS {
        quads: usize, segments: usize,
        sources: &'a Buffer<u32>, centers: &'a mut Buffer<Quad>,
    }
    Mergers<'a> in "lanes" "splits/mergers" by TILE with [LINKS, MERGERS] {
        most_links: Constant, most_mergers: Constant,
        considered: usize, quads: usize, fixed_count: usize,
        centers: &'a Buffer<Quad>, clusters: &'a Buffer<Cluster>, links: &'a Buffer<Link>, parents: &'a Buffer<u32>,
        mergers: &'a mut Buffer<Merger>,
    }
    Renumber<'a> in "splits/renumber" by THREADS {
        length: usize,
        heirs: &'a Buffer<u32>, numbers: &'a mut Buffer<u32>,
    }
    Open<'a> in "lanes" "weights" "splits/open" by THREADS {
        lanes: usize, by_cost: bool, is_weighted: bool,
        page: &'a Page, weights: &'a Buffer<f32>, order: &'a Buffer<u32>, starts: &'a Buffer<u32>,
        centers: &'a Buffer<Quad>, openings: &'a mut Buffer<Opened>,
    }

    Gather<'a> in "swaps/gather" by THREADS {
        page: &'a Page, jobs: &'a Buffer<Swap>, clients: &'a Buffer<Client>, origins: &'a Buffer<f32>,
        scratch: &'a mut Buffer<f32>,
    }
    Repair<'a> in "swaps/repair" by THREADS with [3, 3] {
        sums: Constant, done: Constant,
        dim: usize, power: f32, step_length: f32, max_steps: usize, patience: f32, touching: f32, allowance: usize,
        jobs: &'a Buffer<Swap>, clients: &'a Buffer<Client>,
        scratch: Coherent<'a, f32>, labels: Coherent<'a, u32>, centers: Coherent<'a, f32>,
        progress: &'a mut Buffer<Progress>,
    }
    Sites<'a> in "swaps/sites" by THREADS with [64, 1] {
        max_open: Constant, at_first: Constant,
        step: usize, max_swaps: usize, min_gain: f32,
        tables: &'a Buffer<f32>, jobs: &'a Buffer<Kick>, holds: &'a Buffer<u32>,
        served: Coherent<'a, Served>, open: &'a mut Buffer<u32>, outcomes: &'a mut Buffer<Outcome>,
    }
    Completions<'a> in "swaps/completions" by THREADS {
        clients: usize, width: usize,
        /// The closed sites come first in `lists`.
        closed: usize,
        table: &'a Buffer<f32>, partials: &'a Buffer<PartialSet>, lists: &'a Buffer<u32>,
        paid: Coherent<'a, f32>, results: &'a mut Buffer<f32>,
    }
}
