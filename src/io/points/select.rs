//! Chooses the columns that make the points.

use std::collections::{HashMap, HashSet};

use super::PointFile;
use super::axes::{named_angles, named_axes};
use crate::io::columns::{self, Column, by_name, left_out, set_aside, unmeasured, with_inventory};
use crate::io::error::{counted, listed, quoted};
use crate::io::stamp::Stamp;
use crate::io::table::Places;
use crate::io::{Error, Notes, ReadOptions, Result};
use crate::problem::Metric;

/// What a file is read for.
#[derive(Debug, Clone, Copy)]
pub(super) enum Want<'a> {
    Points,
    Weights,
    /// The columns of `owner`. With `by_position`, a label `#3` stands for the third column of a wider file.
    /// `reordered` says that their file has them in the other order, and that no flag asked for this one.
    Like {
        columns: &'a [String],
        owner: &'static str,
        by_position: bool,
        reordered: bool,
    },
}

/// The positions of the columns to read, and the rules that their rows must meet.
#[derive(Debug, Clone)]
pub(in crate::io) struct Selection {
    pub coordinates: Vec<usize>,
    pub weight: Option<usize>,
    pub metric: Metric,
    pub drop_missing: bool,
    /// What can be done about a missing value.
    pub(super) way_out: String,
    /// With the coordinates' scales, in their order.
    stamp: Option<Stamp>,
    reordered: bool,
}

impl Want<'_> {
    /// Whether the file is the one to which the flags of reading apply.
    pub fn is_main(self) -> bool {
        !matches!(self, Self::Weights | Self::Like { owner: "the points", .. })
    }
}

impl Selection {
    pub(super) fn new(columns: &[Column], options: &ReadOptions, want: Want<'_>, notes: &mut Notes) -> Result<Self> {
        Self::following(None, None, columns, options, want, notes)
    }

    /// The same, for a file that says more: which columns are the axes of its `places`, or by a `stamp` that it holds
    /// saved centers, all of whose columns are coordinates.
    pub(super) fn following(
        places: Option<&Places>,
        stamp: Option<&Stamp>,
        columns: &[Column],
        options: &ReadOptions,
        want: Want<'_>,
        notes: &mut Notes,
    ) -> Result<Self> {
        let (saved, stated) = (stamp.is_some(), options.metric.or(stamp.and_then(|stamp| stamp.metric)));
        let mut metric = stated.unwrap_or_default();
        let axes =
            places.map(|places| places.axes).map(|[x, y]| if metric == Metric::Geo || saved { [y, x] } else { [x, y] });
        let mut weight =
            options.weights.as_deref().map(|wanted| weight_column(columns, wanted, notes)).transpose()?.flatten();
        let mut aside = set_aside(columns, options.amounts_of_points(), options, notes)?;
        aside.extend(weight.filter(|weight| !aside.contains(weight)));
        let mut chooser = Chooser { columns, aside, saved, metric, notes };
        let has_all =
            matches!(want, Want::Like { columns, .. } if chooser.by_label(columns).iter().all(Option::is_some));
        let given = chooser.given(&options.columns)?.or(axes.filter(|_| !has_all).map(Vec::from));
        let (mut coordinates, otherwise) = match want {
            Want::Points => (chooser.own(given)?, "no coordinate".into()),
            Want::Weights => (vec![*weight.insert(chooser.weights()?)], "not the weight".into()),
            Want::Like { columns, owner, by_position, reordered } => (
                chooser.like(given, columns, owner, by_position, reordered)?,
                format!("not among the columns of {owner}"),
            ),
        };
        let is_free = options.columns.is_empty() && matches!(want, Want::Points);
        let angles = if stated.is_none() { chooser.angles(&coordinates, places, is_free)? } else { None };
        if let Some(angles) = angles {
            if matches!(want, Want::Like { .. }) && coordinates != angles {
                let fix = "give --metric geo if they have x and y or have latitude first, or --metric euclidean";
                return Err(Error::new(format!("it has latitudes and longitudes, but the centers name none; {fix}")));
            }
            let note = "took latitude and longitude as --metric geo does, in km; --metric overrides this";
            chooser.notes.push(note.into());
            (coordinates, metric) = (angles.into(), Metric::Geo);
        }
        if options.columns.is_empty() && !saved {
            let used = coordinates.iter().chain(&chooser.aside).copied();
            columns::account(columns, used, &otherwise, want.is_main(), notes);
        }
        let can_spare = coordinates.len() > 1 && axes.is_none() && metric != Metric::Geo && columns[0].name.is_some();
        let way_out = match want {
            Want::Points if can_spare => "; --drop-missing skips such rows, or --columns can leave the column out",
            Want::Like { .. } if !want.is_main() => "",
            _ => "; --drop-missing skips such rows",
        };
        let stamp = stamp.map(|stamp| stamp.of_columns(&coordinates, columns.len())).transpose()?;
        let (drop_missing, reordered) = (options.drop_missing, angles.is_some_and(|angles| !angles.is_sorted()));
        Ok(Self { coordinates, weight, metric, drop_missing, way_out: way_out.into(), stamp, reordered })
    }

