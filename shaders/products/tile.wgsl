// The product of 64 rows and 64 centers, by 64 threads. Each thread loads one row and one center, STRIP quads at a
// time, into workgroup memory, and keeps 8 x 8 sums in registers. Then it gets its row's results, and the kernel's
// `take` sees them one by one, so that no table of distances is written.

// Each quad of the strip has a line for the rows and one for the centers. Later it holds half of the products.
var<workgroup> strip: array<vec4f, 8u * THREADS>;
var<workgroup> center_squares: array<f32, THREADS>;

// Four rows by four centers each.
var<private> sums_00: mat4x4f;
var<private> sums_01: mat4x4f;
var<private> sums_10: mat4x4f;
var<private> sums_11: mat4x4f;
// The squared lengths of the thread's own row and center.
var<private> row_square: f32;
var<private> center_square: f32;

// Where a thread's row, its center and the origin start, the last two in `centers`, and the origin's factor.
struct Operands {
    row: u32,
    center: u32,
    origin: u32,
    shift: f32,
}

fn add_square(quad: vec4f, sum: f32) -> f32 {
    return fma(quad.w, quad.w, fma(quad.z, quad.z, fma(quad.y, quad.y, fma(quad.x, quad.x, sum))));
}

// A quad past the end is loaded as zeros, with no branch.
fn load(at: Operands, first: u32, line: u32, thread: u32) {
    let quad = min(first + line, params.quads - 1u);
    let keep = select(0.0, 1.0, first + line < params.quads);
    let shift = centers[at.origin + quad] * (keep * at.shift);
    let row = fma(rows[at.row + quad], vec4(keep), shift);
    let center = fma(centers[at.center + quad], vec4(keep), shift);
    row_square = add_square(row, row_square);
    center_square = add_square(center, center_square);
    strip[2u * line * THREADS + thread] = row;
    strip[(2u * line + 1u) * THREADS + thread] = center;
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
    let down = 2u * line * THREADS + thread / 8u;
    let across = (2u * line + 1u) * THREADS + thread % 8u;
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
    row_square = 0.0;
    center_square = 0.0;
    for (var quad = 0u; quad < params.quads; quad += STRIP) {
        load(at, quad, 0u, thread);
        if STRIP == 4u {
            load(at, quad, 1u, thread);
            load(at, quad, 2u, thread);
            load(at, quad, 3u, thread);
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
    center_squares[thread] = center_square;
    hand_over(sums_00, sums_10, 0u, first, end, thread);
    hand_over(sums_01, sums_11, 32u, first, end, thread);
}
