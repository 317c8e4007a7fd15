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

/// For each message of a group, the [`fingerprint`] of the order that it ended, or else 0. So only
/// the message that is wanted is read from the store, but for one in 65,535.
type Fingerprints = [u16; GROUP_SIZE as usize];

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
    /// So many groups have messages from before a restart, each of which must be read.
    unknown_groups: usize,
    /// The groups after those.
    groups: Vec<EndedIds>,
    /// Apart from the groups, which a search reads all of.
    fingerprints: Vec<Fingerprints>,
    search: Option<Search>,
}

impl FinalReports {
    /// For a session that has had so many messages already.
    pub(super) fn after(messages: u32) -> Self {
        Self {
            unknown_groups: messages.div_ceil(GROUP_SIZE) as usize,
            ..Self::default()
        }
    }

    #[inline]
    pub(super) fn note(&mut self, sequence: u32, report: &Report) {
        let Some(id) = ended_order(report) else {
            return;
        };
        let Some(known) = group_of(sequence).checked_sub(self.unknown_groups) else {
            return;
        };
        if self.groups.len() <= known {
            self.groups.resize(known + 1, EndedIds::EMPTY);
            self.fingerprints.resize(known + 1, [0; _]);
        }
        self.groups[known].add(id);
        self.fingerprints[known][place_in_group(sequence)] = fingerprint(id);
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
        let most = if search.group < self.unknown_groups {
            GROUP_SIZE as usize
        } else {
            1
        };
        let messages = store.fetch(index, search.next, most)?;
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
        let candidate = (group_of(search.next) == search.group)
            .then(|| self.candidate_from(search.next, reject.original))
            .flatten();
        self.search = match candidate {
            Some(next) if next < sequence => Some(Search { next, ..search }),
            _ => self.search_below(search.group, sequence, reject.original),
        };
        Ok(self.search.is_none())
    }

    /// A search of the latest group below this one that may have ended the order.
    fn search_below(&self, end: usize, reject: u32, id: ClientOrderId) -> Option<Search> {
        let known = self.groups.iter().enumerate();
        let known = known.take(end.saturating_sub(self.unknown_groups)).rev();
        let likely = known.filter(|(_, ended)| ended.may_have(id));
        let latest_unknown = end.min(self.unknown_groups).checked_sub(1);
        let mut groups = likely
            .map(|(place, _)| self.unknown_groups + place)
            .chain(latest_unknown);
        groups.find_map(|group| {
            let next = self.candidate_from(group as u32 * GROUP_SIZE + 1, id)?;
            Some(Search {
                reject,
                group,
                next,
            })
        })
    }

    /// The first message from this one to the end of its group that may have ended the order.
    fn candidate_from(&self, first: u32, id: ClientOrderId) -> Option<u32> {
        let Some(known) = group_of(first).checked_sub(self.unknown_groups) else {
            return Some(first);
        };
        let rest = &self.fingerprints[known][place_in_group(first)..];
        let skipped = rest.iter().position(|&it| it == fingerprint(id))?;
        Some(first + skipped as u32)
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

#[inline]
fn place_in_group(sequence: u32) -> usize {
    ((sequence - 1) % GROUP_SIZE) as usize
}

/// Never 0.
#[inline]
fn fingerprint(id: ClientOrderId) -> u16 {
    (id.0 % u32::from(u16::MAX)) as u16 + 1
}
