// A thread copies one quad of a center from the number that it had before. No such source is itself replaced.

fn run(group: u32, thread: u32) {
    let item = group * THREADS + thread;
    let cluster = item / params.quads;
    if cluster < params.segments && sources[cluster] != cluster {
        centers[item] = centers[sources[cluster] * params.quads + item % params.quads];
    }
}
