//! Local search by swap sets. Nothing here knows a geometry: a [`Space`] proposes, prices and applies the moves.

mod accept;
mod audit;
mod driver;
mod exhaustive;
mod growth;
mod slots;
mod space;

pub(crate) use driver::{Annealing, anneal};
pub(crate) use exhaustive::{Exhaustion, exhaust, neighborhood};
pub(crate) use growth::share_openings;
pub(crate) use slots::Slots;
pub(crate) use space::{Kind, Move, PricedMove, Request, Space, assert_partition, updated_total};
