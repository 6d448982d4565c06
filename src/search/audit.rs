//! Debug builds check the prices of accepted moves against a full recount.

use super::space::Space;
use crate::objective::Change;

/// Clients up to which each move has its own recount. Above, the moves of a batch share one, or tests would take hours.
const EACH_MOVE_CLIENTS: usize = 30_000;

/// The cost and the centers at the last recount, and the summed prices of the moves since.
#[derive(Default)]
pub(super) struct Audit(Option<(f64, usize, Change)>);

impl Audit {
    /// Lets `apply` make a move that was priced at `change`.
    pub fn around<S: Space>(&mut self, space: &mut S, change: Change, apply: impl FnOnce(&mut S)) {
        if cfg!(debug_assertions) {
            self.0 = Some(match self.0 {
                Some((cost, open, earlier)) => (cost, open, earlier + change),
                None => (space.recount(), space.open(), change),
            });
        }
        apply(space);
        if space.clients() <= EACH_MOVE_CLIENTS {
            self.check(space);
        }
    }

    pub fn check<S: Space>(&mut self, space: &S) {
        let Some((before, open, change)) = self.0 else { return };
        let after = space.recount();
        assert_eq!(open.checked_add_signed(change.centers), Some(space.open()));
        assert!(
            (after - before - change.service).abs() <= 1e-9 * after.max(before),
            "{change:?} led from {before} to {after}"
        );
        self.0 = Some((after, space.open(), Change { service: 0.0, centers: 0 }));
    }
}
