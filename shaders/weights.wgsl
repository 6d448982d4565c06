// Rows that have no weights share one.
fn weight_of(row: u32) -> f32 {
    return weights[row * params.is_weighted];
}
