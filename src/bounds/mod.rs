//! Lower bounds on the optimum, by Lagrangian relaxation. `docs/bounds.md` has the proofs.
//!
//! Any prices on the clients give a bound. Finding good prices is heuristic and runs in `f32`; only the valuation of
//! the final prices has to be right, and that runs in `f64` over all clients and all sites.

mod ascent;
mod boxes;
mod columns;
mod listed;
mod places;
mod prices;
mod spectral;
mod tuning;

pub(crate) use boxes::{Boxes, MAX_BOX_COLUMNS};
pub(crate) use listed::Listed;
pub(crate) use prices::{Incumbent, Proving};
pub(crate) use spectral::spectral_bound;
pub(crate) use tuning::BOUNDS;
