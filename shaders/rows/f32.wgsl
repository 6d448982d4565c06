alias Stored = vec4f;

fn widen(values: Stored) -> vec4f {
    return values;
}
