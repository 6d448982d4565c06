// The PLACES nearest candidates of each row. A workgroup takes up to 64 rows of one segment, and a range of positions
// in that segment's list. `hits` has room for a window of the order. All is measured from the segment's origin,
// as products cancel far from there.

var<workgroup> tally: atomic<u32>;
var<workgroup> owned: u32;
var<private> nearest: array<f32, PLACES>;
var<private> positions: array<u32, PLACES>;

fn take(position: u32, product: f32, squared: f32) {
    if squared < nearest[PLACES - 1u] {
        var carried = Hit(squared, position);
        for (var place = 0u; place < PLACES; place++) {
            let held = Hit(nearest[place], positions[place]);
            let is_nearer = squared < held.squared;
            nearest[place] = select(held.squared, carried.squared, is_nearer);
            positions[place] = select(held.position, carried.position, is_nearer);
            carried.squared = select(carried.squared, held.squared, is_nearer);
            carried.position = select(carried.position, held.position, is_nearer);
        }
    }
}

// The threads that have a row to rank.
fn count_owners(is_own: bool, thread: u32) -> u32 {
    if thread == 0u {
        atomicStore(&tally, 0u);
    }
    workgroupBarrier();
    atomicAdd(&tally, u32(is_own));
    workgroupBarrier();
    if thread == 0u {
        owned = atomicLoad(&tally);
    }
    return workgroupUniformLoad(&owned);
}

fn run(group: u32, thread: u32) {
    let part = find_part(params.first_member / THREADS + group, THREADS);
    let list = spans[part.segment];
    let members = vec2(max(part.first, params.first_member), min(part.end, params.end_member));
    let end = min(params.end_position, list.length);
    if members.x >= members.y || params.first_position >= end {
        return;
    }
    let member = min(members.x + thread, members.y - 1u);
    let row = order[member];
    let is_own = members.x + thread < members.y && is_in_page(row);
    let owners = count_owners(is_own, thread);
    if owners == 0u {
        return;
    }
    let output = (member - params.first_member) * (PLACES + 1u);
    for (var place = 0u; place < PLACES; place++) {
        var hit = Hit(HUGE, 0u);
        if params.first_position > 0u && is_own {
            hit = hits[output + place];
        }
        nearest[place] = hit.squared;
        positions[place] = hit.position;
    }
    for (var first = params.first_position; first < end; first += THREADS) {
        let center = lists[list.first + min(first + thread, end - 1u)];
        multiply(Operands(row, center, list.origin, 1.0), first, end, thread);
    }
    if is_own {
        for (var place = 0u; place < PLACES; place++) {
            hits[output + place] = Hit(nearest[place], positions[place]);
        }
        hits[output + PLACES] = Hit(row_square, 0u);
    }
    if thread == 0u {
        count(owners * (end - params.first_position) * params.dim);
    }
}
