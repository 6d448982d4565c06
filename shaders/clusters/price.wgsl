// `lanes` threads find a cluster's cost: at its mean, or for the first `fixed_count` at its center.

fn run(group: u32, thread: u32) {
    let taken = (group * THREADS + thread) / params.lanes;
    let cluster = min(taken, params.segments - 1u);
    var sums = vec4(0.0);
    for (var quad = thread % params.lanes; quad < params.quads; quad += params.lanes) {
        let total = totals[cluster * params.quads + quad];
        let center = centers[cluster * params.quads + quad];
        sums += vec4(total.squares, dot(center, center), 0.0, 0.0);
        if cluster >= params.fixed_count && total.count > 0u {
            sums.x -= dot(total.pull / total.mass, total.pull);
        }
    }
    sums = sum_over_lanes(sums, params.lanes, thread);
    if thread % params.lanes == 0u && taken < params.segments {
        prices[cluster] = Priced(max(sums.x, 0.0), sums.y);
    }
}
