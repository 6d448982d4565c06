//! Clusters and their centers in the plane.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::prelude::*;
use swapmeans::io::GraphFile;
use swapmeans::{Metric, Points, Solution};

use super::style::{FONT, PALETTE, SIZE};
use super::{Dots, Drawn, Picture, extent, tick};
use crate::terminal::{printable, rounded};

/// More dots than this add nothing that a picture can show.
pub const MOST_DOTS: usize = 300_000;
/// The most coordinates that are projected.
const MOST_VALUES: usize = 20_000_000;
/// The most from which the axes are found, which is enough for a picture.
const MOST_AXES_VALUES: usize = 2_000_000;
const LEFT_LABELS: u32 = 110;
const BOTTOM_LABELS: u32 = 55;

pub struct Scatter {
    title: String,
    axes: [String; 2],
    /// Places, each with its cluster.
    dots: Vec<([f64; 2], u32)>,
    centers: Vec<[f64; 2]>,
}

impl Scatter {
    pub fn of_points(
        points: &Points<'_>,
        columns: &[String],
        metric: Metric,
        scales: Option<&[f64]>,
        solution: &Solution,
    ) -> Self {
        let (rows, dim) = (points.rows(), points.dim());
        let name =
            |at: usize| columns[at].strip_prefix('#').map_or(columns[at].clone(), |number| format!("column {number}"));
        let principal = if dim > 2 { widest_axes(points, metric, scales) } else { Vec::new() };
        let place = |row: &[f64], height: f64| {
            let scale = length_unit(row, metric);
            let along =
                |axis: usize| principal.get(axis).map_or(0.0, |axis| axis.iter().zip(row).map(|(a, b)| a * b).sum());
            match *row {
                [x] => [x / scale, height],
                [latitude, longitude] if metric == Metric::Geo => {
                    [(longitude + 180.0).rem_euclid(360.0) - 180.0, latitude]
                }
                [x, y] => [x / scale, y / scale],
                _ => [along(0) / scale, along(1) / scale],
            }
        };
        let axes = match dim {
            1 => [name(0), "row".into()],
            2 if metric == Metric::Geo => ["longitude".into(), "latitude".into()],
            2 => [name(0), name(1)],
            _ => ["first principal axis".into(), "second principal axis".into()],
        };
        let shown = rows.min(MOST_DOTS).min(MOST_VALUES / dim);
        let dots =
            spread_over(rows, shown).map(|row| (place(&points.row(row), row as f64), solution.labels()[row])).collect();
        let centers = solution.centers().chunks(dim).map(|center| place(center, rows as f64 / 2.0)).collect();
        Self { title: title(rows, "points", solution), axes, dots, centers }
    }

    pub fn of_graph(file: &GraphFile, solution: &Solution<usize>) -> Self {
        let places = file.coordinates();
        let dots = file.clients().map(|vertex| places[vertex]).zip(solution.labels().iter().copied()).collect();
        let centers = solution.centers().iter().map(|&center| places[center]).collect();
        Self {
            title: title(solution.labels().len(), "clients", solution),
            axes: ["x".into(), "y".into()],
            dots,
            centers,
        }
    }

    /// Both axes get the same scale, unless that would flatten the picture.
    fn ranges(&self) -> [Range<f64>; 2] {
        let places = || self.dots.iter().map(|(place, _)| place).chain(&self.centers);
        let ranges = [0, 1].map(|axis| extent(places().map(|place| place[axis])));
        let pixels = [SIZE.0 - LEFT_LABELS - 50, SIZE.1 - BOTTOM_LABELS - 65].map(f64::from);
        let scales = [0, 1].map(|axis| (ranges[axis].end - ranges[axis].start) / pixels[axis]);
        let scale = scales[0].max(scales[1]);
        if scale > 4.0 * scales[0].min(scales[1]) {
            return ranges;
        }
        [0, 1].map(|axis| {
            let (middle, half) = (ranges[axis].start.midpoint(ranges[axis].end), scale * pixels[axis] / 2.0);
            middle - half..middle + half
        })
    }

