// Prices the swap sets of the exhaustive search. One workgroup takes one partial set of open sites, and finds the
// lowest cost that one more site from a list can reach.

var<workgroup> lowest: array<f32, THREADS>;

fn run(group: u32, thread: u32) {
    let partial = partials[group];
    let paid_at = group * params.clients;
    for (var client = thread; client < params.clients; client += THREADS) {
        var cost = HUGE;
        for (var at = 0u; at < partial.open; at++) {
            cost = min(cost, table[client * params.width + lists[partial.open_at + at]]);
        }
        paid[paid_at + client] = cost;
    }
    // Every thread reads all of `paid`.
    storageBarrier();
    // The last column is padding that no client prefers, so it stands for no site at all.
    let bare = partial.last_from == NONE;
    var found = HUGE;
    for (var at = thread; at < select(params.closed - partial.last_from, 1u, bare); at += THREADS) {
        var site = params.width - 1u;
        if !bare {
            site = lists[partial.last_from + at];
        }
        var cost = 0.0;
        for (var client = 0u; client < params.clients; client++) {
            cost += min(paid[paid_at + client], table[client * params.width + site]);
        }
        found = min(found, cost);
    }
    lowest[thread] = found;
    for (var half = THREADS / 2u; half > 0u; half /= 2u) {
        workgroupBarrier();
        if thread < half {
            lowest[thread] = min(lowest[thread], lowest[thread + half]);
        }
    }
    if thread == 0u {
        results[group] = lowest[0];
    }
}
