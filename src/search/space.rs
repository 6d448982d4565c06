//! What the search driver asks of a problem.

use super::slots::{Cluster, Move, Slots};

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
pub(crate) struct PricedMove<S: Space> {
    pub request: Request,
    /// The change in service cost as the repair saw it, which stands where there is no action.
    pub estimate: f64,
    /// `None` where the move missed its target or changes nothing.
    pub action: Option<MoveOf<S>>,
}

pub(crate) type MoveOf<S> = Move<<S as Space>::Cluster, <S as Space>::Detail>;

/// A set of open centers with the clients that they serve.
pub(crate) trait Space: Sized {
    type Cluster: Cluster;
    /// What a move carries beside its clusters.
    type Detail;
    type Snapshot;

    fn slots(&self) -> &Slots<Self::Cluster>;

    /// A cluster's cost, worked out afresh from every member, for debug builds to check prices against.
    fn recount(&self, cluster: &Self::Cluster) -> f64;

    /// Proposes and prices swap sets against the present state. A request that cannot be met gets no price.
    fn price(&self, requests: &[Request]) -> Vec<PricedMove<Self>>;

    /// Makes a move that is still current.
    fn apply(&mut self, action: MoveOf<Self>);

    /// Lets all clients and centers adjust. It never raises the cost, and outdates every price.
    fn settle(&mut self);

    fn snapshot(&self) -> Self::Snapshot;

    /// Ends the search in a snapshot, at no more than the cost it had.
    fn restore(&mut self, snapshot: &Self::Snapshot);

    /// Offers the centers of a snapshot to the caller, if that is due.
    fn checkpoint(&self, snapshot: &Self::Snapshot);

    /// How many requests to price at once, given what suits the problem.
    fn batch_size(&self, suggested: usize) -> usize {
        suggested
    }
}
