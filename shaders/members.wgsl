// The rows of one cluster, which must be sorted.

fn size_of(cluster: u32) -> u32 {
    return starts[cluster + 1u] - starts[cluster];
}

// The row `at` some place among a number of them, which are `taken` at even steps.
fn spaced_member(cluster: u32, at: u32, taken: u32) -> u32 {
    let size = size_of(cluster);
    return order[starts[cluster] + at * (size / taken) + at * (size % taken) / taken];
}
