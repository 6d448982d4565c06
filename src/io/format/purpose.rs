//! What a file is opened for.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::io) enum Purpose {
    Points,
    Graph,
    /// Any other table: a matrix, or a list of names or amounts.
    Rows,
}
