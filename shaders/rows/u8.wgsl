alias Stored = u32;

fn widen(word: Stored) -> vec4f {
    return vec4f((vec4(word) >> vec4(0u, 8u, 16u, 24u)) & vec4(0xffu));
}
