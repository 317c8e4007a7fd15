//! How a command fails, and the exit status for it.

use std::fmt::{self, Display};
use std::path::Path;
use std::process::ExitCode;

pub(crate) enum Failure {
    /// A check failed: status 1.
    Check(String),
    /// Bad usage or input: status 2.
    Usage(String),
}

impl Failure {
    pub(crate) fn file(path: &Path, problem: impl Display) -> Self {
        Self::Usage(format!("{}: {problem}", path.display()))
    }

    /// Fails if any check did.
    pub(crate) fn unless_empty(failures: &[String]) -> Result<(), Self> {
        if failures.is_empty() {
            Ok(())
        } else {
            Err(Self::Check(failures.join("; ")))
        }
    }

    pub(crate) fn into_message(self) -> String {
        match self {
            Self::Check(message) | Self::Usage(message) => message,
        }
    }

    pub(crate) fn exit_code(&self) -> ExitCode {
        match self {
            Self::Check(_) => ExitCode::from(1),
            Self::Usage(_) => ExitCode::from(2),
        }
    }
}

impl Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Check(message) => write!(f, "failed: {message}"),
            Self::Usage(message) => write!(f, "error: {message}"),
        }
    }
}

impl From<lionrock_gateway::Error> for Failure {
    fn from(error: lionrock_gateway::Error) -> Self {
        Self::Usage(error.to_string())
    }
}

impl From<lionrock_gateway::reference::Error> for Failure {
    fn from(error: lionrock_gateway::reference::Error) -> Self {
        Self::Usage(error.to_string())
    }
}

impl From<lionrock_perf::Error> for Failure {
    fn from(error: lionrock_perf::Error) -> Self {
        use lionrock_perf::Error::{Closed, Declined, Protocol};
        match error {
            Closed(..) | Protocol(_) | Declined(409 | 500.., _) => Self::Check(error.to_string()),
            _ => Self::Usage(error.to_string()),
        }
    }
}
