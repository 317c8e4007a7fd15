//! A timed plan of faults.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use jiff::civil::Time;
use lionrock_engine::text::{Meaning, Toml};
use lionrock_proto::Timestamp;
use lionrock_proto::record::Injection;
use serde::Deserialize;
use toml::Spanned;

use super::{FaultRequest, check_channel};
use crate::config::Account;
use crate::{Config, Error};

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

/// Faults that come by themselves, each at a market time or after some real time.
#[derive(Clone, Debug, Default)]
pub struct FaultPlan {
    path: PathBuf,
    /// Each with its line.
    faults: Vec<(usize, FaultRequest)>,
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
        let text =
            crate::runtime::text_file::read_text(path).map_err(|cause| Error::file(path, cause))?;
        let toml = Toml::tidy(&text, MEANINGS).map_err(|problem| Error::file(path, problem))?;
        let File { fault } = toml.parse().map_err(|problem| Error::file(path, problem))?;
        let faults = fault
            .into_iter()
            .map(|it| (toml.line_at(it.span().start), it.into_inner()));
        Ok(Self {
            path: path.into(),
            faults: faults.collect(),
        })
    }

    /// `start` is the market time at which the exchange starts.
    pub(crate) fn schedule(
        &self,
        (config, accounts): (&Config, &[Account]),
        seed: u64,
        start: Timestamp,
    ) -> Result<Schedule, Error> {
        let (mut daily, mut once, now) = (Vec::new(), Vec::new(), Instant::now());
        for (turn, (line, request)) in (0..).zip(&self.faults) {
            let refuse = |problem: &str| Error::file(&self.path, format!("line {line}: {problem}"));
            let fault = request
                .resolve(accounts, seed.wrapping_add(turn))
                .map_err(|it| refuse(&it))?;
            check_channel(&fault, config).map_err(|it| refuse(&it))?;
            match (request.at, request.after) {
                (Some(at), None) => daily.push((at.0, fault)),
                (None, Some(after)) => {
                    once.push((now + Duration::from_millis(after.0.into()), fault))
                }
                _ => return Err(refuse("a fault needs either `at` or `after`")),
            }
        }
        daily.sort_by_key(|it| it.0);
        once.sort_by_key(|it| it.0);
        once.reverse();
        Ok(Schedule {
            daily,
            once,
            start,
            midnight: Timestamp(0),
            done: 0,
        })
    }
}

#[derive(Default)]
pub(crate) struct Schedule {
    /// In order of their time of day.
    daily: Vec<(Time, Injection)>,
    /// The next last.
    once: Vec<(Instant, Injection)>,
    start: Timestamp,
    /// The current trading day, and how many of its faults are past.
    midnight: Timestamp,
    done: usize,
}

impl Schedule {
    /// The clock jumps to this time, and the faults before it do not come.
    pub(crate) fn skip_to(&mut self, time: Timestamp) {
        self.start = time;
        self.done = self.done.max(
            self.daily
                .partition_point(|it| self.midnight.at_time(it.0) < time),
        );
    }

    /// The next fault that is due by either clock.
    pub(crate) fn poll(
        &mut self,
        now: Instant,
        midnight: Timestamp,
        time: Timestamp,
    ) -> Option<Injection> {
        if std::mem::replace(&mut self.midnight, midnight) != midnight {
            self.done = self
                .daily
                .partition_point(|it| midnight.at_time(it.0) < self.start);
        }
        let daily = self
            .daily
            .get(self.done)
            .filter(|it| midnight.at_time(it.0) <= time)
            .map(|it| it.1);
        self.done += usize::from(daily.is_some());
        let mut fault = daily.or_else(|| self.once.pop_if(|it| it.0 <= now).map(|it| it.1))?;
        fault.time = time;
        Some(fault)
    }
}
