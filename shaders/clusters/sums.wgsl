// A thread sums one quad over a part of one cluster's rows, in order. With no float atomics, a run repeats.

fn run(group: u32, thread: u32) {
    let item = group * THREADS + thread;
    if item >= params.items {
        return;
    }
    let part = find_part(item / params.quads, PART_ROWS);
    let quad = item % params.quads;
    let center = centers[part.segment * params.quads + quad];
    var sum = Sum();
    for (var member = part.first; member < part.end; member++) {
        let row = order[member];
        let offset = rows[row * params.quads + quad] - center;
        let pull = weights[row] * offset;
        sum.pull += pull;
        sum.squares += dot(pull, offset);
        sum.mass += weights[row];
    }
    sums[item] = sum;
    if quad == 0u && part.first < part.end {
        count((part.end - part.first) * params.dim);
    }
}
