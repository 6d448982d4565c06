//! What the search driver asks of a problem.

use crate::objective::Change;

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

impl Kind {
    /// What such a move changes, given the change in what the clients pay.
    pub fn change(self, service: f64) -> Change {
        Change { service, centers: isize::from(self == Self::Open) - isize::from(self == Self::Close) }
    }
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
pub(crate) struct PricedMove<M> {
    pub request: Request,
    /// Exact in `f64` if there is an action, else an estimate.
    pub change: Change,
    /// `None` where the move missed its target or changes nothing.
    pub action: Option<M>,
}

impl<M> PricedMove<M> {
    /// `confirmed` is the exact change in service cost with its action, and `estimate` that change where there is none.
    pub fn new(request: Request, confirmed: Option<(f64, M)>, estimate: f64) -> Self {
        let (service, action) = confirmed.map_or((estimate, None), |(service, action)| (service, Some(action)));
        Self { request, change: request.kind.change(service), action }
    }
}

/// A change that a space can apply.
pub(crate) trait Move {
    /// The clusters that it changes. Moves that share none can both be made, and their changes add.
    fn touched(&self) -> &[u32];
}

/// A set of open centers with the clients that they serve.
pub(crate) trait Space {
    type Move: Move;
    type Snapshot;

    /// The cost without opening costs.
    fn service_cost(&self) -> f64;

    /// The same, worked out afresh from every client, for debug builds to check prices against.
    fn recount(&self) -> f64;

    fn clients(&self) -> usize;

    /// The number of open centers, fixed ones included.
    fn open(&self) -> usize;

    /// Proposes and prices swap sets against the present state. A request that cannot be met gets no price.
    fn price(&self, requests: &[Request]) -> Vec<PricedMove<Self::Move>>;

    /// Whether a priced move still applies, as none of the clusters it needs has changed since.
    fn is_current(&self, action: &Self::Move) -> bool;

    fn apply(&mut self, action: Self::Move);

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

/// A running total after one term changed. If that term was most of it, the rest has lost its digits and is summed
/// again.
pub(crate) fn updated_total(total: f64, old: f64, new: f64, recount: impl FnOnce() -> f64) -> f64 {
    let updated = total + (new - old);
    if old > updated { recount() } else { updated }
}

/// Panics unless each of so many clients is in exactly one of the clusters.
pub(crate) fn assert_partition<'a>(clusters: impl Iterator<Item = &'a [u32]>, clients: usize) {
    let mut homes = vec![0; clients];
    clusters.flatten().for_each(|&client| homes[client as usize] += 1);
    assert!(homes.iter().all(|&homes| homes == 1), "the clusters are no partition of the clients");
}
