//! All sessions, and their dealings with the engine other than their clients' requests.

use std::collections::HashMap;
use std::time::Instant;

use lionrock_proto::BrokerId;
use lionrock_proto::ocgc::CompId;
use lionrock_proto::record::{Command, SessionId};

use super::cancel_on_disconnect::{self, CancelOnDisconnect};
use super::cancellation::Cancellation;
use super::context::Context;
use super::directory::Directory;
use super::pending_replies::PendingReplies;
use super::resend_store::ResendStore;
use super::restored::{RestoredSession, RestoredSessions};
use super::state_machine::Session;
use super::wire_format::Encoder;
use crate::config::{Account, Protocol};
use crate::journal::{JournalFiles, Safety};
use crate::order_entry::statistics::Statistics;
use crate::sequencer::Sequencer;

/// Makes the encoder that a session has until its next Logon.
pub(crate) type EncoderFactory = fn(&Account, Option<Protocol>) -> Box<dyn Encoder>;

/// What a session brings to the next day.
pub(crate) struct LastingCredentials {
    pub(crate) session: SessionId,
    pub(crate) json: Vec<u8>,
}

pub(crate) struct SessionTable {
    encoder: EncoderFactory,
    sessions: Vec<Session>,
    by_comp_id: HashMap<CompId, SessionId>,
    cancellations: CancelOnDisconnect,
    cx: Context,
}

impl SessionTable {
    /// A session's ID is its account's place in the list.
    pub(crate) fn new(
        accounts: &[Account],
        restored: RestoredSessions,
        encoder: EncoderFactory,
        cx: Context,
    ) -> Self {
        let pairs = accounts.iter().zip(restored.into_sessions());
        let sessions = pairs.map(|(account, restored)| {
            let encoder = encoder(account, restored.protocol().or(account.protocol));
            Session::new(restored, account.clone(), encoder)
        });
        let mut table = Self {
            encoder,
            sessions: sessions.collect(),
            by_comp_id: HashMap::new(),
            cancellations: CancelOnDisconnect::default(),
            cx,
        };
        table.index_comp_ids();
        // A delay that a restart interrupted starts again: the client could not log on meanwhile.
        for id in table.ids() {
            if table.get(id).cancellation() == Cancellation::Armed {
                table.arm_cancellation(id);
            }
        }
        table
    }

    /// Takes on a reloaded configuration: the accounts that are new or have changed, in order of
    /// ID.
    pub(crate) fn reload(
        &mut self,
        accounts: Vec<(SessionId, Account)>,
        directory: Directory,
    ) -> Directory {
        for (id, account) in accounts {
            if account.is_removed {
                self.by_comp_id.remove(&account.comp_id);
            } else {
                self.by_comp_id.insert(account.comp_id, id);
            }
            match self.sessions.get_mut(usize::from(id.0)) {
                Some(session) => session.set_account(account),
                None => {
                    let encoder = (self.encoder)(&account, account.protocol);
                    self.sessions
                        .push(Session::new(RestoredSession::new(id), account, encoder))
                }
            }
        }
        std::mem::replace(&mut self.cx.directory, directory)
    }

    fn index_comp_ids(&mut self) {
        for id in self.ids() {
            let account = self.get(id).account();
            if !account.is_removed {
                self.by_comp_id.insert(account.comp_id, id);
            }
        }
    }

    /// Whether what the sessions have been given to send may go.
    #[inline]
    pub(crate) fn safety(&self) -> Safety {
        self.cx.store.safety()
    }

    pub(crate) fn ids(&self) -> impl ExactSizeIterator<Item = SessionId> + use<> {
        (0..self.sessions.len() as u16).map(SessionId)
    }

    pub(crate) fn find(&self, comp_id: CompId) -> Option<SessionId> {
        self.by_comp_id.get(&comp_id).copied()
    }

    #[inline]
    pub(crate) fn get(&self, id: SessionId) -> &Session {
        &self.sessions[usize::from(id.0)]
    }

    /// A session, with the context that its methods take.
    #[inline]
    pub(crate) fn get_mut(&mut self, id: SessionId) -> (&mut Session, &mut Context) {
        (&mut self.sessions[usize::from(id.0)], &mut self.cx)
    }

    /// Whether this broker's session has had a message today.
    pub(crate) fn has_used(&self, broker: BrokerId) -> bool {
        let party = self.cx.directory.party(broker);
        party.is_some_and(|party| self.get(party.session).is_used())
    }

