//! What a distance costs.

/// The mean radius of the Earth.
pub(crate) const EARTH_RADIUS_KM: f64 = 6371.0088;

/// How the cost of a unit of weight grows with its distance. Every form rises with the distance and adds over rows, so
/// the search driver serves them all.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(not(test), expect(dead_code, reason = "no option asks for a cap or a step"))]
pub(crate) enum Form {
    /// The distance to this power.
    Power(f64),
    /// The same, but a row beyond `cap` pays as if it were there, and so pulls no center.
    Capped { power: f64, cap: f64 },
    /// 1 beyond `radius`, and 0 up to it: the cost is the weight that is not covered.
    Step { radius: f64 },
}

/// Turns a straight-line distance into a cost per unit of weight.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Loss {
    form: Form,
    /// The radius of the sphere around the origin on which points and centers lie, if they do.
    pub sphere: Option<f64>,
    /// Whether distances run along the sphere and not through it.
    pub arcs: bool,
}

impl Loss {
    pub const SQUARED: Self = Self::flat(2.0);

    pub const fn flat(power: f64) -> Self {
        Self { form: Form::Power(power), sphere: None, arcs: false }
    }

    /// The same form, with points and centers on a sphere of this radius, if there is one.
    pub fn on_sphere(self, sphere: Option<f64>, arcs: bool) -> Self {
        Self { sphere, arcs, ..self }
    }

    /// The same form along straight lines, with centers anywhere.
    pub fn flattened(self) -> Self {
        self.on_sphere(None, false)
    }

    /// The power by which costs scale with lengths below any cap. A search for a step steers by plain distances.
    #[inline]
    pub fn power(&self) -> f64 {
        match self.form {
            Form::Power(power) | Form::Capped { power, .. } => power,
            Form::Step { .. } => 1.0,
        }
    }

    /// Whether every row pays its squared distance, in any metric.
    #[inline]
    pub fn is_squared(&self) -> bool {
        self.form == Form::Power(2.0)
    }

    /// Whether every row pays its distance, in any metric.
    pub fn is_linear(&self) -> bool {
        self.form == Form::Power(1.0)
    }

    /// Whether the best center of a cluster is its mean.
    pub fn is_k_means(&self) -> bool {
        *self == Self::SQUARED
    }

    #[inline]
    pub fn of_distance(&self, distance: f64) -> f64 {
        match self.form {
            Form::Power(1.0) => distance,
            Form::Power(2.0) => distance * distance,
            Form::Power(3.0) => distance * distance * distance,
            Form::Power(power) => distance.powf(power),
            Form::Capped { power, cap } => distance.min(cap).powf(power),
            Form::Step { radius } => f64::from(distance > radius),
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
        match self.form {
            Form::Power(power) if !cost.is_normal() && distance != 0.0 => {
                (weight.log2() + power * distance.log2()).exp2()
            }
            _ => weight * cost,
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
        if self.is_squared() && !self.arcs { squared } else { self.of_distance(self.distance(squared)) }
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
        match self.form {
            Form::Capped { .. } | Form::Step { .. } if cost >= self.of_distance(f64::INFINITY) => f64::INFINITY,
            Form::Step { radius } => radius,
            _ => cost.max(0.0).powf(1.0 / self.power()) * (1.0 + 1e-12),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Form, Loss};

    fn of(form: Form) -> Loss {
        Loss { form, ..Loss::SQUARED }
    }

    #[test]
    fn a_cap_and_a_step_end_the_rise_and_take_no_shortcut_of_a_power() {
        let (capped, step) = (of(Form::Capped { power: 2.0, cap: 3.0 }), of(Form::Step { radius: 3.0 }));
        assert_eq!([0.0, 4.0, 9.0, 100.0].map(|squared| capped.charge(2.0, squared)), [0.0, 8.0, 18.0, 18.0]);
        assert_eq!([0.0, 2.0, 3.0, 3.1].map(|distance| step.weighted(2.0, distance)), [0.0, 0.0, 0.0, 2.0]);
        assert!([capped, step].iter().all(|loss| !loss.is_squared() && !loss.is_linear() && !loss.is_k_means()));
    }

    #[test]
    fn just_the_distances_within_reach_cost_no_more() {
        for form in [Form::Power(1.5), Form::Capped { power: 2.0, cap: 3.0 }, Form::Step { radius: 3.0 }] {
            for cost in [0.0, 0.5, 1.0, 5.0, 9.0, 20.0] {
                for distance in (0..40).map(|quarters| f64::from(quarters) / 4.0) {
                    assert_eq!(distance <= of(form).reach(cost), of(form).of_distance(distance) <= cost, "{form:?}");
                }
            }
        }
    }
}
