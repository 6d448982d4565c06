//! Small trees that the checks must reject, and near misses that they must accept.

use super::imports::Sources;
use super::{Layers, circles, layer_faults};

const LAYERS: Layers = &[&["top"], &["ways/left", "ways/right"], &["tuning"], &["base"]];
const TREE: [(&str, &str); 10] = [
    ("lib.rs", "mod base; mod top; mod tuning; mod ways; pub use top::run; pub use base::{A, B};"),
    ("top/mod.rs", "pub use crate::base::A; pub fn run() {}"),
    ("ways/mod.rs", "//! Docs.\npub(crate) mod left; #[cfg(feature = \"x\")] pub mod right;"),
    ("ways/left/mod.rs", ""),
    ("ways/right/mod.rs", ""),
    ("tuning.rs", ""),
    ("base/mod.rs", "mod a; mod b; mod c; pub use a::A; pub use self::b::{B, B as Other}; pub use c::*;"),
    ("base/a.rs", "pub struct A;"),
    ("base/b.rs", "pub struct B;"),
    ("base/c.rs", "pub struct C;"),
];

/// `TREE`, with text added to some files.
fn tree(additions: &[(&str, &str)]) -> Sources {
    let mut sources = Sources::new();
    for (file, text) in TREE.iter().chain(additions) {
        sources.entry(file.to_string()).or_default().push_str(text);
    }
    sources
}

#[test]
fn every_form_of_upward_import_is_rejected() {
    for text in [
        "use crate::top;",
        "use crate::top as other;",
        "use crate::top::*;",
        "use crate::{base, top::run};",
        "use {crate::{top::{self}}};",
        "fn f() { g(crate::top::run()) }",
        "fn f(x: Vec<crate::top::T>) {}",
        "use super::super::top::run;",
        "mod inner { use super::super::super::top; }",
        "macro_rules! m { () => { $crate::top::run() } }",
        "macro_rules! m { () => { use $crate::{top}; } }",
        "use crate::run;",
        "fn f() { crate::run() }",
        "use crate::top::A;",
        "#[cfg(test)] mod tests { use crate::top; }",
    ] {
        assert_eq!(layer_faults(LAYERS, &tree(&[("base/a.rs", text)])), ["base/a.rs imports top/mod.rs"], "{text}");
    }
}

#[test]
fn nested_folders_and_single_files_are_layers() {
    for (file, text, target) in [
        ("ways/left/mod.rs", "use super::right;", "ways/right/mod.rs"),
        ("ways/left/mod.rs", "use crate::ways; fn f() { ways::right::g() }", "ways/right/mod.rs"),
        ("tuning.rs", "use crate::ways::left::X;", "ways/left/mod.rs"),
        ("base/a.rs", "use crate::tuning::X;", "tuning.rs"),
        ("base/a.rs", "use crate::DefinedInLib;", "lib.rs"),
    ] {
        assert_eq!(layer_faults(LAYERS, &tree(&[(file, text)])), [format!("{file} imports {target}")], "{text}");
    }
}

#[test]
fn a_file_in_no_layer_is_rejected() {
    for (file, text) in [
        ("tuning_more.rs", ""),
        ("other/mod.rs", ""),
        ("ways/shared.rs", ""),
        ("ways/mod.rs", "fn f() {}"),
        ("ways/mod.rs", "pub use left::X;"),
    ] {
        assert_eq!(layer_faults(LAYERS, &tree(&[(file, text)])), [format!("{file} is in no layer")], "{text}");
    }
}

#[test]
fn downward_imports_comments_and_strings_are_accepted() {
    let sources = tree(&[
        ("base/a.rs", "// crate::top::run\n/// [`crate::top::run`]\nconst S: &str = \"crate::top::run\";"),
        ("ways/left/mod.rs", "use crate::{A, base::B, tuning}; pub(in crate::ways) fn f() {}"),
        ("bench.rs", "use crate::top;"),
        ("cli/main.rs", "use swapmeans::run;"),
    ]);
    assert_eq!(layer_faults(LAYERS, &sources), [""; 0]);
}

