//! The list of order entry sessions, and what an operator does to one.

use std::collections::BTreeSet;
use std::net::SocketAddr;
use std::num::NonZeroU32;

use lionrock_proto::BrokerId;
use lionrock_proto::ocgc::CompId;
use lionrock_proto::record::SessionId;
use serde::Serialize;

use super::messages::decode_connection;
use super::participants::Participants;
use super::refusal::Refusal;
use super::retry::wait_until;
use super::submitter::SharedSubmitter;
use super::trace_entry::TraceEntry;
use crate::config::{Copied, Protocol, find_session};
use crate::order_entry::{OrderEntryAddress, SessionRow};
use crate::runtime::shared::Shared;

/// Stands for the Comp ID of connections that never gave one.
const NO_COMP_ID: &str = "-";

pub(crate) struct Sessions {
    submitter: SharedSubmitter,
    order_entry: OrderEntryAddress,
    participants: Shared<Participants>,
}

/// A session, or a Comp ID that has none and was given by a recent connection.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct SessionSummary {
    pub(crate) comp_id: String,
    /// Whether the Comp ID has a session.
    pub(crate) known: bool,
    pub(crate) brokers: Vec<BrokerId>,
    pub(crate) logged_on: bool,
    /// Present if it is known.
    #[serde(flatten)]
    pub(crate) state: Option<SessionState>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct SessionState {
    /// The client's address, while it is logged on.
    pub(crate) peer: Option<SocketAddr>,
    /// Whether wrong passwords have locked it.
    pub(crate) locked: bool,
    /// Once its first logon or the configuration has decided that.
    pub(crate) protocol: Option<Protocol>,
    /// What it is sent, if it is a drop copy session. Then its brokers are those that it covers.
    pub(crate) drop_copy: Option<Copied>,
    /// The sequence number that the exchange expects next.
    pub(crate) next_in: u32,
    /// The sequence number that it sends next.
    pub(crate) next_out: u32,
    /// About how many bytes wait for the client.
    pub(crate) backlog: usize,
    /// Business messages a second.
    pub(crate) throttle: Option<NonZeroU32>,
}

impl Sessions {
    pub(super) fn new(
        submitter: SharedSubmitter,
        order_entry: OrderEntryAddress,
        participants: Shared<Participants>,
    ) -> Self {
        Self {
            submitter,
            order_entry,
            participants,
        }
    }

    /// The sessions that are configured or have been used today, and then recent Comp IDs that have
    /// no session.
    pub(crate) fn list(&self) -> Result<Vec<SessionSummary>, Refusal> {
        let (rows, recent) = self
            .order_entry
            .ask(|entry| (entry.session_rows(), entry.recent_comp_ids()))?;
        let mut recent: BTreeSet<String> = recent.into_iter().map(listed_name).collect();
        let participants = self.participants.get();
        let mut list = Vec::new();
        for (account, SessionRow { standing, peer }) in participants.accounts.iter().zip(rows) {
            if account.is_removed {
                continue;
            }
            let comp_id = account.comp_id.to_string();
            let is_recent = recent.remove(&comp_id);
            let is_used = is_recent || standing.next_out > 1 || standing.locked;
            if !is_used && !participants.configured.contains(&comp_id) {
                continue;
            }
            let drop_copy = account.drop_copy.as_ref();
            list.push(SessionSummary {
                comp_id,
                known: true,
                brokers: drop_copy.map_or(&account.brokers, |it| &it.brokers).clone(),
                logged_on: peer.is_some(),
                state: Some(SessionState {
                    peer,
                    locked: standing.locked,
                    protocol: standing.protocol,
                    drop_copy: drop_copy.map(|drop_copy| drop_copy.copied),
                    next_in: standing.next_in,
                    next_out: standing.next_out,
                    backlog: standing.backlog,
                    throttle: standing.throttle,
                }),
            });
        }
        list.extend(recent.into_iter().map(SessionSummary::unknown));
        Ok(list)
    }

    /// The recent traffic of any Comp ID in [`list`](Self::list), connection by connection, oldest
    /// first.
    pub(crate) fn messages(&self, comp_id: &str) -> Result<Vec<TraceEntry>, Refusal> {
        let recent = self.order_entry.ask(|entry| entry.recent_comp_ids())?;
        let given = recent
            .into_iter()
            .find(|&given| given.to_string() == comp_id || listed_name(given) == comp_id);
        let comp_id = match given {
            Some(given) => given,
            None => {
                self.find(comp_id)?;
                CompId::new(comp_id)
            }
        };
        let connections = self
            .order_entry
            .ask(move |entry| entry.connections_of(comp_id))?;
        let entries = connections.into_iter().flat_map(decode_connection);
        Ok(entries.collect())
    }

    /// Disconnects a session, and starts both its sequence numbers from 1. Its Client Order IDs
    /// stay used.
    pub(crate) fn reset(&self, comp_id: &str) -> Result<(), Refusal> {
        let session = self.find(comp_id)?;
        let _lock = self.submitter.lock();
        wait_until(|| {
            self.order_entry
                .ask_with(move |entry, sequencer| entry.reset(session, sequencer))
        })?;
        Ok(())
    }

    /// Lets a session that wrong passwords have locked log on again.
    pub(crate) fn unlock(&self, comp_id: &str) -> Result<(), Refusal> {
        let session = self.find(comp_id)?;
        let _lock = self.submitter.lock();
        self.order_entry.ask(move |entry| entry.unlock(session))?;
        Ok(())
    }

    fn find(&self, comp_id: &str) -> Result<SessionId, Refusal> {
        find_session(&self.participants.get().accounts, comp_id).map_err(Refusal::NotFound)
    }
}

impl SessionSummary {
    fn unknown(comp_id: String) -> Self {
        Self {
            comp_id,
            known: false,
            brokers: Vec::new(),
            logged_on: false,
            state: None,
        }
    }
}

fn listed_name(comp_id: CompId) -> String {
    if comp_id.is_empty() {
        NO_COMP_ID.into()
    } else {
        comp_id.to_string()
    }
}
