//! `lionrock scenario`

use std::path::{Path, PathBuf};

use lionrock_engine::scenario::{self, Difference};

use super::inputs;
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
    let mut cases = 0;
    let mut differences = 0;
    for path in &args.files {
        let text = inputs::text(path)?;
        let file = path.display();
        let played = scenario::play(&text)
            .map_err(|it| Failure::Usage(format!("{file}:{}: {}", it.line, it.problem)))?;
        output::print_warnings(&played.warnings);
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
        for difference in &played.differences {
            output::print(diff(path, difference))?;
        }
        cases += played.cases;
        differences += played.differences.len();
    }
    match differences {
        0 if args.print => Ok(()),
        0 => output::print(format_args!("Cases passed: {cases}\n")),
        _ => Err(Failure::Check(format!(
            "lines answered otherwise: {differences} (- the file, + the engine)"
        ))),
    }
}

/// The answers that both begin with, then the rest of the file's and of the engine's. No control
/// character reaches the terminal.
fn diff(path: &Path, difference: &Difference) -> String {
    let Difference {
        line,
        case,
        input,
        expected,
        actual,
        ..
    } = difference;
    let common = expected
        .iter()
        .zip(actual)
        .take_while(|(expected, actual)| expected == actual)
        .count();
    let mut text = format!("{}:{line}: in case {case:?}\n  {input}\n", path.display());
    for (mark, answers) in [
        (' ', &expected[..common]),
        ('-', &expected[common..]),
        ('+', &actual[common..]),
    ] {
        for answer in answers {
            text += &format!("{mark} > {answer}\n");
        }
    }
    text.replace(|c: char| c.is_control() && c != '\n', "\u{fffd}")
}
