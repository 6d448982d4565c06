//! The exhaustive search on any ground: counting its work first, and making its table.

use super::Ground;
use crate::problem::{Error, Result, Settings, Stopped, SwapCounts};
use crate::search::{self, Costs, Run, neighborhood};

/// Swap sets times clients in one step: about a minute on two cores.
const MAX_WORK: f64 = 3e11;
/// Candidates times clients, at 8 bytes each.
const MAX_TABLE: f64 = 4e7;

/// Refuses a neighborhood that is hopeless to search.
pub(crate) fn check_neighborhood(clients: usize, candidates: usize, fixed: usize, settings: &Settings) -> Result<()> {
    let (swap_size, max_centers) = (settings.swap_size.min(200), settings.objective.max_centers);
    let most = max_centers.min(candidates);
    // The count is highest at the limit on centers or, where that leaves no room to insert, just below it.
    let opens = most.saturating_sub(swap_size.min(8)).max(fixed).max(1)..=most;
    let sets = opens.map(|open| neighborhood(candidates, open, fixed, swap_size, max_centers)).fold(0.0, f64::max);
    let table_fits = clients as f64 * candidates as f64 <= MAX_TABLE;
    if table_fits && sets * clients as f64 <= MAX_WORK {
        return Ok(());
    }
    let lower = if table_fits && swap_size > 2 {
        "the swap size, k or the number of sites"
    } else {
        "the number of sites or clients"
    };
    Err(Error::Hopeless { sets, clients, lower })
}

/// Improves `open` until no swap set does. The first `fixed` stay, and `rows` is the paper's n.
pub(crate) fn exhaust(
    ground: &impl Ground,
    open: &mut Vec<u32>,
    fixed: usize,
    rows: usize,
    run: Run,
    counts: &mut SwapCounts,
) -> Stopped {
    let (sites, clients) = (ground.sites(), ground.clients());
    let column = |site: u32| sites.partition_point(|&other| other < site);
    let mut costs = Costs { values: vec![f64::INFINITY; sites.len() * clients], clients };
    let find = ground.site_finder(usize::MAX, run.monitor);
    for client in 0..clients {
        let (Some(find), None) = (&find, run.monitor.poll()) else {
            return run.monitor.poll().unwrap_or(Stopped::Time);
        };
        find(client, f64::INFINITY)
            .into_iter()
            .for_each(|pair| costs.values[column(pair.site) * clients + client] = pair.cost);
    }
    let mut columns = open.iter().map(|&site| column(site) as u32).collect();
    let stopped = search::exhaust(&costs, &mut columns, fixed, rows, run, counts);
    *open = columns.into_iter().map(|column| sites[column as usize]).collect();
    stopped
}
