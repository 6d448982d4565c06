alias Stored = vec2u;

fn widen(words: Stored) -> vec4f {
    return bitcast<vec4f>((words.xxyy << vec4(16u, 0u, 16u, 0u)) & vec4(0xffff0000u));
}
