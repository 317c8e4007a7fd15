//! `lionrock decode`

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Cursor, Write};
use std::ops::ControlFlow;
use std::path::Path;

use lionrock_perf::decode;

use crate::failure::Failure;
use crate::output;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A pcap or pcapng capture, a file of hex, or the hex itself [default: standard input]
    #[arg(value_name = "FILE|HEX")]
    inputs: Vec<String>,
    /// Print a line of JSON for each message
    #[arg(long)]
    json: bool,
}

struct Input<'a> {
    /// What an error calls it.
    name: &'a str,
    reader: Box<dyn BufRead>,
}

pub(crate) fn run(args: &Args) -> Result<(), Failure> {
    let mut out = BufWriter::new(io::stdout());
    let mut messages = 0_u64;
    let mut problems = 0_u64;
    for input in open_all(&args.inputs)? {
        let mut write_result = Ok(());
        let read_result = decode::traffic(input.reader, |decoded| {
            if decoded.is_problem() {
                problems += 1;
            } else {
                messages += 1;
            }
            let line = if args.json {
                serde_json::to_string(decoded).expect("it is plain data")
            } else {
                decoded.to_string()
            };
            write_result = writeln!(out, "{line}");
            match write_result {
                Ok(()) => ControlFlow::Continue(()),
                Err(_) => ControlFlow::Break(()),
            }
        });
        output::has_reader(write_result.and_then(|()| out.flush()))?;
        read_result.map_err(|cause| Failure::file(input.name.as_ref(), cause))?;
    }
    match (messages, problems) {
        (0, 0) => Err(Failure::Usage("no OCG-C or OMD-C traffic was found".into())),
        (_, 0) => Ok(()),
        _ => Err(Failure::Check(format!(
            "{messages} messages were decoded, and {problems} could not be"
        ))),
    }
}

fn open_all(arguments: &[String]) -> Result<Vec<Input<'_>>, Failure> {
    if arguments.is_empty() {
        return Ok(vec![Input {
            name: "standard input",
            reader: Box::new(io::stdin().lock()),
        }]);
    }
    if arguments.iter().all(|argument| is_hex(argument)) {
        return Ok(vec![Input {
            name: "the hex",
            reader: Box::new(Cursor::new(arguments.join(" "))),
        }]);
    }
    arguments.iter().map(|path| open(path)).collect()
}

fn is_hex(argument: &str) -> bool {
    let belongs = |character: char| character.is_ascii_hexdigit() || " \n:,x\\".contains(character);
    !Path::new(argument).exists() && argument.chars().all(belongs)
}

/// `-` is standard input.
fn open(path: &str) -> Result<Input<'_>, Failure> {
    let reader: Box<dyn BufRead> = if path == "-" {
        Box::new(io::stdin().lock())
    } else {
        let file = File::open(path).map_err(|cause| Failure::file(path.as_ref(), cause))?;
        Box::new(BufReader::new(file))
    };
    Ok(Input { name: path, reader })
}
