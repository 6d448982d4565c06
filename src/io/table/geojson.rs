//! GeoJSON points, as a table of longitude, latitude, the features' properties, and any ids and heights.

use indexmap::IndexSet;
use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Value, json};

use super::places::{HEIGHT, Places};
use super::{Rendered, TableText};
use crate::io::columns::{Kind, folded, free_name, is_among};
use crate::io::geometry::{Geometry, System};
use crate::io::json::{self, Members};
use crate::io::stamp::Stamp;
use crate::io::{Error, Result, limits};

/// A collection, a feature or a geometry.
#[derive(Deserialize)]
#[serde(expecting = "a GeoJSON object")]
struct Object<'a> {
    #[serde(rename = "type")]
    kind: String,
    #[serde(default, borrow, alias = "geometries")]
    features: Vec<Object<'a>>,
    geometry: Option<Value>,
    coordinates: Option<Value>,
    #[serde(borrow)]
    properties: Option<Members<'a>>,
    #[serde(borrow)]
    id: Option<&'a RawValue>,
    crs: Option<Value>,
    swapmeans: Option<String>,
}

struct Feature<'a> {
    geometry: Geometry,
    properties: Option<&'a Members<'a>>,
    id: Option<&'a RawValue>,
}

pub(in crate::io) fn render(text: &str) -> Result<TableText<'static>> {
    let text = json::strict(text);
    let objects = serde_json::Deserializer::from_str(&text).into_iter().collect::<Result<Vec<Object>, _>>();
    let objects = objects.map_err(|error| Error::new(format!("it is not valid GeoJSON: {error}")))?;
    let mut features = Vec::new();
    for object in &objects {
        gather(object, None, &mut features).map_err(|cause| Error::at("feature", features.len() + 1, cause))?;
    }
    let properties = features.iter().filter_map(|feature| feature.properties);
    let keys: IndexSet<&str> = properties.flat_map(Members::keys).map(String::as_str).collect();
    limits::check_columns(keys.len()).map_err(Error::new)?;
    let has_ids = features.iter().any(|feature| feature.id.is_some());
    let has_heights = features.iter().flat_map(|feature| &feature.geometry.positions).any(|at| at.height.is_some());
    let own = [(has_ids, "id", Some(Kind::Other("an id"))), (has_heights, "height", HEIGHT)];
    let own = own.iter().filter(|own| own.0).map(|&(_, name, kind)| (free_name(name, keys.iter().copied()), kind));
    let renamed =
        |key: &&str| format!("{}{key}", if is_among(&folded(key), "longitude latitude") { "property " } else { "" });
    let named = ["longitude", "latitude"].map(String::from).into_iter().chain(keys.iter().map(renamed));
    let (names, kinds): (Vec<_>, _) = named.map(|name| (name, None)).chain(own).unzip();

    let system = objects.iter().find_map(|object| system(object.crs.as_ref()?));
    let (mut table, mut places) = (Rendered::headed(names), Places::new([0, 1], system));
    for (Feature { geometry, properties, id }, number) in features.iter().zip(1..) {
        for position in places.add(geometry) {
            table.optional(position.map(|at| at.x));
            table.optional(position.map(|at| at.y));
            let values = keys.iter().map(|&key| properties.and_then(|properties| properties.get(key).copied()));
            values
                .chain(has_ids.then_some(*id))
                .for_each(|value| table.text(&value.map(json::cell).unwrap_or_default()));
            if has_heights {
                table.optional(position.and_then(|at| at.height));
            }
            table.end_row_of(number);
            limits::check_unpacked(text.len(), table.bytes())?;
        }
    }
    let stamp = objects.first().and_then(|object| object.swapmeans.as_deref()).map(Stamp::parse).transpose()?.flatten();
    Ok(TableText { places: Some(places), kinds, stamp, ..table.finish("feature", Some(true)) })
}

/// The standard of 2008 gives a name, and the draft before it a code.
fn system(crs: &Value) -> Option<System> {
    let properties = &crs["properties"];
    let coded = || properties["code"].as_u64().map(|code| format!("EPSG:{code}"));
    Some(System::named(&crs.as_str().or(properties["name"].as_str()).map(String::from).or_else(coded)?))
}

/// The parser's limit on nesting bounds this recursion.
fn gather<'a>(
    object: &'a Object<'a>,
    inherited: Option<&'a Members<'a>>,
    features: &mut Vec<Feature<'a>>,
) -> Result<(), String> {
    let (properties, mut geometry) = (object.properties.as_ref().or(inherited), Geometry::default());
    match folded(&object.kind).as_str() {
        "featurecollection" | "geometrycollection" => {
            return object.features.iter().try_for_each(|part| gather(part, properties, features));
        }
        "feature" => geometry.add_json(object.geometry.as_ref().unwrap_or(&Value::Null))?,
        _ => geometry.add_json(&json!({"type": object.kind, "coordinates": object.coordinates}))?,
    }
    features.push(Feature { geometry, properties, id: object.id });
    Ok(())
}
