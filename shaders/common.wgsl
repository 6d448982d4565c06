// Shared by all shaders. The host puts it in front of each.

const THREADS: u32 = 256u;
// Stands for infinity, which WGSL does not promise.
const HUGE: f32 = 3.0e38;
const NONE: u32 = 0xffffffffu;

fn rounds(count: u32, each: u32) -> u32 {
    return (count + each - 1u) / each;
}
