//! What a distance costs.

/// The mean radius of the Earth.
pub(crate) const EARTH_RADIUS_KM: f64 = 6371.0088;

/// Turns a straight-line distance into a cost per unit of weight.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Loss {
    pub power: f64,
    /// The radius of the sphere around the origin on which points and centers lie, if they do.
    pub sphere: Option<f64>,
    /// Whether distances run along the sphere and not through it.
    pub arcs: bool,
}

impl Loss {
    pub const fn flat(power: f64) -> Self {
        Self { power, sphere: None, arcs: false }
    }

    /// Whether the best center of a cluster is its mean.
    pub fn is_k_means(&self) -> bool {
        *self == Self::flat(2.0)
    }

    #[inline]
    pub fn of_distance(&self, distance: f64) -> f64 {
        match self.power {
            1.0 => distance,
            2.0 => distance * distance,
            3.0 => distance * distance * distance,
            power => distance.powf(power),
        }
    }

    /// What a row of this weight pays at a squared straight-line distance.
    #[inline]
    pub fn charge(&self, weight: f64, squared: f64) -> f64 {
        weight * self.of_squared(squared)
    }

    /// Weight times the cost of a distance, even where that cost alone would overflow or underflow.
    pub fn weighted(&self, weight: f64, distance: f64) -> f64 {
        let cost = self.of_distance(distance);
        if cost.is_normal() || distance == 0.0 {
            weight * cost
        } else {
            (weight.log2() + self.power * distance.log2()).exp2()
        }
    }

    /// The distance in the user's metric between points whose squared straight-line distance is given.
    #[inline]
    pub fn distance(&self, squared: f64) -> f64 {
        match self.sphere {
            Some(radius) if self.arcs => 2.0 * radius * (squared.sqrt() / (2.0 * radius)).min(1.0).asin(),
            _ => squared.sqrt(),
        }
    }

    #[inline]
    pub fn of_squared(&self, squared: f64) -> f64 {
        if self.power == 2.0 && !self.arcs { squared } else { self.of_distance(self.distance(squared)) }
    }

    /// Moves a point to the nearest place where a center may lie, unless there is no one such place.
    pub fn project(&self, point: &mut [f64]) -> bool {
        let Some(radius) = self.sphere else { return true };
        let length = point.iter().map(|value| value * value).sum::<f64>().sqrt();
        if length.is_normal() {
            point.iter_mut().for_each(|value| *value = *value / length * radius);
        }
        length.is_normal()
    }

    /// What rows pay for squared distances at their best center, given their `scatter` around a mean of this length. On
    /// a sphere that is up to twice the scatter, and nearly the same for a tight cluster.
    pub fn least_for(&self, scatter: f64, mean_length: impl FnOnce() -> f64) -> f64 {
        self.sphere.map_or(scatter, |radius| 2.0 * scatter / (1.0 + mean_length() / radius))
    }

    /// A distance beyond which the cost exceeds `cost`, along the sphere and through it alike.
    pub fn reach(&self, cost: f64) -> f64 {
        cost.max(0.0).powf(1.0 / self.power) * (1.0 + 1e-12)
    }
}
