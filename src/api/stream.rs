//! Clustering rows that come in batches.

use crate::fit::stream;
use crate::problem::{Options, Points, Result, Solution};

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
    /// The options are those of [`fit`](crate::fit), and the effort and the time limit hold for each search. They must
    /// ask for k-means with free centers, in any metric, and for no proof.
    pub fn new(options: Options) -> Self {
        Self { options, summary: None, centers: Vec::new() }
    }

    /// Goes on from the [`summary`](Self::summary) and the [`centers`](Self::centers) of a model, as that would have.
    /// Any weighted points serve as a summary, such as those that the centers were fitted to.
    pub fn resume(options: Options, summary: &Points, centers: impl Into<Vec<f64>>) -> Result<Self> {
        let centers = centers.into();
        let summary = stream::resumed(summary, &centers, &options)?;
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
        let (summary, solution) = stream::take_in(self.summary.as_ref(), &self.centers, batch, &self.options)?;
        (self.summary, self.centers) = (Some(summary), solution.centers.clone());
        Ok(solution)
    }
}
