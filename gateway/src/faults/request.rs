//! A fault as a user writes it, in JSON or in a plan.

use std::num::NonZeroU32;
use std::time::Duration;

use jiff::civil::Time;
use lionrock_proto::omdc::ChannelMap;
use lionrock_proto::record::{FaultKind, Injection, SessionId};
use serde::Deserialize;

use super::{MILLION, word};
use crate::Config;
use crate::config::{Account, Civil};

const MAX_DELAY_MS: u32 = 60_000;
/// A session's reports are read back a block at a time.
const MAX_RESENT: u32 = 32;
const MAX_SKIPPED: u32 = 10_000;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct FaultRequest {
    kind: FaultKind,
    line: Option<Lines>,
    channel: Option<u16>,
    percent: Option<f64>,
    count: Option<NonZeroU32>,
    #[serde(rename = "for")]
    duration: Option<Span>,
    delay: Option<Span>,
    session: Option<String>,
    rate: Option<NonZeroU32>,
    seed: Option<u64>,
    /// In a plan, one of these says when.
    pub(super) at: Option<Civil<Time>>,
    pub(super) after: Option<Span>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Lines {
    #[serde(alias = "A")]
    A,
    #[serde(alias = "B")]
    B,
    Both,
}

/// Real time, in milliseconds.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Span(pub(super) u32);

impl TryFrom<String> for Span {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let span = text
            .parse::<jiff::SignedDuration>()
            .ok()
            .and_then(|it| Duration::try_from(it).ok());
        let milliseconds = span
            .and_then(|it| u32::try_from(it.as_millis()).ok())
            .filter(|&it| it > 0);
        milliseconds
            .map(Self)
            .ok_or(r#"a time is written as "500ms", "10s" or "2m", from 1ms to 1000h"#)
    }
}

/// The settings that a kind takes.
fn settings(kind: FaultKind) -> &'static str {
    match kind {
        FaultKind::Drop | FaultKind::Duplicate => "line channel percent count for seed",
        FaultKind::Reorder | FaultKind::Delay => "line channel percent count for seed delay",
        FaultKind::Silence => "line channel for",
        FaultKind::Disconnect => "session",
        FaultKind::HalfOpen => "session for",
        FaultKind::SkipSequence | FaultKind::PossResend => "session count",
        FaultKind::DelayOrders => "session delay count for",
        FaultKind::RejectOrders => "session count for",
        FaultKind::Throttle => "session rate for",
        FaultKind::GatewayFailover | FaultKind::SiteFailover => "for",
        _ => "",
    }
}

impl FaultRequest {
    pub(crate) fn is_timed(&self) -> bool {
        self.at.is_some() || self.after.is_some()
    }

    /// The record, with every default filled in but its time. `seed` serves if it has none.
    pub(crate) fn resolve(&self, accounts: &[Account], seed: u64) -> Result<Injection, String> {
        let (kind, name) = (self.kind, word(self.kind));
        let takes = |setting| settings(kind).split(' ').any(|it| it == setting);
        let given = [
            ("line", self.line.is_some()),
            ("channel", self.channel.is_some()),
            ("percent", self.percent.is_some()),
            ("count", self.count.is_some()),
            ("for", self.duration.is_some()),
            ("delay", self.delay.is_some()),
            ("session", self.session.is_some()),
            ("rate", self.rate.is_some()),
            ("seed", self.seed.is_some()),
        ];
        for (setting, is_given) in given {
            match (is_given, takes(setting)) {
                (true, false) => return Err(format!("{name} does not take `{setting}`")),
                (false, true) if matches!(setting, "session" | "rate") => {
                    return Err(format!("{name} needs `{setting}`"));
                }
                _ => {}
            }
        }
        let mut fault = Injection::default();
        fault.kind = kind;
        if let Some(comp_id) = &self.session {
            let place = accounts
                .iter()
                .position(|account| account.comp_id.as_bytes() == comp_id.as_bytes());
            fault.session =
                SessionId(place.ok_or_else(|| format!("there is no session {comp_id:?}"))? as u16);
        }
        if takes("line") {
            fault.lines = [self.line != Some(Lines::B), self.line != Some(Lines::A)];
            fault.per_million = (self.percent.unwrap_or(100.0) * 1e4).round() as u32;
            (fault.channel, fault.seed) = (self.channel.unwrap_or(0), self.seed.unwrap_or(seed));
        }
        let once = takes("session") && takes("count") && self.duration.is_none();
        fault.count = self.count.map_or(once.into(), NonZeroU32::get);
        fault.rate = self.rate.map_or(0, NonZeroU32::get);
        fault.delay_ms = self
            .delay
            .map_or(if takes("delay") { 50 } else { 0 }, |it| it.0);
        fault.duration_ms = match (self.duration, kind) {
            (Some(span), _) => span.0,
            (None, FaultKind::HalfOpen) => 120_000,
            (None, FaultKind::SiteFailover) => 5000,
            (None, _) => 0,
        };
        let limits = [
            (
                takes("line") && !(1..=MILLION).contains(&fault.per_million),
                "`percent` is above 0 and at most 100".into(),
            ),
            (
                self.channel
                    .is_some_and(|id| ChannelMap::default().get(id).is_none()),
                format!(
                    "there is no channel {}; docs/market-data.md lists them",
                    fault.channel
                ),
            ),
            (
                fault.delay_ms > MAX_DELAY_MS,
                "`delay` is at most a minute".into(),
            ),
            (
                kind == FaultKind::PossResend && fault.count > MAX_RESENT,
                format!("`count` is at most {MAX_RESENT}"),
            ),
            (
                kind == FaultKind::SkipSequence && fault.count > MAX_SKIPPED,
                format!("`count` is at most {MAX_SKIPPED}"),
            ),
        ];
        limits
            .into_iter()
            .find(|it| it.0)
            .map_or(Ok(fault), |(_, problem)| Err(problem))
    }
}

/// A fault on a channel that is not sent would hit nothing.
pub(crate) fn check_channel(fault: &Injection, config: &Config) -> Result<(), String> {
    match ChannelMap::default()
        .get(fault.channel)
        .filter(|it| !config.sends(it.stream))
    {
        Some(off) => Err(format!(
            "channel {} is off; see `products` under [feed]",
            off.id
        )),
        None => Ok(()),
    }
}
