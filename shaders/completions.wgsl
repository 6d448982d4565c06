// Prices the swap sets of the exhaustive search. One workgroup takes one partial set of open sites, and finds the
// lowest cost that one more site from a list can reach.

struct Params {
    stamp: u32,
    clients: u32,
    width: u32,
    // The closed sites come first in `lists`.
    closed: u32,
}

struct PartialSet {
    open_at: u32,
    open: u32,
    // NONE for a set that is priced as it is.
    last_from: u32,
}

struct Lowest {
    cost: f32,
    // The stamp plus the terms summed, which shows a loop that was cut short.
    progress: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read> table: array<f32>;
@group(0) @binding(2) var<storage, read> partials: array<PartialSet>;
@group(0) @binding(3) var<storage, read> lists: array<u32>;
@group(0) @binding(4) var<storage, read_write> paid: array<f32>;
@group(0) @binding(5) var<storage, read_write> results: array<Lowest>;

var<workgroup> lowest: array<Lowest, THREADS>;

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let partial = partials[group.x];
    let paid_at = group.x * params.clients;
    for (var client = thread; client < params.clients; client += THREADS) {
        var cost = HUGE;
        for (var at = 0u; at < partial.open; at++) {
            cost = min(cost, table[client * params.width + lists[partial.open_at + at]]);
        }
        paid[paid_at + client] = cost;
    }
    storageBarrier();
    // The last column is padding that no client prefers, so it stands for no site at all.
    let bare = partial.last_from == NONE;
    var found = Lowest(HUGE, 0u);
    for (var at = thread; at < select(params.closed - partial.last_from, 1u, bare); at += THREADS) {
        var site = params.width - 1u;
        if !bare {
            site = lists[partial.last_from + at];
        }
        var cost = 0.0;
        for (var client = 0u; client < params.clients; client++) {
            cost += min(paid[paid_at + client], table[client * params.width + site]);
            found.progress++;
        }
        found.cost = min(found.cost, cost);
    }
    lowest[thread] = found;
    for (var half = THREADS / 2u; half > 0u; half /= 2u) {
        workgroupBarrier();
        if thread < half {
            let other = lowest[thread + half];
            lowest[thread] = Lowest(min(lowest[thread].cost, other.cost), lowest[thread].progress + other.progress);
        }
    }
    if thread == 0u {
        results[group.x] = Lowest(lowest[0].cost, lowest[0].progress + params.stamp);
    }
}
