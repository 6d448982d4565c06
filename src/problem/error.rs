//! Everything that can go wrong in a solve.

/// The result of a library call.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a problem could not be solved. Rows, columns, edges and vertices count from 0.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    #[error("there are no {what}")]
    #[non_exhaustive]
    Empty { what: &'static str },

    #[error("{what}: {values} values do not make rows of {dim}")]
    #[non_exhaustive]
    Shape { what: &'static str, values: usize, dim: usize },

    #[error("{what}: row {row}, column {column} (counting from 0) is NaN or infinite")]
    #[non_exhaustive]
    NotFinite { what: &'static str, row: usize, column: usize },

    #[error("sparse points: row {row} (counting from 0) {cause}")]
    #[non_exhaustive]
    Malformed { row: usize, cause: String },

    #[error(
        "{what} would read sparse rows as dense ones, and {rows} x {columns} values are too many for that; k-means and \
         medoids keep them sparse, or reduce the columns first, as with a truncated SVD"
    )]
    #[non_exhaustive]
    TooSparse { what: &'static str, rows: usize, columns: usize },

    #[error("{count} {what} are more than the limit of {limit}")]
    #[non_exhaustive]
    TooMany { what: &'static str, count: usize, limit: usize },

    #[error("the batch has {columns} columns, but the earlier ones had {earlier}")]
    #[non_exhaustive]
    BatchWidth { columns: usize, earlier: usize },

    #[error("there are {weights} weights for {rows} rows")]
    #[non_exhaustive]
    WeightCount { weights: usize, rows: usize },

    #[error("row {row} (counting from 0) has weight {weight}; a weight must be finite and not negative")]
    #[non_exhaustive]
    Weight { row: usize, weight: f64 },

    #[error("every weight is zero, so there is nothing to cluster")]
    NoWeight,

    #[error("{what}: row {row} (counting from 0) {cause}")]
    #[non_exhaustive]
    OutsideMetric { what: &'static str, row: usize, cause: &'static str },

    #[error("edge {edge} (counting from 0) has length {length}; a length must be finite and not negative")]
    #[non_exhaustive]
    Length { edge: usize, length: f64 },

    #[error("{what}: there is no vertex {vertex} in a graph of {vertices}")]
    #[non_exhaustive]
    UnknownVertex { what: &'static str, vertex: usize, vertices: usize },

    #[error("{name} must be {expected}")]
    #[non_exhaustive]
    InvalidOption { name: &'static str, expected: &'static str },

    #[error("there are {count} {what}, but k is {k}")]
    #[non_exhaustive]
    TooManyCenters { what: &'static str, count: usize, k: usize },

    #[error("some clients cannot reach any center: the graph has {components} components, and {cause}")]
    #[non_exhaustive]
    Unreachable { components: usize, cause: String },

    #[error(
        "an exhaustive search would try {sets:.3e} swap sets a step on {clients} clients, which is hopeless; lower {lower}"
    )]
    #[non_exhaustive]
    Hopeless { sets: f64, clients: usize, lower: &'static str },

    #[error(
        "not enough memory: the {stage} stage needs about {} MB beside the input, which is more than this process can \
         get; lower {lower}",
        bytes.div_ceil(1_000_000)
    )]
    #[non_exhaustive]
    Memory { stage: &'static str, bytes: usize, lower: &'static str },

    #[error("the cost is too large for a 64-bit float; rescale the data or the weights, or lower the power")]
    Overflow,

    #[error("the progress callback cancelled the work before it had a result")]
    Cancelled,

    #[error("no GPU can be used: {cause}")]
    #[non_exhaustive]
    NoGpu { cause: String },

    #[error("could not start the worker threads: {cause}")]
    #[non_exhaustive]
    Threads { cause: String },
}
