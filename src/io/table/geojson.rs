//! GeoJSON points, as a table of longitude, latitude and the features' properties.

use indexmap::IndexSet;
use serde::Deserialize;
use serde_json::{Map, Value};

use super::{Rendered, TableText};
use crate::io::columns::{folded, is_among};
use crate::io::error::quoted;
use crate::io::stamp::Stamp;
use crate::io::{Error, Result, limits};

type Properties = Map<String, Value>;

/// A collection, a feature or a geometry.
#[derive(Deserialize)]
#[serde(expecting = "a GeoJSON object")]
struct Object {
    #[serde(rename = "type")]
    kind: String,
    #[serde(default, alias = "geometries")]
    features: Vec<Object>,
    geometry: Option<Box<Object>>,
    coordinates: Option<Value>,
    properties: Option<Properties>,
    swapmeans: Option<String>,
}

struct Place<'a> {
    /// `None` for a feature with no location.
    position: Option<[&'a Value; 2]>,
    properties: Option<&'a Properties>,
}

pub(super) fn render(text: &str) -> Result<TableText<'static>> {
    let objects = serde_json::Deserializer::from_str(text).into_iter().collect::<Result<Vec<Object>, _>>();
    let objects = objects.map_err(|error| Error::new(format!("it is not valid GeoJSON: {error}")))?;
    let mut places = Vec::new();
    for object in &objects {
        gather(object, None, &mut places).map_err(|cause| Error::at("point", places.len() + 1, cause))?;
    }
    let keys: IndexSet<&String> = places.iter().filter_map(|place| place.properties).flat_map(Map::keys).collect();
    limits::check_columns(keys.len()).map_err(Error::new)?;
    let mut table = Rendered::default();
    ["longitude", "latitude"].into_iter().for_each(|name| table.text(name));
    for key in &keys {
        table.text(&format!("{}{key}", if is_among(&folded(key), "longitude latitude") { "property " } else { "" }));
    }
    table.end_row();
    for Place { position, properties } in places {
        (0..2).for_each(|axis| match position {
            Some(position) => write(&mut table, position[axis]),
            None => table.missing(),
        });
        for &key in &keys {
            write(&mut table, properties.and_then(|properties| properties.get(key)).unwrap_or(&Value::Null));
        }
        table.end_row();
        limits::check_unpacked(text.len(), table.bytes())?;
    }
    let stamp = objects.first().and_then(|object| object.swapmeans.as_deref()).map(Stamp::parse).transpose()?.flatten();
    Ok(TableText { located: true, stamp, ..table.finish("point", Some(true)) })
}

fn write(table: &mut Rendered, value: &Value) {
    match value {
        Value::Null => table.text(""),
        Value::String(text) => table.text(text),
        other => table.text(&other.to_string()),
    }
}

/// The parser's limit on nesting bounds this recursion.
fn gather<'a>(
    object: &'a Object,
    inherited: Option<&'a Properties>,
    places: &mut Vec<Place<'a>>,
) -> Result<(), String> {
    let properties = object.properties.as_ref().or(inherited);
    let mut add = |position: &'a Value| {
        let position = match position.as_array().map(Vec::as_slice) {
            _ if position.is_null() => None,
            Some([]) => None,
            Some([x, y, ..]) if x.is_null() || y.is_null() => None,
            Some([x, y, ..]) if !x.is_array() => Some([x, y]),
            _ => return Err(format!("{} is not a longitude and a latitude", quoted(&position.to_string()))),
        };
        places.push(Place { position, properties });
        Ok(())
    };
    match (folded(&object.kind).as_str(), &object.geometry, &object.coordinates) {
        ("featurecollection" | "geometrycollection", ..) => {
            object.features.iter().try_for_each(|part| gather(part, properties, places))
        }
        ("feature", Some(geometry), _) => gather(geometry, properties, places),
        ("feature", None, _) | ("point", _, None) => add(&Value::Null),
        ("point", _, Some(position)) => add(position),
        ("multipoint", _, Some(Value::Array(positions))) => positions.iter().try_for_each(add),
        _ => Err(format!("the geometry is a {}, but only points can be clustered", quoted(&object.kind))),
    }
}
