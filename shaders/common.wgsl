// The entry point of every kernel. `src/backend/gpu/kernels.rs` declares each kernel's parameters, buffers and structs,
// and the kernel's file has its `run`.

// Stands for infinity, which WGSL does not promise.
const HUGE: f32 = 3.0e38;
const NONE: u32 = 0xffffffffu;

fn rounds(count: u32, each: u32) -> u32 {
    return (count + each - 1u) / each;
}

fn hash(value: u32, seed: u32) -> u32 {
    var mixed = (value ^ (seed * 0x85ebca6bu)) * 0x9e3779b1u;
    mixed = (mixed ^ (mixed >> 15u)) * 0x85ebca6bu;
    return mixed ^ (mixed >> 13u);
}

// From 0 to 1.
fn random(value: u32, seed: u32) -> f32 {
    return f32(hash(value, seed) >> 8u) / 16777216.0;
}

// `counters` has 32 shards of 8 words, so that workgroups seldom contend. Each holds a completion counter, to which a
// workgroup adds when it ends, and then the multiply-adds in two words.
var<private> shard: u32;

fn count(multiply_adds: u32) {
    let before = atomicAdd(&counters[shard + 1u], multiply_adds);
    if before + multiply_adds < before {
        atomicAdd(&counters[shard + 2u], 1u);
    }
}

@compute @workgroup_size(THREADS)
fn main(
    @builtin(workgroup_id) place: vec3u,
    @builtin(num_workgroups) grid: vec3u,
    @builtin(local_invocation_index) thread: u32,
) {
    let group = params.first_group + place.y * grid.x + place.x;
    if group >= params.end_group {
        return;
    }
    shard = group % 32u * 8u;
    if halted == 0u {
        run(group, thread);
    }
    if thread == 0u {
        // This comes out wrong on a driver that has begun to cut loops short.
        var increment = 0u;
        for (var turn = 0u; turn < params.increment; turn++) {
            increment = increment * increment + 1u;
        }
        atomicAdd(&counters[shard], increment);
    }
}