    pub(crate) fn engine_journal(&self) -> &JournalFiles {
        self.cx.store.engine_journal()
    }

    /// The real time of the current poll.
    #[inline]
    pub(crate) fn now(&self) -> Instant {
        self.cx.now()
    }

    #[inline]
    pub(crate) fn set_now(&mut self, now: Instant) {
        self.cx.set_now(now);
    }

    pub(crate) fn statistics(&self) -> &Statistics {
        &self.cx.statistics
    }

    #[inline]
    pub(crate) fn statistics_mut(&mut self) -> &mut Statistics {
        &mut self.cx.statistics
    }

    /// Whether all of a session's replies have come. If not, a barrier is sent to find out when.
    pub(crate) fn await_replies(&mut self, id: SessionId, sequencer: &mut Sequencer) -> bool {
        let (session, _) = self.get_mut(id);
        if session.pending_replies() == PendingReplies::Possible && sequencer.has_room(1) {
            sequencer.push(Command::Barrier(id).into());
            session.barrier_sent();
        }
        session.pending_replies() == PendingReplies::None
    }

    /// Starts the delay after which a session's orders are cancelled, if its account has one.
    pub(crate) fn arm_cancellation(&mut self, id: SessionId) {
        let (session, cx) = self.get_mut(id);
        let Some(delay) = session.account().cancel_on_disconnect else {
            session.set_cancellation(cx, Cancellation::None);
            return;
        };
        session.set_cancellation(cx, Cancellation::Armed);
        self.cancellations.start(id, self.cx.now + delay);
    }

    /// Its client has logged on in time.
    pub(crate) fn disarm_cancellation(&mut self, id: SessionId) {
        self.cancellations.stop(id);
    }

    pub(crate) fn is_cancellation_due(&self, id: SessionId) -> bool {
        self.cancellations.due(self.now()).any(|due| due == id)
    }

    /// Cancels the orders of each session whose delay has run out.
    pub(crate) fn send_due_cancellations(&mut self, sequencer: &mut Sequencer) {
        while let Some(id) = self.next_due_cancellation() {
            let (session, cx) = self.get_mut(id);
            let time = sequencer.market_time();
            let commands = cancel_on_disconnect::mass_cancels(id, session.account(), time);
            // A barrier that is already under way would not cover these commands.
            if session.pending_replies() == PendingReplies::BehindBarrier
                || !sequencer.has_room(commands.len() + 1)
            {
                return;
            }
            for command in commands {
                sequencer.push(command.into());
            }
            session.set_cancellation(cx, Cancellation::Sent);
            session.expect_replies();
            self.await_replies(id, sequencer);
            self.cancellations.stop(id);
        }
    }

    fn next_due_cancellation(&self) -> Option<SessionId> {
        self.cancellations.due(self.now()).next()
    }

    pub(crate) fn clear_faults(&mut self) {
        for session in &mut self.sessions {
            session.clear_faults();
        }
    }

    pub(crate) fn lasting_credentials(&self) -> Vec<LastingCredentials> {
        let of = |session| {
            let json = self.get(session).lasting_credentials()?;
            Some(LastingCredentials { session, json })
        };
        self.ids().filter_map(of).collect()
    }

    /// Makes every session new, its password included. No client is logged on. Returns what is no
    /// longer needed.
    pub(crate) fn reset(&mut self, store: ResendStore, directory: Directory) -> impl Send + use<> {
        let new_session = |id| {
            let account = self.get(id).account().clone();
            let encoder = (self.encoder)(&account, account.protocol);
            Session::new(RestoredSession::new(id), account, encoder)
        };
        let sessions = self.ids().map(new_session).collect();
        self.cancellations.stop_all();
        *self.statistics_mut() = Statistics::default();
        (
            std::mem::replace(&mut self.sessions, sessions),
            std::mem::replace(&mut self.cx.store, store),
            std::mem::replace(&mut self.cx.directory, directory),
        )
    }

    /// Starts every session's numbers again, in a store that has these credentials. No client is
    /// logged on. Returns the old day's store.
    pub(crate) fn start_day(
        &mut self,
        store: ResendStore,
        recorded: &[LastingCredentials],
    ) -> ResendStore {
        let old_store = std::mem::replace(&mut self.cx.store, store);
        for session in &mut self.sessions {
            session.start_day();
        }
        for credentials in recorded {
            let (session, cx) = self.get_mut(credentials.session);
            session.correct_credentials(cx, &credentials.json);
        }
        self.cancellations.stop_all();
        old_store
    }
}
