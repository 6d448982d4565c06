// A workgroup takes a line of counts, replaces each by the sum of those before it, and keeps the total.

var<workgroup> shares: array<u32, THREADS>;

fn run(group: u32, thread: u32) {
    let each = rounds(params.length, THREADS);
    let range = group * params.length + min(vec2(thread, thread + 1u) * each, vec2(params.length));
    var sum = 0u;
    for (var at = range.x; at < range.y; at++) {
        sum += counts[at];
    }
    shares[thread] = sum;
    workgroupBarrier();
    sum = 0u;
    for (var other = 0u; other < thread; other++) {
        sum += shares[other];
    }
    for (var at = range.x; at < range.y; at++) {
        let own = counts[at];
        counts[at] = sum;
        sum += own;
    }
    if thread == THREADS - 1u {
        totals[group] = sum;
    }
}
