//! Runs the binary to its end.

use std::process::{Command, Output};

pub(crate) fn lionrock(args: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_lionrock"));
    command
        .args(args)
        .env("XDG_STATE_HOME", env!("CARGO_TARGET_TMPDIR"));
    command
}

/// How a process ended, and what it printed.
#[derive(Debug)]
pub(crate) struct Outcome {
    pub(crate) status: Option<i32>,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl Outcome {
    /// Asserts the exit status, and that standard error has the phrase.
    #[track_caller]
    pub(crate) fn assert_error(&self, status: i32, phrase: &str) {
        assert_eq!(self.status, Some(status), "{self:?}");
        assert!(self.stderr.contains(phrase), "no {phrase:?} in {self:?}");
    }
}

impl From<Output> for Outcome {
    fn from(output: Output) -> Self {
        Self {
            status: output.status.code(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }
}

pub(crate) fn outcome(command: &mut Command) -> Outcome {
    command.output().unwrap().into()
}

pub(crate) fn run(args: &[&str]) -> Outcome {
    outcome(&mut lionrock(args))
}
