//! What control asks of order entry.

use std::net::SocketAddr;

use lionrock_proto::Timestamp;
use lionrock_proto::ocgc::CompId;
use lionrock_proto::record::ClientEvent;

use super::connection::Remains;
use super::session::Standing;
use super::{Ending, OrderEntry, Statistics};
use crate::flow::CrowdSetting;

/// The connections of one Comp ID that control is shown.
const SHOWN_CONNECTIONS: usize = 8;

/// Order entry as a whole, at one moment.
pub(crate) struct Overview {
    pub(crate) statistics: Statistics,
    pub(crate) faults: u64,
    pub(crate) logged_on: usize,
    pub(crate) crowd: Option<CrowdSetting>,
    /// The records in the ring of commands, and in that of reports.
    pub(crate) ring_depths: [usize; 2],
}

impl OrderEntry {
    /// Takes an event that is no client's message.
    #[cold]
    pub(super) fn deliver_to_house(&mut self, event: &ClientEvent) {
        match event {
            ClientEvent::Barrier(_) => self.sequencer.finish_operator_request(),
            ClientEvent::Injected(fault) => self.suffer(fault),
            _ => self.sequencer.take_answer(event),
        }
    }

    pub(crate) fn overview(&self) -> Overview {
        Overview {
            statistics: self.cx.statistics.clone(),
            faults: self.faults.count(),
            logged_on: self.connection_of.iter().flatten().count(),
            crowd: self.sequencer.crowd(),
            ring_depths: [self.sequencer.depth(), self.reports.depth()],
        }
    }

    /// Every session's standing, with its peer if it is logged on.
    pub(crate) fn standings(&self) -> Vec<(Standing, Option<SocketAddr>)> {
        let sessions = self.register.sessions.iter().zip(&self.connection_of);
        sessions
            .map(|(session, index)| {
                (
                    session.standing(self.cx.now),
                    index.map(|it| self.connections[it].peer),
                )
            })
            .collect()
    }

    /// The Comp IDs that recent connections have given.
    pub(crate) fn callers(&self) -> Vec<CompId> {
        self.closed
            .iter()
            .map(|it| it.comp_id)
            .chain(self.connections.iter().map(|(_, it)| it.comp_id))
            .collect()
    }

    /// A Comp ID's latest connections, oldest first.
    pub(crate) fn connections_of(&self, comp_id: CompId) -> Vec<Remains> {
        let mut open: Vec<_> = self
            .connections
            .iter()
            .map(|(_, it)| it)
            .filter(|it| it.comp_id == comp_id)
            .collect();
        open.sort_by_key(|it| std::cmp::Reverse(it.serial));
        let open = open
            .into_iter()
            .map(|it| it.remains(it.socket.trace().clone()));
        let closed = self
            .closed
            .iter()
            .rev()
            .filter(|it| it.comp_id == comp_id)
            .cloned();
        let mut latest: Vec<_> = open.chain(closed).take(SHOWN_CONNECTIONS).collect();
        latest.sort_by_key(|it| it.serial);
        latest
    }

    /// Disconnects a session, and starts both its numbers again once the engine has answered it.
    /// Returns whether that is done.
    pub(crate) fn reset(&mut self, id: usize) -> bool {
        self.connection_of[id]
            .into_iter()
            .for_each(|index| self.end(index, Ending::Reset));
        let settled = self.settle(id);
        if settled {
            self.register.sessions[id].reset(&mut self.cx);
        }
        settled
    }

    pub(crate) fn is_logged_on(&self, id: usize) -> bool {
        self.connection_of[id].is_some()
    }

    pub(crate) fn unlock(&mut self, id: usize) {
        self.register.sessions[id].unlock(&mut self.cx);
    }

    /// The market time, and the midnights with which its trading day began and the next begins.
    pub(crate) fn market_time(&self) -> (Timestamp, Timestamp, Option<Timestamp>) {
        let day = self.sequencer.day();
        (
            self.sequencer.market_time(),
            day.start(),
            day.next().map(|it| it.start()),
        )
    }
}
