//! Turns bytes in any common encoding into text whose lines end in `\n`.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::error::quoted;
use super::{Error, Notes, Result};

/// `label` names the code page to use if the bytes are not Unicode. A `\r` may remain before a `\n`.
pub(super) fn decode<'a>(bytes: &'a [u8], label: Option<&str>, notes: &mut Notes) -> Result<Cow<'a, str>> {
    let given = label.map(encoding_named).transpose()?;
    let text = match Encoding::for_bom(bytes).or_else(|| bare_utf16(bytes).map(|encoding| (encoding, 0))) {
        Some((encoding, mark)) if encoding != encoding_rs::UTF_8 => {
            let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]);
            text.ok_or_else(|| Error::new("its UTF-16 text is damaged or cut short"))?
        }
        marked => {
            let bytes = &bytes[marked.map_or(0, |(_, mark)| mark)..];
            std::str::from_utf8(bytes).map_or_else(|_| legacy(bytes, given, notes).into(), Cow::Borrowed)
        }
    };
    let head = &text.as_bytes()[..text.len().min(4096)];
    // Text may have a stray control character, but hardly if it is no Unicode either.
    let rarity = if matches!(text, Cow::Borrowed(_)) { 10 } else { 100 };
    if rarity * head.iter().filter(|&&byte| byte < 9).count() > head.len() + rarity {
        return Err(Error::new("it is neither text nor in a binary format that can be read"));
    }
    Ok(with_newlines(text))
}

/// The text with its first `lines` emptied, so that the others keep their numbers.
pub(super) fn skip_lines(text: Cow<'_, str>, lines: usize) -> Result<Cow<'_, str>> {
    let Some(last) = lines.checked_sub(1) else { return Ok(text) };
    let end = memchr::memchr_iter(b'\n', text.as_bytes()).nth(last).filter(|&end| !trim(&text[end..]).is_empty());
    let end = end.ok_or_else(|| Error::new(format!("nothing is left after --skip-lines {lines}")))?;
    Ok(("\n".repeat(last) + &text[end..]).into())
}

/// The code page in which `decode` would read the bytes, if they are not Unicode.
pub(super) fn code_page(bytes: &[u8]) -> Option<&'static str> {
    let unicode = Encoding::for_bom(bytes).is_some() || std::str::from_utf8(bytes).is_ok();
    (!unicode && bare_utf16(bytes).is_none()).then(|| guess(bytes).name())
}

/// The number, from 1, of the line that holds `offset`.
pub(super) fn line_at(text: &str, offset: usize) -> usize {
    1 + memchr::memchr_iter(b'\n', &text.as_bytes()[..offset.min(text.len())]).count()
}

/// The trimmed lines with their numbers from 1.
pub(super) fn numbered_lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    (1..).zip(text.lines().map(trim))
}

/// Strips white space, and the invisible characters that exports and joined files leave.
pub(super) fn trim(text: &str) -> &str {
    text.trim_matches(is_invisible)
}

pub(super) fn is_invisible(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\0' | '\u{1a}' | '\u{feff}' | '\u{200b}')
}

fn encoding_named(label: &str) -> Result<&'static Encoding> {
    let label_here = match label.to_lowercase().as_str() {
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        "latin-1" => "latin1",
        _ => label,
    };
    let unknown = || Error::new(format!("--encoding {} is not known; try a name like windows-1252", quoted(label)));
    Encoding::for_label_no_replacement(label_here.as_bytes()).ok_or_else(unknown)
}

/// Tables are mostly ASCII, so in UTF-16 most bytes on one side are zero and few on the other.
fn bare_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = &bytes[..bytes.len().min(1024)];
    let zeros = |side: usize| head.iter().skip(side).step_by(2).filter(|&&byte| byte == 0).count();
    let (even, odd) = (zeros(0), zeros(1));
    let (more, fewer, encoding) = if odd > even { (odd, even, UTF_16LE) } else { (even, odd, UTF_16BE) };
    (4 * more > head.len() && 8 * fewer < more).then_some(encoding)
}

fn legacy(bytes: &[u8], given: Option<&'static Encoding>, notes: &mut Notes) -> String {
    let (valid, stray) = bytes.utf8_chunks().fold((0, 0), |(valid, stray), chunk| {
        (valid + chunk.valid().chars().filter(|c| !c.is_ascii()).count(), stray + chunk.invalid().len())
    });
    if given.is_none() && valid >= stray {
        notes.push("read the bytes that are not UTF-8 as windows-1252; --encoding names another code page".into());
        return bytes.utf8_chunks().fold(String::new(), |text, chunk| {
            text + chunk.valid() + &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0
        });
    }
    let encoding = given.unwrap_or_else(|| {
        let encoding = guess(bytes);
        notes.push(format!("the text is not UTF-8; read it as {}, which --encoding overrides", encoding.name()));
        encoding
    });
    encoding.decode_without_bom_handling(bytes).0.into_owned()
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    // No-break spaces and signs alone, as between and beside digits, would mislead a detector of languages.
    if bytes.iter().all(|byte| byte.is_ascii() || b"\xa0\xb0\x80\xa3".contains(byte)) {
        return WINDOWS_1252;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    for line in bytes.split_inclusive(|&byte| byte == b'\n').filter(|line| !line.is_ascii()).take(2000) {
        detector.feed(&line[..line.len().min(1 << 16)], false);
    }
    detector.guess(None, Utf8Detection::Deny)
}

/// Replaces each `\r` that ends a line by itself.
fn with_newlines(text: Cow<'_, str>) -> Cow<'_, str> {
    let bytes = text.as_bytes();
    let alone = |at: usize| !matches!(bytes[at + 1..], [b'\n', ..] | [b'\r', b'\n', ..]);
    if !memchr::memchr_iter(b'\r', bytes).any(alone) {
        return text;
    }
    text.char_indices().map(|(at, c)| if c == '\r' && alone(at) { '\n' } else { c }).collect::<String>().into()
}
