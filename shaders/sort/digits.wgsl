// Counts one digit of the labels in each block of rows: the first step of a stable radix sort.

var<workgroup> tally: array<atomic<u32>, THREADS>;

fn run(group: u32, thread: u32) {
    atomicStore(&tally[thread], 0u);
    workgroupBarrier();
    let at = group * THREADS + thread;
    if at < params.length {
        let row = select(order[at], at, params.shift == 0u);
        atomicAdd(&tally[(labels[row] >> params.shift) % THREADS], 1u);
    }
    workgroupBarrier();
    counts[thread * params.groups + group] = atomicLoad(&tally[thread]);
}
