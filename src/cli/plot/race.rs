//! Cost against time, for each method and seed.

use plotters::coord::Shift;
use plotters::prelude::*;

use super::style::{FONT, PALETTE};
use super::{Dots, Drawn, Picture, extent, tick};

pub struct Series {
    pub name: &'static str,
    /// Seconds and cost.
    pub runs: Vec<(f64, f64)>,
}

pub struct Race {
    pub title: String,
    pub series: Vec<Series>,
}

impl Picture for Race {
    fn draw<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>) -> Drawn<Dots, B> {
        let runs = || self.series.iter().flat_map(|series| &series.runs);
        let across = 0.0..extent(runs().map(|run| run.0).chain([0.0])).end;
        let costs = extent(runs().map(|run| run.1));
        // The legend has the top to itself.
        let up = costs.start..costs.end + 0.22 * (costs.end - costs.start);
        let mut chart = ChartBuilder::on(area);
        chart.caption(&self.title, (FONT, 24)).margin(15).margin_right(35).x_label_area_size(55).y_label_area_size(110);
        let mut chart = chart.build_cartesian_2d(across.clone(), up.clone())?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.08))
            .label_style((FONT, 17))
            .x_desc("seconds")
            .y_desc("cost (lower is better)")
            .x_label_formatter(&|&value| tick(value, &across))
            .y_label_formatter(&|&value| tick(value, &up))
            .draw()?;
        // Restarts may coincide with their first run, so earlier series are drawn larger and stay in sight.
        for ((series, color), radius) in self.series.iter().zip(PALETTE).zip([10, 9, 6, 9]) {
            let drawn = chart.draw_series(series.runs.iter().map(|&run| Circle::new(run, radius, color.filled())))?;
            drawn.label(series.name).legend(move |(x, y)| Circle::new((x + 10, y), 7, color.filled()));
        }
        let mut legend = chart.configure_series_labels();
        legend
            .position(SeriesLabelPosition::UpperRight)
            .label_font((FONT, 19))
            .background_style(WHITE)
            .border_style(BLACK.mix(0.3))
            .draw()?;
        Ok(Dots::default())
    }
}
