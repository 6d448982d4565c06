// A workgroup lists a cluster's neighbors: itself, those it links to, their links, and those that link to it. `order`
// and `starts` have the links by where they lead.

var<workgroup> listed: atomic<u32>;

fn entry(cluster: u32, at: u32, kept: u32) -> Link {
    if at < MOST_LINKS {
        // No sum of links comes near 1,000, so these are sure of their places.
        let link = links[cluster * MOST_LINKS + at];
        return Link(link.other, link.strength + select(0.0, 1000.0, at < kept));
    }
    let hop = at - MOST_LINKS;
    if hop < params.forward * params.forward {
        let first = links[cluster * MOST_LINKS + hop / params.forward];
        if first.other == NONE {
            return first;
        }
        let second = links[first.other * MOST_LINKS + hop % params.forward];
        return Link(second.other, first.strength * second.strength);
    }
    let incoming = starts[cluster] + hop - params.forward * params.forward;
    if incoming >= starts[cluster + 1u] {
        return Link(NONE, 0.0);
    }
    let other = order[incoming] / params.backward;
    return Link(other, links[other * MOST_LINKS + order[incoming] % params.backward].strength);
}

fn run(cluster: u32, thread: u32) {
    // A large cluster is a loose one, whose rows lie near many others. A long list fills its tiles.
    let scale = clamp(sqrt(f32(clusters[cluster].count) / params.usual_size), 1.0 / params.range, params.range);
    var length = clamp(u32(f32(params.usual_length) * scale), 1u, params.room);
    if params.usual_length >= TILE {
        length = min(max((length + TILE / 2u) / TILE, 1u) * TILE, params.room);
    }
    if thread == 0u {
        atomicStore(&listed, 1u);
        lists[cluster * params.room] = cluster;
    }
    for (var at = thread; at < ENTRIES; at += THREADS) {
        let link = entry(cluster, at, u32(params.kept_share * f32(length)));
        tally[at] = vec2(link.other, bitcast<u32>(link.strength));
    }
    rank_tally(ENTRIES, cluster, thread);
    for (var at = thread; at < min(length - 1u, ENTRIES); at += THREADS) {
        if tally[at].y != NONE {
            lists[cluster * params.room + 1u + at] = tally[at].y;
            atomicMax(&listed, at + 2u);
        }
    }
    workgroupBarrier();
    if thread == 0u {
        spans[cluster] = Span(cluster * params.room, atomicLoad(&listed), cluster);
    }
}