#[test]
fn every_form_of_circle_is_rejected() {
    for text in [
        "use super::b::B;",
        "use super::b;",
        "use super::B;",
        "use super::Other;",
        "use super::*;",
        "use crate::B;",
        "fn f() { crate::base::B::new() }",
        "use crate::base; fn f(b: base::B) {}",
        "#[cfg(not(test))] use super::B;",
        "#[cfg(any(test, unix))] use super::B;",
        "#[cfg(test)] use std::{fmt, io}; use super::B;",
        "#[cfg(test)] fn f() {} use super::B;",
        "#[cfg(test)] mod tests {} use super::B;",
        "struct S { #[cfg(test)] x: &'static str, b: super::B }",
    ] {
        let sources = tree(&[("base/a.rs", text), ("base/b.rs", "use super::A;")]);
        assert_eq!(circles(&sources), ["base/a.rs -> base/b.rs -> base/a.rs"], "{text}");
    }
}

#[test]
fn circles_are_found_at_any_length_across_folders_and_in_the_command() {
    let long = [("base/a.rs", "use super::B;"), ("base/b.rs", "use super::C;"), ("base/c.rs", "use super::A;")];
    assert_eq!(circles(&tree(&long)), ["base/a.rs -> base/b.rs -> base/c.rs -> base/a.rs"]);
    assert_eq!(circles(&tree(&[("base/a.rs", "use crate::run;")])), ["base/a.rs -> top/mod.rs -> base/a.rs"]);
    let command = [("cli/main.rs", "mod x; mod y;"), ("cli/x.rs", "use crate::y::Y;"), ("cli/y.rs", "use crate::x;")];
    assert_eq!(circles(&tree(&command)), ["cli/x.rs -> cli/y.rs -> cli/x.rs"]);
}

#[test]
fn a_circle_through_the_head_of_a_folder_is_rejected() {
    for text in [
        "use a::Inner;",
        "use self::a::Inner;",
        "fn f() { a::read() }",
        "fn f() { A::new() }",
        "struct S(A);",
        "fn f() -> S { S { ..A } }",
        "use a::*;",
    ] {
        let child = ("base/a.rs", "use super::Shared; pub struct Inner; pub fn read() {}");
        let sources = tree(&[child, ("base/mod.rs", "struct Shared;"), ("base/mod.rs", text)]);
        assert_eq!(circles(&sources), ["base/a.rs -> base/mod.rs -> base/a.rs"], "{text}");
    }
    let long =
        [("base/mod.rs", "struct Shared(A);"), ("base/a.rs", "use super::B;"), ("base/b.rs", "use super::Shared;")];
    assert_eq!(circles(&tree(&long)), ["base/a.rs -> base/b.rs -> base/mod.rs -> base/a.rs"]);
    let command = [("cli/main.rs", "mod x; use x::X; struct Shared;"), ("cli/x.rs", "use crate::Shared;")];
    assert_eq!(circles(&tree(&command)), ["cli/main.rs -> cli/x.rs -> cli/main.rs"]);
}

#[test]
fn a_head_that_only_declares_and_reexports_a_file_does_not_depend_on_it() {
    for text in [
        "",
        "pub use a::read;",
        "pub(super) use a::{read, Inner as Renamed};",
        "pub(in crate::base) use self::a::*;",
        "pub use a::read; impl Shared { fn read(a: File) { a.read() } }",
        "#[cfg(test)] mod tests { use super::A; }",
    ] {
        let child = ("base/a.rs", "use super::Shared; pub struct Inner; pub fn read() {}");
        let sources = tree(&[child, ("base/mod.rs", "struct Shared;"), ("base/mod.rs", text)]);
        assert_eq!(circles(&sources), [""; 0], "{text}");
    }
}

#[test]
fn a_reexported_item_counts_for_the_file_that_defines_it() {
    for text in ["use super::B;", "use crate::B;", "use crate::base; fn f(b: base::B) {}"] {
        assert_eq!(circles(&tree(&[("base/mod.rs", "struct S(A);"), ("base/a.rs", text)])), [""; 0], "{text}");
    }
}

#[test]
fn tests_close_no_circle() {
    for additions in [
        &[("base/a.rs", "#[cfg(test)] use super::B;")][..],
        &[("base/a.rs", "#[cfg(all(test, unix))] mod tests { use super::super::B; }")],
        &[("base/a.rs", "#[cfg(test)] #[inline] fn f<T, U>(b: super::B) { super::B::new() }")],
        &[("base/mod.rs", "#[cfg(test)] mod t;"), ("base/t.rs", "use super::B;"), ("base/a.rs", "use super::t;")],
    ] {
        let sources = tree(&[additions, &[("base/b.rs", "use super::A;")]].concat());
        assert_eq!(circles(&sources), [""; 0], "{additions:?}");
    }
}
