// A thread sums one quad over a part of one cluster's rows, in order. With no float atomics, a run repeats.

fn run(group: u32, thread: u32) {
    let item = group * THREADS + thread;
    if item >= params.items {
        return;
    }
    let part = find_part(item / params.quads, params.part_rows);
    let quad = item % params.quads;
    if part.first >= part.end {
        return;
    }
    let center = centers[part.segment * params.quads + quad];
    var sum = Sum();
    if params.first_row > 0u {
        sum = sums[item];
    }
    for (var member = part.first; member < part.end; member++) {
        let row = order[member];
        if is_in_page(row) {
            let offset = row_quad(locate(row), quad) - center;
            let pull = weight_of(row) * offset;
            sum.pull += pull;
            sum.squares += dot(pull, offset);
            sum.mass += weight_of(row);
        }
    }
    sums[item] = sum;
    if quad == 0u && params.first_row == 0u {
        count((part.end - part.first) * params.dim);
    }
}
