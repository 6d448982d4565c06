//! The tests by which the table of formats tells them. A format with a reader keeps its grammar there.

use std::cell::OnceCell;
use std::io::Cursor;

use quick_xml::events::Event;

use super::Purpose;
use crate::io::columns::is_among;
use crate::io::graph::is_orlib;
use crate::io::json::{self, Members};
use crate::io::options::ReadOptions;
use crate::io::points::is_libsvm;
use crate::io::source::Source;
use crate::io::table::{are_word_vectors, is_tabular};
use crate::io::text::numbered_lines;

pub(super) fn starts(file: &Source, signatures: &[&[u8]]) -> bool {
    signatures.iter().any(|signature| file.as_ref().starts_with(signature))
}

pub(super) fn at(file: &Source, offset: usize, signature: &[u8]) -> bool {
    file.as_ref().get(offset..).is_some_and(|rest| rest.starts_with(signature))
}

/// Whether the file is a zip archive with a member whose name ends so.
pub(super) fn has_member(file: &Source, ending: &str) -> bool {
    let open = || zip::ZipArchive::new(Cursor::new(file.as_ref()));
    starts(file, &[b"PK\x03\x04"])
        && open().is_ok_and(|zip| zip.file_names().flatten().any(|name| name.ends_with(ending)))
}

pub(super) fn npz(file: &Source) -> bool {
    let zip = file.as_ref();
    let first_name = || zip.get(30..30 + usize::from(u16::from_le_bytes(*zip.get(26..)?.first_chunk()?)));
    starts(file, &[b"PK"]) && file.extension == "npz"
        || starts(file, &[b"PK\x03\x04"]) && first_name().is_some_and(|name| name.ends_with(b".npy"))
}

pub(super) fn parquet(file: &Source) -> bool {
    !file.parts.is_empty() || starts(file, &[b"PAR1\x15"]) || (starts(file, &[b"PAR1"]) && file.extension == "parquet")
}

pub(super) fn workbook(file: &Source) -> bool {
    has_member(file, "xl/workbook.xml") || (starts(file, &[b"PK\x03\x04"]) && file.extension == "xlsx")
}

pub(super) fn image(file: &Source) -> bool {
    starts(file, &[b"\x89PNG", b"\xff\xd8\xff", b"II*\0", b"MM\0*", b"II+\0\x08\0", b"MM\0+\0\x08"])
        || (starts(file, &[b"RIFF"]) && at(file, 8, b"WEBP"))
        // A table may start with BMI, but has no small length of a header after it.
        || matches!(file.as_ref(), [b'B', b'M', _, _, _, _, _, _, _, _, _, _, _, _, 12..=124, 0, 0, 0, ..])
}

pub(super) fn other_image(file: &Source) -> bool {
    starts(file, &[b"GIF87a", b"GIF89a"])
        || [b"ftypheic", b"ftypmif1", b"ftypavif"].iter().any(|kind| at(file, 4, *kind))
}

/// `P1` to `P6` alone on a line could head a column, so a width and a height must follow.
pub(super) fn netpbm(file: &Source) -> bool {
    let [b'P', b'1'..=b'6', b'\n' | b'\r', rest @ ..] = file.as_ref() else { return false };
    let head = String::from_utf8_lossy(&rest[..rest.len().min(1024)]);
    let sizes = head.lines().find(|line| !line.starts_with('#') && !line.trim().is_empty()).unwrap_or_default();
    sizes.split_whitespace().map(|size| size.parse::<u32>().is_ok()).eq([true, true])
}

pub(super) fn shapefile(file: &Source) -> bool {
    starts(file, &[b"\0\0\x27\x0a", b"GEOGCS[", b"PROJCS["])
        || (file.extension == "dbf" && matches!(file.as_ref(), [3, ..]))
}

pub(super) fn arrow_stream(file: &Source) -> bool {
    starts(file, &[b"\xff\xff\xff\xff"]) && at(file, 9, b"\0\0\0")
}

/// The later protocols give their number first. The earliest is text, which marks its first object with `p0`.
pub(super) fn pickle(file: &Source) -> bool {
    let bytes = file.as_ref();
    let marks_object = || bytes[..bytes.len().min(80)].windows(3).any(|mark| mark == b"p0\n");
    matches!(bytes, [0x80, 2..=5, ..]) || (matches!(bytes, [b'(' | b'c', .., b'.']) && marks_object())
}

/// fastText has a magic number. word2vec has its line of counts, and then floats that are no text.
pub(super) fn binary_words(file: &Source) -> bool {
    let head = &file.as_ref()[..file.as_ref().len().min(4096)];
    let (counts, rest) = head.split_at(memchr::memchr(b'\n', head).unwrap_or(0));
    let are_counts = counts.split(|&byte| byte == b' ').map(|count| count.iter().all(u8::is_ascii_digit)).eq([true; 2]);
    let controls = rest.iter().filter(|&&byte| byte < b' ' && !byte.is_ascii_whitespace()).count();
    starts(file, &[b"\xba\x16\x4f\x2f"]) || (are_counts && controls > 1 && 50 * controls > rest.len())
}

