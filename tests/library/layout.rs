//! Folders import in one direction only, as `docs/layout.md` lists them.

use std::path::{Path, PathBuf};

const LAYERS: [&[&str]; 9] = [
    &["solve"],
    &["io"],
    &["baseline", "bound"],
    &["euclid", "discrete"],
    &["search"],
    &["geometry"],
    &["gpu"],
    &["kernel"],
    &["problem"],
];

fn sources(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] }).collect()
}

#[test]
fn no_folder_imports_from_beside_or_above_it() {
    for (depth, folder) in
        LAYERS.iter().enumerate().flat_map(|(depth, layer)| layer.iter().map(move |folder| (depth, folder)))
    {
        for file in sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(folder)) {
            let text = std::fs::read_to_string(&file).unwrap();
            for other in LAYERS[..=depth].concat().iter().filter(|other| *other != folder) {
                assert!(!text.contains(&format!("crate::{other}::")), "{} imports {other}", file.display());
            }
        }
    }
}
