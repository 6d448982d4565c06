//! The calls that follow a fit: labels and distances for centers that are given.

use std::borrow::Cow;
use std::time::Instant;

use super::embedding::Embedding;
use crate::backend::{Devices, Layouts};
use crate::fit::assign::Assigner;
use crate::fit::call::{monitored, on_threads, recorded};
use crate::fit::outcome::Found;
use crate::fit::plan::{around, scanning_work};
use crate::fit::shape::Shape;
use crate::problem::{Error, Options, Points, Result, Settings, Solution, Stopped, require};
use crate::runner::{Monitor, Runner};

/// The user's centers, with all that calls have made of them. Each call must come with the same metric, power and
/// scales.
pub(crate) struct Centers<'a> {
    pub given: Cow<'a, [f64]>,
    /// The largest magnitude in each column.
    reach: Vec<f64>,
    /// That of their own embedding, which only extreme points change.
    scale: f64,
    /// `None` if they are their own working coordinates.
    embedded: Option<Vec<f64>>,
    layouts: Option<Layouts>,
}

/// An embedding, with centers in it and any layouts of them.
type Embedded<'a> = (Embedding, Cow<'a, [f64]>, Option<&'a Layouts>);

impl<'a> Centers<'a> {
    /// If they `are_kept` for more calls, even one of a few rows repays some preparing.
    pub fn new(given: Cow<'a, [f64]>, dim: usize, options: &Options, are_kept: bool) -> Result<Self> {
        let (power, points) = (options.check(2.0)?.loss().power(), Points::checked("centers", given[..].into(), dim)?);
        let mut reach = vec![0.0f64; dim];
        given.chunks(dim).for_each(|row| reach.iter_mut().zip(row).for_each(|(most, it)| *most = most.max(it.abs())));
        let embedding = Embedding::new(&points, &[], options, power)?;
        let embedded = match embedding.centers("centers", &given)? {
            Cow::Borrowed(_) => None,
            Cow::Owned(embedded) => Some(embedded),
        };
        Ok(Self { given, reach, scale: embedding.scale, embedded, layouts: are_kept.then(Layouts::default) })
    }

    pub fn dim(&self) -> usize {
        self.reach.len()
    }

    /// The embedding that suits these centers and some points.
    fn embed(&self, points: &Points, options: &Options) -> Result<Embedded<'_>> {
        if points.dim() != self.dim() {
            return Err(Error::ModelWidth { columns: points.dim(), centers: self.dim() });
        }
        let embedding = Embedding::new(points, &[&self.reach], options, options.check(2.0)?.loss().power())?;
        if embedding.scale == self.scale {
            return Ok((embedding, self.embedded.as_deref().unwrap_or(&self.given).into(), self.layouts.as_ref()));
        }
        embedding.centers("centers", &self.given).map(|embedded| (embedding, embedded, None))
    }

    /// A solution with no centers.
    pub fn predict(&self, points: &Points, options: &Options) -> Result<Solution> {
        let (settings, started) = (options.check(2.0)?, Instant::now());
        on_threads(options.threads, || {
            monitored(options, started, <[f64]>::to_vec, |runner, devices| {
                let goes_on = || !devices.monitor.must_stop();
                Ok(recorded(self.label(points, (options, &settings), runner, devices, goes_on)?, devices.monitor))
            })
        })
    }

    /// The same as a part of another call, for as long as `goes_on` allows.
    pub(in crate::fit) fn label(
        &self,
        points: &Points,
        (options, settings): (&Options, &Settings),
        runner: Runner,
        devices: &Devices,
        goes_on: impl Fn() -> bool,
    ) -> Result<Solution> {
        let (embedding, embedded, layouts) = self.embed(points, options)?;
        let (rows, centers) = (&embedding.sparse_rows(points)?, self.given.len() / self.dim());
        let shape = Shape { rows: rows.len(), columns: rows.dim(), centers, ..Shape::default() };
        let plan = around::<()>(Vec::new(), &shape, settings);
        devices.open_for(rows, scanning_work(&plan))?;
        let assigner =
            Assigner { rows, loss: embedding.loss, scale: embedding.scale, settings, devices, layouts, hints: &[] };
        let assigned =
            runner.begin(&plan, |_| Default::default())?.finish(&plan, || assigner.assign_while(&embedded, goes_on));
        Found::new(Vec::new(), Stopped::Converged).labelled(assigned.ok_or(Error::Cancelled)?, settings)
    }

    /// Fills a `table` with each row's distances, which `narrow` turns into its type.
    pub fn transform<T: Send>(
        &self,
        points: &Points,
        options: &Options,
        table: &mut [T],
        narrow: impl Fn(f64) -> T + Copy + Send + Sync,
    ) -> Result<()> {
        on_threads(options.threads, || {
            let ((embedding, embedded, layouts), fresh) = (self.embed(points, options)?, Layouts::default());
            let entries = points.rows().checked_mul(self.given.len() / self.dim());
            require(entries == Some(table.len()), "the table of distances", "of one entry for each row and center")?;
            let (rows, Embedding { loss, scale, .. }) = (&embedding.sparse_rows(points)?, &embedding);
            let finish = |squared: &[f64], part: &mut [T]| {
                let pairs = part.iter_mut().zip(squared);
                match !loss.arcs && *scale == 1.0 {
                    true => vectorized!(pairs.for_each(|(entry, squared)| *entry = narrow(squared.sqrt()))),
                    false => pairs.for_each(|(entry, &squared)| *entry = narrow(loss.distance(squared) / scale)),
                }
            };
            let monitor = &Monitor::new(options, <[f64]>::to_vec);
            layouts.unwrap_or(&fresh).tabulate((rows, &embedded), table, monitor, finish).ok_or(Error::Cancelled)
        })
    }
}
