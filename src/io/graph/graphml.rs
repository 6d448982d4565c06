//! GraphML, as OSMnx and NetworkX write it.

use std::collections::HashSet;

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::network::{Network, parse_length};
use crate::io::error::{listed, quoted};
use crate::io::names::{NameList, Names};
use crate::io::text::{line_at, trim};
use crate::io::{Error, Notes, Result, limits};

/// In order of preference.
const LENGTHS: [&str; 4] = ["length", "distance", "weight", "cost"];
const AXES: [[&str; 3]; 2] = [["x", "lon", "longitude"], ["y", "lat", "latitude"]];

/// A declared attribute.
struct Key {
    id: String,
    name: String,
    /// "node", "edge" or "all".
    owner: String,
    default: Option<String>,
}

/// What the text being read stands for.
#[derive(Clone, Copy)]
enum Field {
    Default,
    Length,
    Axis(usize),
}

/// An open element. A node or an edge may hold a graph of its own.
enum Scope {
    /// Whether its edges are one-way unless they say otherwise.
    Graph(bool),
    Node(u32),
    /// Its ends, whether it is one-way, and its length so far.
    Edge(u32, u32, bool, Option<f64>),
}

#[derive(Default)]
struct Parser<'a> {
    wanted_length: Option<&'a str>,
    keys: Vec<Key>,
    /// Of the keys for the length, one with a default if there is any.
    length_key: Option<usize>,
    /// By their ids. NetworkX declares a name once for each type that its values have.
    length_ids: HashSet<String>,
    axis_ids: [HashSet<String>; 2],
    names: NameList,
    network: Network,
    scopes: Vec<Scope>,
    field: Option<(Field, String)>,
}

/// `wanted_length` names the edges' attribute that holds their length.
pub(super) fn read(text: &str, wanted_length: Option<&str>, notes: &mut Notes) -> Result<Network> {
    let (mut reader, mut parser, mut depth) =
        (Reader::from_str(text), Parser { wanted_length, ..Parser::default() }, 0);
    reader.config_mut().expand_empty_elements = true;
    loop {
        let step = match reader.read_event() {
            Ok(Event::Start(_)) if depth == limits::DEPTH => {
                Err(format!("elements nest deeper than the limit of {depth}"))
            }
            Ok(Event::Start(element)) => {
                depth += 1;
                parser.open(&element)
            }
            Ok(Event::End(element)) => {
                depth -= 1;
                parser.close(element.local_name().as_ref())
            }
            Ok(Event::Text(text)) => parser.append(&text.xml10_content()),
            Ok(Event::CData(text)) => parser.append(&text.xml10_content()),
            Ok(Event::GeneralRef(reference)) => {
                parser.append(&reference.resolve_char_ref().ok().flatten().unwrap_or('&').to_string())
            }
            Ok(Event::Eof) if depth == 0 => break,
            Ok(Event::Eof) => Err("the file ends inside an element".into()),
            Ok(_) => Ok(()),
            Err(error) => Err(format!("it is not valid XML: {error}")),
        };
        step.map_err(|cause| Error::on_line(line_at(text, reader.buffer_position() as usize), cause))?;
    }
    match parser.length_key.map(|key| &parser.keys[key].name) {
        None => notes.push("its edges have no length attribute, so each has length 1; --columns names one".into()),
        Some(name) if name != LENGTHS[0] && wanted_length.is_none() => {
            notes.push(format!("took {} as the length", quoted(name)))
        }
        Some(_) => {}
    }
    let mut network = parser.network;
    if !network.coordinates.is_empty() {
        network.coordinates.resize(parser.names.count(), [f64::NAN; 2]);
    }
    Ok(Network { names: Names::Listed(parser.names), ..network })
}

fn attribute(element: &BytesStart<'_>, name: &str) -> Result<Option<String>, String> {
    let Some(found) = element.try_get_attribute(name).map_err(|error| error.to_string())? else { return Ok(None) };
    found.normalized_value(XmlVersion::Implicit1_0).map(|value| Some(value.into())).map_err(|error| error.to_string())
}

