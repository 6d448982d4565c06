// A thread makes one link of a cluster from the ranking of all centers around its own, which is left out.

fn run(group: u32, thread: u32) {
    let at = (group * THREADS + thread) / MOST_LINKS;
    let place = (group * THREADS + thread) % MOST_LINKS;
    let cluster = params.first_member + at;
    if cluster >= params.end_member {
        return;
    }
    var link = Link(NONE, 0.0);
    if place + 1u < min(params.places, params.segments) {
        var skipped = 0u;
        for (var before = 0u; before <= place; before++) {
            skipped |= u32(hits[at * (params.places + 1u) + before].position == cluster);
        }
        link = Link(hits[at * (params.places + 1u) + place + skipped].position, 1.0 / f32(place + 2u));
    }
    links[cluster * MOST_LINKS + place] = link;
}
