//! One Comp ID's session. It takes frames and the time, and gives commands and frames.
//!
//! A session outlives its connections, and its sequence numbers last a trading day.

use std::num::NonZeroU32;
use std::time::{Duration, Instant};

use bytes::BytesMut;
use lionrock_proto::Timestamp;
use lionrock_proto::ocgc::{MessageRejectCode, SessionStatus};
use lionrock_proto::record::{Command, FaultKind, Injection, OrderLimits, SessionId};

use super::cancellation::Cancellation;
use super::context::Context;
use super::credentials::Credentials;
use super::disconnect::Disconnect;
use super::entitlements::{self, EntitlementsReport};
use super::heartbeat::{Due, HeartbeatTimer};
use super::inbound_numbers::InboundNumbers;
use super::injected_faults::InjectedFaults;
use super::logon::{Decrypted, LogonRequest};
use super::messages::{LogoutText, Outbound, SessionMessage};
use super::outbox::{Delivery, Outbox, ReplayCause};
use super::pending_replies::PendingReplies;
use super::reject::{Reject, RejectCode};
use super::restored::RestoredSession;
use super::sender::Sender;
use super::throttle::Throttle;
use super::wire_format::{Encoder, HeaderFault, Inbound, MessageKind};
use crate::config::{Account, Protocol};
use crate::journal::{ClientMessage, Input, JournalledEvent, Origin, Position};

/// A session ends this far short of the last 32-bit number, which leaves room for the reports
/// that are still to come.
const LAST_NUMBER: u32 = u32::MAX - (1 << 24);
/// With this many bytes unsent, a client's own messages are no longer read.
const PAUSE_BACKLOG: usize = 4 << 20;

pub(crate) struct Session {
    id: SessionId,
    account: Account,
    credentials: Credentials,
    inbound: InboundNumbers,
    outbox: Outbox,
    /// That of its first logon since its numbers started.
    protocol: Option<Protocol>,
    /// The last report that had a number when the exchange started, if that was today.
    last_restored_report: Position,
    /// How often an operator has reset its numbers today.
    resets: u16,
    /// Whether a Logon has had an answer since its numbers started.
    has_answered: bool,
    /// Whether the exchange has failed it since its last logon.
    has_had_outage: bool,
    /// Its account's limits, until the engine has been told of them today.
    unsent_limits: Option<OrderLimits>,
    pending_replies: PendingReplies,
    cancellation: Cancellation,
    throttle: Throttle,
    faults: Option<Box<InjectedFaults>>,
    /// Present while the client is logged on.
    heartbeat: Option<HeartbeatTimer>,
}

/// What became of a frame.
#[derive(Debug)]
pub(crate) enum Outcome {
    /// It is for the engine.
    Command(Input),
    /// The engine must have this command first. Then offer the frame again.
    Before(Command),
    /// It has been dealt with.
    Done,
    /// Offer it again once the earlier answers have gone.
    Wait,
}

/// What control shows of a session.
pub(crate) struct Standing {
    pub(crate) next_in: u32,
    pub(crate) next_out: u32,
    pub(crate) locked: bool,
    pub(crate) protocol: Option<Protocol>,
    pub(crate) backlog: usize,
    pub(crate) throttle: Option<NonZeroU32>,
}

impl Session {
    /// A session that goes on from what the journals say of it.
    pub(crate) fn new(
        restored: RestoredSession,
        account: Account,
        encoder: Box<dyn Encoder>,
    ) -> Self {
        let credentials = match Credentials::parse(&restored.credentials) {
            Some(stored) => stored.under(&account),
            None => Credentials::new(&account),
        };
        Self {
            id: restored.index.session(),
            credentials,
            protocol: restored.protocol(),
            last_restored_report: restored.last_recorded_report,
            has_answered: restored.has_answered,
            // Only a restart brings a session that has had messages.
            has_had_outage: restored.index.count() > 0,
            unsent_limits: account.limits(restored.index.session()),
            account,
            inbound: InboundNumbers::starting_at(restored.next_inbound()),
            outbox: Outbox::new(restored.index, encoder),
            resets: restored.resets,
            pending_replies: PendingReplies::None,
            cancellation: if restored.is_cancellation_pending {
                Cancellation::Armed
            } else {
                Cancellation::None
            },
            throttle: Throttle::default(),
            faults: None,
            heartbeat: None,
        }
    }

