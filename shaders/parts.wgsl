// Cuts sorted rows into parts of one segment each, with no table: segment s has the parts from s + starts[s] / size on.
// That is enough for its rows, and at most one too many.

struct Part {
    segment: u32,
    // Positions in the order. The part is empty unless `first < end`.
    first: u32,
    end: u32,
}

fn find_part(part: u32, size: u32) -> Part {
    var low = 0u;
    var high = params.segments;
    while low + 1u < high {
        let middle = (low + high) / 2u;
        let is_later = middle + starts[middle] / size > part;
        low = select(middle, low, is_later);
        high = select(high, middle, is_later);
    }
    let first = starts[low] + (part - low - starts[low] / size) * size;
    return Part(low, first, min(first + size, starts[low + 1u]));
}
