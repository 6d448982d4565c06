//! Which source file imports from which, read from tokens so that comments and strings do not count.
//!
//! A file's module follows from its path; `#[path]` is not read.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// The text of each file, by its path under `src/`.
pub type Sources = BTreeMap<String, String>;
/// The segments of a path from `src/`. The command's crate counts as the module `cli`.
type Path = Vec<String>;

const DEFINING: [&str; 8] = ["const", "enum", "fn", "impl", "static", "struct", "trait", "type"];
/// Ends the search for a name that leads back to itself, as in `pub(crate) use some_macro;`.
const MAX_REEXPORTS: usize = 8;

pub struct Import<'a> {
    pub from: &'a str,
    /// The file that the path names as it is written.
    pub through: &'a str,
    /// The file that defines the name.
    pub to: &'a str,
    pub only_in_tests: bool,
    /// Whether it stands in a `pub use`, of any visibility.
    pub is_reexport: bool,
    /// Whether it names a whole module, as in `use crate::io;`.
    pub is_module: bool,
}

#[derive(Clone)]
struct Scope<'a> {
    file: &'a str,
    module: Path,
    only_in_tests: bool,
    is_reexport: bool,
}

impl Scope<'_> {
    fn absolute(&self, path: &[String]) -> Path {
        path.iter().fold(self.module.clone(), |mut at, segment| {
            match segment.as_str() {
                "crate" => at.truncate(usize::from(self.file.starts_with("cli/"))),
                "super" => drop(at.pop()),
                "self" => {}
                _ => at.push(segment.clone()),
            }
            at
        })
    }
}

#[derive(Default)]
pub struct Modules<'a> {
    files: BTreeMap<Path, &'a str>,
    /// Every name that is defined or imported, the latter with the path that it stands for.
    names: BTreeMap<Path, Option<Path>>,
    mentions: Vec<(Scope<'a>, Path)>,
    /// Identifiers that stand alone. One that the file imports is a use of that item.
    words: Vec<(Scope<'a>, Path)>,
    test_modules: Vec<Path>,
    with_code: BTreeSet<&'a str>,
}

impl<'a> Modules<'a> {
    pub fn new(sources: &'a Sources) -> Self {
        let mut modules = Self::default();
        for (file, text) in sources {
            let stem =
                if file == "cli/main.rs" { "cli" } else { file.trim_end_matches(".rs").trim_end_matches("/mod") };
            let module: Path = stem.split('/').filter(|_| stem != "lib").map(str::to_owned).collect();
            modules.files.insert(module.clone(), file);
            modules.scan(text.parse().expect(file), &Scope { file, module, only_in_tests: false, is_reexport: false });
        }
        modules.expand_globs();
        modules
    }

    pub fn imports(&self) -> impl Iterator<Item = Import<'a>> {
        let imported_words = self.words.iter().filter(|(_, path)| matches!(self.names.get(path), Some(Some(_))));
        self.mentions.iter().chain(imported_words).map(|(scope, path)| {
            let definition = self.resolve(path, false, MAX_REEXPORTS);
            Import {
                from: scope.file,
                through: self.file_of(path),
                to: self.file_of(&definition),
                only_in_tests: scope.only_in_tests
                    || self.test_modules.iter().any(|test| scope.module.starts_with(test)),
                is_reexport: scope.is_reexport,
                is_module: self.files.contains_key(&definition) && !self.names.contains_key(&definition),
            }
        })
    }

    pub fn only_declares_modules(&self, file: &str) -> bool {
        !self.with_code.contains(file)
    }

    fn file_of(&self, path: &[String]) -> &'a str {
        (0..=path.len()).rev().find_map(|length| self.files.get(&path[..length]).copied()).unwrap_or("lib.rs")
    }

    /// Follows imports to a definition. Where a module shares its name with a function, only the last segment can
    /// be the function.
    fn resolve(&self, path: &[String], is_prefix: bool, steps: usize) -> Path {
        let Some((name, parent)) = path.split_last() else { return Path::new() };
        let path = joined(&self.resolve(parent, true, steps), name);
        match self.names.get(&path) {
            Some(Some(target)) if steps > 0 && !(is_prefix && self.files.contains_key(&path)) => {
                self.resolve(target, is_prefix, steps - 1)
            }
            _ => path,
        }
    }

    /// Deepest first, so that a glob also passes on what the globs below it brought in.
    fn expand_globs(&mut self) {
        let mut globs = self.mentions.clone();
        globs.retain(|(_, path)| path.last().is_some_and(|last| last == "*"));
        globs.sort_by_key(|(scope, _)| std::cmp::Reverse(scope.module.len()));
        for (scope, glob) in globs {
            let module = self.resolve(&glob[..glob.len() - 1], true, MAX_REEXPORTS);
            let inside = |name: &&Path| name[..name.len() - 1] == module;
            for name in self.names.keys().filter(inside).cloned().collect::<Vec<_>>() {
                self.import(&scope, &name[module.len()], name.clone());
            }
        }
    }

    fn import(&mut self, scope: &Scope<'a>, name: &str, path: Path) {
        self.names.entry(joined(&scope.module, name)).or_insert_with(|| Some(path.clone()));
        self.mentions.push((scope.clone(), path));
    }

    fn scan(&mut self, stream: TokenStream, outer: &Scope<'a>) {
        let tokens: Vec<_> = stream.into_iter().collect();
        let (mut rest, mut scope, mut in_item) = (&tokens[..], outer.clone(), false);
        while let [token, after @ ..] = rest {
            let (here, word, next) = (rest, text(token), after.first().map(text).unwrap_or_default());
            let before = &tokens[..tokens.len() - here.len()];
            rest = after;
            match (token, after) {
                (_, [TokenTree::Group(attribute), ..]) if word == "#" => {
                    let inside: Vec<_> = attribute.stream().into_iter().collect();
                    scope.only_in_tests |= requires_test(&inside);
                }
                // The lifetime `'static` defines nothing.
                (_, [_, after @ ..]) if word == "'" => rest = after,
                // `pub(in crate::io)` imports nothing.
                (TokenTree::Group(group), _) if group.stream().into_iter().next().is_some_and(|t| text(&t) == "in") => {
                }
                (TokenTree::Group(group), _) => self.scan(group.stream(), &scope),
                (_, [_, TokenTree::Group(body), after @ ..]) if word == "mod" => {
                    self.scan(body.stream(), &Scope { module: joined(&scope.module, &next), ..scope });
                    (rest, scope) = (after, outer.clone());
                }
                _ if word == "mod" && scope.only_in_tests => self.test_modules.push(joined(&scope.module, &next)),
                _ if word == "use" => {
                    rest = self.use_tree(after, &[], &Scope { is_reexport: ends_in_pub(before), ..scope.clone() });
                }
                _ if DEFINING.contains(&word.as_str()) => {
                    in_item = true;
                    self.with_code.insert(scope.file);
                    if word != "impl" {
                        self.names.entry(joined(&scope.module, &next)).or_default();
                    }
                }
                (TokenTree::Ident(_), _) if after_separator(after).is_some() => {
                    let path;
                    (path, rest) = segments(here);
                    self.mentions.push((scope.clone(), scope.absolute(&path)));
                }
                (TokenTree::Ident(_), _) if !introduces_name(before) => {
                    self.words.push((scope.clone(), joined(&scope.module, &word)));
                }
                _ => {}
            }
            // An attribute reaches to the end of its item, statement, field or arm.
            let is_block = matches!(token, TokenTree::Group(group) if group.delimiter() == Delimiter::Brace);
            if is_block || word == ";" || (word == "," && !in_item) {
                (scope.only_in_tests, in_item) = (outer.only_in_tests, false);
            }
        }
    }

    /// Records the imports of one `a::b`, `a::b as c` or `a::{..}`, and returns what follows the path.
    fn use_tree<'t>(&mut self, tokens: &'t [TokenTree], prefix: &[String], scope: &Scope<'a>) -> &'t [TokenTree] {
        self.with_code.insert(scope.file);
        let (own, rest) = segments(tokens);
        let path = scope.absolute(&[prefix, &own].concat());
        match (rest, path.last()) {
            ([TokenTree::Group(list), ..], _) => {
                let list: Vec<_> = list.stream().into_iter().collect();
                for branch in list.split(|token| text(token) == ",") {
                    self.use_tree(branch, &[prefix, &own].concat(), scope);
                }
                return &rest[1..];
            }
            _ if own.is_empty() => {}
            ([word, name, ..], _) if text(word) == "as" => self.import(scope, &text(name), path),
            (_, Some(name)) if name != "*" => self.import(scope, name, path.clone()),
            _ => self.mentions.push((scope.clone(), path)),
        }
        rest
    }
}

