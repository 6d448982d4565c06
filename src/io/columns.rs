//! Columns as every kind of table describes them, and finding one by name or number.

use std::collections::HashSet;
use std::path::Path;

use unicode_normalization::UnicodeNormalization;

use super::error::{listed, quoted};
use super::options::{Amount, ReadOptions};
use super::{Error, Notes, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Content {
    /// 0, 1, 2... or 1, 2, 3...
    Counter,
    Integers,
    Numbers,
    Text,
    Empty,
}

impl Content {
    pub fn is_numeric(self) -> bool {
        matches!(self, Self::Counter | Self::Integers | Self::Numbers)
    }
}

/// What a column holds besides plain values. None of these is a coordinate unless it is asked for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// Lists of numbers that have one length, and so may be the points.
    Lists,
    Ragged,
    /// Geometries that are points.
    Geometry,
    /// Lines or areas.
    Shapes,
    /// What it holds is read through other columns, so it needs no note.
    Spent,
    /// Anything else, as a note calls it.
    Other(&'static str),
}

#[derive(Debug, Clone)]
pub(super) struct Column {
    /// Counts from 0.
    pub position: usize,
    /// `None` where there is no header, and empty under an empty header cell.
    pub name: Option<String>,
    pub content: Content,
    pub kind: Option<Kind>,
}

impl Column {
    pub fn unnamed(count: usize) -> Vec<Self> {
        (0..count).map(|position| Self { position, name: None, content: Content::Numbers, kind: None }).collect()
    }

    pub fn named(names: impl IntoIterator<Item = impl Into<String>>) -> Vec<Self> {
        let column = |(position, name)| Self { position, name: Some(name), content: Content::Numbers, kind: None };
        names.into_iter().map(Into::into).enumerate().map(column).collect()
    }

    pub fn given_name(&self) -> Option<&str> {
        self.name.as_deref().filter(|name| !name.is_empty())
    }

    /// The name, or else `#` and the number from 1.
    pub fn label(&self) -> String {
        self.given_name().map_or_else(|| format!("#{}", self.position + 1), str::to_owned)
    }

    /// How a message refers to it, after the word "column".
    pub fn shown(&self) -> String {
        self.given_name().map_or_else(|| (self.position + 1).to_string(), quoted)
    }

    /// Whether the name, but for case and punctuation, is among the space-separated `names`.
    pub fn is_called(&self, names: &str) -> bool {
        self.given_name().is_some_and(|name| is_among(&folded(name), names))
    }

    /// Whether a word of the name is among the space-separated `words`.
    pub fn mentions(&self, words: &str) -> bool {
        self.is_called(words) || self.words().iter().any(|word| is_among(word, words))
    }

    /// Whether it is the row index that pandas, R or Arrow writes.
    pub fn is_index(&self) -> bool {
        self.name.as_deref().is_some_and(|name| {
            (self.position == 0 && (name.is_empty() || (name == "#" && self.content != Content::Numbers)))
                || name.starts_with("Unnamed: 0")
                || name.starts_with("__index_level_")
                || name == "...1"
                || (self.content == Content::Counter && self.is_called("index rownames level0"))
        })
    }

    /// Whether its file declares it to be the index of pandas, or one of its levels, under any name.
    pub fn is_level(&self) -> bool {
        self.kind == Some(Kind::Other(ROW_INDEX))
    }

    /// Whether its name says that its numbers only tell things apart. Most names leave room for doubt, so that they
    /// count only above whole numbers.
    pub fn is_identifier(&self) -> bool {
        const NAMES: &str = "index idx row rownames fid gid uid oid uuid zip plz fips ssn sku isbn ean upc iban imei \
            msisdn mrn npi pincode account acct invoice serial tel mobile cellphone telefon telefono";
        const LAST_WORDS: &str = "id key pk sk code no nr nbr zip phone telephone fax";
        // "Number" also ends the names of quantities, such as an atomic number, and "id" and "key" end plain words.
        const OWNERS: &str = "account acct acc customer cust client user member employee emp staff patient student \
            subject person household order invoice receipt ticket booking policy claim contract loan card transaction \
            serial part item product prod supp supplier vendor store shop branch site station flight tracking batch \
            lot case record reference ref registration license licence passport security roll sample row seq id \
            identification object osm geo geoname zip post postal area bar phone telephone tel mobile fax contact \
            routing meter parcel vehicle well kunden konto artikel telefon";
        const ENDINGS: [&str; 9] = ["id", "key", "code", "no", "nr", "nbr", "num", "number", "nummer"];
        let (words, is_index) = (self.words(), self.is_index() || self.is_level());
        let (Some(first), Some(last)) = (words.first(), words.last()) else { return is_index };
        // A second of its kind, as in `Phone2`.
        let last = Some(last.trim_end_matches(char::is_numeric))
            .filter(|stem| is_among(stem, "id phone telephone"))
            .unwrap_or(last);
        let is_owned =
            |name: &str| ENDINGS.iter().any(|end| name.strip_suffix(end).is_some_and(|owner| is_among(owner, OWNERS)));
        let has_hash = self.given_name().is_some_and(|name| name.ends_with('#')) && is_among(last, OWNERS);
        let counts = self.content == Content::Counter && self.is_called("no nr num number obs");
        let is_loose =
            first == "id" || self.is_called(NAMES) || (is_among(last, LAST_WORDS) && !self.is_called("no nr pk sk"));
        let is_sure = is_owned(last) || is_owned(&words[words.len().saturating_sub(2)..].concat()) || has_hash;
        // As in "lines of code" and "cost per phone".
        let is_quantity = words.iter().any(|word| is_among(word, "of per by on has yes votes")) && !self.mentions("id");
        is_index || counts || (!is_quantity && (is_sure || (is_loose && self.content != Content::Numbers)))
    }

    pub fn is_measure(&self) -> bool {
        self.content.is_numeric() && !self.is_identifier()
    }

    pub fn is_embedding(&self) -> bool {
        self.mentions("embedding embeddings emb vector vectors vec features")
    }

    /// Whether it is no more than a separator at the edge of the rows.
    pub fn is_padding(&self) -> bool {
        self.content == Content::Empty && self.given_name().is_none()
    }

    /// The name split at punctuation and before the capitals of camelCase. A number has no words.
    pub fn words(&self) -> Vec<String> {
        let (mut spaced, mut after_lower) = (String::new(), false);
        for c in self.given_name().filter(|name| name.contains(char::is_alphabetic)).unwrap_or_default().chars() {
            spaced.extend((after_lower && c.is_uppercase()).then_some(' ').into_iter().chain([c]));
            after_lower = c.is_lowercase();
        }
        spaced.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).map(folded).collect()
    }
}

