//! Centers that are kept ready for new points.

use std::fmt;
use std::sync::Arc;

use crate::fit::points::Centers;
use crate::numeric::prefer_huge_pages;
use crate::problem::{Metric, Options, Points, Result, Solution};

/// Centers with their metric, power and scales, prepared once for any number of calls.
///
/// Many threads may use one model at a time, and its clones share the centers.
///
/// ```
/// use swapmeans::{Model, Options, Points};
///
/// let options = Options::new(2);
/// let solution = swapmeans::fit(&Points::new(&[0.0, 2.0, 10.0, 12.0], 1)?, &options)?;
/// let model = Model::new(solution.centers(), 1, &options)?;
///
/// let new = Points::new(&[3.0, 12.0], 1)?;
/// let found = model.predict(&new)?;
/// assert_eq!((found.labels(), found.cost()), (&[0, 1][..], 5.0));
/// assert_eq!(model.transform(&new)?, [2.0, 8.0, 11.0, 1.0]);
/// # Ok::<(), swapmeans::Error>(())
/// ```
#[derive(Clone)]
pub struct Model {
    centers: Arc<Centers<'static>>,
    options: Options,
}

impl Model {
    /// From centers of `dim` coordinates, row after row. The options apply that do in [`predict`](crate::predict).
    pub fn new(centers: impl Into<Vec<f64>>, dim: usize, options: &Options) -> Result<Self> {
        let centers = Centers::new(centers.into().into(), dim, options, true)?;
        Ok(Self { centers: Arc::new(centers), options: options.serving(options) })
    }

    /// The same model with the threads, device, labels, distances and progress callback of other options.
    /// It prepares nothing again.
    #[must_use]
    pub fn with_options(&self, options: &Options) -> Self {
        Self { centers: Arc::clone(&self.centers), options: self.options.serving(options) }
    }

    /// The centers, row after row.
    pub fn centers(&self) -> &[f64] {
        &self.centers.given
    }

    /// The number of centers.
    pub fn k(&self) -> usize {
        self.centers().len() / self.dim()
    }

    /// The number of coordinates in a row.
    pub fn dim(&self) -> usize {
        self.centers.dim()
    }

    /// How distances are measured.
    pub fn metric(&self) -> Metric {
        self.options.metric
    }

    /// The power of the distance that a row costs.
    pub fn power(&self) -> f64 {
        self.options.power.unwrap_or(2.0)
    }

    /// The [scales](Options::scales) of the columns, if they have any.
    pub fn scales(&self) -> Option<&[f64]> {
        self.options.scales.as_deref()
    }

    /// Labels points with their nearest centers, the lower number winning a tie, and totals their cost.
    pub fn predict(&self, points: &Points) -> Result<Prediction> {
        self.centers.predict(points, &self.options).map(Prediction)
    }

    /// The distance from each point to each center, point after point. It is found on the CPU.
    pub fn transform(&self, points: &Points) -> Result<Vec<f64>> {
        let mut table = vec![0.0; points.rows() * self.k()];
        prefer_huge_pages(&mut table);
        self.transform_into(points, &mut table).map(|()| table)
    }

    /// [`Self::transform`], into a table of the right length.
    pub fn transform_into(&self, points: &Points, table: &mut [f64]) -> Result<()> {
        self.centers.transform(points, &self.options, table, |distance| distance)
    }

    /// The same, rounded to `f32`.
    pub fn transform_into_f32(&self, points: &Points, table: &mut [f32]) -> Result<()> {
        self.centers.transform(points, &self.options, table, |distance| distance as f32)
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Model");
        fields.field("k", &self.k()).field("dim", &self.dim()).field("options", &self.options).finish()
    }
}

/// What a [`Model`] finds for some points. Each method means what it does for a [`Solution`].
#[derive(Debug, Clone)]
pub struct Prediction(Solution);

impl Prediction {
    /// The center of each row, unless [labels](Options::labels) are off.
    pub fn labels(&self) -> &[u32] {
        self.0.labels()
    }

    /// The same with no copy.
    pub fn into_labels(self) -> Vec<u32> {
        self.0.rows.labels
    }

    /// Each row's distance to it, if [distances](Options::distances) are on.
    pub fn distances(&self) -> &[f64] {
        self.0.distances()
    }

    /// The rows of each center.
    pub fn sizes(&self) -> &[usize] {
        self.0.sizes()
    }

    /// The cost of the rows, with any opening cost of the centers.
    pub fn cost(&self) -> f64 {
        self.0.cost()
    }

    /// The name of the GPU, if one took part.
    pub fn gpu(&self) -> Option<&str> {
        self.0.gpu()
    }

    /// What the caller should know, such as why a GPU was not used.
    pub fn notes(&self) -> &[String] {
        self.0.notes()
    }
}
