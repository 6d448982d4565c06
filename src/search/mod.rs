//! Local search by swap sets. Nothing here knows a geometry: a [`Space`] proposes, prices and applies the moves.

mod accept;
mod driver;
mod exhaustive;
mod growth;
mod slots;

pub(crate) use driver::{Plan, search};
pub(crate) use exhaustive::{Costs, exhaust, neighborhood};
pub(crate) use growth::share_openings;
pub(crate) use slots::Slots;

use crate::gpu::Offload;
use crate::problem::{Monitor, Settings, SwapCounts};

/// What every stage of a solve needs.
#[derive(Clone, Copy)]
pub(crate) struct Run<'a> {
    pub settings: Settings,
    pub monitor: &'a Monitor<'a>,
    pub offload: &'a Offload<'a>,
}

impl Run<'_> {
    pub fn with_effort(self, effort: f64) -> Self {
        Self { settings: Settings { effort, ..self.settings }, ..self }
    }
}

/// The shape of a swap set.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    /// This many centers out and as many in, close to each other.
    Swap(usize),
    /// One center in. Paired with a `Close` elsewhere, it moves a center any distance.
    Open,
    /// One center out.
    Close,
}

/// An order for one swap set.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Request {
    pub kind: Kind,
    /// Each proposal has its own generator, so that the thread that makes it does not matter.
    pub seed: u64,
    /// The change in service cost above which the move is of no use, and its repair may be given up.
    pub target: f64,
}

/// A priced swap set.
pub(crate) struct Quote<M> {
    pub request: Request,
    /// The change in service cost: exact in `f64` if there is an action, else an estimate.
    pub delta: f64,
    /// `None` where the move missed its target or changes nothing.
    pub action: Option<M>,
}

/// A change that a space can apply.
pub(crate) trait Move {
    /// The clusters that it changes. Moves that share none can both be made, and their deltas add.
    fn touched(&self) -> &[u32];
}

/// A set of open centers with the clients that they serve.
pub(crate) trait Space {
    type Move: Move;
    type Snapshot;

    /// The cost without opening costs.
    fn service_cost(&self) -> f64;

    /// The number of open centers, fixed ones included.
    fn open(&self) -> usize;

    /// Proposes and prices swap sets against the present state. A request that cannot be met gets no quote.
    fn quote(&mut self, requests: &[Request], counts: &mut SwapCounts) -> Vec<Quote<Self::Move>>;

    /// Whether a quoted move still applies, as none of the clusters it needs has changed since.
    fn is_current(&self, action: &Self::Move) -> bool;

    fn apply(&mut self, action: Self::Move);

    /// Lets all clients and centers adjust. It never raises the cost, and outdates every quote.
    fn settle(&mut self);

    fn snapshot(&self) -> Self::Snapshot;

    /// Returns to a snapshot, at no more than the cost it had.
    fn restore(&mut self, snapshot: &Self::Snapshot);

    /// The centers of a snapshot, for the caller's checkpoints.
    fn export(&self, snapshot: &Self::Snapshot) -> Option<Vec<f64>>;

    /// How many requests to price at once, given what suits the problem.
    fn batch_size(&self, suggested: usize) -> usize {
        suggested
    }
}

/// A running total after one term changed, counted afresh once most of it has gone and taken its digits along.
pub(crate) fn updated_total(total: f64, old: f64, new: f64, recount: impl FnOnce() -> f64) -> f64 {
    let updated = total + (new - old);
    if old > updated { recount() } else { updated }
}
