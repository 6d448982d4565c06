// A thread finds where one label starts among the sorted rows.

fn run(group: u32, thread: u32) {
    let label = group * THREADS + thread;
    if label > params.segments {
        return;
    }
    var low = 0u;
    var high = params.length;
    while low < high {
        let middle = (low + high) / 2u;
        let is_before = labels[order[middle]] < label;
        low = select(low, middle + 1u, is_before);
        high = select(middle, high, is_before);
    }
    starts[label] = low;
}
