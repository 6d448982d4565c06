//! Any number of colored dots in a bounded amount of ink: at most one to each cell of a grid over the picture.

use std::fmt::Write;

use plotters::style::RGBColor;

use super::style::{PALETTE, SIZE};

#[derive(Default)]
pub struct Dots {
    /// Places in pixels, each with its place in the palette.
    pub marks: Vec<((i32, i32), u8)>,
}

impl Dots {
    fn diameter(&self) -> f64 {
        match self.marks.len() {
            0..300 => 8.0,
            300..3_000 => 5.0,
            3_000..30_000 => 3.0,
            _ => 2.0,
        }
    }

    /// The rows of a grid of `step` pixels, each cell with the color of its last dot.
    fn grid(&self, step: usize) -> Vec<Vec<Option<u8>>> {
        let mut rows = vec![vec![None; SIZE.0 as usize / step]; SIZE.1 as usize / step];
        for &((x, y), color) in self.marks.iter().filter(|((x, y), _)| *x >= 0 && *y >= 0) {
            if let Some(cell) = rows.get_mut(y as usize / step).and_then(|row| row.get_mut(x as usize / step)) {
                *cell = Some(color);
            }
        }
        rows
    }

    /// One path for each color, in which neighboring dots join into a stroke.
    pub fn svg(&self) -> String {
        let step = if self.marks.len() < 30_000 { 1 } else { 2 };
        let mut paths = vec![String::new(); PALETTE.len()];
        for (y, row) in self.grid(step).iter().enumerate() {
            let mut x = 0;
            for run in row.chunk_by(|a, b| a == b) {
                if let Some(color) = run[0] {
                    let _ = write!(paths[usize::from(color)], "M{} {}h{}", x * step, y * step, (run.len() - 1) * step);
                }
                x += run.len();
            }
        }
        let width = self.diameter().max(2.5);
        let element = |(path, RGBColor(red, green, blue)): (&String, RGBColor)| {
            format!(
                "<path stroke=\"#{red:02x}{green:02x}{blue:02x}\" stroke-width=\"{width}\" stroke-linecap=\"round\" d=\"{path}\"/>\n"
            )
        };
        paths.iter().zip(PALETTE).filter(|(path, _)| !path.is_empty()).map(element).collect()
    }

    /// Paints round dots with smooth edges into the picture's RGB pixels.
    pub fn paint(&self, pixels: &mut [u8]) {
        let radius = self.diameter() / 2.0;
        let reach = radius.ceil() as isize;
        let offsets = (-reach..=reach).flat_map(|dy| (-reach..=reach).map(move |dx| (dx, dy)));
        let brush: Vec<_> =
            offsets.map(|(dx, dy)| (dx, dy, (radius + 0.5 - (dx as f64).hypot(dy as f64)).clamp(0.0, 1.0))).collect();
        for (y, row) in self.grid(1).iter().enumerate() {
            for (x, color) in row.iter().enumerate().filter_map(|(x, color)| Some((x, PALETTE[usize::from((*color)?)])))
            {
                for &(dx, dy, cover) in &brush {
                    let at =
                        y.wrapping_add_signed(dy).wrapping_mul(SIZE.0 as usize).wrapping_add(x.wrapping_add_signed(dx));
                    let pixel = pixels.chunks_exact_mut(3).nth(at).unwrap_or_default();
                    for (old, new) in pixel.iter_mut().zip([color.0, color.1, color.2]) {
                        *old = (f64::from(*old) * (1.0 - cover) + f64::from(new) * cover) as u8;
                    }
                }
            }
        }
    }
}