pub(super) const ROW_INDEX: &str = "a row index";

/// Why a column is no measurement, if it is none.
pub(super) fn unmeasured(columns: &[Column], position: usize) -> Option<&'static str> {
    let column = &columns[position];
    // An index of pandas may have a few levels, all without a name.
    let is_unnamed_level = position < 4 && columns[..=position].iter().all(|level| level.name.as_deref() == Some(""));
    match (column.kind, column.content) {
        (Some(Kind::Lists), _) => Some("lists"),
        (Some(Kind::Ragged), _) => Some("lists of unequal length"),
        (Some(Kind::Geometry | Kind::Spent), _) => Some("a geometry"),
        (Some(Kind::Shapes), _) => Some("lines or areas"),
        (Some(Kind::Other(what)), _) => Some(what),
        (_, Content::Text) => Some("text"),
        (_, Content::Empty) => Some("empty"),
        _ if column.is_index() || is_unnamed_level => Some(ROW_INDEX),
        _ if column.is_identifier() => Some("an id"),
        _ => is_annotation(columns, position).then_some("added by --annotate"),
    }
}

/// The columns that `--annotate` adds, in their order. A name that is taken gets a number, as in `cluster_2`.
pub(super) const ANNOTATIONS: [&str; 3] = ["cluster", "distance", "load"];

