// Each row's offset along its cluster's direction.

fn run(group: u32, thread: u32) {
    let at = (group * THREADS + thread) / params.lanes;
    let row = params.first_row + min(at, params.length - 1u);
    let along = along_direction(locate(row), labels[row], thread);
    if thread % params.lanes == 0u && at < params.length {
        offsets[row] = along;
    }
    if thread == 0u {
        count(min(THREADS / params.lanes, params.length - at) * params.dim);
    }
}
