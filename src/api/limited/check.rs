//! The limits in whole units, and the faults in them that need no search to show.

use crate::methods::limited::Limits;
use crate::objective::{Demands, SizeLimit};
use crate::problem::{Error, Options, Result, Settings};

/// The places for centers.
#[derive(Clone, Copy)]
pub(in crate::api) struct Room<'a> {
    /// The numbers of all sites and of the fixed ones among them. `None` for free centers.
    pub sites: Option<(&'a [u32], &'a [u32])>,
    /// By site number, or empty.
    pub capacities: &'a [f64],
    /// The number of fixed centers.
    pub fixed: usize,
}

/// The limits of some options for so many `rows`, unless they are sure to leave no solution.
pub(in crate::api) fn check_limits<C>(
    options: &Options<C>,
    settings: &Settings,
    rows: usize,
    room: Room,
) -> Result<Limits> {
    let demands = match options.demands.as_deref() {
        Some(given) if given.len() != rows => {
            return Err(Error::Count { what: "demands", count: given.len(), of: "rows", expected: rows });
        }
        Some(given) => Demands::new(given),
        None => Demands::ones(rows),
    };
    let (min_size, max_size) = (options.min_size.unwrap_or(0.0), options.max_size.unwrap_or(f64::INFINITY));
    let contradiction = |cause: String| Err(Error::Contradiction { cause });
    let size = SizeLimit { least: demands.at_least(min_size), most: demands.at_most(max_size) };
    if min_size > max_size {
        return contradiction(format!("the least size, {min_size}, is above the most, {max_size}"));
    }
    let capacities = Vec::from_iter(room.capacities.iter().map(|&capacity| demands.at_most(capacity)));
    // A site that holds nothing is no place for a center. So it is with one that a fixed center has taken.
    let holds_some = |site: &&u32| room.capacities.get(**site as usize).is_none_or(|&capacity| capacity > 0.0);
    let places =
        room.sites.map_or(usize::MAX, |(sites, _)| sites.iter().filter(holds_some).count().max(room.fixed).max(1));
    let count = settings.objective.max_centers().min(places).min(rows + room.fixed);
    let limits = Limits { demands, size, capacities, balanced: options.balanced.then_some(count) };
    let (demands, total) = (&limits.demands, limits.demands.total);

    let holds = holdings(&limits, room, count, 0);
    let largest = holds.iter().copied().max().unwrap_or(0);
    if let Some(row) = demands.units.iter().position(|&units| units > largest) {
        let own = |(sites, fixed): (&[u32], &[u32])| {
            let open = if count == room.fixed { fixed } else { sites };
            open.iter().filter_map(|&site| room.capacities.get(site as usize).copied()).reduce(f64::max)
        };
        let limit = room.sites.and_then(own).map_or(max_size, |own| own.min(max_size));
        return Err(Error::RowTooLarge {
            row,
            demand: options.demands.as_ref().map_or(1.0, |given| given[row]),
            limit,
        });
    }
    let too_little_room = |holds: &[i64]| {
        let held = holds.iter().map(|&units| i128::from(units)).sum::<i128>();
        let (demand, room) = (demands.size(total), demands.size(held.min(total.into()) as i64));
        if held < total.into() { Err(Error::TooLittleRoom { demand, room, centers: holds.len() }) } else { Ok(()) }
    };
    too_little_room(&holds)?;

    let owes_all = options.balanced || settings.objective.wants_all_centers();
    let too_little_demand =
        |centers: usize| Error::TooLittleDemand { demand: demands.size(total), least: min_size, centers };
    let fitting = total.checked_div(size.least).map_or(usize::MAX, |fitting| fitting as usize);
    let least = if options.balanced { size.balanced(total, count).least } else { size.least };
    let holds = holdings(&limits, room, count.min(fitting), least);
    let owed = if owes_all { holdings(&limits, room, count, least).len() } else { room.fixed };
    if fitting < owed.max(1) {
        return Err(too_little_demand(owed.max(1)));
    }
    if holds[..room.fixed.min(holds.len())].iter().any(|&units| units < least) {
        return contradiction(format!("a fixed center's capacity is below the least size, {}", demands.size(least)));
    }
    let most = if options.balanced { size.balanced(total, count).most } else { size.most };
    let holds = Vec::from_iter(holds.into_iter().map(|units| units.min(most)));
    let is_short = too_little_room(&holds).is_err();
    if options.balanced && (is_short || holds.len() < count) {
        return contradiction(format!("the other limits leave no {count} clusters of {least} or {} rows", least + 1));
    }
    if is_short {
        let (least, total) = (demands.size(least), demands.size(total));
        return contradiction(format!(
            "no number of clusters that are each of at least {least} can hold just the demand of {total}"
        ));
    }
    Ok(limits)
}

/// The units that the `count` largest clusters can hold, fixed ones first. Other sites count only if they hold `least`.
fn holdings(limits: &Limits, room: Room, count: usize, least: i64) -> Vec<i64> {
    let Some((sites, fixed)) = room.sites.filter(|_| !limits.capacities.is_empty()) else {
        return vec![limits.size.most; count];
    };
    let (holds, is_fixed) = (
        |&site: &u32| limits.capacities[site as usize].min(limits.size.most),
        std::collections::HashSet::<&u32>::from_iter(fixed),
    );
    let mut others =
        Vec::from_iter(sites.iter().filter(|site| !is_fixed.contains(site)).map(holds).filter(|&units| units >= least));
    others.sort_unstable_by(|a, b| b.cmp(a));
    fixed.iter().map(holds).chain(others).take(count.max(fixed.len())).collect()
}
