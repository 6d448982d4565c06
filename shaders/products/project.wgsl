// The coordinates of 64 rows on some axes, which take the place of the centers.

var<private> own: u32;

fn take(axis: u32, product: f32, squared: f32) {
    if own < params.length {
        projected[own * params.axes + axis] = product;
    }
}

fn run(group: u32, thread: u32) {
    own = group * THREADS + thread;
    for (var first = 0u; first < params.axes; first += THREADS) {
        let at = min(vec2(own, first + thread), vec2(params.length, params.axes) - 1u) * params.quads;
        multiply(Operands(at.x, at.y, 0u, 0.0), first, params.axes, thread);
    }
    if thread == 0u {
        count(min(THREADS, params.length - own) * params.axes * params.dim);
    }
}
