//! Every kernel, with its parameters and buffers. Its file in `shaders/` says what it does.
//!
//! A kernel on rows sees one [`Page`] of them. `order` lists the rows segment by segment, and `starts` says where each
//! of the `segments` begins.

use super::Dispatch;
use super::driver::Memory;
use super::interface::{
    Atomic, Buffer, Coherent, Constant, Declarations, Field, Kernel, Page, Quad, Shared, kernels, shared,
};

/// The rows and the centers that a workgroup multiplies at once, and its threads.
pub(super) const TILE: usize = 64;
/// The threads of all other workgroups but those of `Choose` and `Along`.
pub(super) const THREADS: usize = 256;

shared! {
    /// A squared distance, and the center's position in its list. After a row's hits comes its squared length.
    struct Hit { squared: f32, position: u32 }

    /// A segment's list of centers, within all lists, and the center that is near its rows.
    struct Span { first: u32, length: u32, origin: u32 }

    /// `rival` is the one other center that may be nearer: `label` itself if none is, and `u32::MAX` if several are.
    struct Claim { label: u32, rival: u32 }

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
        count: u32,
        /// A row that may not leave in the next round.
        keeper: u32,
        /// How many times the share of its rows that may move has been halved.
        caution: u32,
    }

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
    Rank<'a> in "parts" "products/tile" "products/rank" by TILE {
        places: Constant, strip: Constant,
        segments: usize, first_position: usize, end_position: usize,
        page: &'a Page, centers: &'a Buffer<Quad>, order: &'a Buffer<u32>, starts: &'a Buffer<u32>,
        spans: &'a Buffer<Span>, lists: &'a Buffer<u32>, hits: &'a mut Buffer<Hit>,
    }
    Certify<'a> in "products/certify" by THREADS {
        length: usize, rounding: f32,
        hits: &'a Buffer<Hit>,
        /// Of the centers.
        lengths: &'a Buffer<f32>,
        claims: &'a mut Buffer<Claim>,
    }
    Project<'a> in "products/tile" "products/project" by TILE {
        strip: Constant,
        axes: usize,
        page: &'a Page, centers: &'a Buffer<Quad>, projected: &'a mut Buffer<f32>,
    }
    Reach<'a> in "products/tile" "products/reach" by TILE {
        strip: Constant,
        sites: usize, room: usize, rounding: f32,
        page: &'a Page, centers: &'a Buffer<Quad>, reaches: &'a Buffer<f32>,
        found: &'a mut Buffer<Atomic>, pairs: &'a mut Buffer<Pair>,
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

    Adopt<'a> in "clusters/adopt" by THREADS {
        places: Constant,
        length: usize,
        order: &'a Buffer<u32>, labels: &'a Buffer<u32>, spans: &'a Buffer<Span>, lists: &'a Buffer<u32>,
        hits: &'a Buffer<Hit>, candidates: &'a mut Buffer<u32>,
    }
    Follow<'a> in "clusters/follow" by THREADS {
        length: usize, stride: usize,
        order: &'a Buffer<u32>, labels: &'a Buffer<u32>, spans: &'a Buffer<Span>, lists: &'a Buffer<u32>,
        hits: &'a Buffer<Hit>, proposed: &'a mut Buffer<u32>, moved: &'a mut Buffer<Atomic>,
    }
    Choose<'a> in "clusters/choose" by TILE {
        lanes: Constant, choices: Constant,
        fixed_count: usize,
        seed: usize, temperature: f32, most_leaving: f32,
        page: &'a Page, weights: &'a Buffer<f32>, labels: &'a Buffer<u32>, candidates: &'a Buffer<u32>,
        centers: &'a Buffer<Quad>, clusters: &'a Buffer<Cluster>, proposed: &'a mut Buffer<u32>,
    }
    Sums<'a> in "parts" "clusters/sums" by THREADS {
        part_rows: Constant,
        items: usize, segments: usize,
        page: &'a Page, weights: &'a Buffer<f32>, centers: &'a Buffer<Quad>,
        order: &'a Buffer<u32>, starts: &'a Buffer<u32>, sums: &'a mut Buffer<Sum>,
    }
    Totals<'a> in "clusters/totals" by THREADS {
        part_rows: Constant,
        first_row: usize, quads: usize, segments: usize, seed: usize,
        order: &'a Buffer<u32>, starts: &'a Buffer<u32>, sums: &'a Buffer<Sum>, totals: &'a mut Buffer<Sum>,
    }
    Price<'a> in "clusters/price" by THREADS {
        quads: usize, segments: usize, fixed_count: usize,
        totals: &'a Buffer<Sum>, costs: &'a mut Buffer<f32>,
    }
    Judge<'a> in "clusters/judge" by THREADS {
        segments: usize, ends_at_rest: bool,
        /// As a share of the cost.
        most_rise: f32,
        costs: &'a Buffer<f32>, moved: &'a mut Buffer<Atomic>, verdict: &'a mut Buffer<Verdict>,
    }
    Move<'a> in "clusters/move" by THREADS {
        quads: usize, segments: usize, fixed_count: usize, step_length: f32,
        verdict: &'a Buffer<Verdict>, totals: &'a Buffer<Sum>, costs: &'a Buffer<f32>,
        centers: &'a mut Buffer<Quad>, clusters: &'a mut Buffer<Cluster>,
    }
    Commit<'a> in "clusters/commit" by THREADS {
        length: usize,
        verdict: &'a Buffer<Verdict>, labels: &'a mut Buffer<u32>, proposed: &'a mut Buffer<u32>,
    }
    Along<'a> in "clusters/along" by TILE {
        lanes: Constant,
        has_direction: bool, is_last: bool, seed: usize,
        page: &'a Page, weights: &'a Buffer<f32>, labels: &'a Buffer<u32>, centers: &'a Buffer<Quad>,
        clusters: &'a Buffer<Cluster>, directions: &'a Buffer<Sum>,
        leans: &'a mut Buffer<f32>,
    }

    Gather<'a> in "swaps/gather" by THREADS {
        page: &'a Page, jobs: &'a Buffer<Swap>, clients: &'a Buffer<Client>, origins: &'a Buffer<f32>,
        scratch: &'a mut Buffer<f32>,
    }
    Repair<'a> in "swaps/repair" by THREADS {
        sums: Constant, done: Constant,
        dim: usize, power: f32, step_length: f32, max_steps: usize, patience: f32, touching: f32, allowance: usize,
        jobs: &'a Buffer<Swap>, clients: &'a Buffer<Client>,
        scratch: Coherent<'a, f32>, labels: Coherent<'a, u32>, centers: Coherent<'a, f32>,
        progress: &'a mut Buffer<Progress>,
    }
    Sites<'a> in "swaps/sites" by THREADS {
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
