//! What each kind of fault is aimed at, and which settings it takes.

use lionrock_proto::record::{FaultKind, Injection};

/// A fault's share of the packets is counted in this many parts.
pub(crate) const MILLION: u32 = 1_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Target {
    /// The feed's packets.
    Lines,
    /// The feed as a whole, or one of its retransmission servers.
    Feed,
    /// One order entry session.
    Session,
    /// The primary gateway's port.
    Gateway,
    /// Every port, and the feed.
    Site,
    /// The faults that are in force.
    Faults,
}

pub(crate) fn target_of(kind: FaultKind) -> Target {
    match kind {
        FaultKind::Drop
        | FaultKind::Duplicate
        | FaultKind::Reorder
        | FaultKind::Delay
        | FaultKind::Repack
        | FaultKind::Silence => Target::Lines,
        FaultKind::SequenceReset | FaultKind::RetransmissionDown => Target::Feed,
        FaultKind::Disconnect
        | FaultKind::HalfOpen
        | FaultKind::SkipSequence
        | FaultKind::PossResend
        | FaultKind::DelayOrders
        | FaultKind::RejectOrders
        | FaultKind::Throttle => Target::Session,
        FaultKind::GatewayFailover => Target::Gateway,
        FaultKind::SiteFailover => Target::Site,
        FaultKind::Clear => Target::Faults,
        other => unreachable!("no handler for {other:?}"),
    }
}

pub(super) fn settings_of(kind: FaultKind) -> &'static [&'static str] {
    match kind {
        FaultKind::Drop | FaultKind::Duplicate | FaultKind::Repack => {
            &["line", "channel", "percent", "count", "for", "seed"]
        }
        FaultKind::Reorder | FaultKind::Delay => &[
            "line", "channel", "percent", "count", "for", "seed", "delay",
        ],
        FaultKind::Silence => &["line", "channel", "for"],
        FaultKind::Disconnect => &["session"],
        FaultKind::HalfOpen => &["session", "for"],
        FaultKind::SkipSequence | FaultKind::PossResend => &["session", "count"],
        FaultKind::DelayOrders => &["session", "delay", "count", "for"],
        FaultKind::RejectOrders => &["session", "count", "for"],
        FaultKind::Throttle => &["session", "rate", "for"],
        FaultKind::GatewayFailover | FaultKind::SiteFailover => &["for"],
        FaultKind::RetransmissionDown => &["server", "for"],
        FaultKind::Clear | FaultKind::SequenceReset => &[],
        other => unreachable!("no handler for {other:?}"),
    }
}

/// The kind as users write it.
pub(crate) fn word(kind: FaultKind) -> String {
    let value = serde_json::to_value(kind).unwrap_or_default();
    value.as_str().unwrap_or_default().into()
}

/// Some of the feed's two lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Lines {
    pub(crate) a: bool,
    pub(crate) b: bool,
}

impl Lines {
    pub(crate) const BOTH: Self = Self { a: true, b: true };

    pub(crate) fn of(fault: &Injection) -> Self {
        let [a, b] = fault.lines;
        Self { a, b }
    }

    /// `None` if it has neither.
    pub(crate) fn words(self) -> Option<&'static str> {
        match (self.a, self.b) {
            (true, true) => Some("lines A and B"),
            (true, false) => Some("line A"),
            (false, true) => Some("line B"),
            (false, false) => None,
        }
    }
}
