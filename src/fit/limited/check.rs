//! The limits in whole units, and the faults in them that need no search to show.

use std::collections::HashSet;

use crate::location::flows::Limits;
use crate::objective::{Demands, SizeLimit};
use crate::problem::{Error, Options, Result, Settings};

/// The places for centers.
#[derive(Clone, Copy)]
pub(in crate::fit) struct Room<'a> {
    /// The numbers of all sites and of the fixed ones among them. `None` for free centers.
    pub sites: Option<(&'a [u32], &'a [u32])>,
    /// By site number, or empty.
    pub capacities: &'a [f64],
    /// The number of fixed centers.
    pub fixed: usize,
}

impl Room<'_> {
    /// A site that holds nothing is no place for a center. So it is with one that a fixed center has taken.
    fn places(&self) -> usize {
        let holds_some = |site: &&u32| self.capacities.get(**site as usize).is_none_or(|&capacity| capacity > 0.0);
        self.sites.map_or(usize::MAX, |(sites, _)| sites.iter().filter(holds_some).count().max(self.fixed).max(1))
    }

    fn capacities_in(&self, demands: &Demands) -> Vec<i64> {
        let units = |&capacity: &f64| if capacity > 0.0 { demands.at_most(capacity) } else { -1 };
        let mut capacities = Vec::from_iter(self.capacities.iter().map(units));
        for &site in self.sites.filter(|_| !capacities.is_empty()).map_or(&[][..], |(_, fixed)| fixed) {
            capacities[site as usize] = capacities[site as usize].max(0);
        }
        capacities
    }

    /// That of the largest site that may be among `count` centers.
    fn largest_capacity(&self, count: usize) -> f64 {
        let open = self.sites.map_or(&[][..], |(sites, fixed)| if count == self.fixed { fixed } else { sites });
        open.iter()
            .filter_map(|&site| self.capacities.get(site as usize).copied())
            .reduce(f64::max)
            .unwrap_or(f64::INFINITY)
    }
}

/// The limits of some options for a number of `rows`, unless they are sure to leave no solution.
pub(super) fn check_limits<C>(options: &Options<C>, settings: &Settings, rows: usize, room: Room) -> Result<Limits> {
    let demands = match options.demands.as_deref() {
        Some(given) if given.len() != rows => {
            return Err(Error::Count { what: "demands", count: given.len(), of: "rows", expected: rows });
        }
        Some(given) => Demands::new(given),
        None => Demands::ones(rows),
    };
    let (min_size, max_size) = (options.min_size.unwrap_or(0.0), options.max_size.unwrap_or(f64::INFINITY));
    if min_size > max_size {
        return contradiction(format!("the least size, {min_size}, is above the most, {max_size}"));
    }
    let size = SizeLimit { least: demands.at_least(min_size), most: demands.at_most(max_size) };
    let capacities = room.capacities_in(&demands);
    let count = settings.objective.max_centers().min(room.places()).min(rows + room.fixed);
    let limits = Limits { demands, size, capacities, balanced: options.balanced.then_some(count) };

    let (demands, holds) = (&limits.demands, holdings(&limits, room, count, 0));
    let Some(largest) = holds.iter().copied().max() else {
        return contradiction("every site has a capacity of 0".into());
    };
    if let Some(row) = demands.units.iter().position(|&units| units > largest) {
        let demand = options.demands.as_ref().map_or(1.0, |given| given[row]);
        return Err(Error::RowTooLarge { row, demand, limit: room.largest_capacity(count).min(max_size) });
    }
    if let Some(held) = shortage(holds.iter().copied(), demands.total) {
        let (demand, room) = (demands.size(demands.total), demands.size(held));
        return Err(Error::TooLittleRoom { demand, room, centers: holds.len() });
    }
    check_least_size(&limits, room, count, min_size, settings.objective.wants_all_centers())?;
    Ok(limits)
}

/// Checks that the clusters which are owed, out of `count`, can reach their least size and still hold all demand.
fn check_least_size(limits: &Limits, room: Room, count: usize, min_size: f64, are_centers_free: bool) -> Result<()> {
    let (Limits { demands, size, balanced, .. }, total) = (limits, limits.demands.total);
    let SizeLimit { least, most } = balanced.map_or(*size, |k| size.balanced(total, k));
    let owes_all = balanced.is_some() || are_centers_free;
    let owed = if owes_all { holdings(limits, room, count, least).len() } else { room.fixed }.max(1);
    let fitting = size.most_clusters(total);
    if fitting < owed {
        return Err(Error::TooLittleDemand { demand: demands.size(total), least: min_size, centers: owed });
    }
    let holds = holdings(limits, room, count.min(fitting), least);
    let is_short = shortage(holds.iter().map(|&units| units.min(most)), total).is_some();
    let (has_small_fixed, least, total) =
        (holds.iter().take(room.fixed).any(|&units| units < least), demands.size(least), demands.size(total));
    if has_small_fixed {
        contradiction(format!("a fixed center may hold less than the least size, {least}"))
    } else if balanced.is_some() && (is_short || holds.len() < count) {
        contradiction(format!("the other limits leave no {count} clusters of {least} or {} rows", least + 1.0))
    } else if is_short {
        contradiction(format!(
            "no number of clusters that are each of at least {least} can hold just the demand of {total}"
        ))
    } else {
        Ok(())
    }
}

fn contradiction<T>(cause: String) -> Result<T> {
    Err(Error::Contradiction { cause })
}

/// What some clusters hold in all, if that is less than `total`.
fn shortage(mut holds: impl Iterator<Item = i64>, total: i64) -> Option<i64> {
    holds.try_fold(0, |held, units| Some(held + units).filter(|&held| held < total)).filter(|&held| held < total)
}

/// The units that the `count` largest clusters can hold, fixed ones first. Other sites count only if they hold `least`.
fn holdings(limits: &Limits, room: Room, count: usize, least: i64) -> Vec<i64> {
    let Some((sites, fixed)) = room.sites.filter(|_| !limits.capacities.is_empty()) else {
        return vec![limits.size.most; count];
    };
    let holds = |&site: &u32| limits.capacities[site as usize].min(limits.size.most);
    let is_fixed = HashSet::<&u32>::from_iter(fixed);
    let mut others =
        Vec::from_iter(sites.iter().filter(|site| !is_fixed.contains(site)).map(holds).filter(|&units| units >= least));
    others.sort_unstable_by(|a, b| b.cmp(a));
    fixed.iter().map(holds).chain(others).take(count.max(fixed.len())).collect()
}
