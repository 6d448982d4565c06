// Prices swap sets of sites. One workgroup takes one proposal, and each dispatch is one repair step: it finds every
// client's two nearest open sites, totals the cost, prices all single swaps and makes the best.

var<workgroup> costs: array<f32, THREADS>;
var<workgroup> deltas: array<f32, THREADS>;
// The site to open and the position to close.
var<workgroup> swaps: array<vec2<u32>, THREADS>;
var<workgroup> shared_firmness: u32;

fn serve(job: Kick, client: u32) -> f32 {
    var found = Served(job.ceiling, job.ceiling, 0u);
    for (var at = 0u; at < job.open; at++) {
        let cost = tables[job.table_at + client * job.width + open[job.open_at + at]];
        found.second = min(found.second, max(found.nearest, cost));
        if cost < found.nearest {
            found.nearest = cost;
            found.by = at;
        }
    }
    served[job.served_at + client] = found;
    return found.nearest;
}

fn consider(job: Kick, site: u32, firmness: u32, thread: u32) {
    var losses: array<f32, MAX_OPEN>;
    for (var at = 0u; at < job.open; at++) {
        losses[at] = 0.0;
    }
    var gain = 0.0;
    for (var client = 0u; client < job.clients; client++) {
        let now = served[job.served_at + client];
        let change = min(tables[job.table_at + client * job.width + site], now.second) - now.nearest;
        gain += min(change, 0.0);
        losses[now.by] += max(change, 0.0);
    }
    for (var at = 0u; at < job.open; at++) {
        let may_close = holds[job.open_at + at] < firmness;
        if may_close && gain + losses[at] < deltas[thread] {
            deltas[thread] = gain + losses[at];
            swaps[thread] = vec2(site, at);
        }
    }
}

fn run(group: u32, thread: u32) {
    let job = jobs[group];
    if thread == 0u {
        shared_firmness = outcomes[group].firmness;
    }
    let firmness = workgroupUniformLoad(&shared_firmness);
    if firmness == NONE {
        return;
    }
    var cost = 0.0;
    for (var client = thread; client < job.clients; client += THREADS) {
        cost += serve(job, client);
    }
    costs[thread] = cost;
    deltas[thread] = -params.min_gain;
    swaps[thread] = vec2(NONE, 0u);
    // Every thread reads all of `served`.
    storageBarrier();
    for (var site = thread; site < job.sites && params.step < params.max_swaps; site += THREADS) {
        consider(job, site, firmness, thread);
    }
    for (var half = THREADS / 2u; half > 0u; half /= 2u) {
        workgroupBarrier();
        if thread < half {
            costs[thread] += costs[thread + half];
            if deltas[thread + half] < deltas[thread] {
                deltas[thread] = deltas[thread + half];
                swaps[thread] = swaps[thread + half];
            }
        }
    }
    // No thread reads `open` after this.
    storageBarrier();
    if thread == 0u {
        outcomes[group].cost = costs[0];
        if swaps[0].x != NONE {
            open[job.open_at + swaps[0].y] = swaps[0].x;
        } else {
            let may_loosen = firmness == AT_FIRST && params.step < params.max_swaps;
            outcomes[group].firmness = select(NONE, AT_FIRST + 1u, may_loosen);
        }
    }
}
