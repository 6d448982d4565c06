//! What the `image` crate leaves out of TIFF: palettes, profiles, premultiplied colors, and rasters of measurements.

use std::io::Cursor;

use image::{DynamicImage, GrayAlphaImage, RgbImage};
use tiff::decoder::{Decoder, DecodingResult, Limits};
use tiff::tags::Tag;
use tiff::{ColorType, TiffResult};

use super::array::Array;
use super::values::Values;
use crate::io::columns::Column;
use crate::io::error::counted;
use crate::io::{Error, Notes, Result, limits};

/// Values of the tags for the meaning of samples, of extra samples, and their layout.
const BLACK_IS_ZERO: u8 = 1;
const PALETTE: u8 = 3;
const PREMULTIPLIED_ALPHA: u16 = 1;
const ALPHA: u16 = 2;
const PLANAR: u16 = 2;

pub(super) struct Tiff<'a> {
    bytes: &'a [u8],
    decoder: Decoder<Cursor<&'a [u8]>>,
}

fn unreadable(error: impl std::fmt::Display) -> Error {
    Error::new(format!("it is a kind of TIFF that cannot be read, so save it as PNG or .npy: {error}"))
}

fn decoder(bytes: &[u8]) -> TiffResult<Decoder<Cursor<&[u8]>>> {
    let mut limits = Limits::default();
    limits.decoding_buffer_size = limits::unpacked(bytes.len());
    Ok(Decoder::new(Cursor::new(bytes))?.with_limits(limits))
}

impl<'a> Tiff<'a> {
    /// `None` for another format.
    pub fn open(bytes: &'a [u8]) -> Result<Option<Self>> {
        let is_tiff = bytes.starts_with(b"II") || bytes.starts_with(b"MM");
        is_tiff.then(|| Ok(Self { bytes, decoder: decoder(bytes).map_err(unreadable)? })).transpose()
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

    /// All samples, and the pixels in one of their planes.
    fn samples(&mut self) -> Result<(DecodingResult, usize)> {
        let mut samples = DecodingResult::U8(Vec::new());
        let layout = self.decoder.read_image_to_buffer(&mut samples).map_err(unreadable)?;
        limits::check_unpacked(self.bytes.len(), layout.complete_len)?;
        let (width, height) = self.decoder.dimensions().map_err(unreadable)?;
        Ok((samples, width as usize * height as usize))
    }

    /// The samples as they are, if they are no colors: floats, signed numbers, or several bands of gray.
    pub fn raster(&mut self, notes: &mut Notes) -> Result<Option<Array>> {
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
        let (is_planar, (samples, pixels)) = (self.tag(Tag::PlanarConfiguration) == [PLANAR], self.samples()?);
        let place = |at: usize| if is_planar { at % bands * pixels + at / bands } else { at };
        macro_rules! interleave {
            ($($variant:ident: $convert:expr),*) => {
                match samples {
                    $(DecodingResult::$variant(samples) => {
                        let values = (0..pixels * bands).map(|at| samples.get(place(at)).copied().map($convert));
                        values.collect::<Option<Vec<_>>>().map(Values::from)
                    })*
                }
            };
        }
        let values = interleave!(
            U8: u8::from, I8: i8::from, U16: f32::from, I16: f32::from, F16: f32::from, F32: f32::from,
            U32: f64::from, I32: f64::from, F64: f64::from, U64: |value| value as f64, I64: |value| value as f64
        );
        let values = values.ok_or_else(|| unreadable("its samples do not fill its bands"))?;
        let no_data = self.decoder.get_tag_ascii_string(Tag::GdalNodata).ok().filter(|value| value != "nan");
        notes.extend(
            no_data.map(|value| format!("the value {value:?}, which stands for no data, is clustered as any other")),
        );
        Ok(Some(Array::new(values, Column::named((1..=bands).map(|band| format!("band_{band}"))))))
    }

    /// The picture, if it has a palette or is gray with transparency.
    pub fn picture(&mut self) -> Result<Option<DynamicImage>> {
        let (width, height) = self.decoder.dimensions().map_err(unreadable)?;
        let too_deep = || unreadable("its samples do not have 8 bits");
        if matches!(self.decoder.colortype(), Ok(ColorType::Multiband { .. }))
            && self.tag(Tag::PlanarConfiguration) != [PLANAR]
        {
            let DecodingResult::U8(samples) = self.samples()?.0 else { return Err(too_deep()) };
            return Ok(Some(GrayAlphaImage::from_raw(width, height, samples).ok_or_else(too_deep)?.into()));
        }
        if self.tag(Tag::PhotometricInterpretation) != [u16::from(PALETTE)] {
            return Ok(None);
        }
        let (palette, as_gray) =
            (self.tag(Tag::ColorMap), self.as_gray().ok_or_else(|| unreadable("it has a palette"))?);
        let mut gray = Tiff { bytes: &as_gray, decoder: decoder(&as_gray).map_err(unreadable)? };
        let (DecodingResult::U8(indices), 768) = (gray.samples()?.0, palette.len()) else { return Err(too_deep()) };
        let color = |&index: &u8| [0, 256, 512].map(|start| (palette[start + usize::from(index)] >> 8) as u8);
        Ok(Some(
            RgbImage::from_raw(width, height, indices.iter().flat_map(color).collect()).ok_or_else(too_deep)?.into(),
        ))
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
