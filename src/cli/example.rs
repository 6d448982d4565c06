//! The built-in example: towns of many sizes, and the roads between them. It is the same on every run.

use std::f64::consts::TAU;

use fastrand::Rng;
use swapmeans::io::PointFile;

const POINTS: usize = 100_000;
const TOWNS: usize = 70;
const ROAD_SHARE: f64 = 0.15;

struct Town {
    middle: [f64; 2],
    radius: f64,
}

pub fn points() -> PointFile {
    let mut rng = Rng::with_seed(2016);
    let town = |_| Town { middle: [1400.0 * rng.f64(), 1000.0 * rng.f64()], radius: 6.0 + 26.0 * rng.f64().powi(2) };
    let towns: Vec<_> = (0..TOWNS).map(town).collect();
    let distance = |a: &Town, b: &Town| (a.middle[0] - b.middle[0]).hypot(a.middle[1] - b.middle[1]);
    // Each town has a road to the nearest of the larger ones.
    let nearest = |at: usize| {
        towns[..at.max(1)].iter().min_by(|a, b| distance(a, &towns[at]).total_cmp(&distance(b, &towns[at])))
    };
    let roads: Vec<_> = (0..TOWNS).filter_map(nearest).collect();
    let mut values = Vec::with_capacity(2 * POINTS);
    for _ in 0..POINTS {
        let at = (TOWNS as f64 * rng.f64().powf(1.6)) as usize;
        let (along, spread) = if rng.f64() < ROAD_SHARE { (rng.f64(), 3.0) } else { (0.0, towns[at].radius) };
        let (reach, (sin, cos)) = (spread * (-2.0 * (1.0 - rng.f64()).ln()).sqrt(), (TAU * rng.f64()).sin_cos());
        for (axis, offset) in [reach * cos, reach * sin].into_iter().enumerate() {
            let value = towns[at].middle[axis] * (1.0 - along) + roads[at].middle[axis] * along + offset;
            values.push((value * 100.0).round() / 100.0);
        }
    }
    PointFile::from_rows(values, ["x", "y"])
}
