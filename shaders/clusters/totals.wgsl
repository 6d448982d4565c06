// A thread adds one quad of a cluster's parts to its totals from earlier pages, and draws the row that must stay.

fn run(group: u32, thread: u32) {
    let item = group * THREADS + thread;
    let cluster = item / params.quads;
    if cluster >= params.segments {
        return;
    }
    var total = Sum();
    if params.first_row > 0u {
        total = totals[item];
    }
    let first = starts[cluster];
    let members = starts[cluster + 1u] - first;
    for (var part = 0u; part < rounds(members, PART_ROWS); part++) {
        let sum = sums[(cluster + first / PART_ROWS + part) * params.quads + item % params.quads];
        total.pull += sum.pull;
        total.squares += sum.squares;
        total.mass += sum.mass;
    }
    total.count += members;
    let drawn = hash(cluster + params.first_row, params.seed) % max(total.count, 1u);
    if drawn < members {
        total.keeper = params.first_row + order[first + drawn];
    }
    totals[item] = total;
}
