//! The pixels of an image as points.

use std::io::Cursor;

use image::codecs::webp::WebPDecoder;
use image::metadata::Orientation;
use image::{DynamicImage, ImageDecoder, ImageError, ImageFormat, ImageReader, Rgba};

use super::array::Array;
use super::select::Want;
use super::tiff::Tiff;
use super::values::Values;
use super::{Frame, PointFile};
use crate::io::columns::Column;
use crate::io::error::{contained, counted};
use crate::io::{Error, FileFormat, Notes, ReadOptions, Result, limits};

const COLORS: [&str; 3] = ["red", "green", "blue"];
const NO_DATA: &str = "no-data cell";
/// A sample of 16 bits over one of 8 that is as bright.
pub(super) const DEEPENING: f32 = 257.0;
/// The chunks of a PNG, beside its profile, that say what its samples mean and how large its pixels are. They are
/// copied byte for byte, as decoding them would round some and fill in others.
const KEPT_CHUNKS: [&[u8]; 5] = [b"gAMA", b"cHRM", b"sRGB", b"cICP", b"pHYs"];

/// Colors run from 0 to 255, whatever the bit depth.
pub(super) fn load(bytes: &[u8], options: &ReadOptions, want: Want<'_>, notes: &mut Notes) -> Result<PointFile> {
    let mut tiff = contained(|| Tiff::open(bytes))?;
    if contained(|| Ok(has_more(bytes, tiff.as_ref())))? {
        notes.push("read only the first of its pages or frames".into());
    }
    let has_no_data = tiff.as_ref().is_some_and(|tiff| tiff.no_data.is_some());
    if let Some(raster) = contained(|| tiff.as_mut().map_or(Ok(None), Tiff::raster))? {
        let drop_missing = options.drop_missing || has_no_data;
        let file = raster.select(&ReadOptions { drop_missing, ..options.clone() }, want, notes)?;
        notes.extend((!file.dropped.is_empty()).then(|| format!("left out {}", counted(file.dropped.len(), NO_DATA))));
        return Ok(PointFile { format: Some(FileFormat::Image), ..file });
    }
    let (image, profile) = contained(|| match &mut tiff {
        Some(tiff) => {
            let mut image = tiff.picture()?.map_or_else(|| decode(bytes).map(|decoded| decoded.0), Ok)?;
            tiff.finish(&mut image, notes);
            Ok((image, tiff.profile()))
        }
        None => decode(bytes),
    })?;
    let (width, height, color) = (image.width(), image.height(), image.color());
    let level = tiff.as_mut().and_then(Tiff::no_data_level);
    let opacity = |&Rgba([colors @ .., opacity]): &Rgba<u16>| {
        if colors.iter().all(|&color| level == Some(color.into())) { 0 } else { opacity }
    };
    let alpha = (color.has_alpha() || has_no_data).then(|| Vec::from_iter(image.to_rgba16().pixels().map(opacity)));
    let alpha = alpha.filter(|alpha| alpha.iter().any(|&opacity| opacity < u16::MAX));
    let opacities = alpha.as_deref().unwrap_or_default();
    let mut dropped = Vec::from_iter((0..opacities.len()).filter(|&pixel| opacities[pixel] == 0));
    let noun = if has_no_data { NO_DATA } else { "fully transparent pixel" };
    if dropped.len() == width as usize * height as usize {
        return Err(Error::new(format!("it has only {noun}s")));
    }
    if alpha.is_some() {
        let invisible = format!("left out {}; ", counted(dropped.len(), noun));
        let invisible = if dropped.is_empty() { "" } else { &invisible };
        notes.push(format!("{invisible}transparency is not clustered, and the quantized image keeps it"));
    }
    let columns = if color.has_color() { Column::named(COLORS) } else { Column::named(["gray"]) };
    let colors = columns.len();
    let narrow = |samples: Vec<u16>| Vec::from_iter(samples.into_iter().map(|sample| f32::from(sample) / DEEPENING));
    let sample_bytes = color.bytes_per_pixel() / color.channel_count();
    let values: Values = match (color.has_color(), sample_bytes) {
        (true, 1) => visible(image.into_rgb8().into_raw(), colors, opacities).into(),
        (true, _) => narrow(visible(image.into_rgb16().into_raw(), colors, opacities)).into(),
        (false, 1) => visible(image.into_luma8().into_raw(), colors, opacities).into(),
        (false, _) => narrow(visible(image.into_luma16().into_raw(), colors, opacities)).into(),
    };
    let file = Array::new(values, columns).select(options, want, notes)?;
    // A profile for CMYK no longer fits once the decoder has made RGB.
    let profile = profile.filter(|profile| profile.get(16..20) == Some(if colors == 1 { b"GRAY" } else { b"RGB " }));
    let kept =
        png_chunks(bytes).take_while(|(kind, _)| *kind != b"IDAT").filter(|(kind, _)| KEPT_CHUNKS.contains(kind));
    let chunks = kept.flat_map(|(_, chunk)| chunk).copied().collect();
    let frame = Frame { width, height, is_deep: sample_bytes > 1, alpha, profile, chunks, invisible: dropped.len() };
    // Black has no direction for the cosine.
    if !file.dropped.is_empty() {
        notes.push(format!("skipped {}", counted(file.dropped.len(), "black pixel")));
        let pixels =
            Vec::from_iter((0..width as usize * height as usize).filter(|at| dropped.binary_search(at).is_err()));
        dropped.extend(file.dropped.iter().map(|&row| pixels[row]));
        dropped.sort_unstable();
    }
    let has_all_colors = file.columns == COLORS || file.columns == ["gray"];
    Ok(PointFile { frame: has_all_colors.then_some(frame), dropped, format: Some(FileFormat::Image), ..file })
}

