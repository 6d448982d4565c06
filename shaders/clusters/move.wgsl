// A thread moves one quad of a center toward its mean. After a round that did not stand, half as many rows may move.

fn run(group: u32, thread: u32) {
    let item = group * THREADS + thread;
    let cluster = item / params.quads;
    if cluster >= params.segments {
        return;
    }
    let total = totals[item];
    let is_accepted = verdict[0].is_accepted == 1u;
    if is_accepted && cluster >= params.fixed_count && total.count > 0u {
        centers[item] += params.step_length * (total.pull / total.mass);
    }
    if item % params.quads == 0u {
        let caution = select(clusters[cluster].caution, 0u, verdict[0].rounds == 1u);
        let price = prices[cluster];
        if is_accepted {
            let eased = max(caution, 1u) - 1u;
            clusters[cluster] = Cluster(total.mass, price.cost, price.length, total.count, total.keeper, eased);
        } else {
            clusters[cluster].caution = min(caution + 1u, 24u);
        }
    }
}
