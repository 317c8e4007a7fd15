//! Faults on demand: how they are asked for, planned and described, and how long they last. Order
//! entry and the feed each carry out their own.

mod plan;
mod request;

use std::fmt;
use std::time::{Duration, Instant};

use lionrock_proto::ocgc::CompId;
use lionrock_proto::record::{FaultKind, Injection};

pub use plan::FaultPlan;
pub(crate) use plan::Schedule;
pub(crate) use request::{FaultRequest, check_channel};

pub(crate) const MILLION: u32 = 1_000_000;

/// How much is left of a fault.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spell {
    left: Option<u32>,
    until: Option<Instant>,
}

impl Spell {
    pub(crate) const OVER: Self = Self {
        left: Some(0),
        until: None,
    };

    pub(crate) fn new(fault: &Injection, now: Instant) -> Self {
        let until =
            (fault.duration_ms > 0).then(|| now + Duration::from_millis(fault.duration_ms.into()));
        Self {
            left: Some(fault.count).filter(|&count| count > 0),
            until,
        }
    }

    pub(crate) fn holds(&self, now: Instant) -> bool {
        self.left != Some(0) && self.until.is_none_or(|until| now < until)
    }

    /// Counts one more packet or request as hit, if the fault still holds.
    pub(crate) fn hit(&mut self, now: Instant) -> bool {
        let holds = self.holds(now);
        self.left = self.left.map(|left| left.saturating_sub(1));
        holds
    }
}

/// A fault in words, with the Comp ID of its session if it has one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Described(pub(crate) Injection, pub(crate) Option<CompId>);

pub(crate) fn word(kind: FaultKind) -> String {
    serde_json::to_value(kind)
        .ok()
        .and_then(|it| it.as_str().map(Into::into))
        .unwrap_or_default()
}

pub(crate) fn lines(lines: [bool; 2]) -> Option<&'static str> {
    match lines {
        [true, true] => Some("lines A and B"),
        [true, false] => Some("line A"),
        [false, true] => Some("line B"),
        [false, false] => None,
    }
}

impl fmt::Display for Described {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(fault, comp_id) = self;
        let time = |milliseconds: u32| Duration::from_millis(milliseconds.into());
        let details = [
            comp_id.map(|it| format!("session {it}")),
            lines(fault.lines).map(Into::into),
            (fault.channel > 0).then(|| format!("channel {}", fault.channel)),
            (1..MILLION).contains(&fault.per_million).then(|| {
                format!(
                    "{}% by seed {}",
                    f64::from(fault.per_million) / 1e4,
                    fault.seed
                )
            }),
            (fault.delay_ms > 0).then(|| format!("delay {:?}", time(fault.delay_ms))),
            (fault.rate > 0).then(|| format!("{} a second", fault.rate)),
            (fault.count > 0).then(|| format!("count {}", fault.count)),
            (fault.duration_ms > 0).then(|| format!("for {:?}", time(fault.duration_ms))),
        ];
        f.write_str(&word(fault.kind))?;
        details
            .iter()
            .flatten()
            .try_for_each(|detail| write!(f, ", {detail}"))
    }
}
