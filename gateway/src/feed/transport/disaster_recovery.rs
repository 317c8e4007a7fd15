//! The Disaster Recovery Signal, which announces a failover to the secondary site.

use std::time::{Duration, Instant};

use lionrock_proto::Timestamp;
use lionrock_proto::omdc::DisasterRecoverySignal;
use lionrock_proto::record::{FaultKind, Injection};

use super::layout::ChannelGroup;
use super::publisher::Publisher;
use crate::config::Failover;
use crate::faults::FaultWindow;

/// How often the signal is repeated (an assumption).
const REPEAT_INTERVAL: Duration = Duration::from_secs(2);

/// DRStatus. If two failovers disagree, the one that is under way counts, so it is the greater.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Finished,
    UnderWay,
}

impl Status {
    fn new(is_under_way: bool) -> Self {
        if is_under_way {
            Self::UnderWay
        } else {
            Self::Finished
        }
    }

    fn message(self) -> DisasterRecoverySignal {
        let dr_status = match self {
            Self::UnderWay => 1,
            Self::Finished => 2,
        };
        DisasterRecoverySignal { dr_status }
    }
}

#[derive(Clone, Copy)]
struct LastSignal {
    status: Status,
    repeat_at: Instant,
}

/// Silent until the day's first failover; from then on it repeats the status until the day ends.
pub(super) struct DisasterRecovery {
    channel: ChannelGroup,
    /// The configuration's failover, which comes at the same times each day.
    planned: Option<Failover>,
    /// Today's injected failover.
    injected: Option<FaultWindow>,
    last_signal: Option<LastSignal>,
    /// Before the first day it is so late that nothing planned is due.
    midnight: Timestamp,
}

impl DisasterRecovery {
    pub(super) fn new(channel: ChannelGroup, planned: Option<Failover>) -> Self {
        Self {
            channel,
            planned,
            injected: None,
            last_signal: None,
            midnight: Timestamp(u64::MAX),
        }
    }

    pub(super) fn start_day(&mut self, midnight: Timestamp) {
        self.injected = None;
        self.last_signal = None;
        self.midnight = midnight;
    }

    pub(super) fn inject(&mut self, fault: &Injection, now: Instant) {
        match fault.kind {
            FaultKind::SiteFailover => self.injected = Some(FaultWindow::new(fault, now)),
            FaultKind::Clear => self.finish_injected(),
            _ => {}
        }
    }

    pub(super) fn has_had_injection(&self) -> bool {
        self.injected.is_some()
    }

    /// Takes on a failover from before a restart, which has ended it.
    pub(super) fn restore_injection(&mut self) {
        self.injected = Some(FaultWindow::OVER);
    }

    pub(super) fn finish_injected(&mut self) {
        if let Some(window) = &mut self.injected {
            *window = FaultWindow::OVER;
        }
    }

    /// Sends the signal if the status has changed or a repeat is due.
    pub(super) fn poll(&mut self, market_time: Timestamp, out: &mut Publisher) {
        let now = out.now();
        let Some(status) = self.status(market_time, now) else {
            return;
        };
        let is_due = |last: LastSignal| last.status != status || now >= last.repeat_at;
        if self.last_signal.is_none_or(is_due) {
            self.last_signal = Some(LastSignal {
                status,
                repeat_at: now + REPEAT_INTERVAL,
            });
            out.announce(self.channel, &status.message());
        }
    }

    /// `None` if no failover has begun today.
    fn status(&self, market_time: Timestamp, now: Instant) -> Option<Status> {
        let planned = self
            .planned
            .filter(|failover| self.midnight.at_time(failover.from.0) <= market_time)
            .map(|failover| Status::new(market_time < self.midnight.at_time(failover.until.0)));
        let injected = self.injected.map(|window| Status::new(window.is_open(now)));
        planned.max(injected)
    }
}
