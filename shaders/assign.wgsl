// The nearest center of each row, and the squared distances to the nearest two.
//
// A workgroup takes 64 rows and goes through the centers 64 at a time. Both pass through workgroup memory in strips of
// 16 coordinates, and each thread keeps a 4 x 4 block of sums in registers. A dispatch covers a range of centers.

struct Params {
    stamp: u32,
    rows: u32,
    dim: u32,
    first_center: u32,
    end_center: u32,
}

struct TwoNearest {
    best: f32,
    second: f32,
    label: u32,
    // The stamp plus the coordinates visited, which shows a loop that was cut short.
    progress: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read> rows: array<f32>;
@group(0) @binding(2) var<storage, read> centers: array<f32>;
@group(0) @binding(3) var<storage, read_write> rankings: array<TwoNearest>;

const TILE: u32 = 64u;
const STRIP: u32 = 16u;

var<workgroup> row_strip: array<vec4<f32>, THREADS>;
var<workgroup> center_strip: array<vec4<f32>, THREADS>;
var<workgroup> label_strip: array<vec4<u32>, THREADS>;

var<private> best: vec4<f32>;
var<private> second: vec4<f32>;
var<private> label: vec4<u32>;

fn offer(squared: vec4<f32>, center: u32) {
    if center < params.end_center {
        label = select(label, vec4(center), squared < best);
        second = min(second, max(best, squared));
        best = min(best, squared);
    }
}

// Where four consecutive rows have a coordinate. Rows past the end repeat the last.
fn places(first: u32, end: u32, axis: u32) -> vec4<u32> {
    return min(vec4(0u, 1u, 2u, 3u) + first, vec4(end - 1u)) * params.dim + min(axis, params.dim - 1u);
}

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let across = thread % STRIP;
    let down = thread / STRIP;
    best = vec4(HUGE);
    second = vec4(HUGE);
    var visited = 0u;
    for (var first = params.first_center; first < params.end_center; first += TILE) {
        var sums = mat4x4<f32>();
        for (var axis = 0u; axis < params.dim; axis += STRIP) {
            let r = places(group.x * TILE + 4u * down, params.rows, axis + across);
            let c = places(first + 4u * down, params.end_center, axis + across);
            row_strip[across * STRIP + down] = vec4(rows[r.x], rows[r.y], rows[r.z], rows[r.w]);
            center_strip[across * STRIP + down] = vec4(centers[c.x], centers[c.y], centers[c.z], centers[c.w]);
            workgroupBarrier();
            for (var at = 0u; at < min(STRIP, params.dim - axis); at++) {
                let x = row_strip[at * STRIP + down];
                let y = center_strip[at * STRIP + across];
                sums[0] += (x - y.x) * (x - y.x);
                sums[1] += (x - y.y) * (x - y.y);
                sums[2] += (x - y.z) * (x - y.z);
                sums[3] += (x - y.w) * (x - y.w);
                visited++;
            }
            workgroupBarrier();
        }
        offer(sums[0], first + 4u * across);
        offer(sums[1], first + 4u * across + 1u);
        offer(sums[2], first + 4u * across + 2u);
        offer(sums[3], first + 4u * across + 3u);
    }

    row_strip[thread] = best;
    center_strip[thread] = second;
    label_strip[thread] = label;
    workgroupBarrier();
    let row = group.x * TILE + thread;
    if thread < TILE && row < params.rows {
        var merged = TwoNearest(HUGE, HUGE, 0u, params.stamp);
        if params.first_center > 0u {
            merged = rankings[row];
        }
        for (var part = 0u; part < STRIP; part++) {
            let at = thread / 4u * STRIP + part;
            let nearest = row_strip[at][thread % 4u];
            merged.second = min(min(merged.second, center_strip[at][thread % 4u]), max(merged.best, nearest));
            if nearest < merged.best {
                merged.best = nearest;
                merged.label = label_strip[at][thread % 4u];
            }
            merged.progress++;
        }
        merged.progress += visited;
        rankings[row] = merged;
    }
}
