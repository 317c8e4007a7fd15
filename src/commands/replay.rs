//! `lionrock replay`

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use jiff::civil::Date;

use crate::failure::Failure;
use crate::output;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A folder that `serve --state` wrote. It is only read
    #[arg(value_name = "DIR")]
    state: PathBuf,
    /// Replay this trading day alone [default: every day that the folder has]
    #[arg(long, value_name = "YYYY-MM-DD")]
    day: Option<Date>,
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
    let print = args.print.then_some(&mut print as &mut dyn FnMut(&str));
    let replayed = match args.day {
        Some(day) => lionrock_gateway::replay_day(&args.state, day, print)?,
        None => lionrock_gateway::replay(&args.state, print)?,
    };
    drop(out);
    output::print_warnings(&replayed.warning);
    for sentence in &replayed.corrected_rules {
        output::print(format_args!("{sentence}\n"))?;
    }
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
