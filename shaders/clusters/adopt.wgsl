// A thread makes the nearest centers of a row its candidates. Its own center fills any places that are left.

fn run(group: u32, thread: u32) {
    let member = group * THREADS + thread;
    if member >= params.length {
        return;
    }
    let row = order[member];
    let list = spans[labels[row]];
    for (var place = 0u; place < PLACES; place++) {
        let center = lists[list.first + hits[member * (PLACES + 1u) + place].position];
        candidates[row * PLACES + place] = select(labels[row], center, place < list.length);
    }
}
