//! What the methods under limits need to know of clients and centers.

use fastrand::Rng;

use super::tuning::FLOWS;

/// Is asked now and then whether the work must stop.
pub(crate) type Stop<'a> = &'a (dyn Fn() -> bool + Sync);

/// Numbered clients of positive weight, and the places where their centers may lie.
pub(crate) trait Geometry: Clone + Sync {
    type Center: Clone + Send + Sync;

    /// Some of these clients, in rising order and with other weights.
    fn subset(&self, clients: &[u32], weights: Vec<f64>) -> Self;

    /// Fills `table`, client after client, with the distance to each center. It is infinite where there is no way.
    fn distances(&self, clients: &[u32], centers: &[Self::Center], table: &mut [f64]);

    /// The same with what each client would pay.
    fn costs(&self, clients: &[u32], centers: &[Self::Center], table: &mut [f64]);

    /// Each client's nearest center, with a number that grows with their distance. Where there is no way, that is
    /// infinite.
    fn nearest(&self, clients: &[u32], centers: &[Self::Center]) -> Vec<(u32, f64)>;

    /// For each of all clients, the `places` centers at which cost plus price is least, in that order and with their
    /// costs. `None` where a table of all costs is as quick, or once the work `must_stop`.
    fn cheapest(
        &self,
        _: &[Self::Center],
        _prices: &[f64],
        _places: usize,
        _must_stop: Stop,
    ) -> Option<(Vec<u32>, Vec<f64>)> {
        None
    }

    /// Whether measuring many clients takes about as long as measuring one.
    fn measures_by_search(&self) -> bool {
        false
    }

    /// How many of `clients` rows to measure at a time, each against `centers` centers.
    fn block_rows(&self, clients: usize, centers: usize) -> usize {
        if self.measures_by_search() { clients } else { clients.min(FLOWS.table_entries / centers) }.max(1)
    }

    /// The site that a center takes, if centers lie on sites.
    fn site(_center: &Self::Center) -> Option<u32> {
        None
    }

    /// Every place for a center, if they can be listed.
    fn places(&self) -> &[Self::Center] {
        &[]
    }

    /// A place for a new center that would suit a client, on a site that `is_free`.
    fn center_near(&self, client: u32, is_free: &dyn Fn(u32) -> bool, rng: &mut Rng) -> Option<Self::Center>;

    /// A better center for some clients, if one is found. `surcharge` is what a site costs beside what they pay, and
    /// `tolerance` the share of the cost that is not worth another step.
    fn recenter(
        &self,
        center: &Self::Center,
        members: &[u32],
        surcharge: &dyn Fn(u32) -> f64,
        tolerance: f64,
    ) -> Option<Self::Center>;

    /// Centers as the monitor takes them.
    fn export(centers: &[Self::Center]) -> Vec<f64>;
}
