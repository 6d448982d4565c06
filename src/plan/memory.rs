//! The bytes that stages need. The counts follow the large arrays of each method, and a test holds them to the truth.

use std::ops::Add;

use super::shape::Shape;
use crate::problem::Settings;
use crate::rows::{ROWS, working_copy_bytes};
use crate::tuning;

/// Bytes, by what they grow with.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Memory {
    rows: f64,
    centers: f64,
    proof: f64,
}

impl Memory {
    pub fn for_rows(count: usize, bytes_each: usize) -> Self {
        Self { rows: count as f64 * bytes_each as f64, ..Self::default() }
    }

    pub fn for_centers(count: usize, bytes_each: usize) -> Self {
        Self { centers: count as f64 * bytes_each as f64, ..Self::default() }
    }

    pub fn for_proof(bytes: usize) -> Self {
        Self { proof: bytes as f64, ..Self::default() }
    }

    pub fn total(&self) -> usize {
        (self.rows + self.centers + self.proof) as usize
    }

    pub fn largest_factor(&self) -> &'static str {
        if self.proof > self.rows.max(self.centers) {
            "the memory allowed for the lower bound"
        } else if self.centers > self.rows {
            "k"
        } else {
            "the number of rows or columns"
        }
    }
}

impl Add for Memory {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { rows: self.rows + other.rows, centers: self.centers + other.centers, proof: self.proof + other.proof }
    }
}

/// The size of the rows on which a stage works.
#[derive(Debug, Clone, Copy)]
pub(crate) struct View {
    pub rows: usize,
    pub columns: usize,
    pub centers: usize,
    pub value_bytes: usize,
    pub is_plain_f32: bool,
    pub is_frugal: bool,
    /// Those of all rows, as they are stored.
    pub input_bytes: usize,
}

impl View {
    pub fn of(shape: &Shape, rows: usize) -> Self {
        let Shape { columns, centers, value_bytes, is_plain_f32, is_frugal, .. } = *shape;
        Self {
            rows,
            columns,
            centers,
            value_bytes,
            is_plain_f32,
            is_frugal,
            input_bytes: shape.rows.saturating_mul(columns * value_bytes),
        }
    }

    /// So many rows in `f64`, such as the means of cells.
    pub fn summarized(self, cells: usize) -> Self {
        Self { rows: cells, value_bytes: 8, is_plain_f32: false, ..self }
    }

    pub fn values(&self) -> usize {
        self.rows * self.columns
    }

    /// Whether there is room for a copy with so many bytes for each value, and it is small: in itself or beside the
    /// rows.
    pub fn may_copy(&self, value_bytes: usize) -> bool {
        !self.is_frugal && self.values() * value_bytes <= (self.input_bytes / 2).max(working_copy_bytes(self.columns))
    }

    pub fn is_wide(&self) -> bool {
        self.columns >= ROWS.wide_columns
    }

    /// A row with its weight.
    pub fn row_bytes(&self) -> usize {
        self.columns * self.value_bytes + 8
    }

    /// A row as a kernel holds it: in `f32` twice, with its number, weight, label and key.
    fn packed_row_bytes(&self) -> usize {
        8 * self.columns + 21
    }
}

pub(super) fn prepared(shape: &Shape) -> Memory {
    Memory::for_rows(1, shape.prepared_bytes)
}

/// So many sets of centers in `f64`.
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

/// The columns whose products are found together, for the span of so many rows.
pub(crate) fn span_band(rows: usize, columns: usize) -> usize {
    columns.div_ceil(tuning::SPAN_BANDS).max(rows)
}

/// Each band's products, and the offsets of the bands at work.
pub(super) fn span(view: View, threads: usize) -> Memory {
    let width = span_band(view.rows, view.columns);
    let bands = view.columns.div_ceil(width);
    Memory::for_rows(view.rows, 8 * (bands * view.rows + threads.min(bands) * 2 * width))
}

