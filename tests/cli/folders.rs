//! Folders of Parquet parts, and input that is larger than the heap.

use swapmeans::io::ReadOptions;

use crate::harness::{Folder, fixture, folder, read_rows};

/// A folder `parts` with copies of some fixtures under new names.
fn parts(files: &[(&str, &str)]) -> Folder {
    files.iter().fold(folder(), |all, (name, original)| {
        let name = format!("parts/{name}");
        std::fs::create_dir_all(all.path(&name).parent().unwrap()).unwrap();
        all.with(&name, std::fs::read(fixture(original)).unwrap())
    })
}

#[test]
fn parts_come_in_order_of_their_names_without_markers() {
    let files = parts(&[
        ("year=2/part-0.parquet", "rows-lists.parquet"),
        ("year=1/000000_0", "later-lists.parquet"),
        ("_temporary/part-0.parquet", "rows-lists.parquet"),
        (".part-0.parquet.crc", "rows-f4.npy"),
        ("README.md", "rows-savetxt.txt"),
    ])
    .with("parts/_SUCCESS", "");
    let (rows, notes) = read_rows(&files.path("parts"), &ReadOptions::default()).unwrap();
    assert_eq!(Vec::from_iter(rows.iter().map(|row| row[0])), [7.0, 1.0, 3.0, 101.0, 105.0]);
    assert!(
        notes.contains("left out 1 file") && notes.contains("README.md") && notes.contains("partition keys"),
        "{notes}"
    );
    files.solve("fit parts -k 5 --annotate a.csv").has("n", 5);
    assert_eq!(files.read("a.csv").lines().count(), 6);
}

#[test]
fn a_faulty_part_is_named() {
    let with_second = |original: &str| parts(&[("a.parquet", "rows-lists.parquet"), ("b.parquet", original)]);
    with_second("rows-fixed.parquet").solve("fit parts -k 1").has("n", 8);
    let whole = std::fs::read(fixture("rows-lists.parquet")).unwrap();
    let empty = with_second("rows-lists.parquet").with("parts/b.parquet", "");
    empty.solve("fit parts -k 1").has("n", 4).says(&["empty", "b.parquet"]);
    for cut in [1, whole.len() / 2] {
        with_second("rows-lists.parquet")
            .with("parts/b.parquet", &whole[..cut])
            .refuses("fit parts -k 1", &["b.parquet"]);
    }
    let ragged = parts(&[("a.parquet", "rows-fixed.parquet"), ("b.parquet", "ragged.parquet")]);
    ragged.refuses("fit parts -k 1", &["b.parquet, row 2", "3 values"]);
    parts(&[("a.csv", "rows-unnamed.csv")]).refuses("fit parts -k 1", &["no Parquet parts", "a.csv"]);
    parts(&[("a.parquet", "rows-lists.parquet"), ("_delta_log/0.json", "flag.png")])
        .refuses("fit parts -k 1", &["Delta Lake"]);
}

#[test]
fn sparks_vectors_take_weights_and_may_be_missing_but_not_out_of_range() {
    let files = folder().with_fixture("gap-vectors.parquet").with_fixture("outside-vectors.parquet");
    files.refuses("fit gap-vectors.parquet -k 1", &["row 2", "--drop-missing"]);
    files.solve("fit gap-vectors.parquet -k 1 --drop-missing --weights w").has("d", 3).costs(12.0);
    files.refuses("fit outside-vectors.parquet -k 1", &["row 2", "index 3"]);
}

#[cfg(target_os = "linux")]
#[test]
fn input_larger_than_the_heap_is_fitted_and_leaves_no_file_behind() {
    let rng = &mut fastrand::Rng::with_seed(1);
    let vector = |row: usize| {
        [256u32.to_le_bytes()]
            .into_iter()
            .chain((0..256).map(|_| (rng.f32() + (row % 2 * 9) as f32).to_le_bytes()))
            .collect::<Vec<_>>()
    };
    let files = folder().with("p.fvecs", (0..120_000).flat_map(vector).collect::<Vec<_>>().into_flattened());
    std::fs::create_dir(files.path("scratch")).unwrap();
    let capped = |place: &str| {
        files.shell(&format!("ulimit -d 110000; TMPDIR={place} exec \"$0\" fit p.fvecs -k 2 --threads 2 --json"))
    };
    capped("scratch").ends(0).has("sizes", vec![60_000; 2]);
    assert_eq!(std::fs::read_dir(files.path("scratch")).unwrap().count(), 0);
    capped("missing").ends(1).says(&["memory"]);
    files.shell("TMPDIR=missing exec \"$0\" fit p.fvecs -k 2 --json").ends(0).has("sizes", vec![60_000; 2]);
}
