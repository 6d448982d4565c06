// A thread finds a cluster's cost: at its mean, or for the first `fixed_count` at its center.

fn run(group: u32, thread: u32) {
    let cluster = group * THREADS + thread;
    if cluster >= params.segments {
        return;
    }
    var cost = 0.0;
    for (var quad = 0u; quad < params.quads; quad++) {
        let total = totals[cluster * params.quads + quad];
        cost += total.squares;
        if cluster >= params.fixed_count && total.count > 0u {
            cost -= dot(total.pull / total.mass, total.pull);
        }
    }
    costs[cluster] = max(cost, 0.0);
}
