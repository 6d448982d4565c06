// `lanes` threads add up one quad of a cluster's parts, and draw the row that must stay.

fn run(group: u32, thread: u32) {
    let item = (group * THREADS + thread) / params.lanes;
    let cluster = min(item / params.quads, params.segments - 1u);
    let first = starts[cluster];
    let members = starts[cluster + 1u] - first;
    var pull = vec4(0.0);
    var rest = vec4(0.0);
    for (var part = thread % params.lanes; part < rounds(members, params.part_rows); part += params.lanes) {
        let sum = sums[(cluster + first / params.part_rows + part) * params.quads + item % params.quads];
        pull += sum.pull;
        rest += vec4(sum.squares, sum.mass, 0.0, 0.0);
    }
    pull = sum_over_lanes(pull, params.lanes, thread);
    rest = sum_over_lanes(rest, params.lanes, thread);
    if thread % params.lanes == 0u && item < params.segments * params.quads {
        var keeper = NONE;
        if members > 0u {
            keeper = order[first + hash(cluster, params.seed) % members];
        }
        totals[item] = Sum(pull, rest.x, rest.y, members, keeper);
    }
}
