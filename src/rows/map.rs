//! From a row as the user gave it to the coordinates that the solver works in.

use std::sync::Arc;

use crate::numeric::{squared_length, vectorized};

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

    /// Says why a stored row has no image, if it has none.
    pub fn check<T: Copy + Into<f64>>(&self, row: &[T]) -> Result<(), &'static str> {
        match self {
            Self::Divide(divisors, _)
                if row.iter().zip(divisors.iter()).any(|(&value, divisor)| (value.into() / divisor).is_infinite()) =>
            {
                Err("is too large for a 64-bit float once it is divided by the scales of the columns")
            }
            Self::Length(_) if row.iter().all(|&value| value.into() == 0.0) => {
                Err("is all zeros, so it has no direction for the cosine metric")
            }
            Self::Globe(_) if row[0].into().abs() > 90.0 || row[1].into().abs() > 360.0 => {
                Err("is not a latitude within 90 degrees and then a longitude within 360")
            }
            _ => Ok(()),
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
            Self::Length(length) => vectorized(
                #[inline(always)]
                || scale_to(row, length),
            ),
            Self::Globe(radius) => {
                let place = on_globe(row[0], row[1]);
                row.copy_from_slice(&place.map(|value| radius * value));
            }
        }
    }
}

#[inline(always)]
fn scale_to(row: &mut [f64], length: f64) {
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
