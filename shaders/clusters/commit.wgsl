// A thread makes its row's proposed label its label, or takes the proposal back.

fn run(group: u32, thread: u32) {
    let row = group * THREADS + thread;
    if row < params.length {
        let label = select(labels[row], proposed[row], verdict[0].is_accepted == 1u);
        labels[row] = label;
        proposed[row] = label;
    }
}
