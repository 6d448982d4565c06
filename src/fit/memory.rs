//! The bytes that stages need. The counts follow the large arrays of each method, and a test holds them to the truth.

use super::free::sizes::codes_rows;
use super::shape::{Shape, View};
use crate::backend::{CUTTER, HARTIGAN, PASS, code_bytes};
use crate::bounds::BOUNDS;
use crate::geometry::span_band;
use crate::location::{REGIONS, SINGLE_SWAPS};
use crate::problem::Settings;
use crate::runner::Memory;
use crate::search::EXHAUSTIVE;

pub(super) fn prepared(shape: &Shape) -> Memory {
    Memory::for_rows(1, shape.prepared_bytes)
}

/// A number of `copies` of the centers in `f64`.
pub(super) fn centers(view: View, copies: usize) -> Memory {
    Memory::for_centers(copies * view.centers, 8 * view.columns)
}

/// One partition: each center with its list of members.
pub(super) fn clusters(view: View) -> Memory {
    Memory::for_rows(view.rows, 4) + Memory::for_centers(view.centers, 8 * view.columns + 64)
}

/// Each row's label and cost, and the centers packed for the kernel.
pub(super) fn labels(view: View) -> Memory {
    Memory::for_rows(view.rows, 12) + Memory::for_centers(view.centers, 4 * view.columns)
}

/// Each band's products, and the offsets of the bands at work.
pub(super) fn span(view: View, threads: usize) -> Memory {
    let width = span_band(view.rows, view.columns);
    let bands = view.columns.div_ceil(width);
    Memory::for_rows(view.rows, 8 * (bands * view.rows + threads.min(bands) * 2 * width))
}

/// Cutting rows into cells: their order, a copy in that order if they are narrow, and each cell's moments and mean.
pub(super) fn cutting(view: View, cells: usize) -> Memory {
    let is_reordered = !view.is_wide() && view.rows >= CUTTER.reordered_rows;
    Memory::for_rows(view.rows, if is_reordered { 4 + view.row_bytes() } else { 4 })
        + Memory::for_centers(cells, 24 * view.columns + 128)
}

/// Lloyd steps: the partitions before and after, and for several steps the packed rows with sums for each neighbor.
pub(super) fn lloyd(view: View, neighbors: usize, steps: usize) -> Memory {
    let held = if steps > 1 {
        let listed = view.centers.min(neighbors + 1);
        Memory::for_rows(view.rows, view.packed_row_bytes())
            + Memory::for_centers(view.centers, 16 * view.packed_row_bytes() + listed * (12 * view.columns + 24))
    } else {
        Memory::for_rows(view.rows, 8)
    };
    held + clusters(view) + clusters(view) + centers(view, 3)
}

/// Hartigan passes: each row's candidates, the means, and an `f32` copy of a block or of few rows that are not that.
/// With neighbor lists, also each cluster's members, links and list.
pub(super) fn hartigan(view: View, neighbors: Option<usize>) -> Memory {
    let block = if neighbors.is_some() { 2 * HARTIGAN.listed_block_rows } else { HARTIGAN.block_rows };
    let decoded = if view.may_copy(4) { view.rows } else { block.min(view.rows) };
    let copied = if view.is_plain_f32 { 0 } else { decoded };
    let lists = neighbors.map(|length| Memory::for_rows(view.rows, 8) + Memory::for_centers(view.centers, 16 * length));
    let plain = Memory::for_rows(copied, 4 * view.columns);
    // The moves of a round, and the codes and trails of the means, are held too.
    let kept = if view.may_keep_codes() { code_bytes(view.columns) } else { 0 };
    let coded = Memory::for_rows(view.rows, kept + 12) + centers(view, 1);
    let is_coded = codes_rows(view.rows, view.columns, view.centers) && coded.total() > plain.total();
    Memory::for_rows(view.rows, 36)
        + if is_coded { coded } else { plain }
        + lists.unwrap_or_default()
        + clusters(view)
        + clusters(view)
        + centers(view, 2)
}

/// Reseeding: the partitions before and after, each row's distance or label, and the mergers of neighbors.
pub(super) fn reseeding(view: View) -> Memory {
    clusters(view) + clusters(view) + labels(view) + centers(view, 1) + Memory::for_centers(view.centers, 1024)
}

/// Sparse rows in `f32` with their groups and means, and what each thread keeps for each column.
pub(super) fn sparse_groups(shape: &Shape) -> Memory {
    let nonzeros = shape.nonzeros.unwrap_or(0);
    Memory::for_rows(nonzeros, 8)
        + Memory::for_rows(shape.clients, 28)
        + Memory::for_rows(shape.columns, 16 + 8 * shape.threads)
        + Memory::for_centers(nonzeros.min(shape.centers.saturating_mul(shape.columns)) / 2, 12)
}

/// Hartigan passes on sparse rows: each row's candidates, and the sums of the `clusters` in each column that is used.
pub(super) fn sparse_hartigan(shape: &Shape, clusters: usize) -> Memory {
    let lines = shape.columns.min(shape.nonzeros.unwrap_or(0));
    Memory::for_rows(shape.clients, 48) + Memory::for_centers(clusters.next_multiple_of(8), 4 * lines)
}

/// The packed region that each thread repairs.
pub(super) fn regions(view: View, neighbors: usize, threads: usize) -> Memory {
    let rows = view.rows.min((neighbors + 2) * view.rows.div_ceil(view.centers));
    Memory::for_rows(threads * rows, view.packed_row_bytes())
}