pub(super) fn compressed(file: &Source) -> bool {
    starts(file, &[b"\x28\xb5\x2f\xfd", b"\xfd7zX", b"\x04\x22\x4d\x18"])
        || (starts(file, &[b"BZh"]) && at(file, 4, b"1A"))
}

/// Text with nothing but points under its header is a table.
pub(super) fn point_cloud(file: &Source) -> bool {
    let head = || String::from_utf8_lossy(&file.as_ref()[..file.as_ref().len().min(4096)]);
    let is_more =
        |line: &str| line.contains(" binary") || (line.starts_with("element face") && !line.trim().ends_with(" 0"));
    (starts(file, &[b"ply\nformat ", b"ply\r\nformat ", b"# .PCD v"]) && head().lines().any(is_more))
        || (starts(file, &[b"LASF"]) && at(file, 24, b"\x01"))
}

/// Text that is to be told, with what is known about it.
pub(super) struct Head<'a> {
    pub text: &'a str,
    extension: &'a str,
    purpose: Purpose,
    options: &'a ReadOptions,
    /// Those of the JSON object that the text starts with, and whether nothing follows it.
    members: OnceCell<Option<(Members<'a>, bool)>>,
    root: OnceCell<Option<String>>,
}

impl<'a> Head<'a> {
    pub fn new(text: &'a str, extension: &'a str, purpose: Purpose, options: &'a ReadOptions) -> Self {
        Self { text, extension, purpose, options, members: OnceCell::new(), root: OnceCell::new() }
    }

    /// The name of the outermost element, less its namespace, if the text is XML or HTML.
    pub fn root(&self) -> Option<&str> {
        self.root.get_or_init(|| root(self.text.trim())).as_deref()
    }

    pub fn has_root(&self, names: &str) -> bool {
        self.root().is_some_and(|root| is_among(root, names))
    }

    fn members(&self) -> Option<&(Members<'a>, bool)> {
        self.members.get_or_init(|| json::first_object(self.text)).as_ref()
    }

    /// Whether it is JSON with one of these values of `type`, and a member that such objects have.
    pub fn has_type(&self, types: &str) -> bool {
        self.members().is_some_and(|(members, _)| {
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

    fn first_line(&self, marks: &'static [char]) -> String {
        self.lines(marks).next().unwrap_or_default()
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
    head.members()
        .is_some_and(|(members, _)| ["features", "geometryType"].iter().all(|name| members.contains_key(*name)))
}

pub(super) fn sql(head: &Head) -> bool {
    head.lines(&[])
        .any(|line| ["insert into ", "create table "].iter().any(|start| line.starts_with(start)) && line.contains('('))
}

pub(super) fn mermaid(head: &Head) -> bool {
    let line = head.first_line(&['%']);
    line.split_once(' ').is_some_and(|(kind, way)| {
        is_among(kind, "graph flowchart") && is_among(way.trim_end_matches(';'), "td tb lr rl bt")
    })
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
    head.members().is_some_and(|(members, alone)| *alone && !is_one_record && json::are_columns(members))
}

pub(super) fn arff(head: &Head) -> bool {
    let mut lines = head.lines(&['%']);
    ["@relation", "@attribute"].iter().all(|keyword| lines.next().is_some_and(|line| line.starts_with(keyword)))
}

pub(super) fn gml(head: &Head) -> bool {
    let mut lines = head.lines(&['#']).skip_while(|line| line.starts_with("creator") || line.starts_with("version"));
    let opening = String::from_iter(lines.by_ref().take(2)).replace([' ', '\t'], "");
    opening.starts_with("graph[")
}

pub(super) fn pajek(head: &Head) -> bool {
    let line = head.first_line(&['%']);
    line.starts_with("*vertices") || line.starts_with("*network")
}

pub(super) fn dot(head: &Head) -> bool {
    let opening = Vec::from_iter(head.lines(&['#', '/', '*']).take(2)).join(" ");
    let keyword = opening.trim_start_matches("strict ").split([' ', '{']).next().unwrap_or_default();
    is_among(keyword, "graph digraph") && opening.contains('{') && head.text.trim_end().ends_with('}')
}

pub(super) fn mesh(head: &Head) -> bool {
    let [first, second, ..] = &Vec::from_iter(head.lines(&['#']).take(2))[..] else { return false };
    head.text.starts_with("# vtk DataFile")
        || (is_among(first, "off coff") && second.split_whitespace().count() == 3)
        || (first.starts_with("solid") && second.starts_with("facet"))
        || (head.extension == "obj" && head.text.contains("\nf "))
}

pub(super) fn esri_grid(head: &Head) -> bool {
    let keys = head.lines(&[]).take(2).map(|line| line.split_whitespace().next().unwrap_or_default().to_owned());
    keys.eq(["ncols", "nrows"])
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
