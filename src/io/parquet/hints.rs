//! What pandas, Arrow and GeoParquet say about columns in a file's metadata, and the systems of its geometries.

use std::collections::HashMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use parquet::basic::LogicalType;
use parquet::file::metadata::FileMetaData;
use polars_arrow_format::ipc::planus::ReadAsRoot;
use polars_arrow_format::ipc::{FieldRef, MessageHeaderRef, MessageRef, TimeUnit, TypeRef};
use serde_json::Value;

use crate::io::columns::Kind;
use crate::io::columns::ROW_INDEX;
use crate::io::geometry::System;
use crate::io::moments::SECOND;

/// The system of a geometry that names none: longitude and latitude.
const DEFAULT_SYSTEM: &str = "OGC:CRS84";

/// By the name of a field, which inside a structure is such as `trip.wait`.
#[derive(Default)]
pub(super) struct Hints {
    /// The nanoseconds in a unit of each duration.
    pub durations: HashMap<String, i128>,
    pub kinds: HashMap<String, Kind>,
    pub systems: HashMap<String, System>,
    pub primary_geometry: Option<String>,
}

impl Hints {
    /// Metadata that is damaged says nothing.
    pub fn of(file: &FileMetaData) -> Self {
        let value = |key: &str| file.key_value_metadata()?.iter().find(|pair| pair.key == key)?.value.as_deref();
        let json = |key| value(key).and_then(|text| serde_json::from_str::<Value>(text).ok()).unwrap_or_default();
        let (pandas, geo) = (json("pandas"), json("geo"));
        let durations = value("ARROW:schema").and_then(durations).unwrap_or_default();
        let mut kinds = HashMap::from_iter(durations.keys().map(|name| (name.clone(), Kind::Other("durations"))));

        // pandas keeps periods as plain integers, and an index as a plain column unless it is a range.
        let listed = |key: &str| pandas[key].as_array().into_iter().flatten();
        let is_period = |column: &&Value| column["numpy_type"].as_str().is_some_and(|kind| kind.starts_with("period"));
        let periods = listed("columns").filter(is_period).map(|column| (&column["field_name"], "periods"));
        let others = periods.chain(listed("index_columns").map(|name| (name, ROW_INDEX)));
        kinds.extend(others.filter_map(|(name, what)| Some((name.as_str()?.to_owned(), Kind::Other(what)))));

        let mut systems = HashMap::new();
        for (name, geometry) in geo["columns"].as_object().into_iter().flatten() {
            let is_read = matches!(geometry["encoding"].as_str(), Some("WKB" | "point") | None);
            let kind = if is_read { Kind::Geometry } else { Kind::Other("geometries in a layout that is not read") };
            kinds.insert(name.clone(), kind);
            let system = system(geometry.get("crs").unwrap_or(&DEFAULT_SYSTEM.into()));
            systems.extend(system.map(|system| (name.clone(), system)));
        }
        for field in file.schema().get_fields() {
            let (crs, is_projected) = match field.get_basic_info().logical_type_ref() {
                Some(LogicalType::Geometry(geometry)) => (&geometry.crs, None),
                Some(LogicalType::Geography(geography)) => (&geography.crs, Some(false)),
                _ => continue,
            };
            let (name, crs) = (field.name().to_owned(), crs.as_deref().filter(|crs| !crs.is_empty()));
            // If the type names no system, GeoParquet's holds.
            if kinds.insert(name.clone(), Kind::Geometry).is_some() && crs.is_none() {
                continue;
            }
            let crs = crs.map_or(DEFAULT_SYSTEM, |crs| crs.strip_prefix("projjson:").and_then(value).unwrap_or(crs));
            let own = system(&serde_json::from_str(crs).unwrap_or_else(|_| crs.into()));
            systems.extend(own.map(|own| (name, System { is_projected: is_projected.or(own.is_projected), ..own })));
        }
        Self { durations, kinds, systems, primary_geometry: geo["primary_column"].as_str().map(String::from) }
    }

    pub fn kind(&self, name: &str) -> Option<Kind> {
        self.kinds.get(name).copied()
    }
}

/// From PROJJSON, WKT, or a name such as `srid:5070`.
fn system(crs: &Value) -> Option<System> {
    if let Some(text) = crs.as_str() {
        let named = System::named(text.split('"').nth(1).unwrap_or(text));
        return Some(System { is_projected: text.starts_with("PROJ").then_some(true).or(named.is_projected), ..named });
    }
    let code = crs["id"]["authority"].as_str().map(|authority| format!(" ({authority}:{})", crs["id"]["code"]));
    let is_projected = match crs["type"].as_str()? {
        "ProjectedCRS" => Some(true),
        "GeographicCRS" => Some(false),
        _ => None,
    };
    Some(System { name: format!("{}{}", crs["name"].as_str()?, code.unwrap_or_default()), is_projected })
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
