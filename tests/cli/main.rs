//! The command line, tested from the outside: real files in, the real binary, and its output and exit status.

#![cfg(feature = "cli")]

mod accounting;
mod centers;
mod folders;
mod formats;
mod graphs;
mod harness;
mod images;
mod limits;
mod location;
mod matrices;
mod meaning;
mod ordinary;
mod outputs;
mod parquet;
mod passthrough;
mod places;
mod problems;
mod public_data;
mod recognition;
mod records;
#[cfg(target_os = "linux")]
mod runs;
mod scales;
mod sparse;
mod stages;
mod stored;
mod sweeps;
mod tables;
mod usage;
