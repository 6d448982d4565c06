// Reading the rows of a page. `stored` is generated, and `widen` comes from the file of the rows' type.

fn is_in_page(row: u32) -> bool {
    return row - params.first_row < params.length;
}

// The bank of a row, and its first quad there. The last row stands in for one that is not in the page.
fn locate(row: u32) -> vec2u {
    let at = min(row - params.first_row, params.length - 1u);
    if BANKS == 1u {
        return vec2(0u, at * params.quads);
    }
    return vec2(at / params.bank_rows, at % params.bank_rows * params.quads);
}

fn row_quad(place: vec2u, quad: u32) -> vec4f {
    return clamp(widen(stored(place + vec2(0u, quad))), vec4(-params.bound), vec4(params.bound)) * params.zoom;
}