/// Cutting rows into cells: their order, a copy in that order if they are narrow, and each cell's moments and mean.
pub(super) fn cutting(view: View, cells: usize) -> Memory {
    let is_reordered = !view.is_wide() && view.rows >= tuning::REORDERED_ROWS;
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
/// With vicinities, also each cluster's members, links and list.
pub(super) fn hartigan(view: View, vicinity: Option<usize>) -> Memory {
    let block = if vicinity.is_some() { 2 * tuning::VICINITY_BATCH_ROWS } else { tuning::HARTIGAN_BLOCK_ROWS };
    let decoded = if view.may_copy(4) { view.rows } else { block.min(view.rows) };
    let copied = if view.is_plain_f32 { 0 } else { decoded };
    let lists = vicinity.map(|length| Memory::for_rows(view.rows, 8) + Memory::for_centers(view.centers, 16 * length));
    Memory::for_rows(view.rows, 36)
        + Memory::for_rows(copied, 4 * view.columns)
        + lists.unwrap_or_default()
        + clusters(view)
        + clusters(view)
        + centers(view, 2)
}

/// Sparse rows in `f32` with their groups and means, and what each thread keeps for each column.
pub(super) fn sparse_groups(shape: &Shape) -> Memory {
    let nonzeros = shape.nonzeros.unwrap_or(0);
    Memory::for_rows(nonzeros, 8)
        + Memory::for_rows(shape.clients, 28)
        + Memory::for_rows(shape.columns, 16 + 8 * shape.threads)
        + Memory::for_centers(nonzeros.min(shape.centers.saturating_mul(shape.columns)) / 2, 12)
}

/// Hartigan passes on sparse rows: each row's candidates, and the sums of so many clusters in each column that is used.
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
    let batch = View { rows: all.rows.min(tuning::BOXED_BATCH_ROWS), ..all };
    Memory::for_rows(all.rows, kept) + labels(batch) + centers(all, 3) + Memory::for_rows(shape.vertices, 16)
}

/// What a proof keeps for each client: its prices, limits and gradients, and the history of L-BFGS.
fn prices(clients: usize) -> Memory {
    Memory::for_rows(clients, 16 * tuning::ASCENT_MEMORY + 140)
}

/// A proof on boxes, with so many client-box pairs, and each client's place.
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
    Memory::for_rows(clients.saturating_mul(candidates).min(tuning::EXHAUSTIVE_MOST_ENTRIES as usize), 8)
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
    let tables = 8 * region.powi(2).min(tuning::LARGEST_REGION.1 as f64) as usize;
    Memory::for_centers(view.rows, 12 * list_length + 2 * view.row_bytes() + 48)
        + Memory::for_rows(shape.threads, tables + 6 * shape.sites + 12 * shape.vertices)
        + Memory::for_rows(shape.sites, 4)
}

/// The packed clients, the shortlist with one batch of sites beyond it, and the offers to each client in each chain.
pub(super) fn catchments(shape: &Shape, pairs: f64) -> Memory {
    let batch =
        pairs * ((tuning::SHORTLIST_BLOCKS * tuning::SHORTLIST_BLOCK_SITES) as f64 / shape.sites as f64).min(1.0);
    Memory::for_rows(pairs.min(tuning::SHORTLIST_PAIRS as f64 + batch) as usize, 8)
        + Memory::for_rows(shape.nonzeros.map_or(8 * shape.clients * shape.columns, |nonzeros| 16 * nonzeros), 1)
        + Memory::for_rows(shape.clients, 96 * (tuning::SWAP_CHAINS + 1))
        + Memory::for_rows(shape.sites, 80)
        + Memory::for_rows(shape.vertices, 32 + 12 * shape.threads)
}

/// Two forests of a graph for each thread, or the kd-tree of narrow sites.
pub(super) fn relocation(shape: &Shape) -> Memory {
    let tree = if shape.columns <= 4 { 24 * shape.columns } else { 0 };
    Memory::for_rows(shape.threads * shape.vertices, 24) + Memory::for_rows(shape.sites, tree)
}
