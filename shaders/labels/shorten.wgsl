// A thread leaves the marked centers in its group's list, unless there is no room for them, or none is marked.

fn run(group: u32, thread: u32) {
    let own = group * THREADS + thread;
    if own >= params.segments {
        return;
    }
    let list = spans[own];
    var kept = 0u;
    for (var word = 0u; word < params.words; word++) {
        kept += countOneBits(marks[own * params.words + word]);
    }
    if kept == 0u || kept > params.room {
        return;
    }
    var shorter = Span(params.targets + own * params.room, 0u, own);
    var word = 0u;
    var bits = marks[own * params.words];
    // One loop, as threads that run side by side would all take the longest of each inner one.
    while shorter.length < kept {
        if bits == 0u {
            word++;
            bits = marks[own * params.words + word];
        } else {
            lists[shorter.first + shorter.length] = lists[list.first + 32u * word + firstTrailingBit(bits)];
            shorter.length++;
            bits &= bits - 1u;
        }
    }
    spans[own] = shorter;
}
