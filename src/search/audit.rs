//! Debug builds check the prices of accepted moves against a full recount.

use super::slots::Cluster;
use super::space::{MoveOf, Space};
use crate::objective::Change;

/// Clients up to which each move has its own recount. Above, the moves of a batch share one, or tests would take hours.
const EACH_MOVE_CLIENTS: usize = 30_000;
const NO_CHANGE: Change = Change { service: 0.0, centers: 0 };

/// The service cost and the centers at the last recount, and the summed prices of the moves since.
#[derive(Default)]
pub(super) struct Audit(Option<(f64, usize, Change)>);

impl Audit {
    /// Makes a move unless an earlier one took its clusters, and counts it.
    pub fn make<S: Space>(&mut self, space: &mut S, action: MoveOf<S>) -> u64 {
        if !space.slots().is_current(&action) {
            return 0;
        }
        if cfg!(debug_assertions) {
            let (.., priced) = self.0.get_or_insert_with(|| (recount(space), space.slots().open(), NO_CHANGE));
            *priced = *priced + action.change;
        }
        space.apply(action);
        if space.slots().clients <= EACH_MOVE_CLIENTS {
            self.check(space);
        }
        1
    }

    pub fn check<S: Space>(&mut self, space: &S) {
        let Some((before, open, change)) = self.0 else { return };
        let after = recount(space);
        assert_eq!(open.checked_add_signed(change.centers), Some(space.slots().open()));
        assert!(
            (after - before - change.service).abs() <= 1e-9 * after.max(before),
            "{change:?} led from {before} to {after}"
        );
        self.0 = Some((after, space.slots().open(), NO_CHANGE));
    }
}

/// The service cost. Panics unless each client is in exactly one cluster.
fn recount(space: &impl Space) -> f64 {
    let mut homes = vec![0; space.slots().clients];
    space.slots().clusters().flat_map(Cluster::members).for_each(|&client| homes[client as usize] += 1);
    assert!(homes.iter().all(|&homes| homes == 1), "the clusters are no partition of the clients");
    space.slots().clusters().map(|cluster| space.recount(cluster)).sum()
}