fn is_annotation(columns: &[Column], position: usize) -> bool {
    let place = |column: &Column| {
        let name = column.given_name()?;
        let stem =
            name.rsplit_once('_').filter(|(_, number)| number.parse::<u32>().is_ok()).map_or(name, |parts| parts.0);
        ANNOTATIONS.iter().position(|&added| added == stem)
    };
    let Some(first) = place(&columns[position]).and_then(|place| position.checked_sub(place)) else { return false };
    matches!(&columns[first..], [cluster, distance, ..]
        if (place(cluster), place(distance)) == (Some(0), Some(1)) && cluster.content != Content::Numbers)
}

fn unused(columns: &[Column], used: impl IntoIterator<Item = usize>) -> impl Iterator<Item = &Column> + Clone {
    let mut is_used = vec![false; columns.len()];
    used.into_iter().for_each(|position| is_used[position] = true);
    columns.iter().filter(move |column| !is_used[column.position] && column.kind != Some(Kind::Spent))
}

/// The columns that are not `used`, each with the reason, which is `otherwise` for one of numbers.
pub(super) fn left_out(columns: &[Column], used: impl IntoIterator<Item = usize>, otherwise: &str) -> String {
    let reason =
        |column: &Column| format!("{} ({})", column.shown(), unmeasured(columns, column.position).unwrap_or(otherwise));
    listed(unused(columns, used).map(reason))
}

/// Notes each column that is not `used`. Every reader that chooses columns by itself ends with this.
/// `is_main` says that the file is the one to which `--columns` applies.
pub(super) fn account(
    columns: &[Column],
    used: impl IntoIterator<Item = usize>,
    otherwise: &str,
    is_main: bool,
    notes: &mut Notes,
) {
    let used = Vec::from_iter(used);
    let is_usable =
        |column: &Column| column.content.is_numeric() || matches!(column.kind, Some(Kind::Lists | Kind::Geometry));
    let way_out =
        if is_main && unused(columns, used.iter().copied()).any(is_usable) { "; --columns overrides this" } else { "" };
    let others = left_out(columns, used, otherwise);
    notes.extend((!others.is_empty()).then(|| format!("left out column {others}{way_out}")));
}

/// A name that none of the `taken` ones has: the plain one, or else with a number.
pub(super) fn free_name<'a>(name: &str, taken: impl Iterator<Item = &'a str>) -> String {
    let taken: HashSet<_> = taken.map(str::to_ascii_lowercase).collect();
    let mut spellings = std::iter::once(name.to_owned()).chain((2..).map(|count| format!("{name}_{count}")));
    spellings.find(|free| !taken.contains(free)).unwrap_or_default()
}

/// What the two ends of an edge may be called.
pub(super) const TAILS: &str = "from source src start origin tail u node1 vertex1 fromnodeid fromnode startnode";
pub(super) const HEADS: &str = "to target dst dest destination end head v node2 vertex2 tonodeid tonode endnode";

/// The columns of a table of pairs, less a plain row index. An index of several levels holds the two ends, so it comes
/// first, as in pandas' CSV, though Parquet has it last.
pub(super) fn of_pairs<'a>(columns: impl IntoIterator<Item = &'a Column>) -> Vec<&'a Column> {
    let (mut levels, rest): (Vec<_>, Vec<_>) = columns.into_iter().partition(|column| column.is_level());
    let has_several = levels.len() > 1;
    levels.retain(|level| has_several || level.is_called(TAILS) || level.is_called(HEADS));
    levels.into_iter().chain(rest.into_iter().filter(|column| !column.is_index() && !column.is_padding())).collect()
}

