//! Words, ARFF, JSON, structured arrays and geometries: no panic, and the rows that are read can be written back.

#![no_main]

use libfuzzer_sys::fuzz_target;
use swapmeans::io::{FileFormat as F, PointFile};
use swapmeans::{Metric, Options};
use swapmeans_fuzz::{file, options};

fuzz_target!(|input: &[u8]| {
    let [kind, choice, bytes @ ..] = input else { return };
    let formats = [F::Words, F::Arff, F::Json, F::GeoJson, F::Npy, F::Libsvm, F::Table];
    let options = options(*choice).keep_rows(true);
    let options = formats.get(usize::from(kind & 7)).map_or(options.clone(), |&format| options.file_format(format));
    let options = match choice >> 5 {
        1 => options.metric(Metric::Geo),
        2 => options.weights("1"),
        3 => options.demand("2"),
        _ => options,
    };
    let Ok(read) = PointFile::read(file("p.txt", bytes), &options) else { return };
    let Ok(points) = read.points() else { return };
    // Writing waits for the disk, so only some inputs ask for it.
    if kind & 0xc0 == 0xc0
        && let Ok(solution) = swapmeans::predict(&points, &points.row(0), &Options::default().distances(true))
    {
        drop(read.write_annotated(file("a.csv", b""), &solution).expect("rows are written back"));
    }
});
