// Sums over the threads of a workgroup, always in the same order.

var<workgroup> shares: array<vec4f, THREADS>;

// Gives each thread the sum over its run of `lanes` threads, a power of two. All threads must call it.
fn sum_over_lanes(own: vec4f, lanes: u32, thread: u32) -> vec4f {
    var sum = own;
    for (var stride = 1u; stride < lanes; stride *= 16u) {
        shares[thread] = sum;
        workgroupBarrier();
        let width = min(16u * stride, lanes);
        sum = vec4(0.0);
        for (var at = 0u; at < width; at += stride) {
            sum += shares[thread - thread % width + at];
        }
        workgroupBarrier();
    }
    return sum;
}
