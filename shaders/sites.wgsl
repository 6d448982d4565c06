// Prices swap sets of sites. One workgroup takes one proposal, and each dispatch is one repair step: it finds every
// client's two nearest open sites, totals the cost, prices all single swaps and makes the best.

struct Params {
    stamp: u32,
    step: u32,
    max_swaps: u32,
    min_gain: f32,
}

struct Job {
    table_at: u32,
    width: u32,
    sites: u32,
    clients: u32,
    open: u32,
    served_at: u32,
    state_at: u32,
    ceiling: f32,
}

struct Served {
    nearest: f32,
    second: f32,
    by: u32,
}

// A job's state: these words, then its open sites, then how firmly each is held.
const STAMP: u32 = 0u;
const COST: u32 = 1u;
// Sites held less firmly than this may close.
const FIRMNESS: u32 = 2u;
const HEADER: u32 = 3u;

const AT_FIRST: u32 = 1u;
const MAX_OPEN: u32 = 64u;

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read> tables: array<f32>;
@group(0) @binding(2) var<storage, read> jobs: array<Job>;
@group(0) @binding(3) var<storage, read_write> served: array<Served>;
@group(0) @binding(4) var<storage, read_write> state: array<u32>;

var<workgroup> costs: array<f32, THREADS>;
var<workgroup> deltas: array<f32, THREADS>;
// The site to open and the position to close.
var<workgroup> swaps: array<vec2<u32>, THREADS>;
var<workgroup> finished: u32;

fn serve(job: Job, client: u32) -> f32 {
    var found = Served(job.ceiling, job.ceiling, 0u);
    for (var at = 0u; at < job.open; at++) {
        let cost = tables[job.table_at + client * job.width + state[job.state_at + HEADER + at]];
        found.second = min(found.second, max(found.nearest, cost));
        if cost < found.nearest {
            found.nearest = cost;
            found.by = at;
        }
    }
    served[job.served_at + client] = found;
    return found.nearest;
}

fn consider(job: Job, site: u32, thread: u32) {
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
        let may_close = state[job.state_at + HEADER + job.open + at] < state[job.state_at + FIRMNESS];
        if may_close && gain + losses[at] < deltas[thread] {
            deltas[thread] = gain + losses[at];
            swaps[thread] = vec2(site, at);
        }
    }
}

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let job = jobs[group.x];
    if thread == 0u {
        finished = u32(state[job.state_at + STAMP] == params.stamp);
    }
    if workgroupUniformLoad(&finished) == 1u {
        return;
    }
    var cost = 0.0;
    for (var client = thread; client < job.clients; client += THREADS) {
        cost += serve(job, client);
    }
    costs[thread] = cost;
    deltas[thread] = -params.min_gain;
    swaps[thread] = vec2(NONE, 0u);
    storageBarrier();
    for (var site = thread; site < job.sites && params.step < params.max_swaps; site += THREADS) {
        consider(job, site, thread);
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
    storageBarrier();
    if thread == 0u {
        state[job.state_at + COST] = bitcast<u32>(costs[0]);
        if swaps[0].x != NONE {
            state[job.state_at + HEADER + swaps[0].y] = swaps[0].x;
        } else if state[job.state_at + FIRMNESS] == AT_FIRST && params.step < params.max_swaps {
            state[job.state_at + FIRMNESS] = AT_FIRST + 1u;
        } else {
            state[job.state_at + STAMP] = params.stamp;
        }
    }
}
