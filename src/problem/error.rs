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

    #[error("the points have {columns} columns, but the centers of the model have {centers}")]
    #[non_exhaustive]
    ModelWidth { columns: usize, centers: usize },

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

    #[error("{what}: there is no {of} {number} (counting from 0) among {count}")]
    #[non_exhaustive]
    OutOfRange { what: &'static str, of: &'static str, number: usize, count: usize },

    #[error(
        "client {client} has the cost {cost} at site {site} (counting from 0); a cost must be a number of at least 0"
    )]
    #[non_exhaustive]
    Cost { client: usize, site: usize, cost: f64 },

    #[error("client {client} and site {site} (counting from 0) are listed twice, with the costs {first} and {second}")]
    #[non_exhaustive]
    PairTwice { client: usize, site: usize, first: f64, second: f64 },

    #[error("client {client} (counting from 0) can use none of the sites")]
    #[non_exhaustive]
    NoUsableSite { client: usize },

    #[error(
        "no centers were found that serve every client: client {client} (counting from 0) is left with none that it \
         can use; such centers may still exist"
    )]
    #[non_exhaustive]
    NoCover { client: usize },

    #[error("there are {count} {what} for {expected} {of}")]
    #[non_exhaustive]
    Count { what: &'static str, count: usize, of: &'static str, expected: usize },

    #[error("{what}: row {row} (counting from 0) has {value}; it must be finite and not negative")]
    #[non_exhaustive]
    Amount { what: &'static str, row: usize, value: f64 },

    #[error("{what}: row {row} (counting from 0) gives {second} to a site that was listed before with {first}")]
    #[non_exhaustive]
    SiteTwice { what: &'static str, row: usize, first: f64, second: f64 },

    #[error("row {row} (counting from 0) has a demand of {demand}, but no cluster may hold more than {limit}")]
    #[non_exhaustive]
    RowTooLarge { row: usize, demand: f64, limit: f64 },

    #[error(
        "there is too little room: the demand is {demand} in all, and {} can hold at most {room}",
        clusters(*centers)
    )]
    #[non_exhaustive]
    TooLittleRoom { demand: f64, room: f64, centers: usize },

    #[error("the demand is {demand} in all, which is too little for {} of at least {least}", clusters(*centers))]
    #[non_exhaustive]
    TooLittleDemand { demand: f64, least: f64, centers: usize },

    #[error("the limits on size contradict each other: {cause}")]
    #[non_exhaustive]
    Contradiction { cause: String },

    #[error(
        "the demand of {demand} fits in total, but no packing of whole rows within the limits was found; one may still \
         exist"
    )]
    #[non_exhaustive]
    NoPacking { demand: f64 },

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
        "an exhaustive search would try {sets:.3e} swap sets a step on {clients} clients, which is hopeless; \
         lower {lower}"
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

fn clusters(count: usize) -> String {
    format!("{count} cluster{}", if count == 1 { "" } else { "s" })
}
