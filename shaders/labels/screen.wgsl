// Lists the centers that may be the nearest to some row of a group. The page holds the groups' own centers, and a
// thread takes one. If the group's rows lie within r of it and some center within s, none beyond 2r + s matters.
// A first sweep over the centers finds s, and a second lists them. A group with too many gets the list of all.

var<private> own: u32;
var<private> found: Screened;
var<private> reach: f32;

fn take(center: u32, product: f32, squared: f32) {
    // A sum of rounded terms, each at most (|x| + |c|)^2 <= 8 |x|^2 + 2 distance^2 from the origin.
    let blur = params.rounding * (8.0 * row_square + 2.0 * abs(squared)) + 1.0e-30;
    if params.is_listing == 0u {
        found.least = min(found.least, squared + blur);
    } else if squared - blur <= reach * reach {
        if found.count < params.room && own < params.length {
            lists[params.targets + own * params.room + found.count] = params.first_target + center;
        }
        found.count++;
    }
}

fn run(group: u32, thread: u32) {
    own = group * THREADS + thread;
    let at = min(own, params.length - 1u);
    found = screened[at];
    if params.is_listing == 0u && params.first == 0u {
        found = Screened(HUGE, 0u, 0.0);
    }
    // Narrowing has moved the rows and the centers by a share of their lengths.
    let radius = sqrt(bitcast<f32>(radii[at]));
    let gap = sqrt(clamp(found.least, 0.0, 1.0e36));
    reach = (2.0 * radius + gap) * (1.001 + params.rounding) + 1.0e-6 * found.length;
    let origin = params.first_target - 1u;
    for (var first = params.first; first < params.end; first += THREADS) {
        let center = params.first_target + min(first + thread, params.end - 1u);
        multiply(Operands(at, center, origin, 1.0), first, params.end, thread);
    }
    found.length = sqrt(row_square) + params.origin_length;
    if own < params.length {
        screened[own] = found;
        spans[own] = Span(params.targets + own * params.room, found.count, own);
        if found.count > params.room {
            spans[own] = Span(0u, params.targets, own);
        }
    }
    if thread == 0u {
        count(min(THREADS, params.length - own) * (params.end - params.first) * params.dim);
    }
}
