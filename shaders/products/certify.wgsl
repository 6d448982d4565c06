// Says of each row's three nearest centers how many rounding leaves in doubt. A thread takes a row.

// The squared length beyond which a row or a center may have been clamped.
const FAR: f32 = 1.0e12;

fn run(group: u32, thread: u32) {
    let row = group * THREADS + thread;
    if row >= params.length {
        return;
    }
    let best = hits[4u * row];
    let second = hits[4u * row + 1u];
    let nearest = max(best.squared, 0.0);
    // A sum of rounded terms, each at most (|x| + |c|)^2 <= 8 |x|^2 + 2 distance^2 from the origin.
    let blur = params.rounding * 8.0 * hits[4u * row + 3u].squared + 1.0e-30;
    // Narrowing moved the row and each center by a share of their lengths.
    let highest = sqrt(nearest * (1.0 + 2.0 * params.rounding) + blur);
    let length = lengths[best.position];
    let bar = highest + 4.0e-7 * (length + 2.0 * highest);
    let others = vec2(second.squared, hits[4u * row + 2u].squared);
    let is_behind = others * (1.0 - 2.0 * params.rounding) - blur > vec2(bar * bar * 1.000001);
    var rival = select(select(NONE, second.position, is_behind.y), best.position, is_behind.x);
    if max(nearest, length * length) > FAR {
        rival = NONE;
    }
    claims[row] = Claim(best.position, rival);
}