impl Parser<'_> {
    fn open(&mut self, element: &BytesStart<'_>) -> Result<(), String> {
        let optional = |name| attribute(element, name);
        let required = |name| optional(name)?.ok_or_else(|| format!("the element lacks its {name}"));
        let by_default =
            matches!(self.scopes.iter().rfind(|scope| matches!(scope, Scope::Graph(_))), Some(Scope::Graph(true)));
        let is_directed = |name| match optional(name)?.map(|value| trim(&value).to_lowercase()).as_deref() {
            None => Ok(by_default),
            Some("true" | "1" | "directed") => Ok(true),
            Some("false" | "0" | "undirected") => Ok(false),
            Some(other) => Err(format!("{name}={} does not say whether edges are one-way", quoted(other))),
        };
        match element.local_name().as_ref() {
            "key" => {
                let (id, owner) = (required("id")?, optional("for")?.unwrap_or("all".into()));
                let name = optional("attr.name")?.unwrap_or_else(|| id.clone());
                self.keys.push(Key { id, name, owner, default: None });
            }
            "default" => self.field = Some((Field::Default, String::new())),
            "graph" => {
                self.scopes.push(Scope::Graph(is_directed("edgedefault")?));
                if self.names.count() == 0 {
                    self.choose_keys()?;
                }
            }
            "node" => self.scopes.push(Scope::Node(self.names.intern(&required("id")?))),
            "edge" => {
                let (u, v) = (self.names.intern(&required("source")?), self.names.intern(&required("target")?));
                self.scopes.push(Scope::Edge(u, v, is_directed("directed")?, None));
            }
            "hyperedge" => return Err("hyperedges cannot be read".into()),
            "data" => {
                let id = required("key")?;
                let in_node = matches!(self.scopes.last(), Some(Scope::Node(_)));
                let axis = (0..2).find(|&axis| in_node && self.axis_ids[axis].contains(&id)).map(Field::Axis);
                self.field =
                    axis.or(self.length_ids.contains(&id).then_some(Field::Length)).map(|field| (field, String::new()));
            }
            _ => {}
        }
        Ok(())
    }

    fn choose_keys(&mut self) -> Result<(), String> {
        let owned_by = |key: &Key, owner| key.owner == owner || key.owner == "all";
        let find = |owner, name: &str| {
            let called = |name: &str, key: &Key| owned_by(key, owner) && key.name == name;
            let loosely = || self.keys.iter().find(|key| owned_by(key, owner) && key.name.eq_ignore_ascii_case(name));
            let first = self.keys.iter().find(|key| called(name, key)).or_else(loosely)?;
            Some(Vec::from_iter((0..self.keys.len()).filter(|&key| called(&first.name, &self.keys[key]))))
        };
        let ids = |keys: &[usize]| keys.iter().map(|&key| self.keys[key].id.clone()).collect();
        self.axis_ids = AXES.map(|names| ids(&names.iter().find_map(|name| find("node", name)).unwrap_or_default()));
        let lengths = match self.wanted_length {
            Some(name) => find("edge", name).ok_or_else(|| {
                let names = self.keys.iter().filter(|key| owned_by(key, "edge")).map(|key| quoted(&key.name));
                format!("--columns: the edges have no attribute {}; they have {}", quoted(name), listed(names))
            })?,
            None => LENGTHS.iter().find_map(|name| find("edge", name)).unwrap_or_default(),
        };
        self.length_ids = ids(&lengths);
        self.length_key = lengths.into_iter().min_by_key(|&key| self.keys[key].default.is_none());
        Ok(())
    }

    fn append(&mut self, text: &str) -> Result<(), String> {
        self.field.iter_mut().for_each(|(_, value)| value.push_str(text));
        Ok(())
    }

    fn close(&mut self, name: &str) -> Result<(), String> {
        match (self.field.take(), self.scopes.last_mut()) {
            (Some((Field::Default, value)), ..) => {
                self.keys.last_mut().into_iter().for_each(|key| key.default = Some(value.clone()))
            }
            (Some((Field::Length, value)), Some(Scope::Edge(.., length))) => {
                *length = Some(parse_length(trim(&value))?)
            }
            (Some((Field::Axis(axis), value)), Some(&mut Scope::Node(node))) => {
                self.network.coordinates.resize(self.names.count(), [f64::NAN; 2]);
                self.network.coordinates[node as usize][axis] = trim(&value).parse().unwrap_or(f64::NAN);
            }
            _ => {}
        }
        let closed = self.scopes.pop_if(|_| matches!(name, "graph" | "node" | "edge"));
        let Some(Scope::Edge(u, v, one_way, length)) = closed else { return Ok(()) };
        let length = match (length, self.length_key.map(|key| &self.keys[key])) {
            (Some(length), _) => length,
            (None, Some(Key { default: Some(default), .. })) => parse_length(trim(default))?,
            (None, Some(key)) => return Err(format!("the edge's {} is missing", quoted(&key.name))),
            (None, None) => 1.0,
        };
        if one_way { &mut self.network.arcs } else { &mut self.network.edges }.push((u, v, length));
        Ok(())
    }
}