fn visible<T>(mut samples: Vec<T>, colors: usize, alpha: &[u16]) -> Vec<T> {
    if alpha.contains(&0) {
        let mut opacities = alpha.iter().flat_map(|&opacity| std::iter::repeat_n(opacity, colors));
        samples.retain(|_| opacities.next() != Some(0));
    }
    samples
}

/// The image the right way up, and its color profile.
fn decode(bytes: &[u8]) -> Result<(DynamicImage, Option<Vec<u8>>)> {
    let unreadable = |error| match error {
        ImageError::Unsupported(_) => {
            Error::new(format!("it is a kind of image that cannot be read, so save it as PNG: {error}"))
        }
        _ => Error::new(format!("it cannot be read as an image: {error}")),
    };
    let mut reader = ImageReader::new(Cursor::new(bytes)).with_guessed_format().map_err(Error::new)?;
    // The guess knows no BigTIFF.
    reader.set_format(reader.format().unwrap_or(ImageFormat::Tiff));
    let mut decoder = reader.into_decoder().map_err(unreadable)?;
    let (width, height) = decoder.dimensions();
    if u64::from(width) * u64::from(height) > limits::PIXELS {
        return Err(Error::new(format!("{width} x {height} pixels are more than the limit of {}", limits::PIXELS)));
    }
    limits::check_unpacked(bytes.len(), decoder.total_bytes() as usize)?;
    // The decoders miss EXIF data that follow a PNG's pixels, or that have the prefix which only JPEG calls for.
    let in_png = png_chunks(bytes).find(|(kind, _)| *kind == b"eXIf").map(|(_, chunk)| chunk[8..].to_vec());
    let exif = in_png.or_else(|| decoder.exif_metadata().ok()?).unwrap_or_default();
    let orientation = Orientation::from_exif_chunk(exif.strip_prefix(b"Exif\0\0").unwrap_or(&exif));
    let (orientation, profile) = (orientation.or(decoder.orientation().ok()), decoder.icc_profile().ok().flatten());
    let mut image = DynamicImage::from_decoder(decoder).map_err(unreadable)?;
    image.apply_orientation(orientation.unwrap_or(Orientation::NoTransforms));
    Ok((image, profile))
}

/// Whether there are further pages or frames.
fn has_more(bytes: &[u8], tiff: Option<&Tiff>) -> bool {
    match image::guess_format(bytes) {
        Ok(ImageFormat::Png) => png_chunks(bytes).any(|(kind, _)| kind == b"acTL"),
        Ok(ImageFormat::WebP) => WebPDecoder::new(Cursor::new(bytes)).is_ok_and(|webp| webp.has_animation()),
        _ => tiff.is_some_and(Tiff::has_more_pages),
    }
}

/// The type of each chunk, and all of it: its length, type, data and checksum. Other formats have none.
fn png_chunks(bytes: &[u8]) -> impl Iterator<Item = (&[u8], &[u8])> {
    let mut rest = bytes.strip_prefix(b"\x89PNG\r\n\x1a\n").unwrap_or_default();
    std::iter::from_fn(move || {
        let chunk = rest.split_off(..(u32::from_be_bytes(*rest.first_chunk()?) as usize).saturating_add(12))?;
        Some((&chunk[4..8], chunk))
    })
}