    pub(crate) fn account(&self) -> &Account {
        &self.account
    }

    /// Takes on a reloaded configuration. A logon goes on, with the heartbeat interval that it had.
    pub(super) fn set_account(&mut self, account: Account) {
        if account.password != self.account.password {
            self.credentials = self.credentials.clone().under(&account);
        }
        self.outbox.set_account(&account);
        self.unsent_limits = account.limits(self.id);
        self.account = account;
    }

    /// Whether it has had a message today.
    pub(crate) fn is_used(&self) -> bool {
        self.outbox.next_sequence() > 1 || self.resets > 0
    }

    /// The only one that it may use now.
    pub(crate) fn protocol(&self) -> Option<Protocol> {
        self.protocol.or(self.account.protocol)
    }

    pub(crate) fn takes(&self, protocol: Protocol) -> bool {
        self.protocol().is_none_or(|own| own == protocol)
    }

    pub(crate) fn last_restored_report(&self) -> Position {
        self.last_restored_report
    }

    pub(crate) fn is_locked(&self) -> bool {
        self.credentials.is_locked(&self.account)
    }

    pub(crate) fn standing(&self, now: Instant) -> Standing {
        Standing {
            next_in: self.inbound.next(),
            next_out: self.outbox.next_sequence(),
            locked: self.is_locked(),
            protocol: self.protocol(),
            backlog: self.backlog(),
            throttle: self.throttle_limit(now),
        }
    }

    // Logging on and off.

    /// For a Logon in a protocol that it [`takes`](Self::takes), before that is answered.
    pub(crate) fn set_encoder(&mut self, encoder: Box<dyn Encoder>) {
        self.outbox.set_encoder(encoder);
    }

    /// Answers a malformed Logon, whose password is not judged.
    pub(crate) fn refuse_logon(&mut self, cx: &mut Context, text: &str) {
        self.log_out(cx, LogoutText::Plain(text));
        self.has_answered = true;
    }

    /// Answers a Logon whose Comp ID and address are registered. After an error the output holds
    /// the Logout, if this refusal has one. A failed logon does not advance the inbound number.
    pub(crate) fn log_on(
        &mut self,
        cx: &mut Context,
        request: LogonRequest,
        passwords: &Decrypted,
    ) -> Result<(), Disconnect> {
        let before = self.credentials.clone();
        let result = self.check_logon(cx, request, passwords);
        if result.is_ok() {
            self.accept_logon(cx, request, passwords);
        }
        self.has_answered |= !matches!(result, Err(Disconnect::FirstLogonNumber(_)));
        if self.credentials.take_stale_journal() || self.credentials != before {
            cx.store
                .note_credentials(self.id, &self.credentials.to_json());
        }
        result
    }

    fn check_logon(
        &mut self,
        cx: &mut Context,
        request: LogonRequest,
        passwords: &Decrypted,
    ) -> Result<(), Disconnect> {
        if let Err(error) = self
            .credentials
            .authenticate(&self.account, request, passwords)
        {
            let status = error.status();
            self.send_logout(cx, status, status.meaning().map(LogoutText::Plain));
            return Err(Disconnect::Password(error));
        }
        if request.terms.resets_numbers {
            self.reset(cx);
        }
        // A client whose first Logon was refused has used that number.
        let is_first = !self.has_answered && self.inbound.next() == 1;
        if is_first && request.sequence > 1 && !self.account.relax.first_number {
            return Err(Disconnect::FirstLogonNumber(request.sequence));
        }
        if request.sequence < self.inbound.next() {
            return Err(self.refuse_low_number(cx, request.sequence));
        }
        self.check_numbers_remain(cx)?;
        let next = self.outbox.next_sequence();
        if let Some(got) = request
            .terms
            .next_expected
            .filter(|got| !(1..=next).contains(got))
        {
            // The Logout itself takes a number.
            self.log_out(cx, LogoutText::NextExpectedTooHigh { next: next + 1 });
            return Err(Disconnect::NextExpected { got, next });
        }
        Ok(())
    }

