//! The `swapmeans` command: flags in, files and a report out. It uses only the library's public API.

mod args;
mod compare;
mod dry_run;
mod example;
mod failure;
mod flags;
mod goal;
mod graph;
mod interrupt;
mod manual;
mod matrix;
mod measure;
mod memory;
mod numbered_args;
mod outputs;
mod plot;
mod points;
mod report;
mod sweep;
mod terminal;
mod values;
mod variance;
mod warm;
mod watch;

use std::process::ExitCode;
use std::time::Instant;

use clap::Parser;

use args::{Cli, Command};
use failure::Result;

fn main() -> ExitCode {
    let started = Instant::now();
    // Where there is no desktop, Mesa's device-select layer only prints a harmless error about that.
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // SAFETY: no other thread exists yet that could read the environment.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
    // A write past `ulimit -f` then fails as on a full disk, where the signal would end the process.
    #[cfg(unix)]
    // SAFETY: to ignore a signal installs no handler.
    unsafe {
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
    let command = Cli::parse().command;
    match failure::catching_panics(|| run(command, started)) {
        Ok(()) if interrupt::requested() => ExitCode::from(interrupt::STATUS),
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            terminal::tell("error", &failure.message);
            ExitCode::from(failure.status)
        }
    }
}

fn run(command: Command, started: Instant) -> Result<()> {
    match command {
        Command::Fit(args) => points::fit(&args, started),
        Command::Graph(args) => graph::fit(&args, started),
        Command::Matrix(args) => matrix::fit(&args, started),
        Command::Predict(args) => points::predict(&args, started),
        Command::Compare(args) => compare::run(&args),
        Command::Devices { json } => report::devices(json),
        Command::Completions { shell } => manual::completions(shell),
        Command::Man { command } => manual::page(command.as_deref()),
    }
}
