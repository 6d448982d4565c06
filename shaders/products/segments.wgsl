// A workgroup takes up to 64 rows of one segment, and a range of positions in that segment's list. All is measured
// from the segment's origin, as products cancel far from there. The kernel has `begin`, `take` and `finish`.

struct Member {
    // In the order.
    position: u32,
    row: u32,
    segment: u32,
    // False for a thread that only stands in: beyond the part or the window, or with a row of another page.
    is_met: bool,
}

var<workgroup> tally: atomic<u32>;
// The rows that are met, and the end of the positions.
var<workgroup> extent: vec2u;

fn run(group: u32, thread: u32) {
    let part = find_part(params.first_member / THREADS + group, THREADS);
    let list = spans[part.segment];
    let members = vec2(max(part.first, params.first_member), min(part.end, params.end_member));
    let position = min(members.x + thread, max(members.y, 1u) - 1u);
    let row = order[position];
    let own = Member(position, row, part.segment, members.x + thread < members.y && is_in_page(row));
    if thread == 0u {
        atomicStore(&tally, 0u);
    }
    workgroupBarrier();
    atomicAdd(&tally, u32(own.is_met));
    workgroupBarrier();
    if thread == 0u {
        extent = vec2(atomicLoad(&tally), min(params.end_position, list.length));
    }
    let met = workgroupUniformLoad(&extent);
    if met.x == 0u || params.first_position >= met.y {
        return;
    }
    begin(own);
    for (var first = params.first_position; first < met.y; first += THREADS) {
        let center = lists[list.first + min(first + thread, met.y - 1u)];
        multiply(Operands(row, center, list.origin, 1.0), first, met.y, thread);
    }
    if own.is_met {
        finish(own);
    }
    if thread == 0u {
        count(met.x * (met.y - params.first_position) * params.dim);
    }
}