    /// Gives each cluster the color whose nearest earlier user is farthest away, so that neighbors differ.
    fn colors(&self) -> Vec<u8> {
        const EARLIER: usize = 4000;
        let mut colors: Vec<u8> = Vec::new();
        for (cluster, [x, y]) in self.centers.iter().enumerate() {
            let mut nearest = [f64::INFINITY; PALETTE.len()];
            for earlier in cluster.saturating_sub(EARLIER)..cluster {
                let ([a, b], gap) = (self.centers[earlier], &mut nearest[usize::from(colors[earlier])]);
                *gap = gap.min((x - a).powi(2) + (y - b).powi(2));
            }
            colors.push((0..PALETTE.len()).rev().max_by(|&a, &b| nearest[a].total_cmp(&nearest[b])).unwrap_or(0) as u8);
        }
        colors
    }
}

/// One row from each of `count` equal stretches.
pub fn spread_over(rows: usize, count: usize) -> impl Iterator<Item = usize> {
    let mut rng = fastrand::Rng::with_seed(0);
    (0..count).map(move |step| rng.usize(step * rows / count..(step + 1) * rows / count))
}

/// What a row is divided by before it is drawn.
fn length_unit(row: &[f64], metric: Metric) -> f64 {
    if metric == Metric::Cosine { row.iter().fold(0.0, |length, &value| value.hypot(length)) } else { 1.0 }
}

/// The first two principal axes of a sample of the rows as they were clustered, to be applied to unscaled rows.
fn widest_axes(points: &Points<'_>, metric: Metric, scales: Option<&[f64]>) -> Vec<Vec<f64>> {
    let scaled = |mut row: Vec<f64>| {
        for (value, &scale) in row.iter_mut().zip(scales.unwrap_or_default()) {
            *value = if scale > 0.0 { *value / scale } else { 0.0 };
        }
        row
    };
    let as_drawn = |row: usize| {
        let row = scaled(points.row(row));
        let unit = length_unit(&row, metric);
        row.into_iter().map(move |value| value / unit)
    };
    let sample = spread_over(points.rows(), points.rows().min(MOST_AXES_VALUES / points.dim())).flat_map(as_drawn);
    Points::from_vec(sample.collect(), points.dim())
        .map_or_else(|_| Vec::new(), |sample| swapmeans::principal_axes(&sample, 2).into_iter().map(scaled).collect())
}

fn title<C>(rows: usize, noun: &str, solution: &Solution<C>) -> String {
    format!("{rows} {noun}, k = {}, cost {}", solution.k(), rounded(solution.cost()))
}

impl Picture for Scatter {
    fn draw<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>) -> Drawn<Dots, B> {
        let [across, up] = self.ranges();
        let mut chart = ChartBuilder::on(area);
        chart
            .caption(&self.title, (FONT, 24))
            .margin(15)
            .margin_right(35)
            .x_label_area_size(BOTTOM_LABELS)
            .y_label_area_size(LEFT_LABELS);
        let mut chart = chart.build_cartesian_2d(across.clone(), up.clone())?;
        let [x_name, y_name] = self.axes.each_ref().map(|name| printable(name).chars().take(80).collect::<String>());
        chart
            .configure_mesh()
            .disable_mesh()
            .label_style((FONT, 17))
            .x_desc(x_name)
            .y_desc(y_name)
            .x_label_formatter(&|&value| tick(value, &across))
            .y_label_formatter(&|&value| tick(value, &up))
            .draw()?;
        let is_visible = |[x, y]: [f64; 2]| across.contains(&x) && up.contains(&y);
        let radius = match self.centers.len() {
            0..=30 => 7,
            31..=300 => 4,
            _ => 2,
        };
        let centers = || self.centers.iter().copied().filter(|&center| is_visible(center)).map(<(f64, f64)>::from);
        if self.centers.len() <= 2000 {
            chart.draw_series(centers().map(|center| Circle::new(center, radius + 1, WHITE.filled())))?;
        }
        chart.draw_series(centers().map(|center| Circle::new(center, radius, BLACK.filled())))?;
        let colors = self.colors();
        let mark = |&(place, label): &([f64; 2], u32)| {
            colors
                .get(label as usize)
                .filter(|_| is_visible(place))
                .map(|&color| (chart.backend_coord(&place.into()), color))
        };
        Ok(Dots { marks: self.dots.iter().filter_map(mark).collect() })
    }
}
