// Half of a power iteration for each cluster's principal direction: LANES threads find how far a row lies along the
// last direction. That is the result in the end. Until then it is scaled to a weight, with which the rows sum to the
// next direction. The first weights are random.

var<workgroup> partial: array<vec2f, THREADS>;

fn run(group: u32, thread: u32) {
    let first = group * (THREADS / LANES);
    let row = min(first + thread / LANES, params.length - 1u);
    let cluster = labels[row];
    let mass = clusters[cluster].mass;
    var sums = vec2(0.0);
    for (var quad = thread % LANES; quad < params.quads && params.has_direction == 1u; quad += LANES) {
        let direction = directions[cluster * params.quads + quad].pull;
        let offset = rows[row * params.quads + quad] - centers[cluster * params.quads + quad];
        sums += vec2(dot(offset, direction), dot(direction, direction));
    }
    partial[thread] = sums;
    workgroupBarrier();
    if thread == 0u {
        count(min(THREADS / LANES, params.length - first) * params.dim * params.has_direction);
    }
    if thread % LANES != 0u || first + thread / LANES >= params.length {
        return;
    }
    for (var lane = 1u; lane < LANES; lane++) {
        sums += partial[thread + lane];
    }
    let along = sums.x * inverseSqrt(max(sums.y, 1.0e-36));
    let radius = sqrt(max(clusters[cluster].cost / mass, 1.0e-30));
    // Rounding can make the radius far too small.
    let scaled = clamp(along / radius, -1.0e4, 1.0e4);
    let lean = select(random(params.first_row + row, params.seed) - 0.5, scaled, params.has_direction == 1u);
    leans[row] = select(weights[row] / mass * lean, along, params.is_last == 1u);
}
