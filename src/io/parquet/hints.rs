//! What Arrow and GeoParquet say about columns in a file's metadata, as Parquet has no types for it.

use std::collections::HashMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use parquet::file::metadata::FileMetaData;
use polars_arrow_format::ipc::planus::ReadAsRoot;
use polars_arrow_format::ipc::{FieldRef, MessageHeaderRef, MessageRef, TimeUnit, TypeRef};
use serde_json::Value;

use crate::io::columns::Kind;
use crate::io::geometry::System;
use crate::io::moments::SECOND;

/// By the name of a field, which inside a structure is such as `trip.wait`.
#[derive(Default)]
pub(super) struct Hints {
    /// The nanoseconds in a unit of each duration.
    pub durations: HashMap<String, i128>,
    /// Each geometry's description.
    geometries: serde_json::Map<String, Value>,
    pub primary_geometry: Option<String>,
    /// pandas keeps periods as plain integers.
    periods: Vec<String>,
}

impl Hints {
    /// Metadata that is damaged says nothing.
    pub fn of(file: &FileMetaData) -> Self {
        let value = |key| file.key_value_metadata()?.iter().find(|pair| pair.key == key)?.value.as_deref();
        let json = |key| value(key).and_then(|text| serde_json::from_str::<Value>(text).ok()).unwrap_or_default();
        let pandas = json("pandas");
        let is_period = |column: &&Value| column["numpy_type"].as_str().is_some_and(|kind| kind.starts_with("period"));
        let periods = pandas["columns"].as_array().into_iter().flatten().filter(is_period);
        Self {
            durations: value("ARROW:schema").and_then(durations).unwrap_or_default(),
            geometries: json("geo")["columns"].as_object().cloned().unwrap_or_default(),
            primary_geometry: json("geo")["primary_column"].as_str().map(String::from),
            periods: periods.filter_map(|column| Some(column["field_name"].as_str()?.to_owned())).collect(),
        }
    }

    pub fn kind(&self, name: &str) -> Option<Kind> {
        match name {
            _ if self.durations.contains_key(name) => Some(Kind::Other("durations")),
            _ if self.periods.iter().any(|period| period == name) => Some(Kind::Other("periods")),
            _ => match self.geometries.get(name)?["encoding"].as_str() {
                Some("WKB" | "point") | None => Some(Kind::Geometry),
                Some(_) => Some(Kind::Other("geometries in a layout that is not read")),
            },
        }
    }

    /// From PROJJSON, or from the text that early writers put there.
    pub fn system(&self, name: &str) -> Option<System> {
        let crs = &self.geometries.get(name)?["crs"];
        if let Some(text) = crs.as_str() {
            let name = text.split('"').nth(1).unwrap_or(text);
            return Some(System { is_projected: text.starts_with("PROJ").then_some(true), ..System::named(name) });
        }
        let code = crs["id"]["authority"].as_str().map(|authority| format!(" ({authority}:{})", crs["id"]["code"]));
        let is_projected = match crs["type"].as_str()? {
            "ProjectedCRS" => Some(true),
            "GeographicCRS" => Some(false),
            _ => None,
        };
        Some(System { name: format!("{}{}", crs["name"].as_str()?, code.unwrap_or_default()), is_projected })
    }
}

/// The schema is a message of Arrow's, in Base64, after a mark and its length.
fn durations(encoded: &str) -> Option<HashMap<String, i128>> {
    let bytes = BASE64_STANDARD.decode(encoded).ok()?;
    let message = bytes.strip_prefix(&[0xff; 4]).unwrap_or(&bytes).get(4..)?;
    let MessageHeaderRef::Schema(schema) = MessageRef::read_as_root(message).ok()?.header().ok()?? else { return None };
    let named = |field: FieldRef<'_>| field.name().ok().flatten().unwrap_or_default().to_owned();
    let mut pending = Vec::from_iter(schema.fields().ok()??.into_iter().flatten().map(|field| (named(field), field)));
    // A field takes several bytes, unless the message is damaged and repeats it.
    let (mut durations, mut budget) = (HashMap::new(), bytes.len());
    while let Some((name, field)) = pending.pop() {
        let kind = field.type_().ok()??;
        if let TypeRef::Duration(duration) = kind {
            let nanoseconds = match duration.unit().ok()? {
                TimeUnit::Second => SECOND,
                TimeUnit::Millisecond => 1_000_000,
                TimeUnit::Microsecond => 1000,
                TimeUnit::Nanosecond => 1,
            };
            durations.insert(name.clone(), nanoseconds);
        }
        for child in field.children().ok()?.into_iter().flatten().flatten() {
            let name =
                if matches!(kind, TypeRef::Struct(_)) { format!("{name}.{}", named(child)) } else { name.clone() };
            budget = budget.checked_sub(1 + name.len() / 256)?;
            pending.push((name, child));
        }
    }
    Some(durations)
}
