//! From the user's coordinates to those that the solver works in, and back.
//!
//! Cosine and geographic data go onto a sphere, and columns are divided by their scales. Data whose costs would
//! overflow or underflow is rescaled by a power of two, which is exact. In each case it stays where it lies, and is
//! mapped as it is read.

use std::borrow::Cow;
use std::sync::Arc;

use rayon::prelude::*;

use super::scales::largest_by_column;
use crate::fit::units::{decoded, safe_scale};
use crate::numeric::{first_highest, parallel};
use crate::objective::{EARTH_RADIUS_KM, Loss};
use crate::problem::{Error, Metric, Options, Points, Result, check_scales, with_values};
use crate::rows::{Map, Nonzeros, Rows, working_copy_bytes};
use crate::runner::{Monitor, is_available};

/// Bytes that a fit holds for each nonzero of dense rows that it compresses.
const BYTES_PER_NONZERO: usize = 32;

pub(in crate::fit) struct Embedding {
    metric: Metric,
    /// The length of the user's rows.
    user_dim: usize,
    columns: Option<ScaledColumns>,
    /// Whether the points have longitudes from 0 to 360, and not from -180 to 180.
    counts_east: bool,
    /// Working units of length for each of the user's, which are those of the scaled columns if there are any.
    pub scale: f64,
    pub loss: Loss,
}

struct ScaledColumns {
    /// Infinite for a column that counts for nothing.
    divisors: Arc<[f64]>,
    /// A row of the points, from which free centers take such columns.
    filler: Vec<f64>,
}

impl ScaledColumns {
    fn new(points: &Points, scales: &[f64], metric: Metric) -> Result<Self> {
        check_scales(scales, points.dim(), metric)?;
        let divisors = scales.iter().map(|&scale| if scale > 0.0 { scale } else { f64::INFINITY }).collect();
        Ok(Self { divisors, filler: points.row(first_highest(points.weights().unwrap_or_default())) })
    }

    /// The largest finite magnitude among some rows, once they are scaled.
    fn largest(&self, rows: &[f64]) -> f64 {
        largest_finite(rows.iter().zip(self.divisors.iter().cycle()).map(|(value, divisor)| value / divisor))
    }

    fn restore(&self, center: impl Iterator<Item = f64>) -> impl Iterator<Item = f64> {
        let columns = center.zip(self.divisors.iter().zip(&self.filler));
        columns.map(|(value, (divisor, &filler))| if divisor.is_finite() { value * divisor } else { filler })
    }
}

fn largest(points: &Points, power: f64) -> f64 {
    match &points.matrix.values {
        // No such power of an f32 comes near the limits of f64.
        values if values.size() <= size_of::<f32>() && power <= 4.0 => 1.0,
        values => with_values!(values, values => {
            let greater = |a, b| if b > a { b } else { a };
            let of_chunk = |chunk: &[_]| chunk.iter().map(|&value| f64::from(value).abs()).fold(0.0, greater);
            parallel::map(values.chunks(1 << 16), of_chunk).into_iter().fold(0.0, greater)
        }),
    }
}

/// Whether some longitude is past 180, and none is negative.
fn counts_east(points: &Points) -> bool {
    let longitudes = || (0..points.rows()).into_par_iter().with_min_len(1 << 14).map(|row| points.row(row)[1]);
    largest_by_column(points, |_| true)[1] > 180.0 && longitudes().all(|longitude| longitude >= 0.0)
}

fn largest_finite(values: impl Iterator<Item = f64>) -> f64 {
    values.filter(|value| value.is_finite()).fold(0.0, |largest, value| value.abs().max(largest))
}

impl Embedding {
    /// `centers` are all that the user gave beside the points.
    pub fn new(points: &Points, centers: &[&[f64]], options: &Options, power: f64) -> Result<Self> {
        let metric = options.metric;
        let columns = options.scales.as_ref().map(|scales| ScaledColumns::new(points, scales, metric)).transpose()?;
        if metric == Metric::Geo && points.dim() != 2 {
            return Err(Error::InvalidOption {
                name: "each row for the geo metric",
                expected: "a latitude and a longitude",
            });
        }
        let radius = match metric {
            Metric::Euclidean => None,
            Metric::Cosine => Some(1.0),
            Metric::Geo => Some(EARTH_RADIUS_KM),
        };
        let reach = radius.unwrap_or_else(|| match &columns {
            Some(columns) => {
                let of_points = columns.largest(&largest_by_column(points, |_| true));
                centers.iter().map(|centers| columns.largest(centers)).fold(of_points, f64::max)
            }
            None => largest(points, power).max(largest_finite(centers.iter().copied().flatten().copied())),
        });
        let scale = safe_scale(reach, power);
        let loss = Loss::flat(power).on_sphere(radius.map(|radius| radius * scale), metric == Metric::Geo);
        let counts_east = metric == Metric::Geo && counts_east(points);
        Ok(Self { metric, user_dim: points.dim(), columns, counts_east, scale, loss })
    }

    pub fn dim(&self) -> usize {
        if self.metric == Metric::Geo { 3 } else { self.user_dim }
    }

    /// The scaling that keeps the squares of Euclidean points in range, if they need one.
    pub fn safe_map(points: &Points) -> Option<Map> {
        Some(safe_scale(largest(points, 2.0), 2.0)).filter(|&scale| scale != 1.0).map(Map::Scale)
    }

