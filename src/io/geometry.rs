//! Points as GIS tools write them in one cell, and the coordinate systems that they are in.

use std::fmt;
use std::str::FromStr;

use geo_traits::{CoordTrait, GeometryCollectionTrait, GeometryTrait, GeometryType, PointTrait};
use serde_json::Value;
use wkb::reader::{Dimension, Wkb, read_wkb};
use wkt::Wkt;

use super::columns::{Kind, folded, is_among};
use super::error::quoted;
use super::limits;

const SHAPES: [&str; 7] =
    ["point", "linestring", "polygon", "multipoint", "multilinestring", "multipolygon", "geometrycollection"];
/// Those of a point in WKB with no height, measure or code.
pub(super) const POINT_BYTES: usize = 21;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Position {
    pub x: f64,
    pub y: f64,
    pub height: Option<f64>,
}

/// As WKT.
impl fmt::Display for Position {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self { x, y, height: Some(height) } => write!(formatter, "POINT Z ({x} {y} {height})"),
            Self { x, y, height: None } => write!(formatter, "POINT ({x} {y})"),
        }
    }
}

/// The points of one feature. It has none if it has no location.
#[derive(Debug, Default)]
pub(super) struct Geometry {
    pub positions: Vec<Position>,
    /// The EPSG code that PostGIS puts in front.
    pub code: Option<u32>,
}

/// A coordinate system that a file names.
#[derive(Debug, Clone)]
pub(super) struct System {
    pub name: String,
    /// `None` where its name does not show it.
    pub is_projected: Option<bool>,
}

impl System {
    /// From a name such as `urn:ogc:def:crs:EPSG::3857`.
    pub fn named(name: &str) -> Self {
        let code = name.rsplit([':', '/']).next().and_then(|code| code.parse::<u32>().ok());
        let is_projected = match code {
            Some(4326) => Some(false),
            None if name.ends_with("CRS84") => Some(false),
            // These ranges of EPSG and Esri codes hold only projections.
            Some(2000..=3799 | 3857 | 20_000..=32_767 | 53_000..=54_999 | 102_000..=103_999 | 900_913) => Some(true),
            _ => None,
        };
        Self { name: name.to_owned(), is_projected }
    }
}

const ONLY_POINTS: &str = "only points can be clustered";

fn no_point(shape: &str) -> String {
    format!("the geometry is a {}, but {ONLY_POINTS}", quoted(shape))
}

impl Geometry {
    /// Whether a cell holds a geometry of any shape.
    pub fn is_in(cell: &str) -> bool {
        let text = split_code(cell.trim()).1;
        let shape = text.split(['(', ' ']).next().unwrap_or_default();
        let is_shape = |name: &str| SHAPES.iter().any(|known| known.eq_ignore_ascii_case(name));
        let has_numbers = || {
            let rest = text[shape.len()..].trim_start_matches([' ', 'Z', 'M', 'z', 'm']);
            let is_number = |c: char| c.is_ascii_digit() || "+-.".contains(c);
            let mut depths = rest.bytes().scan(0, |depth: &mut isize, byte| {
                *depth += isize::from(byte == b'(') - isize::from(byte == b')');
                Some(*depth)
            });
            let is_enclosed = depths.position(|depth| depth == 0).is_some_and(|close| close + 1 == rest.len());
            rest.eq_ignore_ascii_case("EMPTY") || (is_enclosed && rest.contains(' ') && rest.contains(is_number))
        };
        let is_json = || text.starts_with('{') && text.contains("\"coordinates\"") && text.contains("\"type\"");
        // Hashes and keys may start as a point does, but lack its length.
        let is_binary = |bytes: Vec<u8>| {
            let shape = wkb_header(&bytes).filter(|_| bytes.len() >= POINT_BYTES);
            shape.is_some_and(|(shape, _)| shape != "point" || Self::of_binary(&bytes).is_ok())
        };
        (is_shape(shape) && has_numbers()) || is_json() || hex::decode(text).is_ok_and(is_binary)
    }

    /// Whether it holds points, or else lines or areas.
    pub fn kind_of(cell: &str) -> Option<Kind> {
        let has_shape = || Self::parse(cell).is_err_and(|cause| cause.ends_with(ONLY_POINTS));
        Self::is_in(cell).then(|| if has_shape() { Kind::Shapes } else { Kind::Geometry })
    }

    /// Reads WKT, WKB in hexadecimal, or GeoJSON.
    pub fn parse(cell: &str) -> Result<Self, String> {
        let (code, text) = split_code(cell.trim());
        let mut geometry = Self { code, ..Self::default() };
        let damaged = || format!("{} is not a geometry", quoted(cell));
        if text.starts_with('{') {
            geometry.add_json(&serde_json::from_str(text).map_err(|_| damaged())?)?;
        } else if let Ok(bytes) = hex::decode(text) {
            return Self::of_binary(&bytes).map_err(|shape| shape.map_or_else(damaged, no_point));
        } else {
            // The parser recurses into collections.
            let collections = text.bytes().filter(|byte| byte.eq_ignore_ascii_case(&b'c')).count() / 2;
            let parsed = (collections <= limits::DEPTH).then(|| Wkt::from_str(text).ok()).flatten();
            geometry.add_text(parsed.filter(|_| Self::is_in(text)).ok_or_else(damaged)?)?;
        }
        Ok(geometry)
    }

