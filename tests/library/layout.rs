//! Folders import in one direction only, as `docs/layout.md` lists them, and files never import in a circle.

mod examples;
mod imports;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::path::Path;

use imports::{Import, Modules, Sources};

/// Rows from the top down. An entry is a folder, a nested folder, or a file without its `.rs`.
type Layers = &'static [&'static [&'static str]];

const LAYERS: Layers = &[
    &["api", "io"],
    &["fit"],
    &["bounds"],
    &["location"],
    &["kmeans", "line"],
    &["search"],
    &["backend"],
    &["geometry"],
    &["runner", "rows"],
    &["problem"],
    &["objective", "numeric"],
];

/// The row and the entry that a file belongs to.
fn layer(layers: Layers, file: &str) -> Option<(usize, &'static str)> {
    let entries = layers.iter().enumerate().flat_map(|(row, entries)| entries.iter().map(move |&entry| (row, entry)));
    let holds = |entry: &str| file.strip_prefix(entry).is_some_and(|rest| rest == ".rs" || rest.starts_with('/'));
    entries.filter(|(_, entry)| holds(entry)).max_by_key(|(_, entry)| entry.len())
}

fn layer_faults(layers: Layers, sources: &Sources) -> Vec<String> {
    let modules = Modules::new(sources);
    let is_on_top = |file: &str| ["lib.rs", "bench.rs"].contains(&file) || file.starts_with("cli/");
    let only_groups_layers = |file: &str| {
        let has_layers = |folder| layers.concat().iter().any(|entry| entry.starts_with(folder));
        file.strip_suffix("mod.rs").is_some_and(has_layers) && modules.only_declares_modules(file)
    };
    let strays =
        sources.keys().filter(|file| layer(layers, file).is_none() && !is_on_top(file) && !only_groups_layers(file));
    let upward = modules.imports().filter_map(|Import { from, through, to, .. }| {
        let (row, entry) = layer(layers, from)?;
        let is_barred = |file: &&str| layer(layers, file).is_some_and(|other| other.0 <= row && other.1 != entry);
        let barred = [to, through].into_iter().find(is_barred).or(is_on_top(to).then_some(to))?;
        Some(format!("{from} imports {barred}"))
    });
    Vec::from_iter(strays.map(|file| format!("{file} is in no layer")).chain(upward).collect::<BTreeSet<_>>())
}

/// The shortest circle through each file that is on one.
///
/// The head of a folder, such as its `mod.rs`, counts like any file for the items that it defines and those that it
/// uses. It does not depend on a file below it by re-exporting from it, nor does a file depend on it by naming the folder.
fn circles(sources: &Sources) -> Vec<String> {
    let heads = |head: &str, file: &str| {
        let (folder, name) = head.split_at(head.rfind('/').map_or(0, |slash| slash + 1));
        ["mod.rs", "main.rs", "lib.rs"].contains(&name) && file.starts_with(folder)
    };
    let mut imported = BTreeMap::<_, BTreeSet<_>>::new();
    for Import { from, to, only_in_tests, is_reexport, is_module, .. } in Modules::new(sources).imports() {
        let only_passes_on = (is_reexport && heads(from, to)) || (is_module && to.ends_with("/mod.rs"));
        if !only_in_tests && from != to && !only_passes_on {
            imported.entry(from).or_default().insert(to);
        }
    }
    let circle = |&start| {
        let (mut walks, mut seen) = (VecDeque::from([vec![start]]), BTreeSet::new());
        while let Some(mut walk) = walks.pop_front() {
            let Some(next) = imported.get(walk.last()?) else { continue };
            if next.contains(start) {
                // Starting from the least file makes the same circle read the same from all of its files.
                let least = (0..walk.len()).min_by_key(|&at| walk[at])?;
                walk.rotate_left(least);
                return Some(format!("{} -> {}", walk.join(" -> "), walk[0]));
            }
            walks.extend(next.iter().filter(|&&file| seen.insert(file)).map(|&file| [&walk[..], &[file]].concat()));
        }
        None
    };
    Vec::from_iter(imported.keys().filter_map(circle).collect::<BTreeSet<_>>())
}

fn real_sources() -> Sources {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let (mut paths, mut sources) = (vec![root.clone()], Sources::new());
    while let Some(path) = paths.pop() {
        if path.is_dir() {
            paths.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let name = path.strip_prefix(&root).unwrap().to_str().unwrap().replace('\\', "/");
            sources.insert(name, std::fs::read_to_string(path).unwrap());
        }
    }
    sources
}

#[test]
fn no_folder_imports_from_beside_or_above_it() {
    let faults = layer_faults(LAYERS, &real_sources());
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn no_files_import_in_a_circle() {
    let circles = circles(&real_sources());
    assert!(circles.is_empty(), "{circles:#?}");
}
