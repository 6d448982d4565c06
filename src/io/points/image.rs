//! The pixels of a PNG or JPEG as points, and the image redrawn in the colors of its centers.

use std::io::{self, Cursor};
use std::path::Path;

use image::codecs::png::PngEncoder;
use image::{DynamicImage, ExtendedColorType, ImageDecoder, ImageEncoder, ImageReader};

use super::PointFile;
use super::array::Array;
use super::select::Want;
use super::values::Values;
use crate::io::columns::Column;
use crate::io::error::contained;
use crate::io::{Error, Notes, Output, ReadOptions, Result, Staged, limits, output};
use crate::problem::Solution;

const COLORS: [&str; 3] = ["red", "green", "blue"];

/// What an image has besides its colors.
#[derive(Debug)]
pub(super) struct Frame {
    width: u32,
    height: u32,
    alpha: Option<Vec<u8>>,
}

/// Colors run from 0 to 255, whatever the bit depth.
pub(super) fn load(bytes: &[u8], options: &ReadOptions, want: Want<'_>, notes: &mut Notes) -> Result<PointFile> {
    let image = contained(|| decode(bytes))?;
    let (width, height, color) = (image.width(), image.height(), image.color());
    let alpha = color.has_alpha().then(|| image.to_luma_alpha8().pixels().map(|pixel| pixel[1]).collect::<Vec<_>>());
    let alpha = alpha.filter(|alpha| alpha.iter().any(|&opacity| opacity < u8::MAX));
    if alpha.is_some() {
        notes.push("transparency is not clustered, and the quantized image keeps it".into());
    }
    let narrow = |samples: &[u16]| samples.iter().map(|&sample| f32::from(sample) / 257.0).collect::<Vec<_>>().into();
    let values: Values = match (color.has_color(), color.bytes_per_pixel() == color.channel_count()) {
        (true, true) => image.into_rgb8().into_raw().into(),
        (true, false) => narrow(&image.into_rgb16()),
        (false, true) => image.into_luma8().into_raw().into(),
        (false, false) => narrow(&image.into_luma16()),
    };
    let columns = if color.has_color() { Column::named(COLORS) } else { Column::named(["gray"]) };
    let file = Array::new(values, columns).select(options, want, notes)?;
    let has_all_colors = file.columns == COLORS || file.columns == ["gray"];
    Ok(PointFile { frame: has_all_colors.then_some(Frame { width, height, alpha }), ..file })
}

fn decode(bytes: &[u8]) -> Result<DynamicImage> {
    let unreadable = |error| Error::new(format!("it cannot be read as an image: {error}"));
    let mut decoder = ImageReader::new(Cursor::new(bytes))
        .with_guessed_format()
        .map_err(Error::new)?
        .into_decoder()
        .map_err(unreadable)?;
    let (width, height) = decoder.dimensions();
    if u64::from(width) * u64::from(height) > limits::PIXELS {
        return Err(Error::new(format!("{width} x {height} pixels are more than the limit of {}", limits::PIXELS)));
    }
    limits::check_unpacked(bytes.len(), decoder.total_bytes() as usize)?;
    let orientation = decoder.orientation();
    let mut image = DynamicImage::from_decoder(decoder).map_err(unreadable)?;
    if let Ok(orientation) = orientation {
        image.apply_orientation(orientation);
    }
    Ok(image)
}

impl PointFile {
    /// Whether the points are the pixels of an image, with all their colors.
    pub fn is_image(&self) -> bool {
        self.frame.is_some() && self.dropped.is_empty()
    }

    /// Stages the image as a PNG in which each pixel has the color of its center.
    pub fn write_quantized(&self, path: impl AsRef<Path>, solution: &Solution) -> Result<Staged> {
        let (path, colors) = (path.as_ref(), self.columns.len());
        Output::Image.format(path)?;
        let frame =
            self.frame.as_ref().filter(|_| self.is_image() && solution.centers().len() == solution.k() * colors);
        let frame = frame.ok_or_else(|| Error::new("only the pixels of an image can be quantized").in_file(path))?;
        output::check_count(path, "labels", solution.labels().len(), self.rows())?;
        let palette: Vec<u8> = solution.centers().iter().map(|value| value.round() as u8).collect();
        let mut samples = Vec::with_capacity(self.rows() * (colors + 1));
        for (pixel, &label) in solution.labels().iter().enumerate() {
            samples.extend(&palette[label as usize * colors..][..colors]);
            samples.extend(frame.alpha.as_ref().map(|alpha| alpha[pixel]));
        }
        let color = match (colors, frame.alpha.is_some()) {
            (1, false) => ExtendedColorType::L8,
            (1, true) => ExtendedColorType::La8,
            (_, false) => ExtendedColorType::Rgb8,
            (_, true) => ExtendedColorType::Rgba8,
        };
        let mut png = Vec::new();
        let encoded = PngEncoder::new(&mut png).write_image(&samples, frame.width, frame.height, color);
        Staged::write(path, |out| encoded.map_err(io::Error::other).and_then(|()| out.write_all(&png)))
    }
}
