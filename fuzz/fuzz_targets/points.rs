//! Tables, GeoJSON, TSPLIB, arrays and sparse matrices: no panic, and whatever is read can be saved and read back.

#![no_main]

use libfuzzer_sys::fuzz_target;
use swapmeans::Metric;
use swapmeans::io::{Centers, PointFile, ReadOptions};
use swapmeans_fuzz::{file, options};

fuzz_target!(|input: &[u8]| {
    let [kind, choice, bytes @ ..] = input else { return };
    let name = ["p.csv", "p.csv", "p.npz", "p.svm", "p.tsp", "p.fvecs", "p.bvecs", "p.geojson"][usize::from(kind & 7)];
    let options = match choice >> 5 {
        1 => options(*choice).metric(Metric::Geo),
        2 => options(*choice).metric(Metric::Cosine),
        3 => options(*choice).weights("1"),
        _ => options(*choice),
    };
    let path = file(name, bytes);
    let Ok(read) = PointFile::read(&path, &options) else { return };
    let Ok(points) = read.points() else { return };
    let _ = read.read_matching(&path);
    // Saving waits for the disk, so only some inputs ask for it.
    if kind & 0xf8 == 0xf8 {
        let saved = file("centers.csv", b"");
        read.centers(&points.row(0), 2.0).write(&saved).and_then(|staged| staged.commit()).expect("centers are saved");
        assert_eq!(Centers::read(&saved, &ReadOptions::default()).expect("centers read back").values(), points.row(0));
    }
});
