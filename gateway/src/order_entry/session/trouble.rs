//! Injected faults of one session.

use std::num::NonZeroU32;
use std::time::{Duration, Instant};

use lionrock_proto::ocgc::{Heartbeat, Message};
use lionrock_proto::record::{Command, FaultKind, Injection, Reason};

use super::{Context, Session};
use crate::faults::FaultWindow;
use crate::order_entry::connection::frames;

#[derive(Default)]
pub(super) struct Trouble {
    delay: Option<(FaultWindow, Duration)>,
    /// Messages up to this number wait until then.
    held: Option<(u32, Instant)>,
    reject: Option<FaultWindow>,
    throttle: Option<(FaultWindow, Option<NonZeroU32>)>,
}

impl Session {
    pub(in crate::order_entry) fn suffer(&mut self, cx: &mut Context, fault: &Injection) {
        let spell = FaultWindow::new(fault, cx.now);
        match fault.kind {
            FaultKind::SkipSequence => {
                (0..fault.count).for_each(|_| self.skip_number(cx));
                self.send(cx, &Heartbeat::default());
            }
            FaultKind::PossResend => self.send_again(cx, fault.count),
            FaultKind::DelayOrders => {
                self.trouble.get_or_insert_default().delay =
                    Some((spell, Duration::from_millis(fault.delay_ms.into())))
            }
            FaultKind::RejectOrders => self.trouble.get_or_insert_default().reject = Some(spell),
            FaultKind::Throttle => {
                self.trouble.get_or_insert_default().throttle =
                    Some((spell, NonZeroU32::new(fault.rate)))
            }
            _ => {}
        }
    }

    pub(in crate::order_entry) fn clear_trouble(&mut self) {
        self.trouble = None;
    }

    /// The numbers start again, so none of them is being held.
    pub(super) fn forget_held(&mut self) {
        self.trouble
            .iter_mut()
            .for_each(|trouble| trouble.held = None);
    }

    /// The requests a second that it may send now.
    #[inline]
    pub(super) fn throttle_limit(&self, now: Instant) -> Option<NonZeroU32> {
        let injected = self
            .trouble
            .as_ref()
            .and_then(|it| it.throttle)
            .filter(|(spell, _)| spell.is_open(now));
        injected.map_or(self.account.throttle, |(_, limit)| limit)
    }

    #[inline]
    pub(super) fn spoil(&mut self, command: &mut Command, now: Instant) {
        if let (Some(trouble), Command::New(request)) = (&mut self.trouble, command)
            && trouble.reject.as_mut().is_some_and(|spell| spell.hit(now))
        {
            request.refusal = Reason::Injected;
        }
    }

    /// Whether the first frame in `inbox` must wait. Requests that have come together wait together.
    #[inline]
    pub(in crate::order_entry) fn holds_back(&mut self, inbox: &[u8], now: Instant) -> bool {
        let Some(Trouble {
            delay: Some((spell, delay)),
            held,
            ..
        }) = self.trouble.as_deref_mut()
        else {
            return false;
        };
        let mut frames = frames(inbox)
            .map(|it| (it.header().sequence, it.message_type()))
            .peekable();
        let first = frames.peek().map_or(0, |it| it.0);
        if held.is_none_or(|(last, _)| first > last) {
            let is_request = |message_type| {
                !Message::is_session_level(message_type) && Message::is_from_client(message_type)
            };
            *held = frames
                .take_while(|it| is_request(it.1) && spell.hit(now))
                .last()
                .map(|it| (it.0, now + *delay));
        }
        let waits = held.is_some_and(|(_, until)| now < until);
        if waits {
            self.excuse_silence(now);
        }
        waits
    }
}
