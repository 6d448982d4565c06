//! Rows in fewer coordinates: on their first principal axes or, if they are few, in their own span.

use fastrand::Rng;
use nalgebra::{DMatrix, DMatrixView, DVector};
use rayon::prelude::*;

use super::axes::{PrincipalAxes, offsets};
use super::span::Span;
use crate::backend::Devices;
use crate::problem::Coordinate;
use crate::rows::Rows;
use crate::runner::Monitor;
use crate::tuning;

/// Rows in one matrix product, which then stays in the cache.
const BLOCK_ROWS: usize = 128;

pub(crate) struct Projection {
    pub rows: Rows<'static>,
    /// Some centers, projected too.
    pub centers: Vec<f64>,
    basis: Basis,
}

enum Basis {
    /// With the point whose coordinates are all 0.
    Principal {
        axes: DMatrix<f64>,
        base: DVector<f64>,
    },
    Own(Span),
}

impl Projection {
    /// Projects on about the `count` widest axes, which must be fewer than the columns. `None` if the monitor stops it.
    pub fn new(rows: &Rows, centers: &[f64], count: usize, seed: u64, devices: &Devices) -> Option<Self> {
        let (rng, monitor) = (&mut Rng::with_seed(seed), devices.monitor());
        let drawn: Vec<u32> = (0..tuning::PROJECTION_SAMPLE_ROWS).map(|_| rng.usize(..rows.len()) as u32).collect();
        let PrincipalAxes { mean, axes, .. } =
            PrincipalAxes::new(&rows.select(&drawn), count, tuning::PROJECTION_ITERATIONS, rng.u64(..), monitor);
        // An outlier can drag the mean far from all other rows, and offsets from there would lose their digits.
        let (projected, origin) = devices.project(rows, axes.as_slice()).unzip();
        let origin = DVector::from_vec(origin.unwrap_or_else(|| rows.row(drawn[0] as usize)));
        let cast = Cast { axes: axes.transpose(), origin: origin.as_slice(), monitor };
        // On the CPU the projection is as precise as the rows are.
        let projected = projected.or_else(|| match rows.is_single() {
            true => cast.all(rows, |value| (value as f32).clamp(f32::MIN, f32::MAX)),
            false => cast.all(rows, |value| value),
        })?;
        let centers = cast.all(&Rows::new(centers, rows.dim()), |value| value)?.to_f64();
        let base = &mean - &axes * (&cast.axes * (&mean - &origin));
        Some(Self { rows: rows.weighing(projected), centers, basis: Basis::Principal { axes, base } })
    }

    /// Keeps every distance between the rows. `None` where [`Span::of`] finds no span.
    pub fn onto_span(rows: &Rows, monitor: &Monitor) -> Option<Self> {
        let (span, coordinates) = Span::of(rows, monitor)?;
        let rank = coordinates.nrows();
        let projected = Rows::new(Vec::from(coordinates.data), rank);
        Some(Self { rows: rows.weighing(projected), centers: Vec::new(), basis: Basis::Own(span) })
    }

    /// The points that have these coordinates. Each of the original `rows` is nearest to the same one as its projection
    /// is.
    pub fn lift(&self, rows: &Rows, centers: &[f64]) -> Vec<f64> {
        match &self.basis {
            Basis::Own(span) => span.lift(rows, centers),
            Basis::Principal { axes, base } => {
                let count = axes.ncols();
                let mut lifted = axes * DMatrixView::<f64>::from_slice(centers, count, centers.len() / count);
                lifted.column_iter_mut().for_each(|mut center| center += base);
                lifted.data.into()
            }
        }
    }
}

struct Cast<'a> {
    /// One in each row.
    axes: DMatrix<f64>,
    origin: &'a [f64],
    monitor: &'a Monitor<'a>,
}

impl Cast<'_> {
    fn all<T: Coordinate>(&self, rows: &Rows, narrow: impl Fn(f64) -> T + Sync) -> Option<Rows<'static>> {
        let count = self.axes.nrows();
        let mut values = vec![narrow(0.0); rows.len() * count];
        values.par_chunks_mut(BLOCK_ROWS * count).enumerate().try_for_each(|(block, values)| {
            let chosen = block * BLOCK_ROWS..block * BLOCK_ROWS + values.len() / count;
            self.monitor.poll().is_none().then(|| {
                self.monitor.meter.count(values.len() * rows.dim());
                let along = &self.axes * offsets(rows, chosen, self.origin);
                values.iter_mut().zip(&along).for_each(|(value, &along)| *value = narrow(along));
            })
        })?;
        Some(Rows::new(values, count))
    }
}