    fn accept_logon(&mut self, cx: &mut Context, request: LogonRequest, passwords: &Decrypted) {
        let status = match &passwords.new {
            Some(new) => self
                .credentials
                .change(&self.account, new, request.real_time),
            None => SessionStatus::ACTIVE,
        };
        let protocol = self.outbox.protocol();
        if self.protocol.replace(protocol).is_none() && protocol == Protocol::Fix {
            cx.store.note_fix(self.id);
        }
        // A client that is ahead learns so from the reply, and resends without being asked.
        self.inbound.take(request.sequence);
        cx.store.note_inbound(self.id, self.inbound.next());
        self.set_cancellation(cx, Cancellation::None);
        let interval = request
            .terms
            .heartbeat
            .or(self.account.heartbeat)
            .unwrap_or(cx.default_heartbeat);
        self.heartbeat = Some(HeartbeatTimer::new(interval, cx.now));
        self.outbox.connect(cx.now);

        let days_left = self.credentials.days_left(&self.account, request.real_time);
        let text = days_left.map(|days| format!("Password expires in {days} days"));
        let reply = Outbound::Logon {
            next_expected: self.inbound.next(),
            status,
            text: text.as_deref(),
            heartbeat: interval,
            has_reset_numbers: request.terms.resets_numbers,
        };
        let reply_sequence = self.outbox.next_sequence();
        self.send(cx, reply);
        let cause = if std::mem::take(&mut self.has_had_outage) {
            ReplayCause::LogonAfterOutage
        } else {
            ReplayCause::Logon
        };
        match request.terms.next_expected {
            Some(first) if first < reply_sequence => {
                self.outbox.replay_from(first, reply_sequence, cause)
            }
            None if request.sequence > self.inbound.next() => {
                self.ask_for_gap(cx, request.sequence)
            }
            _ => {}
        }
    }

    /// A failover has ended its logon.
    pub(crate) fn note_outage(&mut self) {
        self.has_had_outage = true;
    }

    /// Logs the client out for a reason that has no status of its own.
    pub(crate) fn log_out(&mut self, cx: &mut Context, text: LogoutText<'_>) {
        self.send_logout(cx, SessionStatus::OTHER, Some(text));
    }

    /// Ends the logon at the Logout that has just been sent, while the connection stays open.
    pub(crate) fn end_at_logout(&mut self) {
        self.heartbeat = None;
        self.inbound.end_logon();
        self.outbox.end_at_logout();
    }

    /// Ends the logon, and hands over what has not been written yet.
    pub(crate) fn disconnect(&mut self) -> BytesMut {
        self.heartbeat = None;
        self.inbound.end_logon();
        self.outbox.disconnect()
    }

    /// Whether the client has sent a Logout that has yet to take effect.
    pub(crate) fn has_had_logout(&self) -> bool {
        self.inbound.has_logout()
    }

    /// Sends what has fallen due, or ends a silent client's logon.
    pub(crate) fn poll_timers(&mut self, cx: &mut Context) -> Result<(), Disconnect> {
        if self.is_input_paused() {
            self.restart_silence(cx.now);
        }
        let Some((timer, last_sent)) = self.heartbeat.as_mut().zip(self.outbox.last_sent()) else {
            return Ok(());
        };
        match timer.poll(cx.now, last_sent) {
            None => {}
            Some(Due::Heartbeat) => self.send(cx, Outbound::Heartbeat),
            Some(Due::TestRequest) => self.send(cx, Outbound::TestRequest),
            Some(Due::Logout) => {
                self.log_out(cx, LogoutText::Plain("Test Request was not answered"));
                return Err(Disconnect::Silent);
            }
        }
        Ok(())
    }

    /// The client has been heard, or the exchange is not listening.
    #[inline]
    pub(crate) fn restart_silence(&mut self, now: Instant) {
        if let Some(timer) = &mut self.heartbeat {
            timer.note_heard(now);
        }
    }

    // The client's frames.

