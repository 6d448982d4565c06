// Measures a row against its nearest centers but the last, with no product, and says what rounding leaves in doubt.
// `lanes` threads take a row. A center is the sum of two `f32` parts, so that its own rounding does not count.

// The squared length beyond which a row or a center may have been clamped.
const FAR: f32 = 1.0e12;
// Marks a claim's `squared` as the number of a rival.
const RIVAL: u32 = 0x80000000u;

fn run(group: u32, thread: u32) {
    let taken = params.first_member + (group * THREADS + thread) / params.lanes;
    let member = min(taken, params.end_member - 1u);
    let row = order[member];
    let place = locate(row);
    let list = spans[labels[row]];
    let input = (member - params.first_member) * (PLACES + 1u);
    // The three least squared distances, the centers of the first two, and the row's squared length.
    var least = vec3(HUGE);
    var nearest = vec2(0u);
    var length = 0.0;
    for (var at = 0u; at + 1u < PLACES; at++) {
        let hit = hits[input + at];
        let center = lists[list.first + min(hit.position, list.length - 1u)];
        let label = center - params.first_target;
        var squares = vec2(0.0);
        for (var quad = thread % params.lanes; quad < params.quads; quad += params.lanes) {
            let value = row_quad(place, quad);
            let rough = value - centers[center * params.quads + quad];
            // A compiler may not reorder the two differences across this.
            let offset = clamp(rough, vec4(-1.0e13), vec4(1.0e13)) - remainders[label * params.quads + quad];
            squares += vec2(dot(offset, offset), dot(value, value));
        }
        let sums = sum_over_lanes(vec4(squares, 0.0, 0.0), params.lanes, thread);
        let squared = select(HUGE, sums.x, at < list.length);
        length = sums.y;
        nearest = select(select(nearest, vec2(nearest.x, label), squared < least.y), vec2(label, nearest.x), squared < least.x);
        least = min(least, vec3(squared, max(least.xy, vec2(squared))));
    }
    if thread == 0u {
        count(min(THREADS / params.lanes, params.end_member - member) * (PLACES - 1u) * params.dim);
    }
    if thread % params.lanes != 0u || taken >= params.end_member || !is_in_page(row) {
        return;
    }
    // The most that rounding has moved the row, and a bar above its true distance by as much again.
    let moved = params.row_rounding * sqrt(length) + 1.0e-15;
    let bar = sqrt(least.x) * (1.0 + params.sum_rounding) + 2.0 * moved;
    // No other center is nearer than this, by its product: a sum of rounded terms, each at most
    // (|x| + |c|)^2 <= 8 |x|^2 + 2 distance^2 from the origin. Narrowing moved the center by a share of its length.
    let last = hits[input + PLACES - 1u].squared * (1.0 - 2.0 * params.rounding);
    let others = sqrt(max(last - 8.0 * params.rounding * hits[input + PLACES].squared - 1.0e-30, 0.0));
    let is_complete = others * 0.999999 > bar + 2.0e-7 * (sqrt(length) + bar) && sqrt(least.z) > bar;
    var claim = Claim(nearest.x, bitcast<u32>(least.x));
    if !is_complete || max(least.x, length) > FAR {
        claim.squared = NONE;
    } else if sqrt(least.y) <= bar {
        claim.squared = RIVAL | nearest.y;
    } else if 2.0 * moved > params.tolerance * sqrt(least.x) {
        claim.squared = RIVAL | nearest.x;
    }
    claims[row] = claim;
}
