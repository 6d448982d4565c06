// Hartigan's rule: a row proposes the move that would gain most if no other row moved. `lanes` threads measure one
// row's distances to its six candidates and its own center. Rows go cluster by cluster, so their centers stay in the
// cache.

const_assert CHOICES == 6u;

var<workgroup> partial: array<mat2x4f, THREADS>;

fn squared_to(center: u32, quad: u32, value: vec4f) -> f32 {
    let offset = value - centers[center * params.quads + quad];
    return dot(offset, offset);
}

// What a cluster's cost changes by, for each unit of weight and squared distance, when `weight` joins it.
fn factor(cluster: u32, weight: f32) -> f32 {
    if cluster < params.fixed_count {
        return 1.0;
    }
    return clusters[cluster].mass / (clusters[cluster].mass + weight);
}

fn squared_to_four(listed: vec4u, quad: u32, value: vec4f) -> vec4f {
    return vec4(
        squared_to(listed.x, quad, value),
        squared_to(listed.y, quad, value),
        squared_to(listed.z, quad, value),
        squared_to(listed.w, quad, value),
    );
}

fn run(group: u32, thread: u32) {
    let lanes = params.lanes;
    let first = group * (THREADS / lanes);
    let taken = first + thread / lanes;
    let row = order[min(taken, params.members - 1u)];
    let place = locate(row);
    let own = labels[row];
    let at = CHOICES * row;
    let near = vec4(candidates[at], candidates[at + 1u], candidates[at + 2u], candidates[at + 3u]);
    let far = vec4(candidates[at + 4u], candidates[at + 5u], own, own);
    var sums = mat2x4f();
    for (var quad = thread % lanes; quad < params.quads; quad += lanes) {
        let value = row_quad(place, quad);
        sums += mat2x4(squared_to_four(near, quad, value), squared_to_four(far, quad, value));
    }
    partial[thread] = sums;
    workgroupBarrier();
    if thread == 0u {
        count(min(THREADS / lanes, params.members - first) * (CHOICES + 1u) * params.dim);
    }
    if thread % lanes != 0u || taken >= params.members || !is_in_page(row) {
        return;
    }
    for (var lane = 1u; lane < lanes; lane++) {
        sums += partial[thread + lane];
    }
    let home = clusters[own];
    let weight = weight_of(row);
    proposed[row] = own;
    // One row of each free cluster must stay, or all could leave at once.
    let may_leave = own < params.fixed_count || (row != home.keeper && weight < params.most_leaving * home.mass);
    if !may_leave || random(row, ~params.seed) * exp2(f32(home.caution)) > 1.0 {
        return;
    }
    let luck = random(row, params.seed);
    var lowest = sums[1].z * factor(own, -weight) * (1.0 + params.temperature * luck * luck);
    var choice = own;
    for (var rank = 0u; rank < CHOICES; rank++) {
        let other = candidates[at + rank];
        let join = sums[rank / 4u][rank % 4u] * factor(other, weight);
        if other != own && join < lowest {
            lowest = join;
            choice = other;
        }
    }
    proposed[row] = choice;
}
