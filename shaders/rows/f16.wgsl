alias Stored = vec2u;

// In integers, as a device may take the smallest `f16` numbers for zero.
fn widen(words: Stored) -> vec4f {
    let bits = words.xxyy >> vec4(0u, 16u, 0u, 16u);
    let size = bits & vec4(0x7fffu);
    let normal = (size << vec4(13u)) + vec4(112u << 23u);
    let subnormal = bitcast<vec4u>(vec4f(size) * 0x1p-24f);
    return bitcast<vec4f>(select(normal, subnormal, size < vec4(0x400u)) | ((bits & vec4(0x8000u)) << vec4(16u)));
}
