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

    /// Takes one step towards giving a session the copies that it has missed. Returns whether it
    /// has them all, as any session has that is not for drop copy.
    pub(crate) fn catch_up(
        &mut self,
        id: SessionId,
        sessions: &mut SessionTable,
        sequencer: &mut Sequencer,
    ) -> Result<bool, Error> {
        let drop_copy = sessions.get(id).account().drop_copy.clone();
        let Some(drop_copy) = drop_copy.filter(|_| !self.current.contains(&id)) else {
            return Ok(true);
        };
        if drop_copy
            .brokers
            .iter()
            .any(|&broker| sessions.has_used(broker))
        {
            let Some(end) = self.latest else {
                await_an_event(id, sessions, sequencer);
                return Ok(false);
            };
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

/// After a restart, only an event shows where the journal ends. A barrier is one.
fn await_an_event(id: SessionId, sessions: &mut SessionTable, sequencer: &mut Sequencer) {
    let (session, _) = sessions.get_mut(id);
    if session.pending_replies() == PendingReplies::None {
        session.expect_replies();
    }
    sessions.await_replies(id, sequencer);
}
