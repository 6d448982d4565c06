//! The exhaustive search on any sites: counting its work first, and making its table.

use super::distances::Distances;
use crate::backend::CostTable;
use crate::problem::{Error, Result, Settings, Stopped};
use crate::search::{EXHAUSTIVE, Exhaustion, SwapSets};

/// Refuses a neighborhood that is hopeless to search.
pub(crate) fn check_neighborhood(clients: usize, candidates: usize, fixed: usize, settings: &Settings) -> Result<()> {
    let (swap_size, max_centers) = (settings.swap_size.min(200), settings.objective.max_centers());
    let most = max_centers.min(candidates);
    // The count is highest at the limit on centers or, where that leaves no room to insert, just below it.
    let opens = most.saturating_sub(swap_size.min(8)).max(fixed).max(1)..=most;
    let sets = opens.map(|open| SwapSets { candidates, fixed, swap_size, max_centers }.count(open)).fold(0.0, f64::max);
    let table_fits = clients as f64 * candidates as f64 <= EXHAUSTIVE.most_entries;
    if table_fits && sets * clients as f64 <= EXHAUSTIVE.most_work {
        return Ok(());
    }
    let lower = if table_fits && swap_size > 2 {
        "the swap size, k or the number of sites"
    } else {
        "the number of sites or clients"
    };
    Err(Error::Hopeless { sets, clients, lower })
}

/// Improves `open` until no swap set does. The first `fixed` stay.
pub(crate) fn exhaust(distances: &dyn Distances, open: &mut Vec<u32>, fixed: usize, rule: Exhaustion) -> Stopped {
    let (Exhaustion { swap_size, least_gain }, deduplicated) = (rule, distances.deduplicated(open));
    let distances = deduplicated.as_deref().unwrap_or(distances);
    let (sites, clients, context) = (distances.sites(), distances.clients(), distances.context());
    let column = |site: u32| sites.partition_point(|&other| other < site);
    let mut costs = CostTable { values: vec![f64::INFINITY; sites.len() * clients], clients };
    let find = distances.site_finder(usize::MAX);
    for client in 0..clients {
        let (Some(find), None) = (&find, context.monitor.poll()) else {
            return context.monitor.poll().unwrap_or(Stopped::Time);
        };
        for pair in find(client, f64::INFINITY) {
            costs.values[column(pair.site) * clients + client] = pair.cost;
        }
    }
    let (objective, mut columns) = (context.objective, Vec::from_iter(open.iter().map(|&site| column(site) as u32)));
    let sets = SwapSets { candidates: sites.len(), fixed, swap_size, max_centers: objective.max_centers() };
    let stopped = loop {
        let target = (1.0 - least_gain) * objective.total(costs.paid(&columns).iter().sum(), columns.len());
        match sets.find(&costs, &columns, target, context) {
            Ok(better) => columns = better,
            Err(stopped) => break stopped,
        }
        context.monitor.meter.record().swaps.accepted += 1;
    };
    *open = columns.into_iter().map(|column| sites[column as usize]).collect();
    stopped
}
