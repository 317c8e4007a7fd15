//! The injected faults that are in force for one session.

use std::num::NonZeroU32;
use std::time::{Duration, Instant};

use lionrock_proto::record::{Command, Injection, Reason};

use super::wire_format::{Inbound, MessageKind};
use crate::faults::FaultWindow;

#[derive(Default)]
pub(super) struct InjectedFaults {
    delay: Option<Delay>,
    held: Option<HeldRequests>,
    reject: Option<FaultWindow>,
    throttle: Option<ThrottleOverride>,
}

struct Delay {
    window: FaultWindow,
    duration: Duration,
}

/// The requests up to a number wait until a time.
#[derive(Clone, Copy)]
struct HeldRequests {
    last_sequence: u32,
    until: Instant,
}

struct ThrottleOverride {
    window: FaultWindow,
    limit: Option<NonZeroU32>,
}

impl InjectedFaults {
    pub(super) fn delay_orders(&mut self, fault: &Injection, now: Instant) {
        self.delay = Some(Delay {
            window: FaultWindow::new(fault, now),
            duration: Duration::from_millis(fault.delay_ms.into()),
        });
    }

    pub(super) fn reject_orders(&mut self, fault: &Injection, now: Instant) {
        self.reject = Some(FaultWindow::new(fault, now));
    }

    pub(super) fn override_throttle(&mut self, fault: &Injection, now: Instant) {
        self.throttle = Some(ThrottleOverride {
            window: FaultWindow::new(fault, now),
            limit: NonZeroU32::new(fault.rate),
        });
    }

    /// The numbers start again, so none of them is being held.
    pub(super) fn release_held(&mut self) {
        self.held = None;
    }

    /// The limit that applies now, given the session's own.
    pub(super) fn throttle_limit(
        &self,
        own: Option<NonZeroU32>,
        now: Instant,
    ) -> Option<NonZeroU32> {
        match &self.throttle {
            Some(throttle) if throttle.window.is_open(now) => throttle.limit,
            _ => own,
        }
    }

    /// Has the engine refuse a new order, if the fault hits it.
    pub(super) fn mark_for_rejection(&mut self, command: &mut Command, now: Instant) {
        if let Command::New(request) = command
            && let Some(window) = &mut self.reject
            && window.hit(now)
        {
            request.refusal = Reason::Injected;
        }
    }

    /// Whether the first of these frames must wait. Requests that have come together wait together.
    pub(super) fn delays(&mut self, frames: impl Iterator<Item: Inbound>, now: Instant) -> bool {
        let Some(delay) = &mut self.delay else {
            return false;
        };
        let mut frames = frames.peekable();
        let first = frames.peek().map_or(0, |frame| frame.header().sequence);
        if self.held.is_none_or(|held| first > held.last_sequence) {
            self.held = None;
            for frame in frames {
                if frame.kind() != MessageKind::Business || !delay.window.hit(now) {
                    break;
                }
                self.held = Some(HeldRequests {
                    last_sequence: frame.header().sequence,
                    until: now + delay.duration,
                });
            }
        }
        self.held.is_some_and(|held| now < held.until)
    }
}
