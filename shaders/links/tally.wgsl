// Sums scores by cluster within a workgroup, by sorting, so that the sums repeat.

const ENTRIES = 4u * THREADS;

// At first a cluster and the bits of a positive score. In the end the inverted bits of a sum, and its cluster.
var<workgroup> tally: array<vec2u, ENTRIES>;

// The least power of two that holds a number of `entries`.
fn tally_size(entries: u32) -> u32 {
    return 2u << firstLeadingBit(max(entries, 2u) - 1u);
}

// A bitonic sort.
fn sort_tally(size: u32, thread: u32) {
    for (var block = 2u; block <= size; block *= 2u) {
        for (var gap = block / 2u; gap > 0u; gap /= 2u) {
            workgroupBarrier();
            for (var pair = thread; pair < size / 2u; pair += THREADS) {
                let low = 2u * pair - (pair & (gap - 1u));
                let one = tally[low];
                let other = tally[low + gap];
                if (one.x > other.x || (one.x == other.x && one.y > other.y)) == ((low & block) == 0u) {
                    tally[low] = other;
                    tally[low + gap] = one;
                }
            }
        }
    }
    workgroupBarrier();
}

// Leaves the clusters but `own` in the order of their sums, highest first. Unused entries have the cluster NONE.
fn rank_tally(size: u32, own: u32, thread: u32) {
    sort_tally(size, thread);
    var ranked: array<vec2u, 4>;
    for (var at = thread; at < size; at += THREADS) {
        let cluster = tally[at].x;
        ranked[at / THREADS] = vec2(NONE);
        if cluster != NONE && cluster != own && (at == 0u || tally[max(at, 1u) - 1u].x != cluster) {
            var sum = 0.0;
            for (var next = at; next < size && tally[min(next, ENTRIES - 1u)].x == cluster; next++) {
                sum += bitcast<f32>(tally[next].y);
            }
            ranked[at / THREADS] = vec2(~bitcast<u32>(sum), cluster);
        }
    }
    workgroupBarrier();
    for (var at = thread; at < size; at += THREADS) {
        tally[at] = ranked[at / THREADS];
    }
    sort_tally(size, thread);
}
