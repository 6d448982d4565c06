//! The rows on which silhouettes are measured: all of them, or a sample of some thousands.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::backend::{Devices, label};
use crate::fit::points::prepare::Input;
use crate::fit::units::rescaled;
use crate::geometry::silhouettes;
use crate::numeric::first_highest;
use crate::objective::Loss;
use crate::problem::Result;
use crate::rows::Rows;
use crate::runner::Monitor;

tuned! {
    /// Silhouettes.
    pub(super) PANEL: PanelTuning;
    /// The fewest rows on which they are measured. Their standard error is then below 0.01.
    fewest_rows: usize = 2000,
    /// The most such rows.
    most_rows: usize = 3000,
    /// Multiply-adds for the distances between those rows, which sets their number: about one small fit's work.
    work: usize = 144_000_000,
}

pub(super) struct Panel {
    /// In working coordinates, and all of positive weight.
    rows: Rows<'static>,
    /// `None` where they are all.
    pub sample_size: Option<usize>,
    loss: Loss,
}

impl Panel {
    /// Priority sampling (Duffield, Lund and Thorup, 2007): the rows with the highest weight over a uniform number
    /// stay, and weigh at least the highest priority that did not. With equal weights that is a uniform sample.
    pub fn draw(&Input { points, embedding, given, .. }: &Input) -> Result<Self> {
        let size = (PANEL.work / points.dim()).isqrt().clamp(PANEL.fewest_rows, PANEL.most_rows);
        let unit = points.weight(first_highest(points.weights().unwrap_or_default())).max(f64::MIN_POSITIVE).recip();
        let weight = |row: usize| rescaled(points.weight(row), unit);
        let (mut rng, mut kept, mut threshold) = (fastrand::Rng::with_seed(given.seed), BinaryHeap::new(), 0.0);
        for row in (0..points.rows()).filter(|&row| points.weight(row) > 0.0) {
            let priority = weight(row) / (1.0 - rng.f64());
            if priority > threshold {
                // The bits of positive numbers sort as the numbers do.
                kept.push(Reverse((priority.to_bits(), row)));
            }
            if kept.len() > size {
                threshold = kept.pop().map_or(threshold, |Reverse((bits, _))| f64::from_bits(bits));
            }
        }
        let mut drawn: Vec<u32> = kept.into_iter().map(|Reverse((_, row))| row as u32).collect();
        drawn.sort_unstable();
        let weights = drawn.iter().map(|&row| weight(row as usize).max(threshold)).collect();
        let rows = Rows::new(embedding.mapped("points", points)?.choose(&drawn).to_f64(), embedding.dim());
        let sample_size = (threshold > 0.0).then_some(rows.len());
        Ok(Self { rows: rows.with_weights(weights), sample_size, loss: embedding.loss })
    }

    pub fn label(&self, centers: &[f64], monitor: &Monitor) -> Vec<u32> {
        label(&self.rows, centers, &Devices::local(monitor)).0
    }

    /// The silhouette under each list of labels.
    pub fn score(&self, labellings: &[Vec<u32>], monitor: &Monitor) -> Vec<Option<f64>> {
        monitor.meter.count(self.rows.len() * self.rows.len() * self.rows.dim());
        silhouettes(&self.rows, labellings, self.loss)
    }
}