    /// Takes a frame of a client that is logged on. After an error the output holds the last frames
    /// to send before closing.
    #[inline]
    pub(crate) fn receive(
        &mut self,
        cx: &mut Context,
        market_time: Timestamp,
        frame: &impl Inbound,
    ) -> Result<Outcome, Disconnect> {
        self.restart_silence(cx.now);
        let header = frame.header();
        let is_in_order = header.sequence == self.inbound.next()
            && header.comp_id == self.account.comp_id
            && self.has_numbers_left()
            && frame.header_fault().is_none();
        let sender = Sender {
            session: self.id,
            account: &self.account,
            time: market_time,
            directory: &cx.directory,
        };
        let mut reject = None;
        if self.account.drop_copy.is_some() {
            reject = (frame.kind() == MessageKind::Business).then(|| {
                Reject::unsupported_type("A drop copy session sends no business messages")
            });
        } else if is_in_order && let Some(request) = frame.command(sender) {
            reject = match (request, self.throttle_wait(cx.now)) {
                (Ok(command), None) => {
                    if let Some(limits) = self.unsent_limits.take() {
                        return Ok(Outcome::Before(Command::SetLimits(limits)));
                    }
                    return Ok(Outcome::Command(self.accept_request(cx, command)));
                }
                // A malformed message is rejected as such, even over the throttle.
                (Err(found), _) if matches!(found.code(), RejectCode::Message(_)) => Some(found),
                (_, Some(wait)) => Some(Reject::throttled(wait)),
                (Err(found), None) => Some(found),
            };
        }
        if self.pending_replies != PendingReplies::None || self.is_early(frame) {
            return Ok(Outcome::Wait);
        }
        let expected = self.inbound.next();
        let result = self.answer(cx, frame, reject);
        if self.inbound.next() != expected {
            cx.store.note_inbound(self.id, self.inbound.next());
        }
        result.map(|()| Outcome::Done)
    }

    /// Whether a frame must wait until the client has been sent what is in the store for it.
    fn is_early<F: Inbound>(&self, frame: &F) -> bool {
        match frame.kind() {
            MessageKind::Logout => self.is_behind(),
            MessageKind::ResendRequest => {
                F::MAY_ASK_DURING_LOGON_REPLAY && self.outbox.is_replaying_unasked()
            }
            _ => false,
        }
    }

    /// Takes a frame while no request is taken any more: around a Logout. Only a Resend Request is
    /// answered. A request keeps its number, so the client sends it again after its next logon.
    pub(crate) fn receive_while_ending(
        &mut self,
        cx: &mut Context,
        frame: &impl Inbound,
    ) -> Result<(), Disconnect> {
        let header = frame.header();
        if header.comp_id != self.account.comp_id || header.sequence < self.inbound.next() {
            return Ok(());
        }
        match frame.kind() {
            MessageKind::Business => return Ok(()),
            MessageKind::ResendRequest if self.is_early(frame) => return Ok(()),
            MessageKind::ResendRequest if self.outbox.is_replaying() => {
                return Err(Disconnect::ResendDuringReplay);
            }
            MessageKind::ResendRequest | MessageKind::Logout => _ = self.handle_message(cx, frame),
            MessageKind::Reject | MessageKind::Other => {}
        }
        if self.recorded_inbound() == Some(header.sequence) && self.has_numbers_left() {
            self.inbound.take(header.sequence);
            cx.store.note_inbound(self.id, self.inbound.next());
        }
        Ok(())
    }

    #[inline]
    fn accept_request(&mut self, cx: &mut Context, mut command: Command) -> Input {
        if let Some(faults) = &mut self.faults {
            faults.mark_for_rejection(&mut command, cx.now);
        }
        if self.throttle_limit(cx.now).is_some() {
            self.throttle.count(cx.now);
        }
        cx.statistics.count_request();
        let sequence = self.inbound.next();
        self.inbound.take(sequence);
        self.pending_replies = PendingReplies::Possible;
        let origin = Origin::Client(ClientMessage {
            session: self.id,
            sequence: sequence.try_into().expect("numbers start at 1"),
            resets: self.resets,
        });
        Input { command, origin }
    }

