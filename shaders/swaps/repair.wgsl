// Prices swap sets of free centers. One workgroup takes one proposal: it finds each affected client's nearest center,
// reduces the p-th power costs, and runs the repair steps.
//
// The work is cut into rounds, and a dispatch runs only as many as fit its allowance of loop turns. The next dispatch
// goes on from there.

// The phases before DONE.
const ASSIGN: u32 = 0u;
const SUM: u32 = 1u;
const MOVE: u32 = 2u;

// A client's scratch fields, after its coordinates. They are also the sums kept for each center.
const SPRING: u32 = 0u;
const HELD: u32 = 1u;
const CHARGE: u32 = 2u;
const_assert SUMS == 3u && DONE > MOVE;

var<workgroup> partial: array<f32, THREADS>;
// The phase and the round within it.
var<workgroup> place: vec2<u32>;

fn field(job: Swap, which: u32, client: u32) -> u32 {
    return job.scratch_at + which * job.clients + client;
}

fn sum_at(job: Swap, item: u32) -> u32 {
    return field(job, params.dim + SUMS, item);
}

fn center_at(job: Swap, center: u32, axis: u32) -> u32 {
    return job.centers_at + center * params.dim + axis;
}

fn assign(job: Swap, client: u32) {
    var best = HUGE;
    var label = 0u;
    for (var center = 0u; center < job.centers; center++) {
        var squared = 0.0;
        for (var axis = 0u; axis < params.dim; axis++) {
            let offset = scratch[field(job, axis, client)] - centers[center_at(job, center, axis)];
            squared += offset * offset;
        }
        if squared < best && center != job.closing {
            best = squared;
            label = center;
        }
    }
    let weight = clients[job.clients_at + client].weight;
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
    labels[job.clients_at + client] = label;
}

// One thread's share of a sum over a cluster: the pull along an axis, or one of the three other sums.
fn sum_slice(job: Swap, item: u32, slice: u32, slices: u32) -> f32 {
    let center = item / (params.dim + SUMS);
    let which = item % (params.dim + SUMS);
    let is_pull = which < params.dim;
    let origin = select(0.0, centers[center_at(job, center, min(which, params.dim - 1u))], is_pull);
    var sum = 0.0;
    for (var client = slice; client < job.clients; client += slices) {
        if labels[job.clients_at + client] == center {
            let factor = select(1.0, scratch[field(job, params.dim + SPRING, client)], is_pull);
            sum += factor * (scratch[field(job, which, client)] - origin);
        }
    }
    return sum;
}

// Moves a center towards the best place for its cluster, and returns the cluster's cost.
fn move_center(job: Swap, center: u32) -> f32 {
    let sums = sum_at(job, center * (params.dim + SUMS));
    let stiffness = scratch[sums + params.dim + SPRING];
    let held = scratch[sums + params.dim + HELD];
    let charge = scratch[sums + params.dim + CHARGE];
    let pinned = select(job.pinned[0], job.pinned[1], center >= 32u) >> (center % 32u);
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
        centers[center_at(job, center, axis)] += params.step_length * share * scratch[sums + axis] / stiffness;
    }
    // For k-means, the cost at the mean is known exactly.
    return charge - select(0.0, stiffness * squared_way, params.power == 2.0);
}

// Records a step's cost, and says whether another step is worth it.
fn goes_on(job: Swap, group: u32) -> bool {
    var cost = 0.0;
    for (var center = 0u; center < job.centers; center++) {
        cost += partial[center];
    }
    let step = progress[group].step + 1u;
    let drop = abs(progress[group].cost - cost);
    progress[group].step = step;
    progress[group].cost = cost;
    count(job.clients * job.centers * params.dim);
    return step < params.max_steps && (step == 1u || (cost - params.patience * drop <= job.bar && drop >= 1.0e-6));
}

fn run(group: u32, thread: u32) {
    let job = jobs[group];
    let items = job.centers * (params.dim + SUMS);
    // With few sums to make, several threads share each.
    let slices = max(THREADS / items, 1u);
    let phase_rounds = vec3(rounds(job.clients, THREADS), rounds(items, THREADS), 1u);
    let turns = vec3(job.centers * (params.dim + 2u), rounds(job.clients, slices) + slices, 2u * params.dim + job.centers) + 8u;
    if thread == 0u {
        place = vec2(progress[group].phase, progress[group].round);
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
        if phase == ASSIGN && at < job.clients {
            assign(job, at);
        } else if phase == SUM && at < items * slices {
            partial[thread] = sum_slice(job, at % items, at / items, slices);
        } else if phase == MOVE && at < job.centers {
            partial[thread] = move_center(job, at);
        }
        workgroupBarrier();
        if phase == SUM && at < items {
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
                place = vec2(select(DONE, ASSIGN, goes_on(job, group)), 0u);
            }
        }
        // Each phase reads what other threads wrote to `scratch`, `labels` and `centers` in the last.
        storageBarrier();
    }
    if thread == 0u {
        progress[group].phase = place.x;
        progress[group].round = place.y;
    }
}
