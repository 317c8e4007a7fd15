//! What a day's journals say of each session, as they are read.
//!
//! The two journals may be read in any order, and in any pieces.

use lionrock_proto::record::{ClientEvent, SessionId};

use super::credentials::Credentials;
use super::message_index::MessageIndex;
use super::recipient::recipient;
use super::store_record::{Change, Entry, Messages};
use crate::config::Protocol;
use crate::journal::checkpoint::{Loader, Saver};
use crate::journal::{ClientMessage, Position, Record};

/// With nothing read, they are as at the start of a first day.
#[derive(Default)]
pub(crate) struct RestoredSessions {
    /// By `SessionId`, as far as any has been named.
    sessions: Vec<RestoredSession>,
}

pub(crate) struct RestoredSession {
    /// As the sessions' journal has it.
    next_inbound: u32,
    pub(super) index: MessageIndex,
    /// How often an operator has reset its numbers today.
    pub(super) resets: u16,
    pub(super) is_cancellation_pending: bool,
    /// Whether a Logon has had an answer since its numbers started.
    pub(super) has_answered: bool,
    is_fix: bool,
    /// As JSON, or empty.
    pub(super) credentials: Vec<u8>,
    /// The last report that the sessions' journal has given a number.
    pub(super) last_recorded_report: Position,
    /// The number of its last message to reach the engine, or 0; and how often it had been reset
    /// then.
    last_request: u32,
    resets_at_last_request: u16,
}

impl RestoredSession {
    pub(crate) fn new(id: SessionId) -> Self {
        Self {
            next_inbound: 1,
            index: MessageIndex::new(id),
            resets: 0,
            is_cancellation_pending: false,
            has_answered: false,
            is_fix: false,
            credentials: Vec::new(),
            last_recorded_report: Position::default(),
            last_request: 0,
            resets_at_last_request: 0,
        }
    }

    /// That of its logons so far.
    pub(super) fn protocol(&self) -> Option<Protocol> {
        if self.is_fix {
            return Some(Protocol::Fix);
        }
        (self.next_inbound() > 1).then_some(Protocol::Binary)
    }

    /// The number that is expected from the client next.
    pub(super) fn next_inbound(&self) -> u32 {
        if self.resets_at_last_request == self.resets {
            self.next_inbound.max(self.last_request.saturating_add(1))
        } else {
            self.next_inbound
        }
    }

    /// Takes on one of its records, which is at `offset`. Returns `None` if that does not fit.
    fn restore(&mut self, offset: u64, change: &Change<'_>) -> Option<()> {
        match change {
            Change::Messages(record) => {
                if record.sequence != self.index.recorded().checked_add(1)? {
                    return None;
                }
                if let Messages::Reports(positions) = record.content {
                    self.last_recorded_report = zerocopy::transmute!(*positions.last()?);
                    self.index.forget_through(self.last_recorded_report);
                }
                self.has_answered |= matches!(record.content, Messages::Frame(_));
                self.index.add_record(offset, record.content.count());
                self.next_inbound = self.next_inbound.max(record.next_inbound);
            }
            Change::Inbound { next } => self.next_inbound = self.next_inbound.max(*next),
            Change::CancellationPending => self.is_cancellation_pending = true,
            Change::CancellationOver => self.is_cancellation_pending = false,
            Change::Credentials { json } => {
                Credentials::parse(json)?;
                self.credentials = json.to_vec();
            }
            Change::Fix => self.is_fix = true,
            Change::Reset => {
                self.next_inbound = 1;
                self.has_answered = false;
                self.is_fix = false;
                self.index.restart();
                self.resets = self.resets.wrapping_add(1);
            }
        }
        Some(())
    }
}

impl RestoredSessions {
    /// Takes on a record of the sessions' journal. Returns `None` if it does not fit.
    pub(crate) fn restore(&mut self, offset: u64, record: Record<'_>) -> Option<()> {
        let Entry { session, change } = Entry::parse(record)?;
        self.session(session)?.restore(offset, &change)
    }

    /// Notes that a client's message reached the engine.
    #[inline]
    pub(crate) fn restore_request(&mut self, message: ClientMessage) {
        if let Some(session) = self.session(message.session) {
            session.last_request = message.sequence.get();
            session.resets_at_last_request = message.resets;
        }
    }

    /// Gives an event of the engine's journal its session's next number, unless it has one.
    #[inline]
    pub(crate) fn restore_event(&mut self, event: &ClientEvent, position: Position) {
        if let Some(session) = recipient(event).and_then(|id| self.session(id))
            && position > session.last_recorded_report
        {
            session.index.add_report(position);
        }
    }

    /// The last report that the sessions' journal names. The engine's journal must have it.
    pub(crate) fn last_recorded_report(&self) -> Option<Position> {
        let positions = self
            .sessions
            .iter()
            .map(|session| session.last_recorded_report);
        positions
            .max()
            .filter(|&position| position != Position::default())
    }

    /// One more than the highest ID that has been named.
    pub(crate) fn len(&self) -> usize {
        self.sessions.len()
    }

    /// Whether a session has had a message today.
    pub(crate) fn is_used(&self, id: SessionId) -> bool {
        let session = self.sessions.get(usize::from(id.0));
        session.is_some_and(|session| session.index.count() > 0 || session.resets > 0)
    }

    /// One for each ID from 0 up, without end.
    pub(crate) fn into_sessions(self) -> impl Iterator<Item = RestoredSession> {
        let unnamed = (self.sessions.len() as u16..=u16::MAX).map(SessionId);
        self.sessions
            .into_iter()
            .chain(unnamed.map(RestoredSession::new))
    }

    pub(crate) fn save(&self, out: &mut Saver) {
        out.put_count(self.sessions.len());
        for session in &self.sessions {
            out.put(&session.next_inbound);
            session.index.save(out);
            out.put(&session.resets);
            out.put(&session.is_cancellation_pending);
            out.put(&session.has_answered);
            out.put(&session.is_fix);
            out.put_list(&session.credentials);
            out.put(&session.last_recorded_report);
            out.put(&session.last_request);
            out.put(&session.resets_at_last_request);
        }
    }

    pub(crate) fn load(input: &mut Loader<'_>) -> Option<Self> {
        let count = u16::try_from(input.take_count()?).ok()?;
        let load = |id| {
            Some(RestoredSession {
                next_inbound: input.take()?,
                index: MessageIndex::load(id, input)?,
                resets: input.take()?,
                is_cancellation_pending: input.take()?,
                has_answered: input.take()?,
                is_fix: input.take()?,
                credentials: input.take_list()?,
                last_recorded_report: input.take()?,
                last_request: input.take()?,
                resets_at_last_request: input.take()?,
            })
        };
        let sessions = (0..count).map(SessionId).map(load).collect::<Option<_>>()?;
        Some(Self { sessions })
    }

    /// `None` for an ID that is not a client's.
    #[inline]
    fn session(&mut self, id: SessionId) -> Option<&mut RestoredSession> {
        while id.is_client() && self.sessions.len() <= usize::from(id.0) {
            self.sessions
                .push(RestoredSession::new(SessionId(self.sessions.len() as u16)));
        }
        self.sessions.get_mut(usize::from(id.0))
    }
}