    /// Deals with a frame that is not for the engine, or has been refused with `reject`.
    #[cold]
    fn answer(
        &mut self,
        cx: &mut Context,
        frame: &impl Inbound,
        reject: Option<Reject>,
    ) -> Result<(), Disconnect> {
        let header = frame.header();
        self.check_numbers_remain(cx)?;
        let malformed = self.judge_header(cx, frame)?;
        if header.sequence < self.inbound.next() {
            if header.poss_dup {
                if let Some(reject) = malformed {
                    self.send_reject(cx, frame, &reject);
                }
                return Ok(());
            }
            return Err(self.refuse_low_number(cx, header.sequence));
        }
        if frame.kind() == MessageKind::ResendRequest && self.outbox.is_replaying() {
            return Err(Disconnect::ResendDuringReplay);
        }
        if header.sequence > self.inbound.next() {
            self.handle_gap(cx, frame);
            return Ok(());
        }
        self.inbound.take(header.sequence);
        let reject = malformed.or(reject);
        if let Some(reject) = reject.or_else(|| self.handle_message(cx, frame).err()) {
            self.send_reject(cx, frame, &reject);
        }
        if self.inbound.is_logout_due() {
            self.send_logout(cx, SessionStatus::LOGOUT_COMPLETE, None);
            return Err(Disconnect::LoggedOut);
        }
        Ok(())
    }

    /// Ends the logon for a header that is bad enough. Returns the Reject for any lesser fault.
    fn judge_header(
        &mut self,
        cx: &mut Context,
        frame: &impl Inbound,
    ) -> Result<Option<Reject>, Disconnect> {
        let (reject, cause) = match frame.header_fault() {
            Some(HeaderFault::Unreadable(text)) => {
                self.log_out(cx, LogoutText::Plain(text));
                return Err(Disconnect::BadHeader(text));
            }
            _ if frame.header().comp_id != self.account.comp_id => {
                let problem = "is not this session's";
                let reject = Reject::message(MessageRejectCode::COMP_ID, "Comp ID", problem);
                (reject, "a header had another Comp ID")
            }
            Some(HeaderFault::Fatal { reject, cause }) => (reject, cause),
            // Answering a Reject with a Reject could go on for ever.
            Some(HeaderFault::Malformed(reject)) => {
                return Ok(Some(reject).filter(|_| frame.kind() != MessageKind::Reject));
            }
            None => return Ok(None),
        };
        self.inbound.take(frame.header().sequence);
        self.send_reject(cx, frame, &reject);
        self.log_out(cx, LogoutText::Plain(&reject.reason()));
        Err(Disconnect::BadHeader(cause))
    }

    fn handle_message(&mut self, cx: &mut Context, frame: &impl Inbound) -> Result<(), Reject> {
        if frame.kind() == MessageKind::Reject {
            // Answering a Reject with a Reject could go on for ever.
            return Ok(());
        }
        match frame.session_message(&self.account)? {
            SessionMessage::Heartbeat => {}
            SessionMessage::TestRequest { id } => self.send(cx, Outbound::TestReply { id: &id }),
            SessionMessage::ResendRequest { first, last } => {
                self.outbox.start_replay(first, last)?
            }
            SessionMessage::SequenceReset {
                is_gap_fill,
                new_sequence,
            } => {
                self.inbound.skip_to(new_sequence, is_gap_fill)?;
            }
            SessionMessage::Logout => self.inbound.note_logout(frame.header().sequence),
            SessionMessage::Logon => {
                return Err(Reject::with_reason(
                    MessageRejectCode::OTHER,
                    None,
                    "Already logged on",
                ));
            }
            SessionMessage::ThrottleQuery { id } => {
                let limit = self.throttle_limit(cx.now);
                self.send(
                    cx,
                    Outbound::Throttle {
                        query_id: &id,
                        limit,
                    },
                );
            }
            SessionMessage::EntitlementsQuery { id } => self.send_entitlements(cx, &id),
        }
        Ok(())
    }

    /// A message beyond a gap is dropped, since the Resend Request asks for everything from the
    /// gap on. But a client fills over its own Resend Request and Logout, so those count now.
    fn handle_gap(&mut self, cx: &mut Context, frame: &impl Inbound) {
        if matches!(
            frame.kind(),
            MessageKind::ResendRequest | MessageKind::Logout
        ) {
            // A message that is out of sequence gets no Reject.
            _ = self.handle_message(cx, frame);
        }
        self.ask_for_gap(cx, frame.header().sequence);
    }

    /// Asks for what is missing before this number, unless that has been done.
    fn ask_for_gap(&mut self, cx: &mut Context, sequence: u32) {
        if self.inbound.note_gap(sequence) {
            let first = self.inbound.next();
            self.send(cx, Outbound::ResendRequest { first });
        }
    }