pub(super) fn is_among(word: &str, words: &str) -> bool {
    words.split(' ').any(|known| known == word)
}

/// A name with case, punctuation and Unicode variants taken out.
pub(super) fn folded(name: &str) -> String {
    name.nfkc().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The column of that name, spelled as exactly as any is.
pub(super) fn by_name(columns: &[Column], wanted: &str) -> Result<Option<usize>> {
    let spellings: [fn(&str) -> String; 3] = [|name| name.trim().to_owned(), |name| name.trim().to_lowercase(), folded];
    for spell in spellings {
        let spelled = spell(wanted);
        let is_it =
            |column: &&Column| !spelled.is_empty() && column.given_name().is_some_and(|name| spell(name) == spelled);
        match columns.iter().filter(is_it).collect::<Vec<_>>()[..] {
            [] => {}
            [only] => return Ok(Some(only.position)),
            [first, second, ..] => {
                let (name, first, second) = (quoted(wanted), first.position + 1, second.position + 1);
                return Err(Error::new(format!("columns {first} and {second} are both called {name}; give a number")));
            }
        }
    }
    Ok(None)
}

/// The positions of the columns that `flag` asks for, by name, number or range of numbers.
pub(super) fn find(columns: &[Column], wanted: &[String], flag: &str, notes: &mut Notes) -> Result<Vec<usize>> {
    let number = |text: &str| text.trim().parse().ok().filter(|number| (1..=columns.len()).contains(number));
    let mut found = Vec::new();
    for wanted in wanted {
        let range = wanted.split_once('-').and_then(|(first, last)| Some(number(first)? - 1..number(last)?));
        let spelled_out = || columns.iter().any(|column| column.name.as_ref() == Some(wanted));
        if let Some(range) = range.filter(|range| !range.is_empty() && !spelled_out()) {
            found.extend(range);
        } else if let Some(position) = by_name(columns, wanted)? {
            if number(wanted).is_some_and(|number| number != position + 1) {
                notes.push(format!("took {flag} {wanted} as the name of column {}", position + 1));
            }
            found.push(position);
        } else if let Some(number) = number(wanted) {
            found.push(number - 1);
        } else {
            return Err(with_inventory(&format!("{flag}: there is no column {}", quoted(wanted)), columns));
        }
    }
    Ok(found)
}

pub(super) fn is_file(wanted: &str) -> bool {
    wanted == "-" || Path::new(wanted).metadata().is_ok_and(|metadata| !metadata.is_dir())
}

/// The one column that `flag` asks for, or `None` if it names a file.
pub(super) fn column_or_file(columns: &[Column], wanted: &str, flag: &str, notes: &mut Notes) -> Result<Option<usize>> {
    if is_file(wanted) && !columns.iter().any(|column| column.name.as_deref() == Some(wanted)) {
        return Ok(None);
    }
    match find(columns, &[wanted.to_owned()], flag, notes).as_deref() {
        Ok(&[position]) => Ok(Some(position)),
        _ => Err(with_inventory(&format!("{flag} {} is neither one column nor a file", quoted(wanted)), columns)),
    }
}

/// The columns of a table that hold those of the `amounts` that the options ask for.
pub(super) fn set_aside(
    columns: &[Column],
    amounts: &[Amount],
    options: &ReadOptions,
    notes: &mut Notes,
) -> Result<Vec<usize>> {
    let find = |(amount, wanted): (Amount, &str)| column_or_file(columns, wanted, amount.flag(), notes).transpose();
    options.wanted(amounts).filter_map(find).collect()
}

/// An error that goes on to say which columns there are.
pub(super) fn with_inventory(cause: &str, columns: &[Column]) -> Error {
    Error::new(match columns.iter().all(|column| column.name.is_none()) {
        true => format!("{cause}; the columns have no names, only the numbers 1 to {}", columns.len()),
        false => format!("{cause}; the columns are {}", listed(columns.iter().map(Column::shown))),
    })
}