fn joined(module: &[String], name: &str) -> Path {
    [module, &[name.to_owned()]].concat()
}

/// Empty for a group.
fn text(token: &TokenTree) -> String {
    if matches!(token, TokenTree::Group(_)) { String::new() } else { token.to_string() }
}

/// True after `pub`, `pub(super)` and the like.
fn ends_in_pub(tokens: &[TokenTree]) -> bool {
    matches!(tokens, [.., word, TokenTree::Group(_)] | [.., word] if text(word) == "pub")
}

/// Whether the next identifier is a module or function being declared, a field or a method, and so no imported item.
fn introduces_name(tokens: &[TokenTree]) -> bool {
    let is_range = matches!(tokens, [.., first, second] if text(first) == "." && text(second) == ".");
    !is_range && tokens.last().is_some_and(|last| ["mod", "fn", "."].contains(&text(last).as_str()))
}

fn after_separator(tokens: &[TokenTree]) -> Option<&[TokenTree]> {
    let [TokenTree::Punct(first), second, rest @ ..] = tokens else { return None };
    (first.as_char() == ':' && first.spacing() == proc_macro2::Spacing::Joint && text(second) == ":").then_some(rest)
}

/// Splits off a leading `a::b::c`, `$crate::a` or `a::*`.
fn segments(tokens: &[TokenTree]) -> (Path, &[TokenTree]) {
    match tokens {
        [first, rest @ ..] if text(first) == "$" => segments(rest),
        [first, rest @ ..] if matches!(first, TokenTree::Ident(_)) || text(first) == "*" => {
            let (tail, rest) = after_separator(rest).map_or((Path::new(), rest), segments);
            ([vec![text(first)], tail].concat(), rest)
        }
        _ => (Path::new(), tokens),
    }
}

/// True of `cfg(test)` and `cfg(all(test, ..))`, but not of `cfg(not(test))` or `cfg(any(test, ..))`.
fn requires_test(tokens: &[TokenTree]) -> bool {
    let [name, TokenTree::Group(list)] = tokens else { return false };
    let list: Vec<_> = list.stream().into_iter().collect();
    let holds = |part: &[TokenTree]| matches!(part, [word] if text(word) == "test") || requires_test(part);
    ["cfg", "all"].contains(&text(name).as_str()) && list.split(|token| text(token) == ",").any(holds)
}
