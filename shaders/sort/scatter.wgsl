// Moves each row of a block behind all with a lower digit, and behind the earlier ones with its own.

const WORDS: u32 = THREADS / 32u;

// For each digit, one bit for each thread that has it.
var<workgroup> owners: array<atomic<u32>, THREADS * WORDS>;

fn run(group: u32, thread: u32) {
    for (var word = 0u; word < WORDS; word++) {
        atomicStore(&owners[word * THREADS + thread], 0u);
    }
    workgroupBarrier();
    let at = min(group * THREADS + thread, params.length - 1u);
    let row = select(order[at], at, params.shift == 0u);
    let digit = (labels[row] >> params.shift) % THREADS;
    let bit = 1u << (thread % 32u);
    atomicOr(&owners[thread / 32u * THREADS + digit], bit);
    workgroupBarrier();
    var place = bases[digit] + offsets[digit * params.groups + group];
    for (var word = 0u; word <= thread / 32u; word++) {
        let earlier = select(NONE, bit - 1u, word == thread / 32u);
        place += countOneBits(atomicLoad(&owners[word * THREADS + digit]) & earlier);
    }
    if group * THREADS + thread < params.length {
        sorted[place] = row;
    }
}
