//! What the `image` crate leaves out of TIFF: palettes, profiles, premultiplied colors, rasters and no-data cells.

use std::io::Cursor;

use image::{DynamicImage, GrayAlphaImage, RgbaImage};
use tiff::ColorType;
use tiff::decoder::{Decoder, DecodingResult, Limits};
use tiff::tags::Tag;

use super::array::Array;
use super::values::Values;
use crate::io::columns::Column;
use crate::io::error::{counted, quoted};
use crate::io::{Error, Notes, Result, limits};

/// Values of the tags for the meaning of samples, of extra samples, and their layout.
const WHITE_IS_ZERO: u16 = 0;
const BLACK_IS_ZERO: u8 = 1;
const PALETTE: u8 = 3;
const PREMULTIPLIED_ALPHA: u16 = 1;
const ALPHA: u16 = 2;
const PLANAR: u16 = 2;
/// Writers round the largest `f32` in many ways when it stands for no data, so all values from here on count as one.
const HUGE: f64 = 3.4e38;

pub(super) struct Tiff<'a> {
    bytes: &'a [u8],
    decoder: Decoder<Cursor<&'a [u8]>>,
    /// The sample that stands for no data, as GDAL declares it.
    pub no_data: Option<f64>,
}

fn unreadable(error: impl std::fmt::Display) -> Error {
    Error::new(format!("it is a kind of TIFF that cannot be read, so save it as PNG or .npy: {error}"))
}

/// The values with NaN for each that is `no_data` in their own precision.
fn with_gaps(values: &Values, no_data: f64) -> Values {
    let no_data = match values {
        Values::F16(_) => half::f16::from_f64(no_data).into(),
        Values::F32(_) => (no_data as f32).into(),
        _ => no_data,
    };
    let marked = |value: f64| if value.clamp(-HUGE, HUGE) == no_data.clamp(-HUGE, HUGE) { f64::NAN } else { value };
    let all = (0..values.len()).map(|at| marked(values.get(at)));
    if values.is_single() { Vec::from_iter(all.map(|value| value as f32)).into() } else { Vec::from_iter(all).into() }
}

impl<'a> Tiff<'a> {
    /// `None` for another format.
    pub fn open(bytes: &'a [u8]) -> Result<Option<Self>> {
        if !bytes.starts_with(b"II") && !bytes.starts_with(b"MM") {
            return Ok(None);
        }
        let mut limits = Limits::default();
        limits.decoding_buffer_size = limits::unpacked(bytes.len());
        let mut decoder = Decoder::new(Cursor::new(bytes)).map_err(unreadable)?.with_limits(limits);
        let text = decoder.get_tag_ascii_string(Tag::GdalNodata).unwrap_or_default();
        let no_data = Some(text.trim()).filter(|text| !text.is_empty()).map(str::parse).transpose();
        let damaged = |_| Error::new(format!("its no-data value {} is not a number", quoted(&text)));
        Ok(Some(Self { bytes, decoder, no_data: no_data.map_err(damaged)? }))
    }

    fn tag(&mut self, tag: Tag) -> Vec<u16> {
        self.decoder.find_tag_unsigned_vec(tag).ok().flatten().unwrap_or_default()
    }

    fn has_alpha(&mut self) -> bool {
        matches!(self.tag(Tag::ExtraSamples)[..], [PREMULTIPLIED_ALPHA | ALPHA, ..])
    }

    pub fn has_more_pages(&self) -> bool {
        self.decoder.more_images()
    }

    pub fn profile(&mut self) -> Option<Vec<u8>> {
        self.tag(Tag::IccProfile).into_iter().map(|byte| byte.try_into().ok()).collect()
    }

    /// The samples, pixel after pixel the right way up, with the width and the height that way.
    fn samples(&mut self, bands: usize) -> Result<(Values, u32, u32)> {
        let mut samples = DecodingResult::U8(Vec::new());
        let layout = self.decoder.read_image_to_buffer(&mut samples).map_err(unreadable)?;
        limits::check_unpacked(self.bytes.len(), layout.complete_len)?;
        let (width, height) = self.decoder.dimensions().map(|(x, y)| (x as usize, y as usize)).map_err(unreadable)?;
        let (is_planar, orientation) = (self.tag(Tag::PlanarConfiguration) == [PLANAR], self.tag(Tag::Orientation));
        let is_transposed = matches!(orientation[..], [5..=8]);
        let places = (0..width * height * bands).map(|at| {
            let (pixel, band) = (at / bands, at % bands);
            let (x, y) = if is_transposed { (pixel / height, pixel % height) } else { (pixel % width, pixel / width) };
            let x = if matches!(orientation[..], [2 | 3 | 7 | 8]) { width - 1 - x } else { x };
            let y = if matches!(orientation[..], [3 | 4 | 6 | 7]) { height - 1 - y } else { y };
            if is_planar { (band * height + y) * width + x } else { (y * width + x) * bands + band }
        });
        macro_rules! interleave {
            ($($variant:ident: $convert:expr),*) => {
                match samples {
                    $(DecodingResult::$variant(samples) => {
                        let values = places.map(|at| samples.get(at).copied().map($convert));
                        values.collect::<Option<Vec<_>>>().map(Values::from)
                    })*
                }
            };
        }
        let values = interleave!(
            U8: u8::from, I8: i8::from, U16: f32::from, I16: f32::from, F16: half::f16::from, F32: f32::from,
            U32: f64::from, I32: f64::from, F64: f64::from, U64: |value| value as f64, I64: |value| value as f64
        );
        let (width, height) = if is_transposed { (height, width) } else { (width, height) };
        Ok((values.ok_or_else(|| unreadable("its samples do not fill its bands"))?, width as u32, height as u32))
    }

