// The portable tile. Threads load STRIP quads of each row and center at a time into workgroup memory, neighboring
// threads taking neighboring quads, and each keeps 8 x 8 sums in registers.

// The quads in a line of the strip: those of the rows, those of the centers, and two that shift the memory banks.
const LINE = 2u * THREADS + 2u;
// The rows that are loaded side by side.
const LOADED = THREADS / STRIP;

// Later it holds half of the products.
var<workgroup> strip: array<vec4f, 4u * LINE>;

// Four rows by four centers each.
var<private> sums_00: mat4x4f;
var<private> sums_01: mat4x4f;
var<private> sums_10: mat4x4f;
var<private> sums_11: mat4x4f;

// Loads a quad of one row and one center, less their `shifts`, and returns their squares. `keep` is 0 past the end.
fn load(turn: u32, quad: u32, keep: f32, shifts: mat2x4f, thread: u32) -> vec2f {
    let owner = turn * LOADED + thread / STRIP;
    let place = places[owner];
    let row = fma(row_quad(place.xy, quad), vec4(keep), shifts[0]);
    let center = fma(centers[place.z + quad], vec4(keep), shifts[1]);
    strip[thread % STRIP * LINE + owner] = row;
    strip[thread % STRIP * LINE + THREADS + owner] = center;
    return vec2(dot(row, row), dot(center, center));
}

// Neighboring threads read neighboring quads, which lie in different banks.
fn four(first: u32) -> mat4x4f {
    return mat4x4(strip[first], strip[first + 8u], strip[first + 16u], strip[first + 24u]);
}

fn add_row(sums: vec4f, row: vec4f, axes: mat4x4f) -> vec4f {
    return fma(row.wwww, axes[3], fma(row.zzzz, axes[2], fma(row.yyyy, axes[1], fma(row.xxxx, axes[0], sums))));
}

fn add_block(sums: mat4x4f, block: mat4x4f, axes: mat4x4f) -> mat4x4f {
    return mat4x4(
        add_row(sums[0], block[0], axes),
        add_row(sums[1], block[1], axes),
        add_row(sums[2], block[2], axes),
        add_row(sums[3], block[3], axes),
    );
}

fn accumulate(line: u32, thread: u32) {
    let down = line * LINE + thread / 8u;
    let across = line * LINE + THREADS + thread % 8u;
    let upper = four(down);
    let lower = four(down + 32u);
    let left = transpose(four(across));
    sums_00 = add_block(sums_00, upper, left);
    sums_10 = add_block(sums_10, lower, left);
    let right = transpose(four(across + 32u));
    sums_01 = add_block(sums_01, upper, right);
    sums_11 = add_block(sums_11, lower, right);
}

fn put(sums: mat4x4f, first: u32) {
    strip[first] = sums[0];
    strip[first + 8u] = sums[1];
    strip[first + 16u] = sums[2];
    strip[first + 24u] = sums[3];
}

// Passes the products with 32 centers, from `half` on, to the threads that own the rows.
fn hand_over(upper: mat4x4f, lower: mat4x4f, half: u32, first: u32, end: u32, thread: u32) {
    put(upper, thread % 8u * THREADS + thread / 8u);
    put(lower, thread % 8u * THREADS + thread / 8u + 32u);
    workgroupBarrier();
    for (var at = 0u; at < 32u && first + half + at < end; at++) {
        let product = strip[at % 8u * THREADS + thread][at / 8u];
        take(first + half + at, product, row_square + center_squares[half + at] - 2.0 * product);
    }
    workgroupBarrier();
}

// The centers are numbered from `first`, and those from `end` on are left out.
fn multiply(at: Operands, first: u32, end: u32, thread: u32) {
    sums_00 = mat4x4f();
    sums_01 = mat4x4f();
    sums_10 = mat4x4f();
    sums_11 = mat4x4f();
    places[thread] = vec3(locate(at.row), at.center * params.quads);
    workgroupBarrier();
    // For each turn, this thread's share of the squared lengths of a row and a center.
    var squares = mat4x2f();
    for (var start = 0u; start < params.quads; start += STRIP) {
        let quad = min(start + thread % STRIP, params.quads - 1u);
        let keep = select(0.0, 1.0, start + thread % STRIP < params.quads);
        let shift = centers[at.origin * params.quads + quad] * -keep;
        let shifts = mat2x4(shift, shift * at.center_shift);
        squares[0] += load(0u, quad, keep, shifts, thread);
        if STRIP == 4u {
            squares[1] += load(1u, quad, keep, shifts, thread);
            squares[2] += load(2u, quad, keep, shifts, thread);
            squares[3] += load(3u, quad, keep, shifts, thread);
        }
        workgroupBarrier();
        accumulate(0u, thread);
        if STRIP == 4u {
            accumulate(1u, thread);
            accumulate(2u, thread);
            accumulate(3u, thread);
        }
        workgroupBarrier();
    }
    strip[thread] = transpose(squares)[0];
    strip[THREADS + thread] = transpose(squares)[1];
    workgroupBarrier();
    var own = mat2x4f();
    for (var loader = thread % LOADED * STRIP; loader < (thread % LOADED + 1u) * STRIP; loader++) {
        own += mat2x4(strip[loader], strip[THREADS + loader]);
    }
    row_square = own[0][thread / LOADED];
    center_squares[thread] = own[1][thread / LOADED];
    workgroupBarrier();
    hand_over(sums_00, sums_10, 0u, first, end, thread);
    hand_over(sums_01, sums_11, 32u, first, end, thread);
}
