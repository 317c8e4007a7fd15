//! A fault as a user writes it, in JSON or in a plan.

use std::num::NonZeroU32;
use std::time::Duration;

use jiff::SignedDuration;
use jiff::civil::Time;
use lionrock_proto::omdc::ChannelMap;
use lionrock_proto::record::{FaultKind, Injection};
use serde::Deserialize;

use super::kind::{MILLION, settings_of, word};
use crate::config::{Account, Civil, Config, SERVERS, find_session};

const MAX_DELAY_MS: u32 = 60_000;
/// A session's reports are read back a block at a time.
const MAX_RESENT: u32 = 32;
const MAX_SKIPPED: u32 = 10_000;
const DEFAULT_DELAY_MS: u32 = 50;
const DEFAULT_HALF_OPEN_MS: u32 = 120_000;
const DEFAULT_SITE_FAILOVER_MS: u32 = 5000;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct FaultRequest {
    kind: FaultKind,
    line: Option<Line>,
    channel: Option<u16>,
    percent: Option<f64>,
    count: Option<NonZeroU32>,
    #[serde(rename = "for")]
    duration: Option<Span>,
    delay: Option<Span>,
    session: Option<String>,
    rate: Option<NonZeroU32>,
    server: Option<u8>,
    seed: Option<u64>,
    at: Option<Civil<Time>>,
    after: Option<Span>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Line {
    #[serde(alias = "A")]
    A,
    #[serde(alias = "B")]
    B,
    Both,
}

/// A length of real time.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "String")]
struct Span {
    milliseconds: u32,
}

impl TryFrom<String> for Span {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let span = text.parse::<SignedDuration>().ok();
        match span.and_then(|span| u32::try_from(span.as_millis()).ok()) {
            Some(milliseconds @ 1..) => Ok(Self { milliseconds }),
            _ => Err(r#"a time is written as "500ms", "10s" or "2m", from 1ms to 1000h"#),
        }
    }
}

impl FaultRequest {
    /// In a plan, the market time at which it comes each day.
    pub(super) fn at(&self) -> Option<Time> {
        self.at.map(|Civil(time)| time)
    }

    /// In a plan, how long after the start it comes.
    pub(super) fn after(&self) -> Option<Duration> {
        self.after
            .map(|span| Duration::from_millis(span.milliseconds.into()))
    }

    pub(crate) fn is_timed(&self) -> bool {
        self.at.is_some() || self.after.is_some()
    }

    /// The record, with every default filled in but its time. `seed` serves if it has none.
    pub(crate) fn resolve(&self, accounts: &[Account], seed: u64) -> Result<Injection, String> {
        self.check_settings()?;
        let mut fault = Injection::default();
        fault.kind = self.kind;
        if let Some(comp_id) = &self.session {
            fault.session = find_session(accounts, comp_id)?;
        }
        if self.takes("line") {
            // Repacking both lines would leave them alike.
            let usual = if self.kind == FaultKind::Repack {
                Line::B
            } else {
                Line::Both
            };
            let line = self.line.unwrap_or(usual);
            fault.lines = [line != Line::B, line != Line::A];
            fault.per_million = (self.percent.unwrap_or(100.0) * 1e4).round() as u32;
            fault.channel = self.channel.unwrap_or(0);
            fault.seed = self.seed.unwrap_or(seed);
        }
        if self.takes("server") {
            fault.server = self.server.unwrap_or(1);
        }
        fault.count = match self.count {
            Some(count) => count.get(),
            None if self.takes("session") && self.takes("count") && self.duration.is_none() => 1,
            None => 0,
        };
        fault.rate = self.rate.map_or(0, NonZeroU32::get);
        fault.delay_ms = match self.delay {
            Some(span) => span.milliseconds,
            None if self.takes("delay") => DEFAULT_DELAY_MS,
            None => 0,
        };
        fault.duration_ms = match self.duration {
            Some(span) => span.milliseconds,
            None if self.kind == FaultKind::HalfOpen => DEFAULT_HALF_OPEN_MS,
            None if self.kind == FaultKind::SiteFailover => DEFAULT_SITE_FAILOVER_MS,
            None => 0,
        };
        self.check_limits(&fault)?;
        Ok(fault)
    }

    fn takes(&self, setting: &str) -> bool {
        settings_of(self.kind).contains(&setting)
    }

    fn check_settings(&self) -> Result<(), String> {
        let name = word(self.kind);
        let given = [
            ("line", self.line.is_some()),
            ("channel", self.channel.is_some()),
            ("percent", self.percent.is_some()),
            ("count", self.count.is_some()),
            ("for", self.duration.is_some()),
            ("delay", self.delay.is_some()),
            ("session", self.session.is_some()),
            ("rate", self.rate.is_some()),
            ("server", self.server.is_some()),
            ("seed", self.seed.is_some()),
        ];
        for (setting, is_given) in given {
            if is_given && !self.takes(setting) {
                return Err(format!("{name} does not take `{setting}`"));
            }
            let has_default = !matches!(setting, "session" | "rate");
            if !is_given && self.takes(setting) && !has_default {
                return Err(format!("{name} needs `{setting}`"));
            }
        }
        Ok(())
    }

    fn check_limits(&self, fault: &Injection) -> Result<(), String> {
        if self.takes("line") && !(1..=MILLION).contains(&fault.per_million) {
            return Err("`percent` is above 0 and at most 100".into());
        }
        if let Some(id) = self.channel
            && ChannelMap::default().get(id).is_none()
        {
            return Err(format!(
                "there is no channel {id}; docs/market-data.md lists them"
            ));
        }
        if self.takes("server") && !(1..=SERVERS).contains(&fault.server) {
            return Err(format!("`server` is from 1 to {SERVERS}"));
        }
        if self.kind == FaultKind::Repack && self.line == Some(Line::Both) {
            return Err(
                "repack makes one line differ from the other, so its `line` is a or b".into(),
            );
        }
        if fault.delay_ms > MAX_DELAY_MS {
            return Err("`delay` is at most a minute".into());
        }
        if self.kind == FaultKind::PossResend && fault.count > MAX_RESENT {
            return Err(format!("`count` is at most {MAX_RESENT}"));
        }
        if self.kind == FaultKind::SkipSequence && fault.count > MAX_SKIPPED {
            return Err(format!("`count` is at most {MAX_SKIPPED}"));
        }
        Ok(())
    }
}

/// A fault on a channel or a server that is off would hit nothing.
pub(crate) fn check_target(fault: &Injection, config: &Config) -> Result<(), String> {
    if fault.server > config.retransmission.servers() {
        return Err(format!(
            "server {} is off; see `other_servers` under [retransmission]",
            fault.server
        ));
    }
    match ChannelMap::default().get(fault.channel) {
        Some(channel) if !config.sends(channel.stream) => Err(format!(
            "channel {} is off; see `products` under [feed]",
            channel.id
        )),
        _ => Ok(()),
    }
}
