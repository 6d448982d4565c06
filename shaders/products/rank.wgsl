// The PLACES nearest candidates of each row. A workgroup takes up to 64 rows of one segment, and a range of positions
// in that segment's list. All is measured from the segment's origin, as products cancel far from there.

var<private> squares: array<f32, PLACES>;
var<private> positions: array<u32, PLACES>;

fn take(position: u32, product: f32, squared: f32) {
    if squared < squares[PLACES - 1u] {
        var carried = Hit(squared, position);
        for (var place = 0u; place < PLACES; place++) {
            let held = Hit(squares[place], positions[place]);
            let is_nearer = squared < held.squared;
            squares[place] = select(held.squared, carried.squared, is_nearer);
            positions[place] = select(held.position, carried.position, is_nearer);
            carried.squared = select(carried.squared, held.squared, is_nearer);
            carried.position = select(carried.position, held.position, is_nearer);
        }
    }
}

fn run(group: u32, thread: u32) {
    let part = find_part(group, THREADS);
    let list = spans[part.segment];
    let end = min(params.end_position, list.length);
    if part.first >= part.end || params.first_position >= end {
        return;
    }
    let member = min(part.first + thread, part.end - 1u);
    let is_own = part.first + thread < part.end;
    let output = member * (PLACES + 1u);
    for (var place = 0u; place < PLACES; place++) {
        var hit = Hit(HUGE, 0u);
        if params.first_position > 0u && is_own {
            hit = hits[output + place];
        }
        squares[place] = hit.squared;
        positions[place] = hit.position;
    }
    for (var first = params.first_position; first < end; first += THREADS) {
        let center = lists[list.first + min(first + thread, end - 1u)];
        let at = vec3(order[member], center, list.origin) * params.quads;
        multiply(Operands(at.x, at.y, at.z, -1.0), first, end, thread);
    }
    if is_own {
        for (var place = 0u; place < PLACES; place++) {
            hits[output + place] = Hit(squares[place], positions[place]);
        }
        hits[output + PLACES] = Hit(row_square, 0u);
    }
    if thread == 0u {
        count((part.end - part.first) * (end - params.first_position) * params.dim);
    }
}
