//! NumPy's structured arrays, as a table with a column for each field.

use serde_json::Value;

use crate::io::columns::Kind;
use crate::io::error::quoted;
use crate::io::npy::Header;
use crate::io::table::{Rendered, TableText};
use crate::io::{Error, Result, limits, moments};

struct Field<'a> {
    /// Empty for padding.
    name: &'a str,
    /// NumPy's letter for its type.
    letter: u8,
    big_endian: bool,
    /// The bytes of one item.
    size: usize,
    /// For a time or a duration, such as `ns`.
    unit: &'a str,
    /// If it is an array itself, its number of items.
    items: Option<usize>,
}

/// From a name, a type such as `<f4`, and for an array its shape.
fn field(parts: &Value) -> Option<Field<'_>> {
    let (name, descr) = (parts[0].as_str()?, parts[1].as_str()?);
    let times = |items: usize, size: &Value| items.checked_mul(size.as_u64()?.try_into().ok()?);
    let items = if parts[2].is_null() { None } else { Some(parts[2].as_array()?.iter().try_fold(1, times)?) };
    let code = descr.trim_start_matches(['<', '>', '|', '=']);
    let (code, unit) = code.trim_end_matches(']').split_once('[').unwrap_or((code, ""));
    let (letter, size) = (*code.as_bytes().first()?, code.get(1..)?.parse::<usize>().ok()?);
    let size = match (letter, size) {
        (b'U', _) => size.checked_mul(4)?,
        (b'S' | b'V', _) | (b'b', 1) | (b'i' | b'u', 1 | 2 | 4 | 8) | (b'f', 2 | 4 | 8) | (b'M' | b'm', 8) => size,
        _ => return None,
    };
    let is_known = items.is_none() || b"iuf".contains(&letter);
    is_known.then_some(Field { name, letter, big_endian: descr.starts_with('>'), size, unit, items })
}

impl Field<'_> {
    fn bytes(&self) -> usize {
        self.size.saturating_mul(self.items.unwrap_or(1))
    }

    fn bits(&self, item: &[u8]) -> u64 {
        let add = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        if self.big_endian { item.iter().fold(0, add) } else { item.iter().rev().fold(0, add) }
    }

    fn text(&self, item: &[u8]) -> String {
        let bits = self.bits(&item[..item.len().min(8)]);
        match (self.letter, self.size) {
            (b'f', 2) => format!("{:?}", half::f16::from_bits(bits as u16).to_f32()),
            (b'f', 4) => format!("{:?}", f32::from_bits(bits as u32)),
            (b'f', _) => format!("{:?}", f64::from_bits(bits)),
            (b'i', size) => ((bits << (64 - 8 * size)).cast_signed() >> (64 - 8 * size)).to_string(),
            (b'u', _) => bits.to_string(),
            (b'b', _) => (bits != 0).to_string(),
            (b'M' | b'm', _) => self.moment(bits.cast_signed()),
            (b'U', _) => {
                let letters =
                    item.chunks(4).map(|letter| char::from_u32(self.bits(letter) as u32).unwrap_or('\u{fffd}'));
                String::from_iter(letters).trim_end_matches('\0').into()
            }
            (b'S', _) => String::from_utf8_lossy(item).trim_end_matches('\0').into(),
            _ => hex::encode(item),
        }
    }

    fn moment(&self, count: i64) -> String {
        use moments::{DAY, SECOND};
        const UNITS: [&str; 8] = ["ns", "us", "ms", "s", "m", "h", "D", "W"];
        const LENGTHS: [i128; 8] = [1, 1000, 1_000_000, SECOND, 60 * SECOND, 3600 * SECOND, DAY, 7 * DAY];
        let nanoseconds = UNITS.iter().position(|&unit| unit == self.unit).map(|at| LENGTHS[at] * i128::from(count));
        let months = i128::from(count) + 12 * 1970;
        match (self.letter, self.unit, nanoseconds) {
            _ if count == i64::MIN => String::new(),
            (b'M', "D" | "W", Some(nanoseconds)) => moments::date(nanoseconds / DAY),
            (b'M', "M", _) => format!("{}-{:02}", months.div_euclid(12), months.rem_euclid(12) + 1),
            (b'M', "Y", _) => (i128::from(count) + 1970).to_string(),
            (b'M', _, Some(nanoseconds)) => moments::timestamp(nanoseconds),
            (.., Some(nanoseconds)) => moments::clock(nanoseconds),
            (_, unit, None) => format!("{count} {unit}"),
        }
    }
}

pub(super) fn render<'a>(bytes: &[u8], header: &'a Header) -> Result<TableText<'static>> {
    let known = |parts: &'a Value| {
        let cause = "is nested, or holds objects or another type that is not read; save the others alone";
        let name = || quoted(parts[0].as_str().unwrap_or_default());
        field(parts).ok_or_else(|| Error::new(format!("the field {} {cause}", name())))
    };
    let fields = header.descr.as_array().into_iter().flatten().map(known).collect::<Result<Vec<_>>>()?;
    limits::check_columns(fields.len()).map_err(Error::new)?;
    let record = fields.iter().fold(0, |sum: usize, field| sum.saturating_add(field.bytes()));
    let (rows, 1..) = (header.shape.iter().copied().max().unwrap_or(1), record) else {
        return Err(Error::new("its records have no values"));
    };
    if header.shape.iter().filter(|&&size| size != 1).count() > 1 {
        return Err(Error::new("its records lie along several axes; flatten it with ravel"));
    }
    let rows = if header.shape.contains(&0) { 0 } else { rows };
    let data = rows.checked_mul(record).and_then(|length| bytes[header.data_start..].get(..length));
    let data =
        data.ok_or_else(|| Error::new(format!("its header declares {rows} records, but the file is too short")))?;
    let named = || fields.iter().filter(|field| !field.name.is_empty());
    let mut table = Rendered::headed(named().map(|field| field.name));
    for mut record in data.chunks(record) {
        for field in &fields {
            let own;
            (own, record) = record.split_at(field.bytes());
            let items = || Vec::from_iter(own.chunks(field.size).map(|item| field.text(item)));
            match field.items {
                _ if field.name.is_empty() => {}
                Some(_) => table.text(&format!("[{}]", items().join(", "))),
                None if b"iuf".contains(&field.letter) => table.plain(field.text(own)),
                None => table.text(&field.text(own)),
            }
        }
        table.end_row();
        limits::check_unpacked(bytes.len(), table.bytes())?;
    }
    let kind = |field: &Field| match field.letter {
        b'M' => Some(Kind::Other("times")),
        b'm' => Some(Kind::Other("durations")),
        b'S' | b'U' | b'V' => Some(Kind::Other("text")),
        _ => None,
    };
    let mut text = table.finish("row", Some(true));
    text.kinds = named().map(kind).collect();
    Ok(text)
}
