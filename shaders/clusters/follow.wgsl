// Lloyd's rule: a thread proposes the nearest center for its row.

fn run(group: u32, thread: u32) {
    let member = group * THREADS + thread;
    if member >= params.length {
        return;
    }
    let row = order[member];
    let nearest = lists[spans[labels[row]].first + hits[member * params.stride].position];
    proposed[row] = nearest;
    if nearest != labels[row] {
        atomicStore(&moved[0], 1u);
    }
}
