//! `lionrock decode`

use std::fs::{self, File};
use std::io::{self, BufWriter, Stdout, Write};
use std::ops::ControlFlow;
use std::path::Path;

use lionrock_perf::decode::{Decoded, Decoder, Sink};

use crate::failure::Failure;
use crate::output;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Captures (pcap or pcapng, gzipped or not), files of hex, or hex [default: standard input]
    #[arg(value_name = "FILE|HEX")]
    inputs: Vec<String>,
    /// Print a line of JSON for each message
    #[arg(long)]
    json: bool,
}

enum Input<'a> {
    Standard,
    Hex(String),
    File(&'a Path),
}

/// Writes messages to standard output, until a write fails.
struct Printer {
    out: BufWriter<Stdout>,
    json: bool,
    messages: u64,
    problems: u64,
    written: io::Result<()>,
}

impl Printer {
    fn check(&mut self, written: io::Result<()>) -> ControlFlow<()> {
        self.written = written;
        match self.written {
            Ok(()) => ControlFlow::Continue(()),
            Err(_) => ControlFlow::Break(()),
        }
    }
}

impl Sink for Printer {
    fn show(&mut self, decoded: &Decoded) -> ControlFlow<()> {
        if decoded.is_problem() {
            self.problems += 1;
        } else {
            self.messages += 1;
        }
        let line = if self.json {
            serde_json::to_string(decoded).expect("it is plain data")
        } else {
            decoded.to_string()
        };
        let written = writeln!(self.out, "{line}");
        self.check(written)
    }

    fn flush(&mut self) -> ControlFlow<()> {
        let written = self.out.flush();
        self.check(written)
    }
}

pub(crate) fn run(args: &Args) -> Result<(), Failure> {
    let inputs = inputs(&args.inputs)?;
    let mut printer = Printer {
        out: BufWriter::new(io::stdout()),
        json: args.json,
        messages: 0,
        problems: 0,
        written: Ok(()),
    };
    let mut decoder = Decoder::new(&mut printer);
    let read_result = inputs.iter().try_for_each(|it| read(it, &mut decoder));
    let summary = decoder.finish();
    if output::has_reader(printer.written)? && summary.has_omissions() {
        output::eprint_line(&summary);
    }
    read_result?;
    match (printer.messages, printer.problems) {
        (0, 0) => Err(Failure::Usage("no OCG-C or OMD-C traffic was found".into())),
        (0, _) if summary.is_unsupported() => Err(Failure::Usage(
            "the capture's link type or tunnel is not supported".into(),
        )),
        (_, 0) => Ok(()),
        (messages, problems) => Err(Failure::Check(format!(
            "{messages} messages were decoded, and {problems} could not be"
        ))),
    }
}

fn inputs(arguments: &[String]) -> Result<Vec<Input<'_>>, Failure> {
    if arguments.is_empty() {
        return Ok(vec![Input::Standard]);
    }
    if arguments.iter().all(|argument| is_hex(argument)) {
        return Ok(vec![Input::Hex(arguments.join(" "))]);
    }
    arguments.iter().map(|argument| find(argument)).collect()
}

fn is_hex(argument: &str) -> bool {
    let belongs = |character: char| character.is_ascii_hexdigit() || " \n:,x\\".contains(character);
    !Path::new(argument).exists() && argument.chars().all(belongs)
}

/// `-` is standard input. A file is opened only in its turn, as a rotated capture has thousands.
fn find(argument: &str) -> Result<Input<'_>, Failure> {
    if argument == "-" {
        return Ok(Input::Standard);
    }
    let path = Path::new(argument);
    fs::metadata(path).map_err(|cause| Failure::file(path, cause))?;
    Ok(Input::File(path))
}

fn read(input: &Input<'_>, decoder: &mut Decoder<'_>) -> Result<(), Failure> {
    let (name, result) = match *input {
        Input::Standard => ("standard input".as_ref(), decoder.read(io::stdin().lock())),
        Input::Hex(ref hex) => ("the hex".as_ref(), decoder.read(hex.as_bytes())),
        Input::File(path) => {
            let file = File::open(path).map_err(|cause| Failure::file(path, cause))?;
            (path, decoder.read(file))
        }
    };
    result.map_err(|cause| Failure::file(name, cause))
}
