//! The `lionrock` command.

mod commands;
mod failure;
mod output;
mod signals;
mod values;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use commands::{
    bench, completions, ctl, decode, demo, fix_dictionary, key, load, replay, report, rules,
    scenario, securities, serve, soak, watch,
};

/// The Hong Kong securities market in one binary: OCG-C order entry, the exchange's trading rules,
/// OMD-C market data. Independent of HKEX.
#[derive(Parser)]
#[command(
    version,
    after_help = "Exit status: 0 good, 1 a check failed, 2 bad usage or input."
)]
enum Command {
    /// Start an exchange on free ports, load it, check its feed and print the latency
    Demo(demo::Args),
    /// Run the exchange until interrupted
    Serve(serve::Args),
    /// Send orders to a running exchange, check its feed and print the latency
    Load(load::Args),
    /// Merge the latency logs of one or more loads
    Report(report::Args),
    /// Look into a running exchange, move its clock, or make it misbehave
    Ctl(ctl::Args),
    /// Run many accelerated days under load, and check that nothing is lost, wrong or leaked
    Soak(soak::Args),
    /// Measure the exchange against a bare TCP echo, and say what on this host costs latency
    Bench(bench::Args),
    /// Show a security's live ladder and trades, from the feed
    Watch(watch::Args),
    /// Print OCG-C, FIX and OMD-C traffic field by field, from a capture or from hex
    Decode(decode::Args),
    /// Play scenario files against the engine, and show where its answers differ
    Scenario(scenario::Args),
    /// Run a state folder's journal again, and check or print its events
    Replay(replay::Args),
    /// Print a rulebook, to read or to make your own from
    Rules(rules::Args),
    /// Show what is read from a securities list
    Securities(securities::Args),
    /// Print the public key for logon passwords, as PEM
    Key(key::Args),
    /// Write QuickFIX data dictionaries for the exchange's dialect of FIX
    FixDictionary(fix_dictionary::Args),
    /// Print the script that completes commands and flags in a shell
    Completions(completions::Args),
}

fn main() -> ExitCode {
    let command = Command::parse();
    allow_many_sockets();
    // Past `ulimit -f` a write then fails with a message, where the signal would kill us.
    _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default());
    let result = match command {
        Command::Demo(args) => demo::run(&args),
        Command::Serve(args) => serve::run(&args),
        Command::Load(args) => load::run(&args),
        Command::Report(args) => report::run(&args),
        Command::Ctl(args) => ctl::run(&args),
        Command::Soak(args) => soak::run(&args),
        Command::Bench(args) => bench::run(&args),
        Command::Watch(args) => watch::run(&args),
        Command::Decode(args) => decode::run(&args),
        Command::Scenario(args) => scenario::run(&args),
        Command::Replay(args) => replay::run(&args),
        Command::Rules(args) => rules::run(&args),
        Command::Securities(args) => securities::run(&args),
        Command::Key(args) => key::run(&args),
        Command::FixDictionary(args) => fix_dictionary::run(&args),
        Command::Completions(args) => completions::run(&args, Command::command()),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            output::eprint_line(&failure);
            failure.exit_code()
        }
    }
}

/// The usual soft limit of 1,024 descriptors is too few for 2,000 sessions.
fn allow_many_sockets() {
    use rustix::process::{Resource, getrlimit, setrlimit};
    let mut limit = getrlimit(Resource::Nofile);
    limit.current = limit.maximum;
    // If this fails the old limit stands, and running into it has a message of its own.
    _ = setrlimit(Resource::Nofile, limit);
}
