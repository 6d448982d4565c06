// Prices swap sets of free centers. One workgroup takes one proposal: it finds each affected client's nearest center,
// reduces the p-th power costs, and runs the repair steps.
//
// The work is cut into rounds, and a dispatch runs only as many as fit its allowance of loop turns. The next dispatch
// goes on from there.

struct Params {
    stamp: u32,
    dim: u32,
    power: f32,
    step_length: f32,
    max_steps: u32,
    patience: f32,
    touching: f32,
    allowance: u32,
}

struct Job {
    // In `lists`: the origin as a fixed-point row, then the clients.
    list_at: u32,
    clients: u32,
    centers: u32,
    closing: u32,
    // One bit for each center that must not move.
    pinned_low: u32,
    pinned_high: u32,
    scratch_at: u32,
    state_at: u32,
    // Local units for each fixed-point step.
    zoom: f32,
    log_weight_factor: f32,
    max_weight: f32,
    bar: f32,
}

// A job's state: these words, then its centers.
const STAMP: u32 = 0u;
const COST: u32 = 1u;
const PHASE: u32 = 2u;
const ROUND: u32 = 3u;
const STEP: u32 = 4u;
const HEADER: u32 = 5u;

const LOAD: u32 = 0u;
const ASSIGN: u32 = 1u;
const GATHER: u32 = 2u;
const MOVE: u32 = 3u;
const DONE: u32 = 4u;

// A client's scratch fields, after its coordinates. The first three are also the sums kept for each center.
const SPRING: u32 = 0u;
const HELD: u32 = 1u;
const CHARGE: u32 = 2u;
const SUMS: u32 = 3u;
const WEIGHT: u32 = 3u;
const LABEL: u32 = 4u;
const FIELDS: u32 = 5u;

@group(0) @binding(0) var<uniform> params: Params;
// Each client's coordinates in 64-bit fixed point, whose differences are exact, and then the log2 of its weight.
@group(0) @binding(1) var<storage, read> points: array<vec2<u32>>;
@group(0) @binding(2) var<storage, read> jobs: array<Job>;
@group(0) @binding(3) var<storage, read> lists: array<u32>;
@group(0) @binding(4) var<storage, read_write> scratch: array<f32>;
@group(0) @binding(5) var<storage, read_write> state: array<u32>;

var<workgroup> partial: array<f32, THREADS>;
// The phase and the round within it.
var<workgroup> place: vec2<u32>;

fn field(job: Job, which: u32, client: u32) -> u32 {
    return job.scratch_at + which * job.clients + client;
}

fn sum_at(job: Job, item: u32) -> u32 {
    return field(job, params.dim + FIELDS, item);
}

fn center_at(job: Job, center: u32, axis: u32) -> u32 {
    return job.state_at + HEADER + center * params.dim + axis;
}

fn difference(a: vec2<u32>, b: vec2<u32>) -> f32 {
    let below = a.y < b.y || (a.y == b.y && a.x < b.x);
    let high = select(a, b, below);
    let low = select(b, a, below);
    let size = f32(high.y - low.y - u32(high.x < low.x)) * 4294967296.0 + f32(high.x - low.x);
    return select(size, -size, below);
}

fn load(job: Job, client: u32) {
    let row = lists[job.list_at + 2u * params.dim + client] * (params.dim + 1u);
    for (var axis = 0u; axis < params.dim; axis++) {
        let origin = vec2(lists[job.list_at + 2u * axis], lists[job.list_at + 2u * axis + 1u]);
        scratch[field(job, axis, client)] = difference(points[row + axis], origin) * job.zoom;
    }
    let log_weight = bitcast<f32>(points[row + params.dim].x) + job.log_weight_factor;
    scratch[field(job, params.dim + WEIGHT, client)] = min(exp2(clamp(log_weight, -100.0, 100.0)), job.max_weight);
}

fn assign(job: Job, client: u32) {
    var best = HUGE;
    var label = 0u;
    for (var center = 0u; center < job.centers; center++) {
        var squared = 0.0;
        for (var axis = 0u; axis < params.dim; axis++) {
            let offset = scratch[field(job, axis, client)] - bitcast<f32>(state[center_at(job, center, axis)]);
            squared += offset * offset;
        }
        if squared < best && center != job.closing {
            best = squared;
            label = center;
        }
    }
    let weight = scratch[field(job, params.dim + WEIGHT, client)];
    var spring = weight;
    var held = 0.0;
    if params.power != 2.0 {
        let touches = best < params.touching;
        let log_factor = (0.5 * params.power - 1.0) * log2(max(best, params.touching));
        spring = select(weight * exp2(clamp(log_factor, -100.0, 60.0)), 0.0, touches);
        held = select(0.0, weight, touches);
    }
    scratch[field(job, params.dim + SPRING, client)] = spring;
    scratch[field(job, params.dim + HELD, client)] = held;
    scratch[field(job, params.dim + CHARGE, client)] = spring * best;
    scratch[field(job, params.dim + LABEL, client)] = f32(label);
}