    /// The samples as they are, if they are no colors: floats, signed numbers, or several bands of gray. Those with no
    /// data are NaN.
    pub fn raster(&mut self) -> Result<Option<Array>> {
        let is_unsigned = self.tag(Tag::SampleFormat).iter().all(|&format| format == 1);
        let bands = match self.decoder.colortype() {
            Ok(ColorType::Gray(..=16) | ColorType::RGB(8 | 16) | ColorType::RGBA(8 | 16)) if is_unsigned => {
                return Ok(None);
            }
            Ok(ColorType::Multiband { bit_depth: 8, num_samples: 2 }) if self.has_alpha() => return Ok(None),
            Ok(ColorType::Gray(8..)) => 1,
            Ok(ColorType::RGB(8..)) => 3,
            Ok(ColorType::RGBA(8..)) => 4,
            Ok(ColorType::Multiband { bit_depth: 8.., num_samples }) => usize::from(num_samples),
            _ => return Ok(None),
        };
        let values = self.samples(bands)?.0;
        let values = if let Some(no_data) = self.no_data { with_gaps(&values, no_data) } else { values };
        Ok(Some(Array::new(values, Column::named((1..=bands).map(|band| format!("band_{band}"))))))
    }

    /// The picture, if it has a palette or is gray with transparency. An index with no data is transparent.
    pub fn picture(&mut self) -> Result<Option<DynamicImage>> {
        let too_deep = || unreadable("its samples do not have 8 bits");
        if matches!(self.decoder.colortype(), Ok(ColorType::Multiband { .. })) {
            let (Values::U8(samples), width, height) = self.samples(2)? else { return Err(too_deep()) };
            return Ok(GrayAlphaImage::from_raw(width, height, samples.to_vec()).map(DynamicImage::from));
        }
        if self.tag(Tag::PhotometricInterpretation) != [u16::from(PALETTE)] {
            return Ok(None);
        }
        let (palette, as_gray) = (self.tag(Tag::ColorMap), self.as_gray().unwrap_or_default());
        let mut gray = Tiff::open(&as_gray)?.ok_or_else(|| unreadable("it has a palette"))?;
        let (768, (Values::U8(indices), width, height)) = (palette.len(), gray.samples(1)?) else {
            return Err(too_deep());
        };
        let color = |&index: &u8| {
            let [red, green, blue] = [0, 256, 512].map(|start| (palette[start + usize::from(index)] >> 8) as u8);
            [red, green, blue, if self.no_data == Some(index.into()) { 0 } else { u8::MAX }]
        };
        Ok(RgbaImage::from_raw(width, height, indices.iter().flat_map(color).collect()).map(DynamicImage::from))
    }

    /// What all colors of a picture's pixel are, in 16 bits, if it has no data.
    pub fn no_data_level(&mut self) -> Option<f64> {
        let bits = self.tag(Tag::BitsPerSample).first().map_or(1, |&bits| bits.into());
        let meaning = self.tag(Tag::PhotometricInterpretation);
        let (level, white) = (self.no_data.filter(|_| meaning != [u16::from(PALETTE)])?, 2f64.powi(bits) - 1.0);
        Some(f64::from(u16::MAX) / white * if meaning == [WHITE_IS_ZERO] { white - level } else { level })
    }

    /// The decoder refuses a palette, but gives its indices once the tag says that they are gray.
    fn as_gray(&mut self) -> Option<Vec<u8>> {
        let (entry, value) = match self.bytes[0] {
            b'I' => ([6, 1, 3, 0, 1, 0, 0, 0, PALETTE, 0], 8),
            _ => ([1, 6, 0, 3, 0, 0, 0, 1, 0, PALETTE], 9),
        };
        let (directory, mut bytes) = (usize::try_from(self.decoder.ifd_pointer()?.0).ok()?, self.bytes.to_vec());
        let at = directory + memchr::memmem::find(bytes.get(directory..)?, &entry)?;
        bytes[at + value] = BLACK_IS_ZERO;
        Some(bytes)
    }

    /// Undoes the multiplication of colors by their opacity, and notes the bands that the picture lacks.
    pub fn finish(&mut self, image: &mut DynamicImage, notes: &mut Notes) {
        let (extra, has_alpha) = (self.tag(Tag::ExtraSamples), self.has_alpha());
        let unused = extra.len() - usize::from(has_alpha);
        notes.extend((unused > 0).then(|| format!("left out {} beside its colors", counted(unused, "band"))));
        fn divide<T: Copy + Into<u32> + TryFrom<u32>>(pixel: &mut [T], full: T) {
            let [colors @ .., opacity] = pixel else { return };
            let opacity = (*opacity).into().max(1);
            colors
                .iter_mut()
                .for_each(|color| *color = ((*color).into() * full.into() / opacity).try_into().unwrap_or(full));
        }
        match image {
            _ if extra.first() != Some(&PREMULTIPLIED_ALPHA) => {}
            DynamicImage::ImageRgba8(image) => image.chunks_mut(4).for_each(|pixel| divide(pixel, u8::MAX)),
            DynamicImage::ImageLumaA8(image) => image.chunks_mut(2).for_each(|pixel| divide(pixel, u8::MAX)),
            DynamicImage::ImageRgba16(image) => image.chunks_mut(4).for_each(|pixel| divide(pixel, u16::MAX)),
            _ => {}
        }
    }
}
