// Lloyd's rule: a thread proposes the nearest center for its row.

fn run(group: u32, thread: u32) {
    let at = group * THREADS + thread;
    if params.first_member + at >= params.end_member {
        return;
    }
    let row = order[params.first_member + at];
    if row - params.first_row < params.length {
        let nearest = lists[spans[labels[row]].first + hits[at * params.stride].position];
        proposed[row] = nearest;
        if nearest != labels[row] && atomicLoad(&moved[0]) == 0u {
            atomicStore(&moved[0], 1u);
        }
    }
}
