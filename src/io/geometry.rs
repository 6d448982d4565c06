//! Points as GIS tools write them in one cell, and the coordinate systems that they are in.

use std::fmt;
use std::str::FromStr;

use serde_json::Value;
use wkt::Wkt;

use super::columns::{Kind, folded, is_among};
use super::error::quoted;
use super::limits;

const SHAPES: [&str; 7] =
    ["point", "linestring", "polygon", "multipoint", "multilinestring", "multipolygon", "geometrycollection"];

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
        (is_shape(shape) && has_numbers())
            || is_json()
            || from_hex(text).is_some_and(|bytes| Binary::shape(&bytes).is_some())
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
        } else if let Some(bytes) = from_hex(text) {
            return Self::of_binary(&bytes).ok_or_else(damaged)?;
        } else {
            // The parser recurses into collections.
            let collections = text.bytes().filter(|byte| byte.eq_ignore_ascii_case(&b'c')).count() / 2;
            let parsed = (collections <= limits::DEPTH).then(|| Wkt::from_str(text).ok()).flatten();
            geometry.add_text(parsed.filter(|_| Self::is_in(text)).ok_or_else(damaged)?)?;
        }
        Ok(geometry)
    }

    /// `None` if the bytes are not WKB.
    pub fn of_binary(bytes: &[u8]) -> Option<Result<Self, String>> {
        let (mut geometry, mut binary) = (Self::default(), Binary { rest: bytes, big_endian: false });
        let read = binary.read(&mut geometry, 0)?;
        (read.is_err() || binary.rest.is_empty()).then(|| read.map(|()| geometry))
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

fn from_hex(text: &str) -> Option<Vec<u8>> {
    let digit = |byte: u8| char::from(byte).to_digit(16);
    let (pairs, []) = text.as_bytes().as_chunks() else { return None };
    pairs.iter().map(|&[high, low]| Some((16 * digit(high)? + digit(low)?) as u8)).collect()
}

/// WKB, in ISO's flavor or PostGIS's. It reads no other shape than points, and so allocates for no declared count.
struct Binary<'a> {
    rest: &'a [u8],
    big_endian: bool,
}

impl Binary<'_> {
    /// The place in `SHAPES` of what the bytes hold, if they have the length of a point at least.
    fn shape(bytes: &[u8]) -> Option<usize> {
        let kind = Binary { rest: bytes, big_endian: false }.kind().filter(|_| bytes.len() >= 21)?;
        let is_whole = kind.0 != 0 || Geometry::of_binary(bytes).is_some();
        is_whole.then_some(kind.0)
    }

    fn take<const SIZE: usize>(&mut self) -> Option<[u8; SIZE]> {
        let (&(mut bytes), rest) = self.rest.split_first_chunk()?;
        self.rest = rest;
        if self.big_endian {
            bytes.reverse();
        }
        Some(bytes)
    }

    /// The shape, and whether there are a height, a measure and a code.
    fn kind(&mut self) -> Option<(usize, [bool; 3])> {
        self.big_endian = *[true, false].get(usize::from(self.take::<1>()?[0]))?;
        let kind = u32::from_le_bytes(self.take()?);
        let (flags, axes, shape) = (kind >> 29, (kind & 0x1fff_ffff) / 1000, (kind & 0x1fff_ffff) % 1000);
        let has = [flags & 4 != 0 || axes & 1 != 0, flags & 2 != 0 || axes & 2 != 0, flags & 1 != 0];
        (axes < 4 && (1..=SHAPES.len() as u32).contains(&shape)).then(|| (shape as usize - 1, has))
    }

    fn read(&mut self, geometry: &mut Geometry, depth: usize) -> Option<Result<(), String>> {
        let (shape, [has_height, has_measure, has_code]) = self.kind().filter(|_| depth < limits::DEPTH)?;
        if has_code {
            geometry.code = Some(u32::from_le_bytes(self.take()?));
        }
        match SHAPES[shape] {
            "point" => {
                let axes = 2 + usize::from(has_height) + usize::from(has_measure);
                let values: Vec<_> = (0..axes).map(|_| self.take().map(f64::from_le_bytes)).collect::<Option<_>>()?;
                let position = Position { x: values[0], y: values[1], height: has_height.then(|| values[2]) };
                // An empty point is written as NaN.
                geometry.positions.extend(Some(position).filter(|at| !at.x.is_nan()));
            }
            "multipoint" | "geometrycollection" => {
                for _ in 0..u32::from_le_bytes(self.take()?) {
                    if let Err(cause) = self.read(geometry, depth + 1)? {
                        return Some(Err(cause));
                    }
                }
            }
            other => return Some(Err(no_point(other))),
        }
        Some(Ok(()))
    }
}
