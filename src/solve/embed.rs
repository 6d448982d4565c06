//! From the user's coordinates and units to those that the solvers work in, and back.
//!
//! Cosine and geographic data go onto a sphere. Data whose costs would overflow or underflow is rescaled by a power
//! of two, which is exact. All other data is used where it lies.

use std::borrow::Cow;

use rayon::prelude::*;

use crate::problem::{EARTH_RADIUS_KM, Error, LEAST_WEIGHT, Loss, Metric, Points, Result, Values, with_rows};

pub(super) struct Embedding {
    metric: Metric,
    /// The length of the user's rows.
    user_dim: usize,
    /// Working units of length for each of the user's.
    pub scale: f64,
    pub loss: Loss,
}

/// A power of two that brings `largest^power` well inside the range of `f64`; 1 if it is there already.
pub(super) fn safe_scale(largest: f64, power: f64) -> f64 {
    let (exponent, power) = (largest.log2(), power.max(2.0));
    let shift = if exponent * power > 700.0 {
        700.0 / power - exponent - 2.0
    } else if exponent * power < -100.0 && largest > 0.0 {
        -exponent
    } else {
        0.0
    };
    shift.floor().clamp(-1022.0, 1023.0).exp2()
}

fn largest(points: &Points, power: f64) -> f64 {
    match points.values() {
        // No such power of an f32 comes near the limits of f64.
        Values::F32(_) if power <= 4.0 => 1.0,
        _ => with_rows!(points, values => {
            let of_chunk = |chunk: &[_]| chunk.iter().map(|&value| f64::from(value).abs()).fold(0.0, |a, b| if b > a { b } else { a });
            values.par_chunks(1 << 16).map(of_chunk).reduce(|| 0.0, f64::max)
        }),
    }
}

impl Embedding {
    /// `centers` are all that the user gave beside the points.
    pub fn new(points: &Points, centers: &[&[f64]], metric: Metric, power: f64) -> Result<Self> {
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
        let given =
            || centers.iter().copied().flatten().filter(|value| value.is_finite()).fold(0.0, |a, b| b.abs().max(a));
        let scale = safe_scale(radius.unwrap_or_else(|| largest(points, power).max(given())), power);
        let loss = Loss { power, sphere: radius.map(|radius| radius * scale), arcs: metric == Metric::Geo };
        Ok(Self { metric, user_dim: points.dim(), scale, loss })
    }

    pub fn dim(&self) -> usize {
        if self.metric == Metric::Geo { 3 } else { self.user_dim }
    }

    pub fn points<'a>(&self, what: &'static str, points: &'a Points) -> Result<Points<'a>> {
        if self.metric == Metric::Euclidean && self.scale == 1.0 {
            return Ok(points.slice(0..points.rows()));
        }
        let mut values = vec![0.0; points.rows() * self.dim()];
        let rows = values.par_chunks_mut(self.dim()).enumerate().with_min_len(256);
        let placed = rows.map_init(
            || vec![0.0; self.user_dim],
            |given, (row, embedded)| {
                points.read(row, given);
                self.place(given, embedded).err().map(|cause| Error::OutsideMetric { what, row, cause })
            },
        );
        match placed.find_map_first(|fault| fault) {
            Some(error) => Err(error),
            None => Ok(Points::derived(values.into(), self.dim(), points.weights().map(Cow::Borrowed))),
        }
    }

    /// Checks and embeds centers or sites that the user gave.
    pub fn centers(&self, what: &'static str, centers: &[f64]) -> Result<Vec<f64>> {
        if centers.is_empty() {
            return Ok(Vec::new());
        }
        Ok(self.points(what, &Points::checked(what, centers.into(), self.user_dim)?)?.to_f64())
    }

    fn place(&self, given: &[f64], embedded: &mut [f64]) -> std::result::Result<(), &'static str> {
        match (self.metric, self.loss.sphere) {
            (Metric::Geo, Some(radius)) => {
                if given[0].abs() > 90.0 || given[1].abs() > 360.0 {
                    return Err("is not a latitude within 90 degrees and then a longitude within 360");
                }
                // One place must have one image: at a pole, and on either side of the date line.
                let (up, out) =
                    if given[0].abs() == 90.0 { (given[0].signum(), 0.0) } else { given[0].to_radians().sin_cos() };
                let longitude = given[1]
                    + if given[1] >= 180.0 {
                        -360.0
                    } else if given[1] < -180.0 {
                        360.0
                    } else {
                        0.0
                    };
                let (east, front) = longitude.to_radians().sin_cos();
                embedded.copy_from_slice(&[radius * out * front, radius * out * east, radius * up]);
            }
            (Metric::Cosine, _) => {
                let largest = given.iter().fold(0.0, |a, b| b.abs().max(a));
                if largest == 0.0 {
                    return Err("is all zeros, so it has no direction for the cosine metric");
                }
                embedded.iter_mut().zip(given).for_each(|(embedded, value)| *embedded = value / largest);
                self.loss.project(embedded);
            }
            _ => embedded.iter_mut().zip(given).for_each(|(embedded, value)| *embedded = value * self.scale),
        }
        Ok(())
    }

    /// Centers in the user's coordinates.
    pub fn export(&self, centers: &[f64]) -> Vec<f64> {
        let mut exported = Vec::with_capacity(centers.len());
        for center in centers.chunks(self.dim()) {
            match (self.metric, center) {
                (Metric::Geo, &[x, y, z]) => {
                    exported.extend([z.atan2(x.hypot(y)).to_degrees(), y.atan2(x).to_degrees()])
                }
                _ => exported.extend(center.iter().map(|value| value / self.scale)),
            }
        }
        exported
    }
}

/// The factor by which weights are rescaled for the search, so that their sums and products stay in range.
pub(super) fn weight_scale(weights: impl Iterator<Item = f64>) -> f64 {
    let exponent = weights.fold(0.0, f64::max).log2();
    if exponent.abs() > 60.0 { (-exponent.round()).clamp(-1022.0, 1023.0).exp2() } else { 1.0 }
}

/// A positive weight after rescaling, kept clear of underflow.
pub(super) fn rescaled(weight: f64, scale: f64) -> f64 {
    (weight * scale).max(LEAST_WEIGHT)
}

/// The rows that have weight, and the factor by which weights were rescaled.
pub(super) fn weighted_rows<'a>(points: &'a Points) -> (Points<'a>, f64) {
    let Some(weights) = points.weights() else { return (points.slice(0..points.rows()), 1.0) };
    let scale = weight_scale(weights.iter().copied());
    let kept = weights
        .contains(&0.0)
        .then(|| (0..points.rows() as u32).filter(|&row| weights[row as usize] > 0.0).collect::<Vec<_>>());
    let rows = kept.as_ref().map_or_else(|| points.slice(0..points.rows()), |kept| points.select(kept));
    let weights = weights.iter().filter(|&&weight| weight > 0.0).map(|&weight| rescaled(weight, scale)).collect();
    (rows.reweighted(Some(weights)), scale)
}
