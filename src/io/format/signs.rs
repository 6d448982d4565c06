//! The tests by which the table of formats tells them. A format with a reader keeps its grammar there.

use std::io::Cursor;

use quick_xml::events::Event;
use regex_lite::Regex;

use super::Purpose;
use crate::io::columns::is_among;
use crate::io::graph::is_orlib;
use crate::io::json::{self, Members};
use crate::io::options::ReadOptions;
use crate::io::points::is_libsvm;
use crate::io::source::Source;
use crate::io::table::{are_word_vectors, is_tabular};
use crate::io::text::numbered_lines;

const ZIP: &str = r"PK\x03\x04";

fn matches_start(text: &str, pattern: &str) -> bool {
    Regex::new(&format!("^(?:{pattern})")).expect("the patterns are ours").is_match(text)
}

fn first_bytes(file: &Source) -> &[u8] {
    &file.as_ref()[..file.as_ref().len().min(4096)]
}

/// Whether the file starts with a regular expression whose characters are bytes, and whose `.` is any byte.
pub(super) fn starts(file: &Source, pattern: &str) -> bool {
    matches_start(&encoding_rs::mem::decode_latin1(first_bytes(file)), &format!("(?s:{pattern})"))
}

/// The same, for a `pattern` that is too short to count without its `extension`.
pub(super) fn starts_as(file: &Source, extension: &str, pattern: &str) -> bool {
    file.extension == extension && starts(file, pattern)
}

/// Whether the file is a zip archive with a member whose name ends so.
pub(super) fn has_member(file: &Source, ending: &str) -> bool {
    let open = || zip::ZipArchive::new(Cursor::new(file.as_ref()));
    starts(file, ZIP) && open().is_ok_and(|zip| zip.file_names().flatten().any(|name| name.ends_with(ending)))
}

pub(super) fn npz(file: &Source) -> bool {
    let zip = file.as_ref();
    let first_name = || zip.get(30..30 + usize::from(u16::from_le_bytes(*zip.get(26..)?.first_chunk()?)));
    starts_as(file, "npz", "PK") || (starts(file, ZIP) && first_name().is_some_and(|name| name.ends_with(b".npy")))
}

pub(super) fn parquet(file: &Source) -> bool {
    !file.parts.is_empty() || starts(file, r"PAR1\x15") || starts_as(file, "parquet", "PAR1")
}

pub(super) fn workbook(file: &Source) -> bool {
    has_member(file, "xl/workbook.xml") || starts_as(file, "xlsx", ZIP)
}

pub(super) fn image(file: &Source) -> bool {
    starts(file, r"\x89PNG|\xff\xd8\xff|RIFF.{4}WEBP|II(\*\x00|\+\x00\x08\x00)|MM\x00(\*|\+\x00\x08)")
        // A table may start with BMI, but has no small length of a header after it.
        || starts(file, r"BM.{12}[\x0c-\x7c]\x00{3}")
}

pub(super) fn shapefile(file: &Source) -> bool {
    starts(file, r"\x00\x00\x27\x0a|(GEOG|PROJ)CS\[") || starts_as(file, "dbf", r"\x03")
}

/// The later protocols give their number first. The earliest is text, which marks its first object with `p0`.
pub(super) fn pickle(file: &Source) -> bool {
    starts(file, r"\x80[\x02-\x05]") || (file.as_ref().ends_with(b".") && starts(file, r"[(c].{0,76}p0\n"))
}

/// fastText has a magic number. word2vec has its line of counts, and then floats that are no text.
pub(super) fn binary_words(file: &Source) -> bool {
    let head = first_bytes(file);
    let controls = head.iter().filter(|&&byte| byte < b' ' && !byte.is_ascii_whitespace()).count();
    starts(file, r"\xba\x16\x4f\x2f") || (starts(file, r"\d+ \d+\n") && controls > 1 && 50 * controls > head.len())
}

/// Text that is to be told, with what is known about it.
pub(super) struct Head<'a> {
    pub text: &'a str,
    extension: &'a str,
    purpose: Purpose,
    options: &'a ReadOptions,
    /// Those of the JSON object that the text starts with, and whether nothing follows it.
    members: Option<(Members<'a>, bool)>,
    /// The name of the outermost element, less its namespace, if the text is XML or HTML.
    pub root: Option<String>,
}

impl<'a> Head<'a> {
    pub fn new(text: &'a str, extension: &'a str, purpose: Purpose, options: &'a ReadOptions) -> Self {
        Self { text, extension, purpose, options, members: json::first_object(text), root: root(text.trim()) }
    }

    pub fn has_root(&self, names: &str) -> bool {
        self.root.as_ref().is_some_and(|root| is_among(root, names))
    }

    /// Whether it is JSON with one of these values of `type`, and a member that such objects have.
    pub fn has_type(&self, types: &str) -> bool {
        self.members.as_ref().is_some_and(|(members, _)| {
            let kind = members.get("type").map(|kind| json::cell(kind).to_lowercase()).unwrap_or_default();
            let is_spatial = |name: &String| is_among(name, "features geometry geometries coordinates arcs");
            is_among(&kind, types) && members.keys().any(is_spatial)
        })
    }

