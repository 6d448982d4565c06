//! The rows on which silhouettes are measured: all of them, or a sample of some thousands.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::api::embedding::Embedding;
use crate::api::predict::predict;
use crate::api::scales::heaviest_row;
use crate::api::units::rescaled;
use crate::geometry::silhouettes;
use crate::problem::{Device, Options, Points, Result};
use crate::runner::Monitor;
use crate::tuning;

pub(super) struct Panel {
    /// All of positive weight.
    points: Points<'static>,
    is_sample: bool,
    /// How they are labelled.
    options: Options,
}

impl Panel {
    /// Priority sampling (Duffield, Lund and Thorup, 2007): the rows with the highest weight over a uniform number
    /// stay, and weigh at least the highest priority that did not. With equal weights that is a uniform sample.
    pub fn draw(points: &Points, options: &Options, seed: u64) -> Result<Self> {
        let (fewest, most) = tuning::SILHOUETTE_ROWS;
        let size = (tuning::SILHOUETTE_WORK / points.dim()).isqrt().clamp(fewest, most);
        let unit = points.weight(heaviest_row(points)).max(f64::MIN_POSITIVE).recip();
        let weight = |row: usize| rescaled(points.weight(row), unit);
        let (mut rng, mut kept, mut threshold) = (fastrand::Rng::with_seed(seed), BinaryHeap::new(), 0.0);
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
        let mut rows: Vec<usize> = kept.into_iter().map(|Reverse((_, row))| row).collect();
        rows.sort_unstable();
        let weights: Vec<f64> = rows.iter().map(|&row| weight(row).max(threshold)).collect();
        let values: Vec<f64> = rows.iter().flat_map(|&row| points.row(row)).collect();
        // Labels do not depend on the power, and at 1 the cost of these other weights cannot overflow.
        let mut options = options.clone().power(1.0).labels(true).device(Device::Cpu);
        options.callback = None;
        Ok(Self {
            points: Points::from_vec(values, points.dim())?.with_weights(weights)?,
            is_sample: threshold > 0.0,
            options,
        })
    }

    pub fn sample_size(&self) -> Option<usize> {
        self.is_sample.then(|| self.points.rows())
    }

    pub fn label(&self, centers: &[f64]) -> Result<Vec<u32>> {
        Ok(predict(&self.points, centers, &self.options)?.labels)
    }

    /// The silhouette under each list of labels.
    pub fn score(&self, labellings: &[Vec<u32>], monitor: &Monitor) -> Result<Vec<Option<f64>>> {
        let embedding = Embedding::new(&self.points, &[], &self.options, 2.0)?;
        let rows = embedding.rows("points", &self.points)?;
        monitor.meter.count(rows.len() * rows.len() * rows.dim());
        Ok(silhouettes(&rows, labellings, embedding.loss))
    }
}
