// A thread replaces a cluster's number by that of its heir.

fn run(group: u32, thread: u32) {
    let at = group * THREADS + thread;
    if at < params.length {
        numbers[at] = heirs[numbers[at]];
    }
}
