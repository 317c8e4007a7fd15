//! Finds the report with which an order ended, among its session's stored messages.
//!
//! The engine remembers only the status of an order that finished long ago. The reject of a cancel
//! or an amend must give its Order ID and Cumulative Quantity too, so those are looked up here
//! whenever such a reject is sent or resent. The search goes a little at a time, and delays only
//! that session.

use std::io;

use lionrock_proto::ocgc::{ExecType, OrderStatus};
use lionrock_proto::record::{ClientEvent, Report};
use lionrock_proto::{ClientOrderId, OrderId};

use super::message_index::MessageIndex;
use super::resend_store::{Content, ResendStore};

/// So many consecutive messages share an [`IdRange`].
const GROUP_SIZE: u32 = 256;

/// The lowest and the highest Client Order ID of the orders that ended in a group of messages.
#[derive(Clone, Copy)]
struct IdRange {
    lowest: u32,
    highest: u32,
}

impl IdRange {
    const EMPTY: Self = Self {
        lowest: u32::MAX,
        highest: 0,
    };
    /// For messages from before a restart.
    const UNKNOWN: Self = Self {
        lowest: 0,
        highest: u32::MAX,
    };
}

#[derive(Clone, Copy)]
struct Search {
    /// The number of the reject that it is for.
    reject: u32,
    /// The next message to look at.
    next: u32,
}

#[derive(Default)]
pub(super) struct FinalReports {
    groups: Vec<IdRange>,
    search: Option<Search>,
}

impl FinalReports {
    /// For a session that has had so many messages already.
    pub(super) fn after(messages: u32) -> Self {
        Self {
            groups: vec![IdRange::UNKNOWN; messages.div_ceil(GROUP_SIZE) as usize],
            search: None,
        }
    }

    #[inline]
    pub(super) fn note(&mut self, sequence: u32, report: &Report) {
        let Some(id) = ended_order(report) else {
            return;
        };
        let group = group_of(sequence);
        if self.groups.len() <= group {
            self.groups.resize(group + 1, IdRange::EMPTY);
        }
        let range = &mut self.groups[group];
        range.lowest = range.lowest.min(id.0);
        range.highest = range.highest.max(id.0);
    }

    /// Takes one step towards filling in the reject with this number. Returns whether it is ready.
    /// It stays as it is if the report is gone, as after a reset of the session.
    pub(super) fn complete(
        &mut self,
        reject: &mut Report,
        sequence: u32,
        store: &mut ResendStore,
        index: &MessageIndex,
    ) -> io::Result<bool> {
        let under_way = self
            .search
            .take()
            .filter(|search| search.reject == sequence);
        let from = under_way.map_or(1, |search| search.next);
        let first = self.first_candidate(from, reject.original);
        let Some(first) = first.filter(|&first| first < sequence) else {
            return Ok(true);
        };
        let messages = store.fetch(index, first)?;
        for message in &messages {
            if let Content::Report(ClientEvent::Report(last)) = &message.content
                && ended_order(last) == Some(reject.original)
                && last.terms.broker == reject.terms.broker
            {
                let request_id = reject.terms.client_order_id;
                reject.terms = last.terms;
                reject.terms.client_order_id = request_id;
                reject.order_id = last.order_id;
                reject.filled = last.filled;
                return Ok(true);
            }
        }
        self.search = Some(Search {
            reject: sequence,
            next: first + messages.len() as u32,
        });
        Ok(false)
    }

    /// The first message from this one on whose group may have ended the order.
    fn first_candidate(&self, from: u32, id: ClientOrderId) -> Option<u32> {
        let mut groups = self.groups.iter().enumerate().skip(group_of(from));
        let (group, _) =
            groups.find(|(_, range)| (range.lowest..=range.highest).contains(&id.0))?;
        Some(from.max(group as u32 * GROUP_SIZE + 1))
    }
}

/// Whether this is a reject about a finished order that the engine no longer remembers.
#[inline]
pub(super) fn is_incomplete(report: &Report) -> bool {
    report.order_id == OrderId(0)
        && matches!(
            report.exec_type,
            ExecType::CANCEL_REJECTED | ExecType::AMEND_REJECTED
        )
        && report.status != OrderStatus::REJECTED
}

/// The Client Order ID of the order that a report ends, if it ends one.
#[inline]
fn ended_order(report: &Report) -> Option<ClientOrderId> {
    let is_final = match report.exec_type {
        ExecType::CANCELLED | ExecType::EXPIRED => true,
        ExecType::TRADE => report.status == OrderStatus::FILLED,
        _ => false,
    };
    is_final.then_some(match report.original {
        ClientOrderId(0) => report.terms.client_order_id,
        original => original,
    })
}

#[inline]
fn group_of(sequence: u32) -> usize {
    ((sequence - 1) / GROUP_SIZE) as usize
}