// One thread's share of a sum over a cluster: the pull along an axis, or one of the three other sums.
fn gather(job: Job, item: u32, slice: u32, slices: u32) -> f32 {
    let center = item / (params.dim + SUMS);
    let which = item % (params.dim + SUMS);
    let is_pull = which < params.dim;
    let origin = select(0.0, bitcast<f32>(state[center_at(job, center, min(which, params.dim - 1u))]), is_pull);
    var sum = 0.0;
    for (var client = slice; client < job.clients; client += slices) {
        if scratch[field(job, params.dim + LABEL, client)] == f32(center) {
            let factor = select(1.0, scratch[field(job, params.dim + SPRING, client)], is_pull);
            sum += factor * (scratch[field(job, which, client)] - origin);
        }
    }
    return sum;
}

// Moves a center towards the best place for its cluster, and returns the cluster's cost.
fn move_center(job: Job, center: u32) -> f32 {
    let sums = sum_at(job, center * (params.dim + SUMS));
    let stiffness = scratch[sums + params.dim + SPRING];
    let held = scratch[sums + params.dim + HELD];
    let charge = scratch[sums + params.dim + CHARGE];
    let pinned = select(job.pinned_low, job.pinned_high, center >= 32u) >> (center % 32u);
    if (pinned & 1u) == 1u || stiffness <= 0.0 {
        return charge;
    }
    var squared_way = 0.0;
    for (var axis = 0u; axis < params.dim; axis++) {
        let way = scratch[sums + axis] / stiffness;
        squared_way += way * way;
    }
    var share = stiffness / (stiffness + held);
    if params.power == 1.0 {
        share = max(1.0 - held / max(stiffness * sqrt(squared_way), 1.0e-30), 0.0);
    }
    for (var axis = 0u; axis < params.dim; axis++) {
        let at = center_at(job, center, axis);
        state[at] = bitcast<u32>(bitcast<f32>(state[at]) + params.step_length * share * scratch[sums + axis] / stiffness);
    }
    // For k-means, the cost at the mean is known exactly.
    return charge - select(0.0, stiffness * squared_way, params.power == 2.0);
}

// Records a step's cost, and says whether another step is worth it.
fn goes_on(job: Job) -> bool {
    var cost = 0.0;
    for (var center = 0u; center < job.centers; center++) {
        cost += partial[center];
    }
    let step = state[job.state_at + STEP] + 1u;
    let drop = abs(bitcast<f32>(state[job.state_at + COST]) - cost);
    state[job.state_at + STEP] = step;
    state[job.state_at + COST] = bitcast<u32>(cost);
    return step < params.max_steps && (step == 1u || (cost - params.patience * drop <= job.bar && drop >= 1.0e-6));
}

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let job = jobs[group.x];
    let items = job.centers * (params.dim + SUMS);
    // With few sums to make, several threads share each.
    let slices = max(THREADS / items, 1u);
    let client_rounds = rounds(job.clients, THREADS);
    let phase_rounds = vec4(client_rounds, client_rounds, rounds(items, THREADS), 1u);
    let turns = vec4(params.dim, job.centers * (params.dim + 2u), rounds(job.clients, slices) + slices, 2u * params.dim + job.centers) + 8u;
    if thread == 0u {
        place = vec2(state[job.state_at + PHASE], state[job.state_at + ROUND]);
    }
    var spent = 0u;
    loop {
        let now = workgroupUniformLoad(&place);
        let phase = now.x;
        if phase == DONE || spent + turns[min(phase, MOVE)] > params.allowance {
            break;
        }
        spent += turns[phase];
        let at = now.y * THREADS + thread;
        if phase == LOAD && at < job.clients {
            load(job, at);
        } else if phase == ASSIGN && at < job.clients {
            assign(job, at);
        } else if phase == GATHER && at < items * slices {
            partial[thread] = gather(job, at % items, at / items, slices);
        } else if phase == MOVE && at < job.centers {
            partial[thread] = move_center(job, at);
        }
        workgroupBarrier();
        if phase == GATHER && at < items {
            var sum = 0.0;
            for (var slice = 0u; slice < slices; slice++) {
                sum += partial[thread + slice * items];
            }
            scratch[sum_at(job, at)] = sum;
        }
        if thread == 0u {
            if now.y + 1u < phase_rounds[phase] {
                place = vec2(phase, now.y + 1u);
            } else if phase < MOVE {
                place = vec2(phase + 1u, 0u);
            } else {
                place = vec2(select(DONE, ASSIGN, goes_on(job)), 0u);
            }
        }
        storageBarrier();
    }
    if thread == 0u {
        state[job.state_at + PHASE] = place.x;
        state[job.state_at + ROUND] = place.y;
        state[job.state_at + STAMP] = select(0u, params.stamp, place.x == DONE);
    }
}
