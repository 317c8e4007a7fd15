//! All sessions, and the trading day that their numbers belong to.

use lionrock_engine::TradingDay;
use lionrock_proto::Timestamp;
use lionrock_proto::record::SessionId;

use super::session::Session;
use super::spool::Entry;
use crate::config::Account;
use crate::journal::{ClientMessage, Record};

pub(crate) struct Register {
    pub(super) sessions: Vec<Session>,
    pub(super) day: TradingDay,
    reports: u64,
}

impl Register {
    pub(crate) fn new(accounts: Vec<Account>, day: TradingDay) -> Self {
        let sessions = (0..)
            .zip(accounts)
            .map(|(id, account)| Session::new(SessionId(id), account));
        Self {
            sessions: sessions.collect(),
            day,
            reports: 0,
        }
    }

    pub(crate) fn day(&self) -> TradingDay {
        self.day
    }

    /// Takes on a record of order entry's journal. Returns `None` if it does not fit.
    pub(crate) fn restore(&mut self, offset: u64, record: Record<'_>) -> Option<()> {
        match Entry::parse(record)? {
            Entry::Sent {
                session,
                number,
                next_in,
                from_engine,
            } => {
                let session = self.session(session)?;
                session.restore_inbound(next_in);
                session.restore_sent(number, offset).then_some(())?;
                self.reports += u64::from(from_engine);
            }
            Entry::Cancellation { session, pending } => {
                self.session(session)?.restore_cancellation(pending);
            }
            Entry::Inbound { session, next } => self.session(session)?.restore_inbound(next),
            Entry::Credentials { session, json } => {
                self.session(session)?.restore_credentials(json)?
            }
            Entry::Reset(session) => self.session(session)?.restore_reset(),
            Entry::NewDay(start) => self.start_day(TradingDay::latest(start.hong_kong().date())?),
        }
        Some(())
    }

    pub(crate) fn restored_reports(&self) -> u64 {
        self.reports
    }

    /// Notes that a client's message reached the engine, unless that was on an earlier day or
    /// before a reset.
    pub(crate) fn restore_request(&mut self, origin: ClientMessage, time: Timestamp) {
        if time >= self.day.start()
            && let Some(session) = self
                .session(origin.session)
                .filter(|it| it.resets == origin.resets)
        {
            session.restore_inbound(origin.sequence.get().saturating_add(1));
        }
    }

    /// Whether a session has had messages taken today and none sent, not even its Logon reply.
    pub(crate) fn lacks_a_logon(&self) -> bool {
        self.sessions.iter().any(Session::lacks_a_logon)
    }

    pub(super) fn start_day(&mut self, day: TradingDay) {
        self.day = day;
        self.sessions.iter_mut().for_each(Session::start_day);
    }

    fn session(&mut self, id: SessionId) -> Option<&mut Session> {
        self.sessions.get_mut(usize::from(id.0))
    }
}
