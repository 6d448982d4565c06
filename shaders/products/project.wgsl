// The coordinates of 64 rows on some axes, which take the place of the centers. The origin comes after them.
// With a `floor`, the length of the rest follows, with that share of the whole squared length added to its square.

var<private> own: u32;
var<private> along: f32;

fn take(axis: u32, product: f32, squared: f32) {
    along += product * product;
    if own < params.end {
        projected[(own - params.first_stored) * params.stride + axis] = clamp(product, -1.0e12, 1.0e12);
    }
}

fn run(group: u32, thread: u32) {
    own = params.first + group * THREADS + thread;
    for (var first = 0u; first < params.axes; first += THREADS) {
        multiply(Operands(own, min(first + thread, params.axes - 1u), params.axes, 0.0), first, params.axes, thread);
    }
    if params.floor > 0.0 {
        take(params.axes, sqrt(max(row_square - along, 0.0) + params.floor * row_square), 0.0);
    }
    if thread == 0u {
        count(min(THREADS, params.end - own) * params.axes * params.dim);
    }
}
