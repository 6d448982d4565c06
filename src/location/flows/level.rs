//! The clients on which a stage works, all or a sample, with the limits that hold for them.

use fastrand::Rng;

use super::geometry::Geometry;
use crate::backend::Context;
use crate::objective::{Demands, SizeLimit};

/// What a solution must keep to.
pub(crate) struct Limits {
    pub demands: Demands,
    /// For every cluster.
    pub size: SizeLimit,
    /// The most units that each site holds, or -1 if it may not open. Empty where sites have no limits of their own.
    pub capacities: Vec<i64>,
    /// The number of clusters, if their sizes may differ by at most one.
    pub balanced: Option<usize>,
}

pub(crate) struct LimitedProblem<'a, G> {
    /// Every client, whether it has weight or not.
    pub geometry: &'a G,
    /// All positive.
    pub weights: &'a [f64],
    pub limits: &'a Limits,
    /// More than any solution within the limits costs.
    pub forbidden: f64,
    pub context: Context<'a>,
}

pub(crate) struct Level<'a, G> {
    /// The number of clients that was asked for.
    pub size: usize,
    pub geometry: G,
    pub context: Context<'a>,
    /// Each client's units of demand.
    pub demands: Vec<i64>,
    pub total: i64,
    pub are_unit: bool,
    /// The units here for each one of the whole problem.
    pub share: f64,
    /// More than any solution within the limits costs. It is the price of breaking one, or of a client out of reach.
    pub forbidden: f64,
    limits: &'a Limits,
    /// Whether some client has no demand, and so fits on any site.
    has_undemanding: bool,
    /// The units by which limits are loosened, so that a sample is no harder to pack than all clients.
    slack: i64,
}

impl<'a, G: Geometry> Level<'a, G> {
    /// About `size` of a problem's clients, or every one. Each stands for those that were not drawn.
    pub fn new(problem: &LimitedProblem<'a, G>, size: usize) -> Self {
        let LimitedProblem { geometry: all, weights, limits, forbidden, context } = *problem;
        let (Demands { units, total: whole, .. }, are_unit) = (&limits.demands, limits.demands.are_unit());
        let (count, mass) = (weights.len() as f64, weights.iter().sum::<f64>());
        // Equal demands must stay equal. Others are drawn by their importance, or one large client would upset all.
        let chance = |client: usize| match () {
            () if size >= weights.len() => 1.0,
            () if are_unit => size as f64 / count,
            () => {
                let shares = 1.0 / count + weights[client] / mass + units[client] as f64 / *whole as f64;
                (size as f64 * shares / 3.0).min(1.0)
            }
        };
        let clients = draw(weights.len(), chance, context.seed ^ size as u64);
        let drawn = || clients.iter().map(|&client| (client as usize, chance(client as usize)));
        let scaled = |(client, chance): (usize, f64)| match are_unit || chance == 1.0 {
            true => units[client],
            false => (units[client] as f64 / chance).round() as i64,
        };
        let demands: Vec<i64> = drawn().map(scaled).collect();
        let (total, is_whole) = (demands.iter().sum::<i64>(), clients.len() == weights.len());
        Self {
            geometry: all.subset(&clients, drawn().map(|(client, chance)| weights[client] / chance).collect()),
            share: if is_whole { 1.0 } else { total.max(1) as f64 / (*whole).max(1) as f64 },
            slack: if is_whole || are_unit { 0 } else { total / clients.len() as i64 },
            has_undemanding: demands.contains(&0),
            size,
            context,
            demands,
            total,
            are_unit,
            forbidden,
            limits,
        }
    }

    pub fn len(&self) -> usize {
        self.demands.len()
    }

    /// The limit of a cluster on a site, or of one with a free center.
    pub fn limit_at(&self, site: Option<u32>) -> SizeLimit {
        let Limits { size, capacities, balanced, .. } = self.limits;
        let most = site.and_then(|site| capacities.get(site as usize)).map_or(size.most, |&own| own.min(size.most));
        let limit = match self.share {
            1.0 => SizeLimit { least: size.least, most },
            share => SizeLimit {
                least: ((size.least as f64 * share) as i64 - self.slack).max(0),
                most: (most as f64 * share).ceil() as i64 + if most > 0 { self.slack } else { 0 },
            },
        };
        balanced.map_or(limit, |k| limit.balanced(self.total, k))
    }

    pub fn limit(&self, center: &G::Center) -> SizeLimit {
        self.limit_at(G::site(center))
    }

    /// Whether a site can hold a cluster at all.
    pub fn is_usable(&self, site: u32) -> bool {
        let limit = self.limit_at(Some(site));
        let may_open = self.limits.capacities.get(site as usize).is_none_or(|&units| units >= 0);
        may_open && limit.least <= limit.most && (limit.most > 0 || self.has_undemanding)
    }

    /// What a center costs beside its clients and the opening cost that all share, within its limit.
    pub fn own_cost(&self, site: Option<u32>) -> f64 {
        site.map_or(0.0, |site| self.context.objective.site_cost(site))
    }

    /// The same at any load.
    pub fn surcharge(&self, site: Option<u32>, load: i64) -> f64 {
        let own = self.own_cost(site);
        match self.limit_at(site).violation(load) {
            0 => own,
            units => own + self.forbidden * (1.0 + units as f64 / self.total.max(1) as f64 * self.len() as f64),
        }
    }

    /// With the site's own cost, and that of anything forbidden.
    pub fn cluster_cost(&self, center: &G::Center, members: &[u32]) -> f64 {
        let mut costs = vec![0.0; members.len()];
        self.geometry.costs(members, std::slice::from_ref(center), &mut costs);
        let load = members.iter().map(|&client| self.demands[client as usize]).sum();
        costs.iter().map(|cost| cost.min(self.forbidden)).sum::<f64>() + self.surcharge(G::site(center), load)
    }

    /// Whether the number of centers is set, and not for the search to choose.
    pub fn owes_all_centers(&self) -> bool {
        self.limits.balanced.is_some() || self.context.objective.wants_all_centers()
    }
}

/// Takes each client with its chance. There is one draw for each unit of summed chance, so their number is sure.
fn draw(clients: usize, chance: impl Fn(usize) -> f64, seed: u64) -> Vec<u32> {
    let (mut rng, mut drawn) = (Rng::with_seed(seed), Vec::new());
    let (mut passed, mut next) = (0.0, rng.f64());
    for client in 0..clients {
        let chance = chance(client);
        passed += if chance < 1.0 { chance } else { 0.0 };
        if chance >= 1.0 || passed > next {
            next = if passed > next { next.floor() + 1.0 + rng.f64() } else { next };
            drawn.push(client as u32);
        }
    }
    drawn
}
