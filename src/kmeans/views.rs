//! The smaller stand-ins for the rows on which a fit does most of its work.

use super::projection::Projection;
use crate::backend::{Cells, Clients, Context, Lift, Sketch};
use crate::objective::Loss;
use crate::rows::{Rows, SparseOffsets};

/// Each view that exists is made from the one before it.
pub(crate) struct Views<'a> {
    pub all: &'a Rows<'a>,
    /// A sample, or the cells of chunks. Its rows do not say which of all rows they stand for.
    pub thinned: Option<Rows<'a>>,
    pub projection: Option<Projection>,
    /// In place of a projection on which the rows would only be bisected. It is no view, as the host has no such rows.
    pub sketch: Option<Sketch>,
    pub summary: Option<Cells>,
    /// Sparse rows have no other view.
    pub packed: Option<SparseOffsets<'a>>,
    fixed: &'a [f64],
    /// That of the problem.
    loss: Loss,
}

impl<'a> Views<'a> {
    pub fn new(all: &'a Rows<'a>, fixed: &'a [f64], loss: Loss) -> Self {
        Self { all, thinned: None, projection: None, sketch: None, summary: None, packed: None, fixed, loss }
    }

    /// The rows of the last view.
    pub fn rows(&self) -> &Rows<'a> {
        let projected = self.projection.as_ref().map(|projection| &projection.rows);
        self.summary.as_ref().map(|cells| &cells.means).or(projected).or(self.thinned.as_ref()).unwrap_or(self.all)
    }

    /// The fixed centers in the coordinates of the last view.
    pub fn fixed(&self) -> &[f64] {
        self.projection.as_ref().map_or(self.fixed, |projection| &projection.centers)
    }

    /// The rows of the last view. On a sphere the search on dense rows runs on chords, with centers off the surface.
    pub fn clients<'v>(&'v self, context: Context<'v>) -> Clients<'v> {
        let loss = if self.all.is_sparse() { self.loss } else { self.loss.flattened() };
        Clients {
            packed: self.packed.as_ref(),
            sketch: self.sketch.as_ref(),
            lift: Some(self),
            ..Clients::new(self.rows(), loss, self.fixed(), context)
        }
    }
}

impl Lift for Views<'_> {
    fn lift(&self, centers: Vec<f64>) -> Vec<f64> {
        let original = self.thinned.as_ref().unwrap_or(self.all);
        let mut lifted =
            self.projection.as_ref().map(|projection| projection.lift(original, &centers)).unwrap_or(centers);
        let (fixed, free) = lifted.split_at_mut(self.fixed.len());
        fixed.copy_from_slice(self.fixed);
        for center in free.chunks_mut(self.all.dim()) {
            if !self.all.is_sparse() && !self.loss.project(center) {
                self.all.read(0, center);
            }
        }
        lifted
    }
}
