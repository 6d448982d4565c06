// A workgroup links a cluster to the candidates of some of its rows, strongest first. A near candidate counts for more.

fn run(cluster: u32, thread: u32) {
    // A large cluster is a loose one, and gets more voters.
    let members = size_of(cluster);
    let voters = min(min(members, max(params.voters, members / params.spacing)), ENTRIES / PLACES);
    let size = tally_size(voters * PLACES);
    for (var at = thread; at < size; at += THREADS) {
        tally[at] = vec2(NONE);
        if at < voters * PLACES {
            let other = candidates[spaced_member(cluster, at / PLACES, voters) * PLACES + at % PLACES];
            tally[at] = vec2(other, bitcast<u32>(1.0 / f32(voters * (1u + at % PLACES))));
        }
    }
    rank_tally(size, cluster, thread);
    if thread < MOST_LINKS {
        let entry = select(vec2(NONE), tally[thread], thread < size);
        links[cluster * MOST_LINKS + thread] = Link(entry.y, bitcast<f32>(~entry.x));
    }
}
