//! Which drop copy sessions are up to date, and giving them their copies.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use lionrock_proto::BrokerId;
use lionrock_proto::record::SessionId;

use super::search::Search;
use super::selection::{is_copied_to, subject};
use crate::config::Copied;
use crate::journal::{JournalledEvent, Position};
use crate::order_entry::session::{PendingReplies, SessionTable};
use crate::runtime::Error;
use crate::sequencer::Sequencer;

/// It lasts for one trading day.
#[derive(Default)]
pub(crate) struct DropCopies {
    /// The latest event that order entry has taken from the engine. All before it are safe in the
    /// journal.
    latest: Option<Position>,
    /// Those of the sessions whose clients wait to log on.
    searches: BTreeMap<SessionId, Search>,
    /// Those that get what they have missed after their Logon, because it starts the numbers again.
    late: BTreeSet<SessionId>,
    /// The sessions that have had every copy so far.
    current: BTreeSet<SessionId>,
    /// The same, by each broker that they cover.
    by_broker: HashMap<BrokerId, Vec<(SessionId, Copied)>>,
}

impl DropCopies {
    /// Copies one of the engine's events, and tells `note_copy` of each session that has got one.
    #[inline]
    pub(crate) fn deliver(
        &mut self,
        report: &JournalledEvent,
        sessions: &mut SessionTable,
        mut note_copy: impl FnMut(SessionId),
    ) {
        self.latest = Some(report.position);
        if self.current.is_empty() {
            return;
        }
        let Some((broker, least)) = subject(&report.event) else {
            return;
        };
        for &(id, copied) in self.by_broker.get(&broker).into_iter().flatten() {
            if copied >= least {
                let (session, cx) = sessions.get_mut(id);
                session.send_report(cx, report);
                note_copy(id);
            }
        }
    }

    /// Takes one step towards letting a session log on. Returns whether it may, as any session may
    /// that is not for drop copy. Copies that it has missed are numbered first, unless the Logon
    /// would then discard them.
    pub(crate) fn prepare_logon(
        &mut self,
        id: SessionId,
        resets_numbers: bool,
        sessions: &mut SessionTable,
        sequencer: &mut Sequencer,
    ) -> Result<bool, Error> {
        if sessions.get(id).account().drop_copy.is_none() || self.current.contains(&id) {
            return Ok(true);
        }
        if self.latest.is_none() && covers_used_broker(id, sessions) {
            await_an_event(id, sessions, sequencer);
            return Ok(false);
        }
        if resets_numbers {
            self.late.insert(id);
            return Ok(true);
        }
        self.catch_up(id, sessions)
    }

    /// A session that has logged on before it had the copies that it missed.
    #[inline]
    pub(crate) fn next_late(&self) -> Option<SessionId> {
        self.late.first().copied()
    }

    /// Its client has gone, or was refused. Its next Logon takes the search up again.
    pub(crate) fn postpone(&mut self, id: SessionId) {
        self.late.remove(&id);
    }

    /// Takes one step towards giving a session the copies that it has missed. Returns whether it
    /// has them all.
    pub(crate) fn catch_up(
        &mut self,
        id: SessionId,
        sessions: &mut SessionTable,
    ) -> Result<bool, Error> {
        if let Some(drop_copy) = sessions.get(id).account().drop_copy.clone()
            && let Some(end) = self.latest
            && covers_used_broker(id, sessions)
        {
            let search = self.searches.entry(id).or_insert_with(|| {
                Search::after(
                    sessions.get(id).last_restored_report(),
                    sessions.engine_journal(),
                )
            });
            let (session, cx) = sessions.get_mut(id);
            let has_ended = search.advance(end, |report| {
                if is_copied_to(&drop_copy, &report.event) {
                    session.send_report(cx, report);
                }
            })?;
            if !has_ended {
                return Ok(false);
            }
        }
        self.searches.remove(&id);
        self.late.remove(&id);
        self.current.insert(id);
        self.update_brokers(sessions);
        Ok(true)
    }

    /// Takes on what the sessions now cover.
    pub(crate) fn update_brokers(&mut self, sessions: &SessionTable) {
        self.by_broker.clear();
        for &id in &self.current {
            if let Some(drop_copy) = &sessions.get(id).account().drop_copy {
                for &broker in &drop_copy.brokers {
                    self.by_broker
                        .entry(broker)
                        .or_default()
                        .push((id, drop_copy.copied));
                }
            }
        }
    }
}

fn covers_used_broker(id: SessionId, sessions: &SessionTable) -> bool {
    let drop_copy = sessions.get(id).account().drop_copy.iter();
    let mut brokers = drop_copy.flat_map(|drop_copy| &drop_copy.brokers);
    brokers.any(|&broker| sessions.has_used(broker))
}

/// After a restart, only an event shows where the journal ends. A barrier is one.
fn await_an_event(id: SessionId, sessions: &mut SessionTable, sequencer: &mut Sequencer) {
    let (session, _) = sessions.get_mut(id);
    if session.pending_replies() == PendingReplies::None {
        session.expect_replies();
    }
    sessions.await_replies(id, sequencer);
}
