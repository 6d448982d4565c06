//! What a table should hold, which settles some doubts about its shape.

#[derive(Clone, Copy)]
pub(in crate::io) enum Expect<'a> {
    Points,
    Weights,
    Edges,
    /// Rows about vertices, with a test for a vertex's name.
    Vertices(&'a dyn Fn(&str) -> bool),
}

impl Expect<'_> {
    pub(super) fn has_vertices(self) -> bool {
        matches!(self, Self::Edges | Self::Vertices(_))
    }
}
