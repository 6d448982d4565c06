//! Clustering rows that come in batches.

mod summary;

use summary::{bounded, cut_cost};

use super::points::{fit, follow};
use super::predict::predict;
use super::threads::on_threads;
use crate::geometry::inherited_order;
use crate::problem::{Error, Options, Points, Result, Settings, Solution};
use crate::rows::ROWS;
use crate::tuning;

/// k-means on rows that come in batches, in bounded memory.
///
/// It keeps a weighted summary of all the rows that it has seen. After each batch, a short search moves the centers on
/// that summary, so the result depends little on the order of the rows. A center keeps its number from batch to batch.
///
/// ```
/// use swapmeans::{MiniBatchKMeans, Options, Points};
///
/// let mut model = MiniBatchKMeans::new(Options::new(2));
/// model.partial_fit(&Points::new(&[0.0, 2.0], 1)?)?;
/// let last = model.partial_fit(&Points::new(&[100.0, 102.0], 1)?)?;
/// assert_eq!((model.centers(), last.labels()), (&[1.0, 101.0][..], &[1, 1][..]));
/// # Ok::<(), swapmeans::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct MiniBatchKMeans {
    options: Options,
    summary: Option<Points<'static>>,
    centers: Vec<f64>,
}

impl MiniBatchKMeans {
    /// A model that has seen no rows.
    ///
    /// The options are those of [`fit`](crate::fit), and the effort and the time limit hold for each batch. They must
    /// ask for k-means with free centers, in any metric, and for no proof.
    pub fn new(options: Options) -> Self {
        Self { options, summary: None, centers: Vec::new() }
    }

    /// Goes on from the [`summary`](Self::summary) and the [`centers`](Self::centers) of a model, as that would have.
    /// Any weighted points serve as a summary, such as those that the centers were fitted to.
    pub fn resume(options: Options, summary: &Points, centers: impl Into<Vec<f64>>) -> Result<Self> {
        let (centers, settings) = (centers.into(), check(&options, summary)?);
        Points::checked("centers", centers[..].into(), summary.dim())?;
        let summary = on_threads(options.threads, || bounded(None, summary, &options, &settings))?;
        Ok(Self { options, summary: Some(summary), centers })
    }

    /// The centers, row after row. There are none before the first batch, and fewer than k until k rows have differed.
    pub fn centers(&self) -> &[f64] {
        &self.centers
    }

    /// The weighted points that stand for all rows so far. Store them with the centers to [`resume`](Self::resume).
    pub fn summary(&self) -> Option<&Points<'static>> {
        self.summary.as_ref()
    }

    /// Takes in a batch, and returns the new centers with the labels, sizes and cost of that batch.
    /// After an error the model is as it was.
    pub fn partial_fit(&mut self, batch: &Points) -> Result<Solution> {
        if let Some(summary) = self.summary.as_ref().filter(|summary| summary.dim() != batch.dim()) {
            return Err(Error::BatchWidth { columns: batch.dim(), earlier: summary.dim() });
        }
        let (settings, options) = (check(&self.options, batch)?, &self.options);
        let (summary, solution) = on_threads(options.threads, || {
            let summary = bounded(self.summary.as_ref(), batch, options, &settings)?;
            let mut found = self.search(&summary, &settings)?;
            let Solution { labels, distances, sizes, cost, stages, .. } =
                predict(batch, &found.centers, &self.unheard())?;
            found.stages.extend(stages);
            Ok((summary, Solution { labels, distances, sizes, cost, ..found }))
        })?;
        (self.summary, self.centers) = (Some(summary), solution.centers.clone());
        Ok(solution)
    }

    /// The centers for a new summary, numbered after the present ones.
    fn search(&self, summary: &Points, settings: &Settings) -> Result<Solution> {
        let (dim, labelled) = (summary.dim(), |options: Options| options.labels(true).distances(false));
        let afresh = || {
            let effort = tuning::STREAM_FIRST_EFFORT * settings.finite_effort();
            fit(summary, &labelled(self.options.clone()).effort(effort))
        };
        if self.centers.is_empty() {
            return afresh();
        }
        // The mass tells the batches apart, so that each search tries other swaps.
        let seed = settings.seed ^ (0..summary.rows()).map(|row| summary.weight(row)).sum::<f64>().to_bits();
        let before = predict(summary, &self.centers, &labelled(self.unheard()))?;
        let mut after =
            follow(summary, &labelled(self.options.clone()).distances(true).seed(seed).init(before.centers))?;
        if self.is_doubtful(summary, before.cost, &after, settings)? {
            after = std::cmp::min_by(after, afresh()?, |one, other| one.cost.total_cmp(&other.cost));
        }
        let shared = (0..summary.rows()).map(|row| (before.labels[row], after.labels[row], summary.weight(row)));
        let order = inherited_order(shared, after.k(), self.options.fixed.len() / dim);
        let centers = Vec::from_iter(order.into_iter().map(|new| &after.centers[new * dim..][..dim])).concat();
        Ok(Solution { centers, stages: [before.stages, after.stages].concat(), ..after })
    }

    /// Whether the short search that led from a cost `before` to `after` may have missed much: an outlier, a new
    /// region, or, among few centers, another grouping of all rows.
    fn is_doubtful(&self, summary: &Points, before: f64, after: &Solution, settings: &Settings) -> Result<bool> {
        let ((few, large_gain), outlying) = (tuning::STREAM_REFITS, tuning::STREAM_OUTLIER_SHARE);
        let is_outlier = |row: usize| summary.weight(row) * after.distances[row].powi(2) > outlying * after.cost;
        // Breaths make the same cuts, and go on for as long as those gain.
        let has_breathed = summary.dim() >= ROWS.wide_columns && settings.effort > 0.0;
        Ok((after.k() <= few && after.cost < (1.0 - large_gain) * before)
            || (0..summary.rows()).any(is_outlier)
            || (!has_breathed && cut_cost(summary, after.k(), &self.options)?.is_some_and(|cost| cost < after.cost)))
    }

    /// The options for a labelling pass, which would have no result if it were cancelled.
    fn unheard(&self) -> Options {
        let mut options = self.options.clone();
        options.callback = None;
        options
    }
}

fn check(options: &Options, points: &Points) -> Result<Settings> {
    let settings = options.check_fit(2.0, points.dim())?;
    let objective = settings.objective;
    let is_k_means =
        settings.loss().is_squared() && objective.wants_all_centers() && objective.max_centers() < usize::MAX;
    let is_restricted = options.medoids || options.sites.is_some() || options.has_limits();
    if !is_k_means || is_restricted || settings.certify || settings.exhaustive {
        let expected = "k-means with free centers, no limits on size and no proof";
        return Err(Error::InvalidOption { name: "the problem for batches", expected });
    }
    Ok(settings)
}