    pub fn positions(&self) -> impl Iterator<Item = usize> {
        self.coordinates.iter().copied().chain(self.weight)
    }

    /// Adds the way out to the cause of a missing value.
    pub fn missing(&self, cause: String) -> String {
        cause + &self.way_out
    }

    /// Adds to the rows that were read what is known about their coordinates.
    pub(super) fn describe(self, rows: PointFile, columns: &[Column]) -> PointFile {
        let columns = self.coordinates.iter().map(|&position| columns[position].label()).collect();
        PointFile { columns, metric: self.metric, reordered: self.reordered, stamp: self.stamp, ..rows }
    }
}

/// `None` if the weights are in a file of their own.
pub(super) fn weight_column(columns: &[Column], wanted: &str, notes: &mut Notes) -> Result<Option<usize>> {
    columns::column_or_file(columns, wanted, "--weights", notes)
}

struct Chooser<'a> {
    columns: &'a [Column],
    /// The columns of the weights and other amounts.
    aside: Vec<usize>,
    saved: bool,
    metric: Metric,
    notes: &'a mut Notes,
}

impl Chooser<'_> {
    fn given(&mut self, wanted: &[String]) -> Result<Option<Vec<usize>>> {
        let (found, mut seen) = (columns::find(self.columns, wanted, "--columns", self.notes)?, HashSet::new());
        match found.iter().find(|&&position| !seen.insert(position)) {
            Some(&twice) => Err(Error::new(format!("--columns names column {} twice", self.columns[twice].shown()))),
            None => Ok((!found.is_empty()).then_some(found)),
        }
    }

    fn own(&mut self, given: Option<Vec<usize>>) -> Result<Vec<usize>> {
        if self.metric == Metric::Geo { self.geographic(given) } else { given.map_or_else(|| self.measurements(), Ok) }
    }

    /// Every column of numbers that is not an id or set aside.
    fn measurements(&mut self) -> Result<Vec<usize>> {
        let is_kept = |&position: &usize| {
            !self.aside.contains(&position) && (self.saved || unmeasured(self.columns, position).is_none())
        };
        let kept = Vec::from_iter((0..self.columns.len()).filter(is_kept));
        if kept.is_empty() {
            let reasons = left_out(self.columns, self.aside.iter().copied(), "");
            let seen = if reasons.is_empty() { reasons } else { format!(": it has {reasons}") };
            let cause = format!("no column holds coordinates{seen}; --columns or --delimiter may settle it");
            return Err(Error::new(cause));
        }
        Ok(kept)
    }

    fn weights(&mut self) -> Result<usize> {
        let named = self.columns.iter().find(|column| column.is_called("weight weights w sampleweight"));
        match named.map_or_else(|| self.measurements(), |column| Ok(vec![column.position]))?[..] {
            [only] => Ok(only),
            ref several => {
                Err(Error::new(format!("weights need one column, or one called weight, but it has {}", several.len())))
            }
        }
    }

    /// The latitude and the longitude, if the file says that the `coordinates` are those two. `is_free` says that
    /// nobody chose them, so that further ones may be weights or a third axis.
    fn angles(&self, coordinates: &[usize], places: Option<&Places>, is_free: bool) -> Result<Option<[usize; 2]>> {
        if let Some(places) = places.filter(|places| sorted(coordinates) == places.axes)
            && let Some(in_degrees) = places.in_degrees()
        {
            return Ok(in_degrees.then_some([places.axes[1], places.axes[0]]));
        }
        let among = Vec::from_iter(coordinates.iter().map(|&position| &self.columns[position]));
        match named_angles(&among) {
            Some(angles) if is_free && among.len() > 2 => Err(Error::new(format!(
                "beside latitude and longitude it has numbers in column {}; --weights names a column of weights, \
                 --columns picks the coordinates, --metric geo takes only those two, and --metric euclidean takes all",
                listed(among.iter().filter(|column| !angles.contains(&column.position)).map(|column| column.shown()))
            ))),
            angles => Ok(angles.filter(|_| among.len() == 2)),
        }
    }

    /// Latitude, then longitude.
    fn geographic(&mut self, given: Option<Vec<usize>>) -> Result<Vec<usize>> {
        let among: Vec<_> = match &given {
            Some(given) => given.iter().map(|&position| &self.columns[position]).collect(),
            None => self.columns.iter().filter(|column| !self.aside.contains(&column.position)).collect(),
        };
        let found = named_axes(&among);
        if let Some(found) = found.filter(|_| given.as_ref().is_none_or(|given| given.len() == 2)) {
            return Ok(found.into());
        }
        let assumed = given.is_none() && !self.saved;
        let pair = given.map_or_else(|| self.measurements(), Ok)?;
        let is_named =
            |&at: &usize| self.columns[at].label().trim_start_matches("column_").contains(char::is_alphabetic);
        if pair.len() != 2 || (assumed && pair.iter().any(is_named)) {
            let fix = "--metric geo needs two columns called like lat and lon, or --columns LATITUDE,LONGITUDE";
            return Err(with_inventory(fix, self.columns));
        }
        if assumed {
            let [lat, lon] = [0, 1].map(|axis| self.columns[pair[axis]].shown());
            self.notes.push(format!("took column {lat} as latitude and {lon} as longitude; --columns overrides this"));
        }
        Ok(pair)
    }

    fn like(
        &mut self,
        given: Option<Vec<usize>>,
        labels: &[String],
        owner: &str,
        by_position: bool,
        reordered: bool,
    ) -> Result<Vec<usize>> {
        let by_label = self.by_label(labels);
        let is_allowed = |found: &Vec<usize>| given.as_ref().is_none_or(|given| sorted(given) == sorted(found));
        if let Some(found) = by_label.iter().copied().collect::<Option<Vec<_>>>().filter(is_allowed) {
            return Ok(found);
        }
        let positions: Option<Vec<usize>> =
            labels.iter().map(|label| label.strip_prefix('#')?.parse::<usize>().ok()?.checked_sub(1)).collect();
        let is_unnamed = |column: &Column| column.name.is_none();
        if let Some(positions) =
            positions.as_ref().filter(|_| by_position && given.is_none() && self.columns.iter().all(is_unnamed))
            && positions.iter().all(|&position| position < self.columns.len())
            && !positions.iter().copied().eq(0..self.columns.len())
        {
            let numbers = listed(positions.iter().map(|position| (position + 1).to_string()));
            self.notes.push(format!("took columns {numbers}, as for {owner}"));
            return Ok(positions.clone());
        }
        let chosen = given.is_some() || self.metric == Metric::Geo;
        let own = self.own(given)?;
        let own_labels: Vec<_> = own.iter().map(|&position| self.columns[position].label()).collect();
        let [ours, theirs] = [&own_labels, labels].map(|labels| listed(labels.iter().map(|label| quoted(label))));
        let count = counted(own.len(), "coordinate");
        let contrast = format!("it has {count}, {ours}, and {owner} have {}, {theirs}", labels.len());
        // A name in common shows that the files are meant to match by name.
        if own.len() != labels.len() || (!chosen && by_label.iter().any(Option::is_some)) {
            return Err(Error::new(format!("the columns do not match: {contrast}")));
        }
        let [theirs, ours] = [labels, &own_labels].map(|labels| named_axes(&Vec::from_iter(&Column::named(labels))));
        if reordered && ours.is_none() && !self.saved {
            let fix = "call the columns lat and lon, or give --metric geo if latitude comes first";
            return Err(Error::new(format!("it does not say if it has longitude first, as {owner} do; {fix}")));
        }
        if own.len() == 2 && self.metric != Metric::Geo && theirs.zip(ours).is_some_and(|axes| axes.0 != axes.1) {
            self.notes.push(format!("matched the columns by their axes, which are in the other order: {contrast}"));
            return Ok(vec![own[1], own[0]]);
        }
        if positions.is_none() && self.metric != Metric::Geo {
            self.notes.push(format!("matched the columns by their order: {contrast}"));
        }
        Ok(own)
    }

    /// The column that bears each label as its name, and no column twice.
    fn by_label(&self, labels: &[String]) -> Vec<Option<usize>> {
        let mut exact = HashMap::<_, Vec<_>>::new();
        for column in self.columns.iter().rev().filter(|column| column.given_name().is_some()) {
            exact.entry(column.label()).or_default().push(column.position);
        }
        // Looser spellings cost a scan each, so they are tried only where that is cheap.
        let loosely = |label: &str| {
            (labels.len() <= 1000 && !label.starts_with('#')).then(|| by_name(self.columns, label).ok()?)?
        };
        let mut taken = HashSet::new();
        let find = |label: &String| exact.get_mut(label).and_then(Vec::pop).or_else(|| loosely(label));
        labels.iter().map(find).map(|found| found.filter(|&position| taken.insert(position))).collect()
    }
}

fn sorted(positions: &[usize]) -> Vec<usize> {
    let mut positions = positions.to_vec();
    positions.sort_unstable();
    positions
}
