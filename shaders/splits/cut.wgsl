// A workgroup finds where to cut a cluster across its direction: at the mean, or between the two of SLICES even slices
// where that gains most, judging by a sample. A cut at the mean has a gain of 1 if there are rows on both sides.

const LANES = THREADS / SLICES;
const SAMPLE = 4096u;

// The bits of the greatest offsets below the mean and above it.
var<workgroup> extremes: array<atomic<u32>, 2>;
// The mass and the moment of each slice.
var<workgroup> slices: array<vec2f, SLICES>;

fn run(cluster: u32, thread: u32) {
    if thread < 2u {
        atomicStore(&extremes[thread], 0u);
    }
    workgroupBarrier();
    var own = vec2(0.0);
    for (var member = starts[cluster] + thread; member < starts[cluster + 1u]; member += THREADS) {
        own = max(own, vec2(-1.0, 1.0) * offsets[order[member]]);
    }
    atomicMax(&extremes[0], bitcast<u32>(abs(own.x)));
    atomicMax(&extremes[1], bitcast<u32>(abs(own.y)));
    workgroupBarrier();
    let low = -bitcast<f32>(atomicLoad(&extremes[0]));
    let high = bitcast<f32>(atomicLoad(&extremes[1]));
    var best = Plane(select(0.0, 1.0, low < 0.0 && high > 0.0), 0.0, 1u);
    if params.is_at_mean == 0u {
        let width = max((high - low) / f32(SLICES), 1.0e-30);
        let taken = min(size_of(cluster), SAMPLE);
        var sums = vec4(0.0);
        for (var at = thread % LANES; at < taken; at += LANES) {
            let row = spaced_member(cluster, at, taken);
            if min(u32((offsets[row] - low) / width), SLICES - 1u) == thread / LANES {
                sums += weight_of(row) * vec4(1.0, offsets[row], 0.0, 0.0);
            }
        }
        let slice = sum_over_lanes(sums, LANES, thread).xy;
        if thread % LANES == 0u {
            slices[thread / LANES] = slice;
        }
        workgroupBarrier();
        if thread == 0u {
            best = best_plane(low, width, clusters[cluster].mass);
        }
    }
    if thread == 0u {
        planes[cluster] = best;
        gains[cluster] = best.gain;
    }
}

fn best_plane(low: f32, width: f32, mass: f32) -> Plane {
    // What lies beyond each slice is summed on its own, as a difference could lose it.
    var beyond: array<vec2f, SLICES>;
    beyond[SLICES - 1u] = vec2(0.0);
    for (var at = SLICES - 1u; at > 0u; at--) {
        beyond[at - 1u] = beyond[at] + slices[at];
    }
    var best = Plane();
    var below = vec2(0.0);
    for (var at = 0u; at + 1u < SLICES; at++) {
        below += slices[at];
        let above = beyond[at];
        if below.x > 0.0 && above.x > 0.0 {
            let gap = above.y / above.x - below.y / below.x;
            let parts = vec2(below.x, above.x) / (below.x + above.x);
            let gain = mass * parts.x * parts.y * gap * gap;
            if gain > best.gain {
                best = Plane(gain, low + f32(at + 1u) * width, u32(below.x < above.x));
            }
        }
    }
    return best;
}
