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

/// So many consecutive messages share an [`EndedIds`].
const GROUP_SIZE: u32 = 64;

/// The Client Order IDs of the orders that ended in a group of messages: their range, and a Bloom
/// filter.
#[derive(Clone, Copy)]
struct EndedIds {
    lowest: u32,
    highest: u32,
    filter: [u64; 4],
}

impl EndedIds {
    const EMPTY: Self = Self {
        lowest: u32::MAX,
        highest: 0,
        filter: [0; 4],
    };
    /// For messages from before a restart.
    const UNKNOWN: Self = Self {
        lowest: 0,
        highest: u32::MAX,
        filter: [u64::MAX; 4],
    };

    /// An ID's bit in each word of the filter.
    #[inline]
    fn bits(id: ClientOrderId) -> [u64; 4] {
        let hash = u64::from(id.0).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        [58, 52, 46, 40].map(|shift| 1 << (hash >> shift & 63))
    }

    #[inline]
    fn add(&mut self, id: ClientOrderId) {
        self.lowest = self.lowest.min(id.0);
        self.highest = self.highest.max(id.0);
        for (word, bit) in self.filter.iter_mut().zip(Self::bits(id)) {
            *word |= bit;
        }
    }

    fn may_have(&self, id: ClientOrderId) -> bool {
        (self.lowest..=self.highest).contains(&id.0)
            && self
                .filter
                .iter()
                .zip(Self::bits(id))
                .all(|(word, bit)| word & bit != 0)
    }
}

/// It goes through the groups from the latest back, since most such rejects have lost a race.
#[derive(Clone, Copy)]
struct Search {
    /// The number of the reject that it is for.
    reject: u32,
    group: usize,
    /// The next message of that group to look at.
    next: u32,
}

#[derive(Default)]
pub(super) struct FinalReports {
    groups: Vec<EndedIds>,
    search: Option<Search>,
}

impl FinalReports {
    /// For a session that has had so many messages already.
    pub(super) fn after(messages: u32) -> Self {
        Self {
            groups: vec![EndedIds::UNKNOWN; messages.div_ceil(GROUP_SIZE) as usize],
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
            self.groups.resize(group + 1, EndedIds::EMPTY);
        }
        self.groups[group].add(id);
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
        let start = || self.search_below(group_of(sequence) + 1, sequence, reject.original);
        let Some(mut search) = under_way.or_else(start) else {
            return Ok(true);
        };
        let messages = store.fetch(index, search.next)?;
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
        search.next += messages.len() as u32;
        self.search = if search.next < sequence && group_of(search.next) == search.group {
            Some(search)
        } else {
            self.search_below(search.group, sequence, reject.original)
        };
        Ok(self.search.is_none())
    }

    /// A search of the latest group below this one that may have ended the order.
    fn search_below(&self, end: usize, reject: u32, id: ClientOrderId) -> Option<Search> {
        let earlier = &self.groups[..end.min(self.groups.len())];
        let group = earlier.iter().rposition(|ended| ended.may_have(id))?;
        Some(Search {
            reject,
            group,
            next: group as u32 * GROUP_SIZE + 1,
        })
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
