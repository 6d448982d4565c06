//! What the columns of a Parquet file hold.

use indexmap::IndexMap;
use parquet::basic::{ConvertedType, LogicalType, Repetition, Type};
use parquet::file::metadata::FileMetaData;
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor, TypePtr};

use super::hints::Hints;
use crate::io::columns::{Column, Content, Kind, is_among};
use crate::io::error::quoted;
use crate::io::{Error, Result};

/// The fields of a Spark vector: 0 for sparse or 1 for dense, and then its length, its columns and its values.
const VECTOR_FIELDS: [&str; 4] = ["type", "size", "indices", "values"];

/// Items by their name, with their position if an earlier one has that name too, and else 0.
type Named<T> = IndexMap<(String, usize), T>;

/// The columns of one file, or those that any part in a folder has.
#[derive(Default)]
pub(in crate::io) struct Schema {
    /// A list is one leaf.
    pub(super) leaves: Named<ColumnDescPtr>,
    /// Those at the top.
    pub(super) fields: Named<TypePtr>,
    pub(super) hints: Hints,
}

fn named<T: Clone>(items: &[T], name: impl Fn(&T) -> String) -> Named<T> {
    let mut named = Named::new();
    for (position, item) in items.iter().enumerate() {
        let key = (name(item), 0);
        named.insert(if named.contains_key(&key) { (key.0, position) } else { key }, item.clone());
    }
    named
}

impl Schema {
    pub(super) fn of(file: &FileMetaData) -> Self {
        let leaves = named(file.schema_descr().columns(), |leaf| path(leaf).join("."));
        Self { leaves, fields: named(file.schema().get_fields(), |field| field.name().into()), hints: Hints::of(file) }
    }

    /// Adds the columns of another part. One that both have gets the type that holds more numbers.
    pub(super) fn merge(&mut self, part: Self) {
        let rank = |leaf: &ColumnDescriptor| {
            (!is_null(leaf), content(leaf).is_numeric(), !is_single(leaf), content(leaf) == Content::Numbers)
        };
        for (key, leaf) in part.leaves {
            if self.leaves.get(&key).is_none_or(|known| rank(known) < rank(&leaf)) {
                self.leaves.insert(key, leaf);
            }
        }
        self.fields.extend(part.fields);
        self.hints.kinds.extend(part.hints.kinds);
        self.hints.systems.extend(part.hints.systems);
        self.hints.primary_geometry = part.hints.primary_geometry;
    }

    /// Where a part has the column at a position, which must hold the same sort of values or only nulls.
    pub(super) fn position_in(&self, part: &Self, position: usize) -> Result<usize> {
        let sort = |leaf: &ColumnDescriptor| {
            "lists of ".repeat(leaf.max_rep_level() as usize)
                + if content(leaf).is_numeric() { "numbers" } else { "no numbers" }
        };
        let (key, leaf) = self.leaves.get_index(position).expect("the position is that of a column");
        let own = match part.leaves.get_full(key) {
            Some((at, _, own)) if is_null(own) || sort(own) == sort(leaf) => return Ok(at),
            Some((.., own)) => format!("holds {}", sort(own)),
            None => "is missing".into(),
        };
        let cause = format!("column {} {own} here, but holds {} in another part", quoted(&key.0), sort(leaf));
        Err(Error::new(format!("the schemas disagree: {cause}; --columns picks those that all parts have")))
    }

    pub fn columns(&self) -> Vec<Column> {
        let column = |(position, leaf): (usize, &ColumnDescPtr)| {
            let is_inside_vector = (1..VECTOR_FIELDS.len()).any(|later| self.is_vector(position + later));
            let (parts, content) = (leaf.path().parts(), if is_inside_vector { Content::Text } else { content(leaf) });
            let is_sibling =
                |at| self.leaves.get_index(at).is_some_and(|(_, other)| other.path().parts()[0] == parts[0]);
            let is_first = !position.checked_sub(1).is_some_and(is_sibling);
            let name = match records(leaf) {
                _ if is_inside_vector => parts[..2].join("."),
                Some(_) if !is_first || is_sibling(position + 1) => format!("{}.{}", parts[0], leaf.name()),
                _ if self.is_list(position) => parts[0].clone(),
                _ => parts.join("."),
            };
            let (name, kind) = match self.hints.kind(&parts[0]).or_else(|| self.hints.kind(&parts.join("."))) {
                _ if is_inside_vector => (name, Some(Kind::Spent)),
                Some(Kind::Geometry) if is_first => (parts[0].clone(), Some(Kind::Geometry)),
                Some(Kind::Geometry) => (name, Some(Kind::Spent)),
                kind => (name, kind.or_else(|| records(leaf)).or_else(|| moment_kind(leaf))),
            };
            Column { position, name: Some(name), content, kind }
        };
        self.leaves.values().enumerate().map(column).collect()
    }