    fn map(&self) -> Option<Map> {
        match (self.metric, self.loss.sphere) {
            (Metric::Geo, Some(radius)) => Some(Map::Globe(radius)),
            (_, Some(radius)) => Some(Map::Length(radius)),
            (_, None) => match &self.columns {
                Some(columns) => Some(Map::Divide(Arc::clone(&columns.divisors), self.scale)),
                None => (self.scale != 1.0).then_some(Map::Scale(self.scale)),
            },
        }
    }

    /// The points in working coordinates, if they all have any.
    pub fn rows<'a>(&self, what: &'static str, points: &'a Points) -> Result<Rows<'a>> {
        Ok(decoded(self.mapped(what, points)?))
    }

    /// The same, for kernels that visit only the nonzeros if those are few.
    pub fn sparse_rows<'a>(&self, points: &'a Points) -> Result<Rows<'a>> {
        let rows = self.mapped("points", points)?;
        Ok(match points.is_sparse().then(|| rows.few_nonzeros()).flatten() {
            Some(nonzeros) => rows.sparse(nonzeros),
            None => decoded(rows),
        })
    }

    /// The same, with dense points compressed if they are mostly zeros and that takes far less memory than they do.
    pub fn compressed_rows<'a>(&self, points: &'a Points, monitor: &Monitor) -> Result<Rows<'a>> {
        if points.is_sparse() {
            return self.sparse_rows(points);
        }
        let rows = self.mapped("points", points)?;
        let most_bytes = working_copy_bytes(rows.dim()).max(rows.len() * rows.dim() * rows.value_bytes() / 2);
        match rows.few_nonzeros().filter(|nonzeros| BYTES_PER_NONZERO * nonzeros <= most_bytes) {
            Some(nonzeros) if is_available(BYTES_PER_NONZERO * nonzeros) => return Ok(rows.sparse(nonzeros)),
            Some(_) => {
                monitor.note("the rows are mostly zeros, but there is no memory to compress them; this is slower")
            }
            None => {}
        }
        Ok(decoded(rows))
    }

    /// The same, never copied.
    pub fn mapped<'a>(&self, what: &'static str, points: &'a Points) -> Result<Rows<'a>> {
        let (rows, matrix, map) = (Rows::of_points(points), &points.matrix, self.map());
        let fault = map.as_ref().and_then(|map| {
            let all = (0..rows.len()).into_par_iter().with_min_len(rows.rows_per_task());
            all.find_map_first(|row| Some(Error::OutsideMetric { what, row, cause: map.check(matrix, row).err()? }))
        });
        fault.map_or(Ok(rows.mapped(map)), Err)
    }

    /// Checks and embeds centers or sites that the user gave.
    pub fn centers<'a>(&self, what: &'static str, centers: &'a [f64]) -> Result<Cow<'a, [f64]>> {
        if centers.is_empty() {
            return Ok(centers.into());
        }
        let points = Points::checked(what, centers.into(), self.user_dim)?;
        let rows = self.mapped(what, &points)?;
        Ok(if rows.plain().is_some() { centers.into() } else { rows.to_f64().into() })
    }

    /// [`Self::export`] for the centers of a fit, whose first are the `fixed` ones. Those go back as they came in.
    pub fn export_fitted(&self, centers: Vec<f64>, fixed: &[f64]) -> Vec<f64> {
        let is_unchanged = self.scale == 1.0 && self.columns.is_none() && self.metric != Metric::Geo;
        let mut exported = if is_unchanged { centers } else { self.export(&centers) };
        exported[..fixed.len()].copy_from_slice(fixed);
        exported
    }

    /// Centers in the user's coordinates.
    pub fn export(&self, centers: &[f64]) -> Vec<f64> {
        let mut exported = Vec::with_capacity(centers.len());
        for center in centers.chunks(self.dim()) {
            let unscaled = center.iter().map(|value| value / self.scale);
            match (self.metric, center, &self.columns) {
                (Metric::Geo, &[x, y, z], _) => {
                    let longitude = y.atan2(x).to_degrees();
                    // Rounding alone must not move a center on the prime meridian to 360.
                    let wrapped = if longitude < -1e-9 { longitude + 360.0 } else { longitude.max(0.0) };
                    exported
                        .extend([z.atan2(x.hypot(y)).to_degrees(), if self.counts_east { wrapped } else { longitude }]);
                }
                (.., Some(columns)) => exported.extend(columns.restore(unscaled)),
                (.., None) => exported.extend(unscaled),
            }
        }
        exported
    }

    /// Rows whose weights were rescaled by `weight_scale`, in the user's coordinates and weights.
    pub fn export_points(&self, rows: &Rows, weight_scale: f64) -> Result<Points<'static>> {
        let weights: Vec<f64> = (0..rows.len()).map(|row| rows.weight(row) / weight_scale).collect();
        if !rows.is_sparse() {
            return Points::from_vec(self.export_fitted(rows.to_f64(), &[]), self.user_dim)?.with_weights(weights);
        }
        let divisor = |column: u32| self.columns.as_ref().map_or(1.0, |columns| columns.divisors[column as usize]);
        let exported = |row: usize| {
            Nonzeros::of_row(rows, row)
                .iter()
                .map(|(column, value)| (column, value / self.scale * divisor(column)))
                .collect()
        };
        Rows::of_nonzeros((0..rows.len()).map(exported), self.user_dim).with_weights(weights).into_points()
    }
}
