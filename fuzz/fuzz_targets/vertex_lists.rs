//! Clients, sites and coordinates: no panic, and no vertex that the graph lacks.

#![no_main]

use libfuzzer_sys::fuzz_target;
use swapmeans::io::{GraphFile, ReadOptions};
use swapmeans_fuzz::{file, options};

fuzz_target!(|input: &[u8]| {
    let [kind, choice, bytes @ ..] = input else { return };
    let graph = file("g.csv", if kind & 1 == 0 { b"1,2,1\n2,3,1\n" } else { b"a,b c,1\nb c,1,1\n" });
    let list = file("list.csv", bytes);
    if let Ok(read) = GraphFile::read(&graph, &ReadOptions::default().drop_missing(choice & 8 != 0).clients(&list)) {
        assert!(read.clients().all(|vertex| vertex < 3));
    }
    let Ok(mut read) = GraphFile::read(&graph, &options(choice & !5)) else { return };
    assert!(read.read_vertices(&list).unwrap_or_default().iter().all(|&vertex| vertex < 3));
    if read.read_coordinates(&list).is_ok() {
        assert_eq!(read.coordinates().len(), 3);
    }
});
