// A thread notes where one of a cluster's `backward` strongest links leads, so that they can be sorted by that.

fn run(group: u32, thread: u32) {
    let at = group * THREADS + thread;
    if at < params.segments * params.backward {
        ends[at] = min(links[at / params.backward * MOST_LINKS + at % params.backward].other, params.segments);
    }
}
