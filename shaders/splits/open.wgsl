// A workgroup finds the furthest row of a cluster, or the costliest, and what the cluster's rows would save if there
// were a center on it. `lanes` threads take a row.

// The bits of the highest key, and the first row that has it.
var<workgroup> highest: atomic<u32>;
var<workgroup> chosen: atomic<u32>;

// The squared distances of a row from its center and from an `other` row.
fn measure(row: u32, cluster: u32, other: u32, thread: u32) -> vec2f {
    var sums = vec4(0.0);
    let places = vec4(locate(row), locate(other));
    for (var quad = thread % params.lanes; quad < params.quads; quad += params.lanes) {
        let value = row_quad(places.xy, quad);
        let own = value - centers[cluster * params.quads + quad];
        let apart = value - row_quad(places.zw, quad);
        sums += vec4(dot(own, own), dot(apart, apart), 0.0, 0.0);
    }
    return sum_over_lanes(sums, params.lanes, thread).xy;
}

fn run(cluster: u32, thread: u32) {
    let range = vec2(starts[cluster], starts[cluster + 1u]);
    if range.x == range.y {
        return;
    }
    if thread == 0u {
        atomicStore(&highest, 0u);
        atomicStore(&chosen, NONE);
    }
    workgroupBarrier();
    var best = vec2(0u, order[range.x]);
    for (var first = range.x; first < range.y; first += THREADS / params.lanes) {
        let row = order[min(first + thread / params.lanes, range.y - 1u)];
        let weight = select(1.0, weight_of(row), params.by_cost == 1u);
        let key = bitcast<u32>(weight * measure(row, cluster, row, thread).x);
        best = select(best, vec2(key, row), key > best.x);
    }
    atomicMax(&highest, best.x);
    workgroupBarrier();
    if best.x == atomicLoad(&highest) {
        atomicMin(&chosen, best.y);
    }
    workgroupBarrier();
    let opened = atomicLoad(&chosen);
    var sums = vec4(0.0);
    for (var first = range.x; first < range.y; first += THREADS / params.lanes) {
        let member = first + thread / params.lanes;
        let row = order[min(member, range.y - 1u)];
        let costs = weight_of(row) * measure(row, cluster, opened, thread);
        if thread % params.lanes == 0u && member < range.y {
            sums += vec4(select(0.0, costs.x, row == opened), max(costs.x - costs.y, 0.0), 0.0, 0.0);
        }
    }
    sums = sum_over_lanes(sums, THREADS, thread);
    if thread == 0u {
        openings[cluster] = Opened(opened, sums.x, sums.y);
        count(2u * (range.y - range.x) * params.dim);
    }
}