    fn refuse_low_number(&mut self, cx: &mut Context, got: u32) -> Disconnect {
        let expected = self.inbound.next();
        self.log_out(cx, LogoutText::SequenceTooLow { expected });
        Disconnect::SequenceTooLow { got, expected }
    }

    #[inline]
    fn has_numbers_left(&self) -> bool {
        self.inbound.next().max(self.outbox.next_sequence()) < LAST_NUMBER
    }

    fn check_numbers_remain(&mut self, cx: &mut Context) -> Result<(), Disconnect> {
        if self.has_numbers_left() {
            return Ok(());
        }
        self.log_out(
            cx,
            LogoutText::Plain("The day's sequence numbers have run out"),
        );
        Err(Disconnect::SequenceExhausted)
    }

    /// The business messages a second that it may send now.
    #[inline]
    fn throttle_limit(&self, now: Instant) -> Option<NonZeroU32> {
        match &self.faults {
            Some(faults) => faults.throttle_limit(self.account.throttle, now),
            None => self.account.throttle,
        }
    }

    #[inline]
    fn throttle_wait(&self, now: Instant) -> Option<Duration> {
        self.throttle.wait(self.throttle_limit(now)?, now)
    }

    // Messages to the client.

    /// Numbers and stores an event of the engine's, and encodes it if the client is there.
    #[inline]
    pub(crate) fn send_report(&mut self, cx: &mut Context, report: &JournalledEvent) {
        self.outbox.send_report(cx, report);
    }

    /// The frames that wait to be written. The caller removes what it writes.
    #[inline]
    pub(crate) fn output(&mut self) -> &mut BytesMut {
        self.outbox.unwritten()
    }

    #[inline]
    pub(crate) fn has_output(&self) -> bool {
        self.outbox.has_unwritten()
    }

    /// Whether further messages for the client wait in the store.
    #[inline]
    pub(crate) fn is_behind(&self) -> bool {
        self.outbox.is_behind()
    }

    /// Moves some of those to the output, if it holds little.
    pub(crate) fn catch_up(&mut self, cx: &mut Context) -> Result<(), Disconnect> {
        self.outbox.catch_up(cx)
    }

    /// About how many bytes of new messages the client has yet to be sent.
    #[inline]
    pub(crate) fn backlog(&self) -> usize {
        self.outbox.backlog()
    }

    /// Whether the client must read before any more of its own messages are taken.
    #[inline]
    pub(crate) fn is_input_paused(&self) -> bool {
        self.backlog() >= PAUSE_BACKLOG
    }

    fn send(&mut self, cx: &mut Context, message: Outbound<'_>) {
        self.outbox
            .send(cx, message, Delivery::InOrder, self.recorded_inbound());
    }

    /// A Logout is the connection's last message, so it does not wait behind any that are held.
    fn send_logout(
        &mut self,
        cx: &mut Context,
        status: SessionStatus,
        text: Option<LogoutText<'_>>,
    ) {
        let logout = Outbound::Logout { status, text };
        self.outbox
            .send(cx, logout, Delivery::AtOnce, self.recorded_inbound());
    }

    fn send_reject(&mut self, cx: &mut Context, frame: &impl Inbound, reject: &Reject) {
        cx.statistics.count_reject(reject.code().meaning());
        let refers_to = &frame.reference();
        self.send(cx, Outbound::Reject { reject, refers_to });
    }

    fn send_entitlements(&mut self, cx: &mut Context, query_id: &[u8]) {
        let fragments = entitlements::fragments(&self.account.brokers, &cx.directory);
        for (place, fragment) in fragments.iter().enumerate() {
            let report = EntitlementsReport {
                id: EntitlementsReport::id_for(self.id, self.outbox.next_sequence()),
                broker: fragment.broker,
                markets: &fragment.markets,
                total_brokers: self.account.brokers.len(),
                is_last: place + 1 == fragments.len(),
            };
            self.send(cx, Outbound::Entitlements { query_id, report });
        }
    }

    /// The next inbound number, if the engine is known to have recorded every request before it.
    fn recorded_inbound(&self) -> Option<u32> {
        (self.pending_replies == PendingReplies::None).then(|| self.inbound.next())
    }

