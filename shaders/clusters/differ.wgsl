// Counts the rows whose labels differ from earlier ones. A workgroup takes every so many blocks of them.

var<workgroup> tally: atomic<u32>;

fn run(group: u32, thread: u32) {
    if thread == 0u {
        atomicStore(&tally, 0u);
    }
    workgroupBarrier();
    var found = 0u;
    for (var row = group * THREADS + thread; row < params.length; row += params.groups * THREADS) {
        found += u32(labels[row] != earlier[row]);
    }
    atomicAdd(&tally, found);
    workgroupBarrier();
    if thread == 0u {
        atomicAdd(&differing[0], atomicLoad(&tally));
    }
}
