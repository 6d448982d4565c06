// Measures a row against its nearest centers, with no product, until the next is surely further, and says what rounding
// leaves in doubt. `lanes` threads take a row. A center is the sum of two `f32` parts, so that its own rounding
// does not count.

// The squared length beyond which a row or a center may have been clamped.
const FAR: f32 = 1.0e12;
// Marks a claim's `squared` as the number of a rival.
const RIVAL: u32 = 0x80000000u;

// The least and the greatest distance that a `squared` one from a product stands for. It is a sum of rounded terms,
// each at most (|x| + |c|)^2 <= 8 |x|^2 + 2 distance^2 from the origin, and the offsets may have been rounded to `f16`.
fn bounds(squared: f32, row_square: f32) -> vec2f {
    let blur = params.rounding * (8.0 * row_square + 2.0 * abs(squared)) + 1.0e-30;
    let apart = sqrt(max(squared + vec2(-blur, blur), vec2(0.0)));
    return apart + vec2(-1.0, 1.0) * (params.half_rounding * (2.0 * sqrt(row_square) + apart) + params.half_floor);
}

fn run(group: u32, thread: u32) {
    let taken = params.first_member + (group * THREADS + thread) / params.lanes;
    let member = min(taken, params.end_member - 1u);
    let row = order[member];
    let place = locate(row);
    let list = spans[labels[row]];
    let input = (member - params.first_member) * (PLACES + 1u);
    let row_square = hits[input + PLACES].squared;
    // The three least squared distances, the centers of the first two, and the row's squared length.
    var least = vec3(HUGE);
    var nearest = vec2(0u);
    var length = 0.0;
    // The most that rounding has moved the row, and a bar above its true distance by as much again.
    var moved = 0.0;
    var bar = 0.0;
    var is_complete = false;
    var is_sound = true;
    for (var at = 0u; at < PLACES; at++) {
        let hit = hits[input + at];
        let range = bounds(min(hit.squared, 1.0e36), row_square);
        // Narrowing moved the center of a product by a share of its length.
        let narrowed = 2.0e-7 * (sqrt(length) + bar);
        is_complete = is_complete || at >= list.length || (at > 0u && range.x * 0.999999 > bar + narrowed);
        if at + 1u == PLACES {
            break;
        }
        let center = lists[list.first + min(hit.position, list.length - 1u)];
        let label = center - params.first_target;
        var squares = vec2(0.0);
        for (var quad = thread % params.lanes; quad < params.quads && !is_complete; quad += params.lanes) {
            let value = row_quad(place, quad);
            let rough = value - centers[center * params.quads + quad];
            // A compiler may not reorder the two differences across this.
            let offset = clamp(rough, vec4(-1.0e13), vec4(1.0e13)) - remainders[label * params.quads + quad];
            squares += vec2(dot(offset, offset), dot(value, value));
        }
        let sums = sum_over_lanes(vec4(squares, 0.0, 0.0), params.lanes, thread);
        if !is_complete {
            length = sums.y;
            let pair = select(vec2(nearest.x, label), vec2(label, nearest.x), sums.x < least.x);
            nearest = select(nearest, pair, sums.x < least.y);
            least = min(least, vec3(sums.x, max(least.xy, vec2(sums.x))));
            moved = params.row_rounding * sqrt(length) + 1.0e-15;
            bar = sqrt(least.x) * (1.0 + params.sum_rounding) + 2.0 * moved;
            // A product that the measurement refutes casts doubt on all others.
            let slack = 1.0e-3 * sqrt(sums.x) + 1.0e-6 * sqrt(length);
            is_sound = is_sound && sqrt(sums.x) + slack >= range.x && sqrt(sums.x) - slack <= range.y;
        }
    }
    if thread == 0u {
        count(min(THREADS / params.lanes, params.end_member - member) * params.dim);
    }
    if thread % params.lanes != 0u || taken >= params.end_member || !is_in_page(row) {
        return;
    }
    var claim = Claim(nearest.x, bitcast<u32>(least.x));
    if !is_complete || !is_sound || sqrt(least.z) <= bar || max(least.x, length) > FAR {
        claim.squared = NONE;
    } else if sqrt(least.y) <= bar {
        claim.squared = RIVAL | nearest.y;
    } else if 2.0 * moved > params.tolerance * sqrt(least.x) {
        claim.squared = RIVAL | nearest.x;
    }
    claims[row] = claim;
}
