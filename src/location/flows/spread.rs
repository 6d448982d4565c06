//! Moving the centers of a problem without limits to where the limits will need them.
//!
//! Steps of assignment and new centers would get there too, but each moves a center only a little, and sends many rows
//! across many clusters meanwhile.

use std::collections::HashSet;

use fastrand::Rng;

use super::allocation::Allocation;
use super::geometry::Geometry;
use super::level::Level;
use super::room::make_room;

/// Gives a cluster with too much demand several centers, at the expense of those with the least. The rows need an
/// initial assignment, and get a new one.
pub(crate) fn spread<G: Geometry>(level: &Level<G>, whole: &mut Allocation<G>) {
    let nearest = level.geometry.nearest(&whole.clients, &whole.centers);
    whole.labels = nearest.into_iter().map(|(center, _)| center).collect();
    let (rng, members) = (&mut Rng::with_seed(level.context.seed), whole.members());
    let mut centers = whole.centers[..whole.fixed].to_vec();
    let mut taken = HashSet::<u32>::from_iter(whole.centers.iter().filter_map(G::site));
    // The fractions of a center add up from cluster to cluster.
    let mut due = rng.f64();
    for (at, share) in shares(level, whole).into_iter().enumerate() {
        due += share;
        let (count, is_kept) = (due as usize, at >= whole.fixed && due >= 1.0);
        due -= count as f64;
        centers.extend(is_kept.then(|| whole.centers[at].clone()));
        for _ in usize::from(is_kept)..count {
            let client = rng.choice(&members[at]).copied();
            let is_free = |site: u32| !taken.contains(&site) && level.is_usable(site);
            let center = client.and_then(|client| level.geometry.center_near(client, &is_free, rng));
            taken.extend(center.as_ref().and_then(G::site));
            centers.extend(center);
        }
    }
    *whole = Allocation::new(centers, whole.fixed);
    make_room(level, whole);
}

/// The centers that each cluster should have, beside a fixed one: as equal numbers as its load and limits allow, and as
/// many in all as there are.
fn shares<G: Geometry>(level: &Level<G>, whole: &Allocation<G>) -> Vec<f64> {
    let (loads, limits) = (whole.loads(level), whole.limits(level));
    let share = |usual: f64, at: usize| {
        let fitting = |size: i64| loads[at] as f64 / size as f64;
        let most = if limits[at].least > 0 { fitting(limits[at].least) } else { f64::INFINITY };
        (usual.min(most).max(fitting(limits[at].most.max(1))) - f64::from(u8::from(at < whole.fixed))).max(0.0)
    };
    let (all, wanted) =
        (|usual: f64| (0..loads.len()).map(move |at| share(usual, at)), (loads.len() - whole.fixed) as f64);
    let (mut low, mut high) = (0.0, wanted + 1.0);
    for _ in 0..50 {
        let middle = f64::midpoint(low, high);
        (low, high) = if all(middle).sum::<f64>() < wanted { (middle, high) } else { (low, middle) };
    }
    // Small sites may ask for more than there is.
    let scale = (wanted / all(high).sum::<f64>().max(f64::MIN_POSITIVE)).min(1.0);
    all(high).map(|share| share * scale).collect()
}
