// Each row's squared distance from its group's center, and the greatest in each group. `lanes` threads take a row.

fn run(group: u32, thread: u32) {
    let member = (group * THREADS + thread) / params.lanes;
    let row = order[min(member, params.members - 1u)];
    let place = locate(row);
    var squares = vec4(0.0);
    for (var quad = thread % params.lanes; quad < params.quads; quad += params.lanes) {
        let offset = row_quad(place, quad) - centers[labels[row] * params.quads + quad];
        squares += offset * offset;
    }
    // The bits of numbers that are not negative sort as the numbers do.
    let bits = bitcast<u32>(dot(sum_over_lanes(squares, params.lanes, thread), vec4(1.0)));
    if thread % params.lanes == 0u && is_in_page(row) {
        gaps[row] = bitcast<f32>(bits);
        if bits > atomicLoad(&radii[labels[row]]) {
            atomicMax(&radii[labels[row]], bits);
        }
    }
}
