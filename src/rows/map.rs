//! From a row as the user gave it to the coordinates that the solver works in.

use std::sync::Arc;

use crate::numeric::{squared_length, sum_by_column};
use crate::problem::Matrix;

#[derive(Debug, Clone)]
pub(crate) enum Map {
    /// Multiplies by a power of two.
    Scale(f64),
    /// Divides each column by its own number, which may be infinite, and then multiplies by a power of two.
    Divide(Arc<[f64]>, f64),
    /// Scales each row to this length.
    Length(f64),
    /// Takes a latitude and a longitude to the sphere of this radius.
    Globe(f64),
}

impl Map {
    #[inline(always)]
    pub fn dim(&self, stored_dim: usize) -> usize {
        if let Self::Globe(_) = self { 3 } else { stored_dim }
    }

    /// Whether `f32` is fine enough for the images of narrow values. Other maps could overflow it, or blur close
    /// places.
    pub fn suits_singles(&self) -> bool {
        matches!(self, Self::Length(1.0))
    }

    /// Says why a stored row has no image, if it has none.
    pub fn check(&self, matrix: &Matrix, row: usize) -> Result<(), &'static str> {
        let (is_faulty, cause) = match self {
            Self::Scale(_) => return Ok(()),
            Self::Divide(divisors, _) => (
                matrix.any(row, |column, value| (value / divisors[column]).is_infinite()),
                "is too large for a 64-bit float once it is divided by the scales of the columns",
            ),
            Self::Length(_) => (
                !matrix.any(row, |_, value| value != 0.0),
                "is all zeros, so it has no direction for the cosine metric",
            ),
            Self::Globe(_) => (
                matrix.any(row, |column, value| value.abs() > [90.0, 360.0][column]),
                "is not a latitude within 90 degrees and then a longitude within 360",
            ),
        };
        if is_faulty { Err(cause) } else { Ok(()) }
    }

    /// [`Self::apply`] for the nonzeros of a row of `dim` columns, to the last bit. The globe has no sparse rows.
    pub fn apply_to_nonzeros(&self, columns: &[u32], values: &mut [f64], dim: usize) {
        match *self {
            Self::Divide(ref divisors, scale) => values
                .iter_mut()
                .zip(columns)
                .for_each(|(value, &column)| *value = *value / divisors[column as usize] * scale),
            Self::Length(length) => scale_to(values, length, |values| {
                sum_by_column(dim, columns.iter().zip(values).map(|(&column, value)| (column, value * value)))
            }),
            _ => self.apply(values),
        }
    }

    /// Replaces the stored coordinates at the front of `row` by the working ones.
    pub fn apply(&self, row: &mut [f64]) {
        match *self {
            Self::Scale(scale) => row.iter_mut().for_each(|value| *value *= scale),
            Self::Divide(ref divisors, scale) => {
                // Adding 0 turns -0 into 0, so that equal rows have equal bits.
                row.iter_mut().zip(divisors.iter()).for_each(|(value, divisor)| *value = *value / divisor * scale + 0.0)
            }
            Self::Length(length) => vectorized!(scale_to(row, length, squared_length)),
            Self::Globe(radius) => {
                let place = on_globe(row[0], row[1]);
                row.copy_from_slice(&place.map(|value| radius * value));
            }
        }
    }
}

#[inline(always)]
fn scale_to(row: &mut [f64], length: f64, squared_length: impl Fn(&[f64]) -> f64) {
    // Dividing by the largest value avoids overflow, and gives all multiples of a row the same image.
    // The bits of numbers that are not negative sort as the numbers do, and their maximum vectorizes.
    let largest = f64::from_bits(row.iter().fold(0, |largest, value| value.abs().to_bits().max(largest)));
    row.iter_mut().for_each(|value| *value /= largest);
    let factor = length / squared_length(row).sqrt();
    row.iter_mut().for_each(|value| *value *= factor);
}

/// One place must have one image: at a pole, and on either side of the date line.
fn on_globe(latitude: f64, longitude: f64) -> [f64; 3] {
    let (up, out) = if latitude.abs() == 90.0 { (latitude.signum(), 0.0) } else { latitude.to_radians().sin_cos() };
    let turns = f64::from(longitude >= 180.0) - f64::from(longitude < -180.0);
    let (east, front) = (longitude - 360.0 * turns).to_radians().sin_cos();
    [out * front, out * east, up]
}
