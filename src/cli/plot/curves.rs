//! Cost and silhouette against k, one above the other.

use plotters::coord::Shift;
use plotters::prelude::*;
use swapmeans::{Sweep, SweepEntry};

use super::style::{FONT, PALETTE};
use super::{Dots, Drawn, Picture, extent, tick};

pub struct Curves<'a>(pub &'a Sweep);

impl Picture for Curves<'_> {
    fn draw<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>) -> Drawn<Dots, B> {
        let area = area
            .margin(15, 0, 0, 0)
            .titled(&format!("the best silhouette is at k = {}", self.0.best().k()), (FONT, 24))?;
        let (top, bottom) = area.split_vertically(area.dim_in_pixel().1 / 2);
        let sampled = self.0.silhouette_sample().map(|rows| format!(" of {rows} sampled rows")).unwrap_or_default();
        self.draw_curve(&top, "cost", PALETTE[0], |entry| Some(entry.cost()))?;
        self.draw_curve(&bottom, &format!("silhouette{sampled}"), PALETTE[1], SweepEntry::silhouette)?;
        Ok(Dots::default())
    }
}

impl Curves<'_> {
    fn draw_curve<B: DrawingBackend>(
        &self,
        area: &DrawingArea<B, Shift>,
        name: &str,
        color: RGBColor,
        height: impl Fn(&SweepEntry) -> Option<f64>,
    ) -> Drawn<(), B> {
        let (entries, best) = (self.0.entries(), self.0.best().k() as f64);
        let across = extent(entries.iter().map(|entry| entry.k() as f64));
        let up = extent(entries.iter().filter_map(&height));
        let place = |entry: &SweepEntry| Some((entry.k() as f64, height(entry)?.min(up.end)));
        let places: Vec<(f64, f64)> = entries.iter().filter_map(place).collect();
        let mut chart = ChartBuilder::on(area);
        chart.margin(15).margin_right(35).x_label_area_size(55).y_label_area_size(110);
        let mut chart = chart.build_cartesian_2d(across.clone(), up.clone())?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.08))
            .label_style((FONT, 17))
            .x_desc("k")
            .y_desc(name)
            // No more ticks than whole numbers, so that none falls between two.
            .x_labels(((across.end - across.start) as usize + 1).min(16))
            .x_label_formatter(&|&k| format!("{k:.0}"))
            .y_label_formatter(&|&value| tick(value, &up))
            .draw()?;
        chart.draw_series([PathElement::new(&places[..], color.stroke_width(2))])?;
        chart.draw_series(places.iter().map(|&place| match place.0 == best {
            true => Circle::new(place, 7, BLACK.filled()),
            false => Circle::new(place, 4, color.filled()),
        }))?;
        Ok(())
    }
}
