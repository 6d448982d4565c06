// A thread makes its row's proposed label its label, if the round stands.

fn run(group: u32, thread: u32) {
    let row = group * THREADS + thread;
    if row < params.length && verdict[0].is_accepted == 1u {
        labels[row] = proposed[row];
    }
}
