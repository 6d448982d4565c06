//! Shell completions and manual pages, both made from the flags' own definitions.

use clap::CommandFactory;

use crate::args::Cli;
use crate::failure::{Failure, Result};
use crate::terminal;

pub fn completions(shell: clap_complete::Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "swapmeans", &mut script);
    terminal::print(script)
}

pub fn page(command: Option<&str>) -> Result<()> {
    let mut root = Cli::command().disable_help_subcommand(true);
    root.build();
    let subject = match command {
        Some(name) => {
            root.find_subcommand(name).ok_or_else(|| Failure::usage(format!("there is no command {name:?}")))?
        }
        None => &root,
    };
    let mut page = Vec::new();
    clap_mangen::Man::new(subject.clone()).render(&mut page).map_err(Failure::new)?;
    // The generator has one name for whatever follows the flags, under which the help's own heading would repeat.
    let page = String::from_utf8_lossy(&page);
    terminal::print(page.replace(".SH EXTRA\nExamples:", ".SH EXAMPLES").replace(".SH EXTRA\nExample:", ".SH EXAMPLE"))
}
