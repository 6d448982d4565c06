// One workgroup totals the cost of the proposed labels, and decides whether they stand and whether the steps go on.

fn run(group: u32, thread: u32) {
    var cost = 0.0;
    for (var cluster = thread; cluster < params.segments; cluster += THREADS) {
        cost += prices[cluster].cost;
    }
    cost = sum_over_lanes(vec4(cost), THREADS, thread).x;
    if thread > 0u {
        return;
    }
    let last = verdict[0];
    let is_first = last.rounds == 0u;
    let is_at_rest = atomicExchange(&moved[0], 0u) == 0u || (!is_first && cost >= last.cost);
    let is_accepted = is_first || cost <= last.cost * (1.0 + params.most_rise);
    verdict[0] = Verdict(
        params.ends_at_rest & u32(is_at_rest),
        u32(is_accepted),
        last.rounds + 1u,
        select(last.cost, cost, is_accepted),
    );
}
