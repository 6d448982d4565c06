//! What a solution costs. Every move is priced here, so a new term of the cost is added here and nowhere else.

mod demand;
mod loss;
mod prices;

pub(crate) use demand::{Demands, SizeLimit};
pub(crate) use loss::{EARTH_RADIUS_KM, Loss};
pub(crate) use prices::{Change, LEAST_WEIGHT, Objective, is_proved_optimal};
