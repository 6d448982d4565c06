//! The algorithms that stages are made of. Each is told its sizes, and none looks at the clock but through a poll.

pub(crate) mod baseline;
pub(crate) mod bound;
pub(crate) mod context;
pub(crate) mod free;
pub(crate) mod geometry;
pub(crate) mod limited;
pub(crate) mod line;
pub(crate) mod search;
pub(crate) mod sites;
