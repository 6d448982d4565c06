//! Wide and long matrices with their amounts: no panic, and each site has a name.

#![no_main]

use libfuzzer_sys::fuzz_target;
use swapmeans::io::{MatrixFile, MatrixFormat};
use swapmeans_fuzz::{file, options};

fuzz_target!(|input: &[u8]| {
    let [kind, choice, bytes @ ..] = input else { return };
    let options = match kind & 7 {
        0 => options(*choice).matrix_format(MatrixFormat::Wide),
        1 => options(*choice).matrix_format(MatrixFormat::Long),
        2 => options(*choice).weights("4").site_cost("5"),
        3 => options(*choice).demand("2"),
        _ => options(*choice),
    };
    let Ok(read) = MatrixFile::read(file("m.txt", bytes), &options) else { return };
    let Ok(matrix) = read.matrix() else { return };
    read.name(matrix.sites() - 1);
    read.at_client(matrix.clients() - 1, "");
});
