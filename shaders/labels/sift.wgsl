// Marks the positions in a group's list whose centers may be the nearest to some row. The page and the centers are
// sketches, which are hardly further apart than their vectors.

var<private> marked: u32;
var<private> bar: f32;

fn begin(own: Member) {
    // Some center is this near. Rounding has moved each sketch by a share of its length.
    let group = screened[own.segment];
    let near = 1.001 * (sqrt(gaps[own.row]) + sqrt(clamp(group.least, 0.0, 1.0e30)));
    let reach = params.stretch * near + 2.0 * params.sketch_rounding * (group.length + 2.0 * near);
    bar = select(-HUGE, reach * reach + 1.0e-30, own.is_met);
    marked = own.segment * params.words;
}

fn take(position: u32, product: f32, squared: f32) {
    if squared - params.rounding * (8.0 * row_square + 2.0 * abs(squared)) <= bar {
        let bit = 1u << (position % 32u);
        if (atomicLoad(&marks[marked + position / 32u]) & bit) == 0u {
            atomicOr(&marks[marked + position / 32u], bit);
        }
    }
}

fn finish(own: Member) {}
