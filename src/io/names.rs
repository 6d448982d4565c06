//! The names of vertices, clients and sites: as they were written, and found again however they are spelled.

use std::borrow::Cow;
use std::collections::HashMap;

use indexmap::IndexMap;
use unicode_normalization::UnicodeNormalization;

use crate::io::error::quoted;
use crate::io::table::parse_number;
use crate::io::text::trim;

#[derive(Debug)]
pub(super) enum Names {
    Numbered { first: u64, count: usize },
    Listed(NameList),
}

impl Default for Names {
    fn default() -> Self {
        Self::Numbered { first: 1, count: 0 }
    }
}

impl Names {
    pub fn count(&self) -> usize {
        match self {
            Self::Numbered { count, .. } => *count,
            Self::Listed(list) => list.count(),
        }
    }

    /// The name of a vertex as the file has it. Panics if there is no such vertex.
    pub fn name(&self, vertex: usize) -> String {
        assert!(vertex < self.count(), "there is no vertex {vertex}");
        match self {
            Names::Numbered { first, .. } => (first + vertex as u64).to_string(),
            Names::Listed(NameList(list)) => list[vertex].as_ref().unwrap_or(&list.keys()[vertex]).to_string(),
        }
    }

    /// The vertex of that name.
    pub fn vertex(&self, name: &str) -> Option<usize> {
        let find = |name: &str| match self {
            Names::Numbered { first, count } => {
                let vertex = key(name).parse::<u64>().ok()?.checked_sub(*first)?;
                (vertex < *count as u64).then_some(vertex as usize)
            }
            Names::Listed(list) => list.0.get_index_of(&*key(name)),
        };
        // Our own writers put an apostrophe before a name that looks like a formula.
        find(name).or_else(|| find(name.strip_prefix('\'')?))
    }
}

/// Names in the order first seen: each one's key, and its first spelling where that differs.
#[derive(Debug, Default)]
pub(super) struct NameList(IndexMap<Box<str>, Option<Box<str>>>);

impl NameList {
    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn intern(&mut self, name: &str) -> u32 {
        let key = key(name);
        let known = self.0.get_index_of(&*key);
        known.unwrap_or_else(|| self.0.insert_full(key.as_ref().into(), (key != name).then(|| name.into())).0) as u32
    }

    /// A note on two names that differ only in letter case or a final period, which is likely a slip.
    pub fn look_alikes(&self, plural: &str) -> Option<String> {
        let mut seen = HashMap::new();
        let mut words = self.0.keys().map(|name| &**name).filter(|name| name.contains(char::is_alphabetic));
        let (one, other) =
            words.find_map(|name| Some((seen.insert(name.trim_end_matches('.').to_lowercase(), name)?, name)))?;
        Some(format!("{} and {} are taken as two {plural}", quoted(one), quoted(other)))
    }

    /// If all names are whole numbers, puts the vertices in their order and renumbers the `uses` of them to match.
    pub fn in_numeric_order<'a>(mut self, uses: impl Iterator<Item = &'a mut u32>) -> Names {
        let numbers: Option<Vec<(u64, u32)>> =
            self.0.keys().zip(0..).map(|(key, index)| Some((key.parse().ok()?, index))).collect();
        let Some(mut numbers) = numbers else { return Names::Listed(self) };
        numbers.sort_unstable();
        let mut rank = vec![0; numbers.len()];
        numbers.iter().zip(0..).for_each(|(&(_, index), place)| rank[index as usize] = place);
        uses.for_each(|vertex| *vertex = rank[*vertex as usize]);
        let is_plain = |key: &str| key.len() == 1 || !key.starts_with(['0', '+']);
        let all_plain = self.0.iter().all(|(key, written)| written.is_none() && is_plain(key));
        match numbers[..] {
            [(first, _), .., (last, _)] if last - first == numbers.len() as u64 - 1 && all_plain => {
                Names::Numbered { first, count: numbers.len() }
            }
            _ => {
                self.0.sort_by_cached_key(|key, _| key.parse::<u64>().unwrap_or_default());
                Names::Listed(self)
            }
        }
    }
}

/// Takes out the differences that nobody can see, and those that saving a whole number as a float makes.
fn key(name: &str) -> Cow<'_, str> {
    let name = trim(name);
    if !name.is_ascii() {
        return name.nfkc().collect::<String>().into();
    }
    let is_float = name.starts_with(|c: char| c.is_ascii_digit())
        && (name.contains('.') || name.contains("e+") || name.contains("E+"));
    let whole =
        is_float.then(|| parse_number(name, false)).flatten().filter(|value| value.fract() == 0.0 && *value < 9e15);
    whole.map_or(name.into(), |value| value.to_string().into())
}
