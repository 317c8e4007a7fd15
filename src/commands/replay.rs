//! `lionrock replay`

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use crate::failure::Failure;
use crate::output;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A folder that `serve --state` wrote. It is only read
    #[arg(value_name = "DIR")]
    state: PathBuf,
    /// Print each command, and the events that it causes
    #[arg(long)]
    print: bool,
    /// Only compare the events with those recorded, which is the default
    #[arg(long, conflicts_with = "print")]
    check: bool,
}

pub(crate) fn run(args: &Args) -> Result<(), Failure> {
    let mut out = BufWriter::new(io::stdout());
    // A reader that has seen enough, such as `head`, is no failure.
    let mut print = |line: &str| _ = writeln!(out, "{line}");
    let replayed = lionrock_gateway::replay(
        &args.state,
        if args.print { Some(&mut print) } else { None },
    )?;
    drop(out);
    output::print_warnings(&replayed.warning);
    let commands = replayed.commands;
    let events = replayed.events;
    let differing = replayed.differing;
    match replayed.first_difference {
        None => output::print(format_args!(
            "{commands} commands gave {events} events, all as recorded\n"
        )),
        Some(first) => Err(Failure::Check(format!(
            "{differing} of {commands} commands gave other events. The first:\n{first}"
        ))),
    }
}
