//! Reads points, graphs and matrices from the files that people have, and writes results whole or not at all.
//!
//! Nothing here prints: what a reader assumed or left out comes back as notes. Messages name the command line's flags,
//! each of which is a method of [`ReadOptions`] with the same name.
//!
//! ```
//! use swapmeans::io::{PointFile, ReadOptions};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("towns.csv");
//! std::fs::write(&path, "town;x;y\nAlba;0,5;1\nBra;2,5;1\n")?;
//! let file = PointFile::read(&path, &ReadOptions::default())?;
//! assert_eq!(file.columns(), ["x", "y"]);
//! assert_eq!(file.points()?.row(1), [2.5, 1.0]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod amounts;
mod arff;
mod atomic;
mod columns;
mod error;
mod folder;
mod format;
mod geometry;
mod graph;
mod json;
mod limits;
mod lists;
mod matrix;
mod matrix_market;
mod moments;
mod names;
mod npy;
mod options;
mod output;
#[cfg(feature = "parquet")]
mod parquet;
mod points;
mod served;
mod source;
mod stamp;
mod store;
mod table;
mod tabular;
mod tally;
mod text;

pub use amounts::Amounts;
pub use atomic::Staged;
pub use error::{Error, Result};
pub use graph::GraphFile;
pub use matrix::MatrixFile;
pub use options::{FileFormat, GraphFormat, MatrixFormat, ReadOptions};
pub use output::Output;
pub use points::{Centers, PointFile};

/// What a reader has to tell the user, in plain sentences.
type Notes = Vec<String>;