    /// The first lines that are neither empty nor start with one of the `marks`, in lower case and cut short.
    fn lines(&self, marks: &'static [char]) -> impl Iterator<Item = String> {
        let lines = numbered_lines(self.text).filter(move |(_, line)| !line.is_empty() && !line.starts_with(marks));
        lines.take(50).map(|(_, line)| line.chars().take(200).flat_map(char::to_lowercase).collect())
    }

    /// Whether those lines start with a regular expression, which may span four of them.
    pub fn starts(&self, marks: &'static [char], pattern: &str) -> bool {
        matches_start(&String::from_iter(self.lines(marks).take(4).map(|line| line + "\n")), pattern)
    }

    /// Whether a flag or the extension speaks of a table.
    fn is_called_table(&self) -> bool {
        let ReadOptions { delimiter, header, decimal_comma, .. } = self.options;
        delimiter.is_some() || header.is_some() || decimal_comma.is_some() || is_among(self.extension, "csv tsv")
    }
}

fn root(text: &str) -> Option<String> {
    let mut reader = quick_xml::Reader::from_str(text.starts_with('<').then_some(text)?);
    loop {
        match reader.read_event().ok()? {
            Event::Start(root) | Event::Empty(root) => {
                // A header such as <DATE>,<OPEN> has no prolog, no attribute and no closing tag.
                let is_closed = text.ends_with(&format!("</{}>", root.name().as_ref()));
                let is_markup = is_closed || root.contains("=\"") || text[1..].starts_with(['?', '!']);
                return is_markup.then(|| root.local_name().as_ref().to_lowercase());
            }
            Event::Text(between) if !between.trim().is_empty() => return None,
            Event::Eof => return None,
            _ => {}
        }
    }
}

pub(super) fn esri_json(head: &Head) -> bool {
    head.members.iter().any(|(members, _)| members.contains_key("features") && members.contains_key("geometryType"))
}

pub(super) fn sql(head: &Head) -> bool {
    head.lines(&[])
        .any(|line| ["insert into ", "create table "].iter().any(|start| line.starts_with(start)) && line.contains('('))
}

/// A label, and then only words with a colon that are neither times nor LIBSVM's pairs.
pub(super) fn named_features(head: &Head) -> bool {
    let is_feature = |word: &str| {
        let name = word.rsplit_once(':').filter(|(_, value)| value.parse::<f64>().is_ok()).map(|(name, _)| name);
        name.is_some_and(|name| {
            name.starts_with(char::is_alphabetic) || (name.contains(':') && word.len() != "00:00:00".len())
        })
    };
    let is_row = |line: String| {
        let words = Vec::from_iter(line.split_whitespace());
        let [label, features @ .., last] = &words[..] else { return false };
        let has_only_features =
            !features.is_empty() && features.iter().all(|word| is_feature(word)) && last.contains(':');
        label.parse::<f64>().is_ok()
            && (has_only_features
                || features.first().is_some_and(|word| {
                    word.starts_with('|') && line.matches(" |").count() > line.matches("| ").count()
                }))
    };
    !head.is_called_table() && head.lines(&['#']).next().is_some() && head.lines(&['#']).take(5).all(is_row)
}

pub(super) fn geojson(head: &Head) -> bool {
    head.has_type(
        "featurecollection feature geometrycollection point multipoint linestring multilinestring polygon multipolygon",
    )
}

pub(super) fn json_by_columns(head: &Head) -> bool {
    let is_one_record = is_among(head.extension, "jsonl ndjson") || head.options.array.is_some();
    head.members.as_ref().is_some_and(|(members, alone)| *alone && !is_one_record && json::are_columns(members))
}

pub(super) fn dot(head: &Head) -> bool {
    head.starts(&['#', '/', '*'], r"(strict\s)?(di)?graph( .*)?(\n.*)?\{") && head.text.trim_end().ends_with('}')
}

pub(super) fn mesh(head: &Head) -> bool {
    head.text.starts_with("# vtk DataFile")
        || head.starts(&['#'], r"c?off\n(\S+[ \t]+){2}\S+\n|solid.*\nfacet")
        || (head.extension == "obj" && head.text.contains("\nf "))
}

pub(super) fn libsvm(head: &Head) -> bool {
    head.options.first_index.is_some() || (!head.is_called_table() && is_libsvm(head.text))
}

pub(super) fn words(head: &Head) -> bool {
    !head.is_called_table() && are_word_vectors(head.text, head.extension == "vec")
}

pub(super) fn orlib(head: &Head) -> bool {
    head.options.columns.is_empty() && head.options.header.is_none() && is_orlib(head.text)
}

/// Names in a list may have any number of words.
pub(super) fn table(head: &Head) -> bool {
    head.purpose == Purpose::Rows || head.is_called_table() || is_tabular(head.text)
}
