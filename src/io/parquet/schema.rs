//! What the columns of a Parquet file hold.

use parquet::basic::{ConvertedType, LogicalType, Type};
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor};

use super::hints::Hints;
use crate::io::columns::{Column, Content, Kind};
use crate::io::error::quoted;

/// The fields of a Spark vector: 0 for sparse or 1 for dense, and then its length, its columns and its values.
const VECTOR_FIELDS: [&str; 4] = ["type", "size", "indices", "values"];

/// The leaves of a schema. A list is one.
#[derive(Default)]
pub(in crate::io) struct Schema {
    pub(super) leaves: Vec<ColumnDescPtr>,
    pub(super) hints: Hints,
}

impl Schema {
    pub fn columns(&self) -> Vec<Column> {
        let column = |(position, leaf): (usize, &ColumnDescPtr)| {
            let is_inside_vector = (1..VECTOR_FIELDS.len()).any(|later| self.is_vector(position + later));
            let (parts, content) = (leaf.path().parts(), if is_inside_vector { Content::Text } else { content(leaf) });
            let shown = if is_inside_vector {
                2
            } else if self.is_list(position) {
                1
            } else {
                parts.len()
            };
            let is_first = position == 0 || self.leaves[position - 1].path().parts()[0] != parts[0];
            let (name, kind) = match self.hints.kind(&parts[0]).or_else(|| self.hints.kind(&parts.join("."))) {
                _ if is_inside_vector => (parts[..shown].join("."), Some(Kind::Spent)),
                Some(Kind::Geometry) if is_first => (parts[0].clone(), Some(Kind::Geometry)),
                Some(Kind::Geometry) => (parts[..shown].join("."), Some(Kind::Spent)),
                kind => (parts[..shown].join("."), kind.or_else(|| moment_kind(leaf))),
            };
            Column { position, name: Some(name), content, kind }
        };
        self.leaves.iter().enumerate().map(column).collect()
    }

    pub fn primary_geometry(&self) -> Option<&str> {
        self.hints.primary_geometry.as_deref()
    }

    pub fn is_list(&self, position: usize) -> bool {
        self.leaves[position].max_rep_level() > 0
    }

    /// Whether a column holds the values of Spark's vectors. Their other fields are the three before it.
    pub fn is_vector(&self, position: usize) -> bool {
        let Some(leaves) = position.checked_sub(3).and_then(|first| self.leaves.get(first..=position)) else {
            return false;
        };
        let is_field = |(at, (leaf, field)): (usize, (&ColumnDescPtr, &str))| {
            let first = &leaves[0].path().parts()[0];
            let is_named = matches!(leaf.path().parts(), [owner, name, ..] if owner == first && name == field);
            is_named && leaf.max_rep_level() == i16::from(at >= 2) && content(leaf).is_numeric()
        };
        leaves.iter().zip(VECTOR_FIELDS).enumerate().all(is_field)
    }

    /// Whether `f32` holds the column's values exactly.
    pub fn is_single(&self, position: usize) -> bool {
        use ConvertedType as C;
        let leaf = &self.leaves[position];
        leaf.physical_type() == Type::FLOAT
            || leaf.logical_type_ref() == Some(&LogicalType::Float16)
            || (self.is_list(position) && matches!(leaf.converted_type(), C::INT_8 | C::UINT_8))
    }

    /// The first column in which another schema differs, as it is here and there. Whether values may be null is no
    /// difference.
    pub(super) fn difference(&self, other: &Self) -> Option<(usize, String, String)> {
        let (own, others) = (self.described(), other.described());
        let at = (0..own.len().max(others.len())).find(|&at| own.get(at) != others.get(at))?;
        let [own, other] = [own, others].map(|all| all.get(at).cloned().unwrap_or_else(|| "missing".into()));
        Some((at, own, other))
    }

    fn described(&self) -> Vec<String> {
        let describe = |(column, leaf): (Column, &ColumnDescPtr)| {
            use ConvertedType as C;
            let kind = match leaf.converted_type() {
                C::NONE | C::INT_32 | C::INT_64 => leaf.physical_type().to_string(),
                converted => converted.to_string(),
            };
            format!(
                "{} ({}{})",
                quoted(&column.label()),
                "lists of ".repeat(leaf.max_rep_level() as usize),
                kind.to_lowercase()
            )
        };
        self.columns().into_iter().zip(&self.leaves).map(describe).collect()
    }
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
