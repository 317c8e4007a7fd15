//! `lionrock scenario`

use std::fmt::Write;
use std::path::PathBuf;

use lionrock_engine::scenario::{self, Difference};

use crate::failure::Failure;
use crate::output;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Scenario files
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Print each file with the engine's own answers, and check nothing
    #[arg(long)]
    print: bool,
}

pub(crate) fn run(args: &Args) -> Result<(), Failure> {
    let (mut cases, mut differences) = (0, 0);
    for path in &args.files {
        let text = lionrock_gateway::read_text(path).map_err(|cause| Failure::file(path, cause))?;
        let file = path.display();
        let played = scenario::play(&text)
            .map_err(|it| Failure::Usage(format!("{file}:{}: {}", it.line, it.problem)))?;
        if args.print {
            output::print(&played.text)?;
            continue;
        }
        if played.cases == 0 {
            return Err(Failure::file(
                path,
                "there is no case in it; start one with `case NAME`",
            ));
        }
        for Difference {
            line,
            case,
            input,
            expected,
            actual,
            ..
        } in &played.differences
        {
            let mut text = format!("{file}:{line}: in case {case:?}\n  {input}\n");
            let same = expected
                .iter()
                .zip(actual)
                .take_while(|(expected, actual)| expected == actual)
                .count();
            for (mark, answers) in [
                (' ', &expected[..same]),
                ('-', &expected[same..]),
                ('+', &actual[same..]),
            ] {
                answers
                    .iter()
                    .for_each(|answer| _ = writeln!(text, "{mark} > {answer}"));
            }
            output::print(text.replace(|c: char| c.is_control() && c != '\n', "\u{fffd}"))?;
        }
        (cases, differences) = (cases + played.cases, differences + played.differences.len());
    }
    match differences {
        0 if args.print => Ok(()),
        0 => output::print(format_args!("Cases passed: {cases}\n")),
        _ => Err(Failure::Check(format!(
            "lines answered otherwise: {differences} (- the file, + the engine)"
        ))),
    }
}
