//! Costs that are missing or below 0.

use crate::io::Notes;
use crate::io::error::counted;
use crate::io::points::costs::Costs;
use crate::io::table::Row;

/// The way out of a missing cost.
pub(super) const UNUSABLE: &str = "write inf for a pair that cannot be used, or give --drop-missing to take it so";
/// How far from 0 rounding may leave a cost. It is small enough that a mark such as -1 is never taken for it.
const ROUNDING: f64 = 1e-4;
/// The same, as a share of the highest cost: about 100 roundings in `f32`.
const ROUNDING_SHARE: f64 = 1e-5;

/// NaN if it is missing.
pub(super) fn read_cost(row: &Row, position: usize) -> Result<f64, String> {
    match row.number_or_infinity(position)?.unwrap_or(f64::NAN) {
        cost if cost < -ROUNDING => Err(format!("the cost {cost} in column {} is negative", position + 1)),
        cost => Ok(cost + 0.0),
    }
}

/// Whether one of the `costs` is 0 but for rounding.
pub(super) fn is_rounding(costs: &Costs, cost: f64) -> bool {
    let is_dwarfed = || costs.pairs().any(|(.., other)| other.is_finite() && other * ROUNDING_SHARE >= cost.abs());
    cost == 0.0 || (cost.abs() <= ROUNDING && is_dwarfed())
}

/// Raises to 0 what rounding left below it, and under `drop_missing` makes the pairs with no cost unusable.
pub(super) fn mend(costs: &Costs, drop_missing: bool, notes: &mut Notes) -> Costs {
    let lowest = costs.pairs().map(|pair| pair.2).filter(|&cost| cost >= -ROUNDING).fold(0.0, f64::min);
    let floor = if is_rounding(costs, lowest) { lowest } else { 0.0 };
    let missing = costs.pairs().filter(|pair| drop_missing && pair.2.is_nan()).count();
    notes.extend((floor < 0.0).then(|| format!("took costs down to {floor:e} for 0, as rounding leaves them")));
    notes.extend((missing > 0).then(|| format!("took {} with no cost as unusable", counted(missing, "pair"))));
    costs.rebuilt(std::iter::empty(), |client, site| match costs.get(client, site) {
        cost if cost.is_nan() && drop_missing => f64::INFINITY,
        cost if (floor..0.0).contains(&cost) => 0.0,
        cost => cost,
    })
}
