//! Every format of graphs: no panic, and each client is a vertex with a name.

#![no_main]

use libfuzzer_sys::fuzz_target;
use swapmeans::io::GraphFile;
use swapmeans_fuzz::{file, options};

fuzz_target!(|input: &[u8]| {
    let [kind, choice, bytes @ ..] = input else { return };
    let name = ["g.txt", "g.txt", "g.cedge", "g.graph"][usize::from(kind & 3)];
    let options = options(*choice).directed(choice & 32 != 0).largest_component(choice & 64 != 0);
    let Ok(read) = GraphFile::read(file(name, bytes), &options) else { return };
    for vertex in read.clients().take(100) {
        assert!(vertex < read.graph().vertices());
        read.name(vertex);
    }
});
