// The PLACES nearest candidates of each row. `hits` has room for a window of the order.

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

fn begin(own: Member) {
    for (var place = 0u; place < PLACES; place++) {
        var hit = Hit(HUGE, 0u);
        if params.first_position > 0u && own.is_met {
            hit = hits[(own.position - params.first_member) * (PLACES + 1u) + place];
        }
        nearest[place] = hit.squared;
        positions[place] = hit.position;
    }
}

fn finish(own: Member) {
    let output = (own.position - params.first_member) * (PLACES + 1u);
    for (var place = 0u; place < PLACES; place++) {
        hits[output + place] = Hit(nearest[place], positions[place]);
    }
    hits[output + PLACES] = Hit(row_square, 0u);
}
