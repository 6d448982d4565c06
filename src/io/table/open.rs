//! Hands a file to the reader that turns its format into the text of a table.

use super::TableText;
use crate::io::source::{Kind, Source};
use crate::io::stamp::Stamp;
use crate::io::{Error, Notes, ReadOptions, Result, text};

impl<'a> TableText<'a> {
    pub fn open(source: &'a Source, options: &ReadOptions, notes: &mut Notes) -> Result<Self> {
        match source.kind()? {
            Kind::Text => {
                let text = text::decode(source.as_ref(), options.encoding.as_deref(), notes)?;
                if text.trim_start().starts_with('{') || matches!(source.extension.as_str(), "json" | "geojson") {
                    return super::geojson::render(&text);
                }
                let stamp = Stamp::parse(&text)?;
                Ok(Self { text, unit: ("line", 0), delimiter: None, header: None, located: false, stamp })
            }
            #[cfg(feature = "xlsx")]
            Kind::Workbook => super::xlsx::render(source.as_ref(), options.sheet.as_deref(), notes),
            #[cfg(not(feature = "xlsx"))]
            Kind::Workbook => crate::io::source::needs_feature("xlsx"),
            #[cfg(feature = "parquet")]
            Kind::Parquet => crate::io::parquet::render(source),
            #[cfg(not(feature = "parquet"))]
            Kind::Parquet => crate::io::source::needs_feature("parquet"),
            Kind::Npy | Kind::Npz | Kind::Vecs => crate::io::points::render_array(source),
            Kind::Image => Err(Error::new("it is an image, but a table is needed here")),
        }
    }
}
