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

fn is_hex(input: &str) -> bool {
    !Path::new(input).exists()
        && input
            .chars()
            .all(|it| it.is_ascii_hexdigit() || " \n:,x\\".contains(it))
}

fn open(input: &str) -> Result<Box<dyn BufRead>, Failure> {
    Ok(match input {
        "-" => Box::new(io::stdin().lock()),
        path => Box::new(BufReader::new(
            File::open(path).map_err(|cause| Failure::file(path.as_ref(), cause))?,
        )),
    })
}

pub(crate) fn run(args: &Args) -> Result<(), Failure> {
    let inputs = match &args.inputs[..] {
        [] => vec![("standard input", open("-")?)],
        words if words.iter().all(|word| is_hex(word)) => {
            vec![("the hex", Box::new(Cursor::new(words.join(" "))) as _)]
        }
        paths => paths
            .iter()
            .map(|path| Ok((&**path, open(path)?)))
            .collect::<Result<_, Failure>>()?,
    };
    let (mut out, mut messages, mut problems) = (BufWriter::new(io::stdout()), 0_u64, 0_u64);
    for (name, input) in inputs {
        let mut written = Ok(());
        let printed = decode::traffic(input, |decoded| {
            *if decoded.is_problem() {
                &mut problems
            } else {
                &mut messages
            } += 1;
            let line = if args.json {
                serde_json::to_string(decoded).expect("it is plain data")
            } else {
                decoded.to_string()
            };
            written = writeln!(out, "{line}");
            if written.is_ok() {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        });
        output::is_read(written.and_then(|()| out.flush()))?;
        printed.map_err(|cause| Failure::file(name.as_ref(), cause))?;
    }
    match (messages, problems) {
        (0, 0) => Err(Failure::Usage("no OCG-C or OMD-C traffic was found".into())),
        (_, 0) => Ok(()),
        _ => Err(Failure::Check(format!(
            "{messages} messages were decoded, and {problems} could not be"
        ))),
    }
}
