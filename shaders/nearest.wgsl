// The few nearest candidates of each row. An invocation takes one row and keeps its sorted list in the output.
// A dispatch covers a range of positions in the blocks' lists of candidates.

struct Params {
    stamp: u32,
    rows: u32,
    dim: u32,
    first_candidate: u32,
    end_candidate: u32,
}

struct Block {
    first_row: u32,
    // In `centers`, which holds each block's candidates in its own frame.
    first_center: u32,
    candidates: u32,
    places: u32,
    // In `ranked`.
    ranked_at: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read> rows: array<f32>;
@group(0) @binding(2) var<storage, read> block_of_row: array<u32>;
@group(0) @binding(3) var<storage, read> blocks: array<Block>;
@group(0) @binding(4) var<storage, read> centers: array<f32>;
// For each row: the stamp plus the coordinates visited, which shows a loop that was cut short, and then for each place
// the bits of a squared distance and a position in the list.
@group(0) @binding(5) var<storage, read_write> ranked: array<u32>;

@compute @workgroup_size(THREADS)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let row = id.x;
    if row >= params.rows {
        return;
    }
    let block = blocks[block_of_row[row]];
    if block.candidates == 0u {
        return;
    }
    let progress_at = block.ranked_at + (row - block.first_row) * (1u + 2u * block.places);
    let list_at = progress_at + 1u;
    var progress = select(ranked[progress_at], params.stamp, params.first_candidate == 0u);
    for (var candidate = params.first_candidate; candidate < min(params.end_candidate, block.candidates); candidate++) {
        var squared = 0.0;
        for (var axis = 0u; axis < params.dim; axis++) {
            let offset = rows[row * params.dim + axis] - centers[(block.first_center + candidate) * params.dim + axis];
            squared += offset * offset;
            progress++;
        }
        // Those that are further away move down, and one that passes the last place drops out.
        var place = min(candidate, block.places);
        while place > 0u && squared < bitcast<f32>(ranked[list_at + 2u * place - 2u]) {
            if place < block.places {
                ranked[list_at + 2u * place] = ranked[list_at + 2u * place - 2u];
                ranked[list_at + 2u * place + 1u] = ranked[list_at + 2u * place - 1u];
            }
            place--;
        }
        if place < block.places {
            ranked[list_at + 2u * place] = bitcast<u32>(squared);
            ranked[list_at + 2u * place + 1u] = candidate;
        }
    }
    ranked[progress_at] = progress;
}
