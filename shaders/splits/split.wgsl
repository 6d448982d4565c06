// A thread moves its row to its cluster's twin, if there is one and the row lies on the side that leaves. Both parts
// become the row's first candidates.

fn run(group: u32, thread: u32) {
    let row = group * THREADS + thread;
    if row >= params.length {
        return;
    }
    let cluster = labels[row];
    let twin = twins[cluster];
    if twin == NONE {
        return;
    }
    if u32(offsets[row] < planes[cluster].offset) == planes[cluster].is_lower_leaving {
        labels[row] = twin;
    }
    if params.has_candidates == 1u {
        for (var place = PLACES - 1u; place >= 2u; place--) {
            candidates[row * PLACES + place] = candidates[row * PLACES + place - 2u];
        }
        candidates[row * PLACES] = cluster;
        candidates[row * PLACES + 1u] = twin;
    }
}
