// A workgroup measures a cluster against its `considered` strongest links, and lists the MOST_MERGERS - 1 cheapest to
// merge with by Ward's rule. The last place is for the cluster that it was split from.

fn run(cluster: u32, thread: u32) {
    var costs: array<f32, MOST_MERGERS>;
    var kept: array<Merger, MOST_MERGERS>;
    for (var place = 0u; place < MOST_MERGERS; place++) {
        costs[place] = HUGE;
        kept[place] = Merger(NONE, 0.0);
    }
    for (var at = 0u; at <= params.considered; at++) {
        let other = select(links[cluster * MOST_LINKS + at].other, parents[cluster], at == params.considered);
        if other == NONE || other == cluster || max(other, cluster) < params.fixed_count {
            continue;
        }
        var squares = vec4(0.0);
        for (var quad = thread; quad < params.quads; quad += THREADS) {
            let offset = centers[cluster * params.quads + quad] - centers[other * params.quads + quad];
            squares += offset * offset;
        }
        var merger = Merger(other, dot(sum_over_lanes(squares, THREADS, thread), vec4(1.0)));
        var cost = merger.squared / (inverse_mass(cluster) + inverse_mass(other));
        if at == params.considered {
            kept[MOST_MERGERS - 1u] = merger;
            break;
        }
        for (var place = 0u; place + 1u < MOST_MERGERS; place++) {
            if cost < costs[place] {
                let held = kept[place];
                let held_cost = costs[place];
                kept[place] = merger;
                costs[place] = cost;
                merger = held;
                cost = held_cost;
            }
        }
    }
    if thread < MOST_MERGERS {
        mergers[cluster * MOST_MERGERS + thread] = kept[thread];
    }
    if thread == 0u {
        count(params.considered * params.quads * 4u);
    }
}

// No row can pull a fixed center.
fn inverse_mass(cluster: u32) -> f32 {
    return select(1.0 / max(clusters[cluster].mass, 1.0e-30), 0.0, cluster < params.fixed_count);
}
