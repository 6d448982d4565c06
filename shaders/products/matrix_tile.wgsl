// The tile on a card's matrix units. Offsets are rounded to `f16`, and their products are summed in `f32`, so that a
// distance is that between the rounded offsets. Each of SUBGROUPS takes some lines of blocks of SIDE x SIDE.

enable f16;
enable wgpu_cooperative_matrix;

// The quads that are loaded at a time, and the length of their lines, which shifts the memory banks.
const QUADS = 8u;
const LINE = QUADS + 2u;
const ACROSS = THREADS / SIDE;
const DOWN = ACROSS / SUBGROUPS;

// The rows, and then the centers.
var<workgroup> halves: array<vec4<f16>, 2u * THREADS * LINE>;
// Center by center.
var<workgroup> products: array<f32, THREADS * THREADS>;
var<workgroup> subgroups: atomic<u32>;

// A number for the thread's subgroup, however the threads are dealt out. Any subgroups beyond SUBGROUPS repeat work.
fn number_subgroup(thread: u32) -> u32 {
    if thread == 0u {
        atomicStore(&subgroups, 0u);
    }
    workgroupBarrier();
    var number = 0u;
    if thread == subgroupMin(thread) {
        number = atomicAdd(&subgroups, 1u);
    }
    return subgroupMax(number) % SUBGROUPS;
}

// Stores a quad, and returns its square as it is stored. It is rounded in integers, as compilers drop a conversion to
// `f16` and back, and a device may take the smallest `f16` numbers for zero.
fn store_half(at: u32, quad: vec4f) -> f32 {
    let zoomed = clamp(quad * f32(HALF_ZOOM), vec4(-65000.0), vec4(65000.0));
    let nearest = bitcast<vec4f>((bitcast<vec4u>(zoomed) + vec4(0x1000u)) & vec4(0xffffe000u));
    let rounded = select(nearest, vec4(0.0), abs(nearest) < vec4(0x1p-14f));
    halves[at] = vec4<f16>(rounded);
    return dot(rounded, rounded);
}

// The centers are numbered from `first`, and those from `end` on are left out.
fn multiply(at: Operands, first: u32, end: u32, thread: u32) {
    const UNIT = 1.0 / f32(HALF_ZOOM * HALF_ZOOM);
    places[thread] = vec3(locate(at.row), at.center * params.quads);
    let top = number_subgroup(thread) * DOWN;
    var sums: array<Sums, DOWN * ACROSS>;
    // For each turn, this thread's share of the squared lengths of a row and a center.
    var squares: array<vec2f, QUADS>;
    for (var start = 0u; start < params.quads; start += QUADS) {
        let quad = min(start + thread % QUADS, params.quads - 1u);
        let keep = select(0.0, 1.0, start + thread % QUADS < params.quads);
        let origin = centers[at.origin * params.quads + quad];
        for (var turn = 0u; turn < QUADS; turn++) {
            let owner = turn * (THREADS / QUADS) + thread / QUADS;
            let place = places[owner];
            let line = owner * LINE + thread % QUADS;
            squares[turn] += vec2(
                store_half(line, (row_quad(place.xy, quad) - origin) * keep),
                store_half(THREADS * LINE + line, (centers[place.z + quad] - origin * at.center_shift) * keep),
            );
        }
        workgroupBarrier();
        for (var step = 0u; step < QUADS; step += SIDE / 4u) {
            for (var down = 0u; down < DOWN; down++) {
                let rows = coopLoadT<Rows>(&halves[(top + down) * SIDE * LINE + step], LINE);
                for (var across = 0u; across < ACROSS; across++) {
                    let columns = coopLoad<Columns>(&halves[(THREADS + across * SIDE) * LINE + step], LINE);
                    sums[down * ACROSS + across] = coopMultiplyAdd(rows, columns, sums[down * ACROSS + across]);
                }
            }
        }
        workgroupBarrier();
    }
    for (var turn = 0u; turn < QUADS; turn++) {
        let owner = turn * (THREADS / QUADS) + thread / QUADS;
        products[thread % QUADS * THREADS + owner] = squares[turn].x;
        products[(QUADS + thread % QUADS) * THREADS + owner] = squares[turn].y;
    }
    workgroupBarrier();
    var own = vec2(0.0);
    for (var loader = 0u; loader < QUADS; loader++) {
        own += vec2(products[loader * THREADS + thread], products[(QUADS + loader) * THREADS + thread]);
    }
    row_square = own.x * UNIT;
    center_squares[thread] = own.y * UNIT;
    workgroupBarrier();
    for (var block = 0u; block < DOWN * ACROSS; block++) {
        coopStore(sums[block], &products[(block % ACROSS * THREADS + top + block / ACROSS) * SIDE], THREADS);
    }
    workgroupBarrier();
    for (var center = 0u; center < THREADS && first + center < end; center++) {
        let product = products[center * THREADS + thread] * UNIT;
        take(first + center, product, row_square + center_squares[center] - 2.0 * product);
    }
    workgroupBarrier();
}
