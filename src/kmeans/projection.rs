//! Rows in fewer coordinates: on their first principal axes or, if they are few, in their own span.

use fastrand::Rng;
use nalgebra::{DMatrix, DMatrixView, DVector};

use crate::backend::{Devices, Sketch};
use crate::geometry::{PrincipalAxes, Span, project};
use crate::rows::Rows;
use crate::runner::Monitor;

tuned! {
    /// Projecting wide rows.
    pub(crate) PROJECTING: ProjectionTuning;
    /// Principal axes on which they are first searched.
    axes: usize = 32,
    /// Rows from which the axes are found. Twice as many must exist for a projection to pay.
    sample_rows: usize = 1024,
    /// Subspace iterations for them. Two find the wide axes well enough to steer a search.
    iterations: usize = 2,
}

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

/// About the widest axes of some rows, which must be fewer than the columns.
pub(crate) struct Axes {
    found: PrincipalAxes,
    /// One of the rows. An outlier can drag the mean far from all others, and offsets from there would lose their
    /// digits.
    near: Vec<f64>,
}

impl Axes {
    pub fn new(rows: &Rows, seed: u64, monitor: &Monitor) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let drawn: Vec<u32> = (0..PROJECTING.sample_rows).map(|_| rng.usize(..rows.len()) as u32).collect();
        let found =
            PrincipalAxes::new(&rows.select(&drawn), PROJECTING.axes, PROJECTING.iterations, rng.u64(..), monitor);
        Self { found, near: rows.row(drawn[0] as usize) }
    }

    /// A projection that never leaves the GPU, if one is in use.
    pub fn sketch(&self, rows: &Rows, devices: &Devices) -> Option<Sketch> {
        devices.sketch(rows, self.found.axes.as_slice())
    }
}

impl Projection {
    /// `None` if the monitor stops it.
    pub fn new(rows: &Rows, centers: &[f64], Axes { found, near }: Axes, devices: &Devices) -> Option<Self> {
        let (PrincipalAxes { mean, axes, .. }, monitor) = (found, devices.monitor);
        let (projected, origin) = devices.project(rows, axes.as_slice(), &near)?;
        let centers = project(&Rows::new(centers, rows.dim()), axes.as_slice(), &origin, monitor)?.to_f64();
        let base = &mean - &axes * (axes.transpose() * (&mean - DVector::from_vec(origin)));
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
