// Weighted sums by cluster. An invocation takes one column of one part, the members of a cluster that lie in one block,
// and adds them in order, so that no atomics are needed and a run repeats.

struct Params {
    stamp: u32,
    parts: u32,
    dim: u32,
}

struct Member {
    row: u32,
    weight: f32,
    squared: f32,
}

struct Part {
    first_member: u32,
    end_member: u32,
    // In `centers`.
    center: u32,
}

struct Total {
    sum: f32,
    // The stamp plus the members visited, which shows a loop that was cut short.
    progress: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read> rows: array<f32>;
@group(0) @binding(2) var<storage, read> centers: array<f32>;
@group(0) @binding(3) var<storage, read> members: array<Member>;
@group(0) @binding(4) var<storage, read> parts: array<Part>;
// For each part: the offsets from its center along each axis, its weight, and its squared distances.
@group(0) @binding(5) var<storage, read_write> totals: array<Total>;

@compute @workgroup_size(THREADS)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let columns = params.dim + 2u;
    if id.x >= params.parts * columns {
        return;
    }
    let part = parts[id.x / columns];
    let column = id.x % columns;
    var total = Total(0.0, params.stamp);
    for (var at = part.first_member; at < part.end_member; at++) {
        let member = members[at];
        var term = select(member.squared, 1.0, column == params.dim);
        if column < params.dim {
            term = rows[member.row * params.dim + column] - centers[part.center * params.dim + column];
        }
        total.sum += member.weight * term;
        total.progress++;
    }
    totals[id.x] = total;
}
