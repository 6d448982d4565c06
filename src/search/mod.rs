//! Local search by swap sets. Nothing here knows a geometry: a [`Space`] proposes, prices and applies the moves.

mod accept;
mod audit;
mod driver;
mod exhaustive;
mod growth;
mod slots;
mod space;
#[cfg(test)]
mod tests;

pub(crate) use driver::{Annealing, SEARCH, anneal, warmth};
pub(crate) use exhaustive::{EXHAUSTIVE, Exhaustion, SwapSets};
pub(crate) use growth::{GROWTH, draw_from_costliest, share_openings};
pub(crate) use slots::{Cluster, Move, NEW_SLOT, Slots};
pub(crate) use space::{Kind, MoveOf, PricedMove, Request, Space};
