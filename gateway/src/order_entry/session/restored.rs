//! The sessions while a state folder's records are read into them.

use lionrock_engine::TradingDay;
use lionrock_proto::Timestamp;
use lionrock_proto::record::SessionId;

use super::state_machine::Session;
use super::store_record::{Change, Content, Entry};
use super::wire_format::Encoder;
use crate::config::Account;
use crate::journal::{ClientMessage, Record};

/// With no record read, they are as at the start of a day.
pub(crate) struct RestoredSessions {
    sessions: Vec<Session>,
    /// The trading day that their numbers belong to.
    day: TradingDay,
    reports: u64,
}

impl RestoredSessions {
    /// A session's ID is its account's place in the list.
    pub(crate) fn new(
        accounts: &[Account],
        day: TradingDay,
        encoder: impl Fn(&Account) -> Box<dyn Encoder>,
    ) -> Self {
        let sessions = (0..)
            .zip(accounts)
            .map(|(id, account)| Session::new(SessionId(id), account.clone(), encoder(account)))
            .collect();
        Self {
            sessions,
            day,
            reports: 0,
        }
    }

    pub(crate) fn day(&self) -> TradingDay {
        self.day
    }

    /// Takes on a record of the sessions' journal. Returns `None` if it does not fit.
    pub(crate) fn restore(&mut self, offset: u64, record: Record<'_>) -> Option<()> {
        match Entry::parse(record)? {
            Entry::Session(id, change) => {
                self.session(id)?.restore(offset, &change)?;
                if let Change::Message(message) = change
                    && let Content::Report(_) = message.content
                {
                    self.reports += 1;
                }
            }
            Entry::NewDay(start) => {
                self.day = TradingDay::latest(start.hong_kong().date())?;
                for session in &mut self.sessions {
                    session.start_day();
                }
            }
        }
        Some(())
    }

    /// How many of the engine's events those records held.
    pub(crate) fn restored_reports(&self) -> u64 {
        self.reports
    }

    /// Notes that a client's message reached the engine at this market time.
    pub(crate) fn restore_request(&mut self, message: ClientMessage, time: Timestamp) {
        if time >= self.day.start()
            && let Some(session) = self.session(message.session)
        {
            session.restore_request(message);
        }
    }

    /// Whether a session has had messages taken today and none sent, not even its Logon reply.
    pub(crate) fn lacks_a_logon(&self) -> bool {
        self.sessions.iter().any(Session::lacks_a_logon)
    }

    pub(crate) fn into_sessions(self) -> Vec<Session> {
        self.sessions
    }

    fn session(&mut self, id: SessionId) -> Option<&mut Session> {
        self.sessions.get_mut(usize::from(id.0))
    }
}