    /// The error is the shape that is no point, or `None` if the bytes are not WKB.
    pub fn of_binary(bytes: &[u8]) -> Result<Self, Option<&'static str>> {
        let (name, code) = wkb_header(bytes).ok_or(None)?;
        let shape = read_wkb(bytes).ok().filter(|shape| shape.buf().len() == bytes.len());
        let parts: Vec<_> = match shape.as_ref().map(|shape| shape.as_type()) {
            Some(GeometryType::Point(point)) => {
                let at = point.coord().filter(|at| !at.x().is_nan());
                let has_height = matches!(point.dimension(), Dimension::Xyz | Dimension::Xyzm);
                let position = at.map(|at| Position { x: at.x(), y: at.y(), height: at.nth(2).filter(|_| has_height) });
                return Ok(Self { positions: Vec::from_iter(position), code });
            }
            // `points` would not check each point's own header.
            Some(GeometryType::MultiPoint(points)) => {
                let [first, second] = [0, 1].map(|point| points.point_offset(point) as usize);
                bytes[first..].chunks(second - first).collect()
            }
            Some(GeometryType::GeometryCollection(parts)) => parts.geometries().map(Wkb::buf).collect(),
            _ => return Err(Some(name).filter(|name| !is_among(name, "point multipoint geometrycollection"))),
        };
        let parts = parts.into_iter().map(Self::of_binary).collect::<Result<Vec<_>, _>>()?;
        Ok(Self { positions: parts.into_iter().flat_map(|part| part.positions).collect(), code })
    }

    fn add_text(&mut self, shape: Wkt<f64>) -> Result<(), String> {
        let mut add = |point: &wkt::types::Point<f64>| {
            self.positions.extend(point.coord().map(|at| Position { x: at.x, y: at.y, height: at.z }));
        };
        match shape {
            Wkt::Point(point) => add(&point),
            Wkt::MultiPoint(points) => points.points().iter().for_each(add),
            Wkt::GeometryCollection(parts) => {
                parts.into_inner().0.into_iter().try_for_each(|part| self.add_text(part))?
            }
            other => return Err(no_point(other.to_string().split(['(', ' ']).next().unwrap_or_default())),
        }
        Ok(())
    }

    /// Adds a geometry of GeoJSON. The parser's limit on nesting bounds this recursion.
    pub fn add_json(&mut self, geometry: &Value) -> Result<(), String> {
        let kind = geometry["type"].as_str().unwrap_or_default();
        match (folded(kind).as_str(), &geometry["coordinates"], &geometry["geometries"]) {
            _ if geometry.is_null() => Ok(()),
            ("point", position, _) => self.add_position(position),
            ("multipoint", Value::Array(positions), _) => positions.iter().try_for_each(|at| self.add_position(at)),
            ("geometrycollection", _, Value::Array(parts)) => parts.iter().try_for_each(|part| self.add_json(part)),
            (known, ..) if is_among(known, "multipoint geometrycollection") => Err(format!("the {kind} has no parts")),
            _ => Err(no_point(kind)),
        }
    }

    fn add_position(&mut self, position: &Value) -> Result<(), String> {
        let number = |axis: usize| match &position[axis] {
            Value::String(text) => super::table::parse_number(text, false),
            other => other.as_f64(),
        };
        let is_empty =
            |axis: usize| position[axis].is_null() || position[axis].as_str().is_some_and(super::table::is_missing);
        match (number(0), number(1)) {
            (Some(x), Some(y)) => self.positions.push(Position { x, y, height: number(2) }),
            _ if position.is_null()
                || position.as_array().is_some_and(|at| at.len() != 1 && (is_empty(0) || is_empty(1))) => {}
            _ => return Err(format!("{} is not a longitude and a latitude", quoted(&position.to_string()))),
        }
        Ok(())
    }
}

/// Takes off PostGIS's `SRID=4326;`.
fn split_code(text: &str) -> (Option<u32>, &str) {
    let parts = text.strip_prefix("SRID=").and_then(|rest| rest.split_once(';'));
    parts.map_or((None, text), |(code, rest)| (code.parse().ok(), rest))
}

/// The shape that WKB declares, in ISO's flavor or PostGIS's, and the EPSG code of the latter. `read_wkb` passes over
/// the code, and takes unknown shapes for known ones.
fn wkb_header(bytes: &[u8]) -> Option<(&'static str, Option<u32>)> {
    const HAS_CODE: u32 = 1 << 29;
    let ordered = [u32::from_be_bytes, u32::from_le_bytes].get(usize::from(*bytes.first()?)).copied()?;
    let word = |at: usize| bytes.get(at..)?.first_chunk().copied().map(ordered);
    let kind = word(1).filter(|kind| kind % HAS_CODE < 4000)?;
    let shape = SHAPES.get((kind % HAS_CODE % 1000).checked_sub(1)? as usize)?;
    Some((shape, word(5).filter(|_| kind & HAS_CODE != 0)))
}
