//! An image redrawn in the colors of its centers, with all else as it was.

use std::io;
use std::path::Path;

use indexmap::IndexSet;
use png::{BitDepth, ColorType, Encoder, Filter, Info};

use super::image::DEEPENING;
use super::{Frame, PointFile};
use crate::io::{Error, Output, Result, Staged, output};
use crate::problem::Solution;

const PALETTE_ENTRIES: usize = 256;
/// Those of a PNG's signature and its first chunk.
const HEADER_BYTES: usize = 33;

/// A label, or none for a pixel that is fully transparent, and an opacity.
type Pixel = (Option<u32>, u16);

impl PointFile {
    /// Whether the points are the visible pixels of an image, with all their colors.
    pub fn is_image(&self) -> bool {
        self.frame.as_ref().is_some_and(|frame| frame.invisible == self.dropped.len())
    }

    /// Stages the image as a PNG in which each pixel has the color of its center. It keeps the image's transparency,
    /// bit depth, color profile and gamma, and has a palette where one can hold those.
    pub fn write_quantized(&self, path: impl AsRef<Path>, solution: &Solution) -> Result<Staged> {
        let (path, colors) = (path.as_ref(), self.columns.len());
        Output::Image.format(path)?;
        let frame =
            self.frame.as_ref().filter(|_| self.is_image() && solution.centers().len() == solution.k() * colors);
        let frame = frame.ok_or_else(|| Error::new("only the pixels of an image can be quantized").in_file(path))?;
        output::check_count(path, "labels", solution.labels().len(), self.rows())?;
        let pixels = || {
            let labels = output::lined_up(self.rows(), &self.dropped).map(|row| row.map(|row| solution.labels()[row]));
            labels.zip(frame.alpha.iter().flatten().copied().chain(std::iter::repeat(u16::MAX)))
        };
        let canvas = Canvas { frame, colors, centers: solution.centers() };
        let (info, samples) = canvas.indexed(pixels()).unwrap_or_else(|| canvas.direct(pixels()));
        Staged::write(path, |out| out.write_all(&canvas.encode(info, &samples).map_err(io::Error::other)?))
    }
}

struct Canvas<'a> {
    frame: &'a Frame,
    /// The samples of a color: 1 or 3.
    colors: usize,
    centers: &'a [f64],
}

impl Canvas<'_> {
    /// Black for no label.
    fn color(&self, label: Option<u32>) -> impl Iterator<Item = f64> {
        (0..self.colors).map(move |at| label.map_or(0.0, |label| self.centers[label as usize * self.colors + at]))
    }

    fn info(&self, color_type: ColorType, bit_depth: BitDepth) -> Info<'_> {
        let mut info = Info::with_size(self.frame.width, self.frame.height);
        (info.color_type, info.bit_depth) = (color_type, bit_depth);
        info.icc_profile = self.frame.profile.as_deref().map(Into::into);
        info
    }

    /// A palette has 8 bits a sample, and is in color. If all pixels are opaque, their indices are their labels.
    fn indexed(&self, pixels: impl Iterator<Item = Pixel>) -> Option<(Info<'_>, Vec<u8>)> {
        let k = self.centers.len() / self.colors;
        if self.frame.is_deep || (self.colors == 1 && self.frame.profile.is_some()) || k > PALETTE_ENTRIES {
            return None;
        }
        let is_opaque = self.frame.alpha.is_none();
        let mut entries: IndexSet<Pixel> =
            (0..k as u32).filter(|_| is_opaque).map(|label| (Some(label), u16::MAX)).collect();
        let index = |pixel: Pixel| match pixel {
            (Some(label), _) if is_opaque => Some(label as u8),
            _ => u8::try_from(entries.insert_full(pixel).0).ok(),
        };
        let indices: Vec<u8> = pixels.map(index).collect::<Option<_>>()?;
        let depths = [BitDepth::One, BitDepth::Two, BitDepth::Four, BitDepth::Eight];
        let depth = depths.into_iter().find(|&depth| entries.len() <= 1 << depth as u8)?;
        let pack = |indices: &[u8]| (1..).zip(indices).map(|(place, index)| index << (8 - place * depth as u8)).sum();
        let packed = indices.chunks(self.frame.width as usize).flat_map(|row| row.chunks(8 / depth as usize).map(pack));
        let rgb = |&(label, _): &Pixel| {
            self.color(label).flat_map(|sample| std::iter::repeat_n(sample.round() as u8, 3 / self.colors))
        };
        let mut info = self.info(ColorType::Indexed, depth);
        info.palette = Some(entries.iter().flat_map(rgb).collect());
        info.trns = (!is_opaque).then(|| entries.iter().map(|&(_, opacity)| (opacity >> 8) as u8).collect());
        Some((info, packed.collect()))
    }

    fn direct(&self, pixels: impl Iterator<Item = Pixel>) -> (Info<'_>, Vec<u8>) {
        let (is_deep, has_alpha, mut samples) = (self.frame.is_deep, self.frame.alpha.is_some(), Vec::new());
        let deepen =
            |sample: f64| if is_deep { sample * f64::from(DEEPENING) } else { sample.round() * f64::from(DEEPENING) };
        for (label, opacity) in pixels {
            for sample in
                self.color(label).map(|sample| deepen(sample).round() as u16).chain(has_alpha.then_some(opacity))
            {
                samples.extend(&sample.to_be_bytes()[..1 + usize::from(is_deep)]);
            }
        }
        let color_type = match (self.colors, has_alpha) {
            (1, false) => ColorType::Grayscale,
            (1, true) => ColorType::GrayscaleAlpha,
            (_, false) => ColorType::Rgb,
            (_, true) => ColorType::Rgba,
        };
        (self.info(color_type, if is_deep { BitDepth::Sixteen } else { BitDepth::Eight }), samples)
    }

    /// The encoder puts the palette right after the header, but the kept chunks must come before it.
    fn encode(&self, info: Info<'_>, samples: &[u8]) -> Result<Vec<u8>, png::EncodingError> {
        let (mut bytes, has_palette) = (Vec::new(), info.palette.is_some());
        let mut encoder = Encoder::with_info(&mut bytes, info)?;
        // Differences between indices mean nothing.
        encoder.set_filter(if has_palette { Filter::NoFilter } else { Filter::Adaptive });
        let mut writer = encoder.write_header()?;
        writer.write_image_data(samples)?;
        writer.finish()?;
        bytes.splice(HEADER_BYTES..HEADER_BYTES, self.frame.chunks.iter().copied());
        Ok(bytes)
    }
}
