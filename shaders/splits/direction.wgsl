// How far a row lies from its cluster's center along the cluster's direction. `lanes` threads share the row.
fn along_direction(place: vec2u, cluster: u32, thread: u32) -> f32 {
    var sums = vec4(0.0);
    for (var quad = thread % params.lanes; quad < params.quads; quad += params.lanes) {
        let direction = directions[cluster * params.quads + quad];
        let offset = row_quad(place, quad) - centers[cluster * params.quads + quad];
        sums += vec4(dot(offset, direction), dot(direction, direction), 0.0, 0.0);
    }
    sums = sum_over_lanes(sums, params.lanes, thread);
    return sums.x * inverseSqrt(max(sums.y, 1.0e-36));
}