    pub fn primary_geometry(&self) -> Option<&str> {
        self.hints.primary_geometry.as_deref()
    }

    pub fn is_list(&self, position: usize) -> bool {
        self.leaves[position].max_rep_level() > 0
    }

    /// Whether a column holds the values of Spark's vectors. Their other fields are the three before it.
    pub fn is_vector(&self, position: usize) -> bool {
        let Some(leaves) = position.checked_sub(3).and_then(|first| self.leaves.get_range(first..=position)) else {
            return false;
        };
        let is_field = |(at, (leaf, field)): (usize, (&ColumnDescPtr, &str))| {
            let first = &leaves[0].path().parts()[0];
            let is_named = matches!(leaf.path().parts(), [owner, name, ..] if owner == first && name == field);
            is_named && leaf.max_rep_level() == i16::from(at >= 2) && content(leaf).is_numeric()
        };
        leaves.values().zip(VECTOR_FIELDS).enumerate().all(is_field)
    }

    /// Whether `f32` holds the column's values exactly.
    pub fn is_single(&self, position: usize) -> bool {
        is_single(&self.leaves[position])
    }
}

fn is_single(leaf: &ColumnDescriptor) -> bool {
    leaf.physical_type() == Type::FLOAT
        || leaf.logical_type_ref() == Some(&LogicalType::Float16)
        || (leaf.max_rep_level() > 0 && matches!(leaf.converted_type(), ConvertedType::INT_8 | ConvertedType::UINT_8))
}

/// Whether it has the type of a column with no values.
fn is_null(leaf: &ColumnDescriptor) -> bool {
    leaf.logical_type_ref() == Some(&LogicalType::Unknown)
}

/// The names that lead to a leaf, less the two that wrap the elements of a list, which vary by writer.
fn path(leaf: &ColumnDescriptor) -> &[String] {
    match leaf.path().parts() {
        [owner @ .., wrapper, _] if leaf.max_rep_level() > 0 && !owner.is_empty() && is_among(wrapper, "list bag") => {
            owner
        }
        parts => parts,
    }
}

/// The kind of a leaf that repeats as one field of a map's entries or of a list's records, and not by itself.
fn records(leaf: &ColumnDescriptor) -> Option<Kind> {
    let parts = leaf.path().parts();
    let is_element = path(leaf) != parts || leaf.get_basic_info().repetition() == Repetition::REPEATED;
    let is_map = parts[1..].iter().any(|part| is_among(part, "key_value map entries"));
    (leaf.max_rep_level() > 0 && !is_element).then_some(Kind::Other(if is_map { "a map" } else { "lists of records" }))
}

fn moment_kind(leaf: &ColumnDescriptor) -> Option<Kind> {
    let is_time =
        matches!(leaf.logical_type_ref(), Some(LogicalType::Date | LogicalType::Time(_) | LogicalType::Timestamp(_)));
    (is_time || leaf.physical_type() == Type::INT96).then_some(Kind::Other("times"))
}

pub(super) fn content(leaf: &ColumnDescriptor) -> Content {
    use ConvertedType as C;
    let is_integer = matches!(leaf.logical_type_ref(), None | Some(LogicalType::Integer(_)))
        && matches!(
            leaf.converted_type(),
            C::NONE | C::INT_8 | C::INT_16 | C::INT_32 | C::INT_64 | C::UINT_8 | C::UINT_16 | C::UINT_32 | C::UINT_64
        );
    match leaf.physical_type() {
        _ if leaf.max_rep_level() > 1 => Content::Text,
        Type::FLOAT | Type::DOUBLE => Content::Numbers,
        _ if leaf.converted_type() == C::DECIMAL || leaf.logical_type_ref() == Some(&LogicalType::Float16) => {
            Content::Numbers
        }
        Type::INT32 | Type::INT64 if is_integer => Content::Integers,
        _ => Content::Text,
    }
}
