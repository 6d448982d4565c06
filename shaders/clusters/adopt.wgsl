// A thread makes the nearest centers of a row its candidates. Its own center fills any places that are left.

fn run(group: u32, thread: u32) {
    let at = (group * THREADS + thread) / PLACES;
    let place = (group * THREADS + thread) % PLACES;
    if params.first_member + at >= params.end_member {
        return;
    }
    let row = order[params.first_member + at];
    if row - params.first_row < params.length {
        let list = spans[labels[row]];
        let center = lists[list.first + hits[at * (PLACES + 1u) + place].position];
        candidates[row * PLACES + place] = select(labels[row], center, place < list.length);
    }
}