    // What the engine may still have to say.

    #[inline]
    pub(crate) fn pending_replies(&self) -> PendingReplies {
        self.pending_replies
    }

    /// Commands have gone to the engine for it, and no barrier is under way.
    pub(crate) fn expect_replies(&mut self) {
        debug_assert_ne!(self.pending_replies, PendingReplies::BehindBarrier);
        self.pending_replies = PendingReplies::Possible;
    }

    pub(crate) fn barrier_sent(&mut self) {
        self.pending_replies = PendingReplies::BehindBarrier;
    }

    pub(crate) fn barrier_returned(&mut self, cx: &mut Context) {
        self.pending_replies = PendingReplies::None;
        if self.cancellation == Cancellation::Sent {
            self.set_cancellation(cx, Cancellation::None);
        }
    }

    pub(super) fn cancellation(&self) -> Cancellation {
        self.cancellation
    }

    pub(super) fn set_cancellation(&mut self, cx: &mut Context, state: Cancellation) {
        if state.is_pending() != self.cancellation.is_pending() {
            cx.store.note_cancellation(self.id, state.is_pending());
        }
        self.cancellation = state;
    }

    // What an operator does.

    /// Carries out a fault of this session that does not end its connection.
    pub(crate) fn inject(&mut self, cx: &mut Context, fault: &Injection) {
        let next_inbound = self.recorded_inbound();
        match fault.kind {
            FaultKind::SkipSequence => {
                for _ in 0..fault.count {
                    self.outbox
                        .send(cx, Outbound::Heartbeat, Delivery::Never, next_inbound);
                }
                self.send(cx, Outbound::Heartbeat);
            }
            FaultKind::PossResend => self.outbox.repeat_reports(cx, fault.count, next_inbound),
            FaultKind::DelayOrders => self.faults().delay_orders(fault, cx.now),
            FaultKind::RejectOrders => self.faults().reject_orders(fault, cx.now),
            FaultKind::Throttle => self.faults().override_throttle(fault, cx.now),
            other => unreachable!("no handler for {other:?}"),
        }
    }

    /// Whether an injected fault makes the first of these frames wait.
    #[inline]
    pub(crate) fn delays(&mut self, frames: impl Iterator<Item: Inbound>, now: Instant) -> bool {
        let is_delayed = self
            .faults
            .as_mut()
            .is_some_and(|faults| faults.delays(frames, now));
        if is_delayed {
            self.restart_silence(now);
        }
        is_delayed
    }

    fn faults(&mut self) -> &mut InjectedFaults {
        self.faults.get_or_insert_default()
    }

    pub(super) fn clear_faults(&mut self) {
        self.faults = None;
    }

    pub(crate) fn unlock(&mut self, cx: &mut Context) {
        self.credentials.unlock();
        cx.store
            .note_credentials(self.id, &self.credentials.to_json());
    }

    /// Starts both numbers again. The client is not logged on, and no reply is pending.
    pub(crate) fn reset(&mut self, cx: &mut Context) {
        self.outbox.reset(cx);
        self.resets = self.resets.wrapping_add(1);
        self.restart_inbound();
    }

    // A new day.

    /// What the next day's journal must start with, if anything.
    pub(super) fn lasting_credentials(&self) -> Option<Vec<u8>> {
        self.credentials
            .has_history()
            .then(|| self.credentials.to_json())
    }

    /// Writes its credentials again, if they are no longer these.
    pub(super) fn correct_credentials(&self, cx: &mut Context, recorded: &[u8]) {
        let json = self.credentials.to_json();
        if json != recorded {
            cx.store.note_credentials(self.id, &json);
        }
    }

    /// The client is not logged on.
    pub(super) fn start_day(&mut self) {
        self.outbox.start_day();
        self.last_restored_report = Position::default();
        self.resets = 0;
        self.cancellation = Cancellation::None;
        self.unsent_limits = self.account.limits(self.id);
        self.restart_inbound();
    }

    fn restart_inbound(&mut self) {
        self.inbound = InboundNumbers::starting_at(1);
        self.protocol = None;
        self.has_answered = false;
        self.has_had_outage = false;
        if let Some(faults) = &mut self.faults {
            faults.release_held();
        }
    }
}
