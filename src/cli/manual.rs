//! Shell completions and manual pages, both made from the flags' own definitions.

use clap::CommandFactory;

use crate::args::Cli;
use crate::failure::{Failure, Result};
use crate::terminal;

const EXIT_STATUS: &str = "0 on success, 1 for bad input or a failure, 2 for bad usage, and 130 after an interrupt.";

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
    clap_mangen::Man::new(subject.clone().after_help(None)).render(&mut page).map_err(Failure::new)?;
    // The generator would call the examples EXTRA, and fill and hyphenate them so that they cannot be pasted.
    let help = subject.get_after_help().map(ToString::to_string).unwrap_or_default();
    let examples: String = help.lines().skip(1).map(|line| line.trim().replace('-', "\\-") + "\n").collect();
    page.extend(format!(".SH EXAMPLES\n.nf\n{examples}.fi\n.SH \"EXIT STATUS\"\n{EXIT_STATUS}\n").bytes());
    terminal::print(page)
}
