//! A timed plan of faults, as its file has it.

use std::path::{Path, PathBuf};
use std::time::Instant;

use jiff::civil::Time;
use lionrock_engine::text::{Meaning, Toml};
use lionrock_proto::Timestamp;
use lionrock_proto::record::FaultKind;
use serde::Deserialize;
use toml::Spanned;

use super::request::{FaultRequest, check_target};
use super::schedule::{Planned, Schedule};
use crate::config::{Account, Config};
use crate::runtime::Error;
use crate::runtime::text_file::read_text;

/// The keys whose values have more spellings than TOML gives them.
const MEANINGS: &[(&str, Meaning)] = &[
    ("kind", Meaning::Word),
    ("line", Meaning::Word),
    ("after", Meaning::Word),
    ("for", Meaning::Word),
    ("delay", Meaning::Word),
    ("count", Meaning::Whole),
    ("rate", Meaning::Whole),
];

/// When the pre-opening auction starts.
const OPEN: Time = Time::constant(9, 0, 0, 0);

/// Faults that come by themselves, each at a market time or after some real time.
#[derive(Clone, Debug, Default)]
pub struct FaultPlan {
    path: PathBuf,
    entries: Vec<Entry>,
}

#[derive(Clone, Debug)]
struct Entry {
    line: usize,
    request: FaultRequest,
}

impl FaultPlan {
    /// Reads a TOML file of `[[fault]]` tables.
    pub fn read(path: &Path) -> Result<Self, Error> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct File {
            #[serde(default)]
            fault: Vec<Spanned<FaultRequest>>,
        }
        let text = read_text(path).map_err(|cause| Error::file(path, cause))?;
        let toml = Toml::tidy(&text, MEANINGS).map_err(|problem| Error::file(path, problem))?;
        let File { fault } = toml.parse().map_err(|problem| Error::file(path, problem))?;
        let entries = fault.into_iter().map(|table| Entry {
            line: toml.line_at(table.span().start),
            request: table.into_inner(),
        });
        Ok(Self {
            path: path.into(),
            entries: entries.collect(),
        })
    }

    /// `start` is the market time at which the exchange starts.
    pub(crate) fn schedule(
        &self,
        config: &Config,
        accounts: &[Account],
        seed: u64,
        start: Timestamp,
    ) -> Result<Schedule, Error> {
        let now = Instant::now();
        let mut daily = Vec::new();
        let mut once = Vec::new();
        for (index, Entry { line, request }) in (0..).zip(&self.entries) {
            let refuse = |problem| Error::file(&self.path, format!("line {line}: {problem}"));
            let fault = request
                .resolve(accounts, seed.wrapping_add(index))
                .map_err(refuse)?;
            check_target(&fault, config).map_err(refuse)?;
            match (request.at(), request.after()) {
                (Some(due), None) if fault.kind == FaultKind::SequenceReset && due >= OPEN => {
                    let problem = "a second Sequence Reset comes only before 09:00:00";
                    return Err(refuse(problem.into()));
                }
                (Some(due), None) => daily.push(Planned { due, fault }),
                (None, Some(wait)) => once.push(Planned {
                    due: now + wait,
                    fault,
                }),
                _ => return Err(refuse("a fault needs either `at` or `after`".into())),
            }
        }
        Ok(Schedule::new(daily, once, start))
    }
}