/// One column: each value with its weight, best total, best start, cut and sums, and the sorted sites.
pub(super) fn line(view: View, sites: usize, settings: &Settings) -> Memory {
    let sums = if settings.loss().is_linear() || settings.loss().is_squared() { 32 } else { 0 };
    Memory::for_rows(view.rows, 36 + sums) + Memory::for_rows(sites, 8) + Memory::for_centers(view.centers, 32)
}

/// One assignment of clients to sites. On a graph that takes the distance, source and queue entry of each vertex.
pub(super) fn site_assignment(shape: &Shape) -> Memory {
    let view = View::of(shape, shape.clients);
    labels(view) + centers(view, 1) + Memory::for_rows(shape.vertices, 16)
}

pub(super) fn final_assignment(all: View, shape: &Shape, settings: &Settings) -> Memory {
    let kept = 4 * usize::from(settings.labels) + 8 * usize::from(settings.distances);
    if let Some(nonzeros) = shape.nonzeros {
        // The centers, again on a sphere, and their inverted index.
        let copies = 1 + usize::from(settings.loss().sphere.is_some());
        let index = Memory::for_centers(nonzeros.min(all.centers.saturating_mul(all.columns)), 24);
        return Memory::for_rows(all.rows, kept) + Memory::for_rows(all.columns, 12) + centers(all, copies) + index;
    }
    // The rows are labelled a batch at a time.
    let batch = View { rows: all.rows.min(PASS.batch_rows), ..all };
    let hints = if codes_rows(all.rows, all.columns, all.centers) { 4 } else { 0 };
    Memory::for_rows(all.rows, kept + hints) + labels(batch) + centers(all, 3) + Memory::for_rows(shape.vertices, 16)
}

/// What a proof keeps for each client: its prices, limits and gradients, and the history of L-BFGS.
fn prices(clients: usize) -> Memory {
    Memory::for_rows(clients, 16 * BOUNDS.ascent_memory + 140)
}

/// A proof on boxes, with its client-box `pairs`, and each client's place.
pub(super) fn box_proof(view: View, pairs: usize, settings: &Settings) -> Memory {
    prices(view.rows)
        + Memory::for_rows(view.rows, 100)
        + Memory::for_proof(settings.bound_memory.min(pairs.saturating_mul(12)))
}

/// The partial sums of the scatter matrix.
pub(super) fn spectral_proof(view: View) -> Memory {
    Memory::for_rows(view.columns, 64 * view.columns)
}

/// A proof on sites. A client's price reaches the sites of about two clusters.
pub(super) fn site_proof(shape: &Shape, settings: &Settings) -> Memory {
    let pairs = shape.clients as f64 * 2.0 * shape.sites as f64 / shape.centers as f64;
    prices(shape.clients) + Memory::for_proof((settings.bound_memory / 2).min((8.0 * pairs) as usize))
}

/// The table of the exhaustive search.
pub(super) fn exhaustion(clients: usize, candidates: usize) -> Memory {
    Memory::for_rows(clients.saturating_mul(candidates).min(EXHAUSTIVE.most_entries as usize), 8)
}

/// The list of sites, and the assignment of the solution.
pub(super) fn placement(shape: &Shape) -> Memory {
    prepared(shape) + Memory::for_rows(shape.sites, 4) + Memory::for_rows(shape.clients, 12)
}

/// Each client's best site, and what it could save there.
pub(super) fn growth(shape: &Shape) -> Memory {
    Memory::for_rows(shape.clients, 24)
}

/// A summary for sites: cells of points, or a graph's forests and traffic.
pub(super) fn site_summary(shape: &Shape, cells: usize) -> Memory {
    cutting(View::of(shape, shape.clients), cells) + Memory::for_rows(shape.vertices, 40)
}

/// Each client's list of sites, and for each thread two tables of `region` clients, votes, and a search of the graph.
pub(super) fn site_search(shape: &Shape, view: View, list_length: usize, region: f64) -> Memory {
    let tables = 8 * region.powi(2).min(REGIONS.largest_entries as f64) as usize;
    Memory::for_centers(view.rows, 12 * list_length + 2 * view.row_bytes() + 48)
        + Memory::for_rows(shape.threads, tables + 6 * shape.sites + 12 * shape.vertices)
        + Memory::for_rows(shape.sites, 4)
}

/// The packed clients, the shortlist with one batch of sites beyond it, and the offers to each client in each chain.
pub(super) fn catchments(shape: &Shape, pairs: f64) -> Memory {
    let batch = pairs * ((SINGLE_SWAPS.blocks * SINGLE_SWAPS.block_sites) as f64 / shape.sites as f64).min(1.0);
    Memory::for_rows(pairs.min(SINGLE_SWAPS.shortlist_pairs as f64 + batch) as usize, 8)
        + Memory::for_rows(shape.nonzeros.map_or(8 * shape.clients * shape.columns, |nonzeros| 16 * nonzeros), 1)
        + Memory::for_rows(shape.clients, 96 * (SINGLE_SWAPS.chains + 1))
        + Memory::for_rows(shape.sites, 80)
        + Memory::for_rows(shape.vertices, 32 + 12 * shape.threads)
}

/// Two forests of a graph for each thread, or the kd-tree of narrow sites.
pub(super) fn relocation(shape: &Shape) -> Memory {
    let tree = if shape.columns <= 4 { 24 * shape.columns } else { 0 };
    Memory::for_rows(shape.threads * shape.vertices, 24) + Memory::for_rows(shape.sites, tree)
}
