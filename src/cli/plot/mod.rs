//! Pictures of results, as SVG or PNG.

mod curves;
mod dots;
mod race;
mod scatter;
mod style;

use std::ops::Range;
use std::path::Path;

use image::ImageEncoder;
use plotters::coord::Shift;
use plotters::prelude::*;
use swapmeans::io::Staged;

use crate::failure::{Failure, Result};
pub use curves::Curves;
use dots::Dots;
pub use race::{Race, Series};
pub use scatter::{MOST_DOTS, Scatter, spread_over};
use style::{FONT, SIZE};

type Drawn<T, B> = std::result::Result<T, DrawingAreaErrorKind<<B as DrawingBackend>::ErrorType>>;

pub trait Picture {
    /// Draws all but the dots, which it returns: they are too many to be drawn one by one, and go underneath.
    fn draw<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>) -> Drawn<Dots, B>;
}

fn is_png(path: &Path) -> Result<bool> {
    match path.extension().map(|extension| extension.to_string_lossy().to_lowercase()).as_deref() {
        Some("png") => Ok(true),
        Some("svg") | None => Ok(false),
        Some(_) => Err(Failure::new(format!("{}: --plot writes .svg or .png", path.display()))),
    }
}

pub fn check(path: &Path) -> Result<()> {
    is_png(path)?;
    Ok(Staged::check(path)?)
}

pub fn write(path: &Path, picture: &impl Picture) -> Result<Staged> {
    // The font travels inside the binary, so a machine with none draws the same picture.
    let font = plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular());
    font.map_err(|_| Failure::new("the built-in font is damaged"))?;
    let bytes = if is_png(path)? { png(picture) } else { svg(picture) };
    let bytes = bytes.map_err(|error| Failure::new(format!("{}: cannot draw it: {error}", path.display())))?;
    Ok(Staged::write(path, |out| out.write_all(&bytes))?)
}

type Encoded = std::result::Result<Vec<u8>, Box<dyn std::error::Error>>;

fn svg(picture: &impl Picture) -> Encoded {
    let mut text = String::new();
    let dots = picture.draw(&SVGBackend::with_string(&mut text, SIZE).into_drawing_area())?;
    let inside = text.find('>').map_or(0, |end| end + 1);
    text.insert_str(inside, &format!("\n<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{}", dots.svg()));
    Ok(text.into_bytes())
}

fn png(picture: &impl Picture) -> Encoded {
    let blank = || vec![u8::MAX; 3 * (SIZE.0 * SIZE.1) as usize];
    // Only a first drawing tells where the dots fall; the second goes on top of them.
    let dots = picture.draw(&BitMapBackend::with_buffer(&mut blank(), SIZE).into_drawing_area())?;
    let (mut pixels, mut bytes) = (blank(), Vec::new());
    dots.paint(&mut pixels);
    picture.draw(&BitMapBackend::with_buffer(&mut pixels, SIZE).into_drawing_area())?;
    image::codecs::png::PngEncoder::new(&mut bytes).write_image(
        &pixels,
        SIZE.0,
        SIZE.1,
        image::ExtendedColorType::Rgb8,
    )?;
    Ok(bytes)
}

/// A range around the finite values, with a margin, and never so narrow or wide that ticks cannot be placed.
fn extent(values: impl Iterator<Item = f64>) -> Range<f64> {
    let drawable = values.filter(|value| value.is_finite()).map(|value| value.clamp(-1e150, 1e150));
    let (low, high) = drawable
        .fold(None, |seen, value| {
            let (low, high) = seen.unwrap_or((value, value));
            Some((value.min(low), value.max(high)))
        })
        .unwrap_or_default();
    let size = low.abs().max(high.abs());
    let margin = if low == high { (0.05 * size).max(1.0) } else { (0.04 * (high - low)).max(1e-12 * size).max(1e-14) };
    low - margin..high + margin
}

/// Writes a tick with just the digits that tell it from its neighbors in `range`.
fn tick(value: f64, range: &Range<f64>) -> String {
    let (size, step) = (range.start.abs().max(range.end.abs()), (range.end - range.start) / 10.0);
    if value.abs() < step / 100.0 {
        return "0".into();
    }
    let digits = ((size / step).log10().ceil() as usize).min(15);
    let value: f64 = format!("{value:.digits$e}").parse().unwrap_or(value);
    if (1e-3..1e7).contains(&size) { value.to_string() } else { format!("{value:e}") }
}
