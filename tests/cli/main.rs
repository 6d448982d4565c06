//! The command line, tested from the outside: real files in, the real binary, and its output and exit status.

#![cfg(feature = "cli")]

mod centers;
mod folders;
mod formats;
mod graphs;
mod harness;
mod limits;
mod location;
mod matrices;
mod outputs;
mod problems;
mod public_data;
#[cfg(target_os = "linux")]
mod runs;
mod scales;
mod sparse;
mod stages;
mod stored;
mod sweeps;
mod tables;
mod usage;
