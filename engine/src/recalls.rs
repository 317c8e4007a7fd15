//! Forgotten trades that have been handed back to be cancelled.
//!
//! A recall comes from a search of the day's reports, and more may have happened since. So this
//! also remembers what every cancelling has done, which costs memory only for each trade cancelled.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::io;

use lionrock_proto::record::{RecalledFill, RecalledTrade, Trade};
use lionrock_proto::{BrokerId, ClientOrderId};
use serde::{Deserialize, Serialize};

use crate::checkpoint::{CheckpointError, Reader, Writer, ensure};
use crate::execution::Execution;
use crate::order::{BareOrder, Order};

/// Beyond so many trades that wait to be cancelled, the oldest is forgotten again.
const MAX_WAITING: usize = 1024;

#[derive(Serialize, Deserialize)]
struct Recall {
    trade: Trade,
    same_firm: bool,
    /// The sides that have arrived, and have not been taken.
    sides: Vec<Execution>,
}

impl Recall {
    fn match_id(&self) -> u64 {
        self.trade.trade_id.match_id(self.trade.security)
    }
}

#[derive(Default)]
pub(crate) struct Recalls {
    /// Oldest first.
    waiting: VecDeque<Recall>,
    /// The Trade Match IDs of today's cancelled trades.
    cancelled: BTreeSet<u64>,
    /// By broker and first Client Order ID, each order as its latest cancelled fill left it.
    corrected: BTreeMap<(BrokerId, ClientOrderId), Order>,
}

impl Recalls {
    /// A trade that has been cancelled is ignored, and one that waits already starts again.
    pub(crate) fn add_trade(&mut self, recalled: &RecalledTrade) {
        let recall = Recall {
            trade: recalled.trade,
            same_firm: recalled.same_firm,
            sides: Vec::new(),
        };
        if self.cancelled.contains(&recall.match_id()) {
            return;
        }
        self.waiting
            .retain(|other| other.match_id() != recall.match_id());
        if self.waiting.len() >= MAX_WAITING {
            self.waiting.pop_front();
        }
        self.waiting.push_back(recall);
    }

    /// A side is ignored unless it is a possible one, and its trade waits for it.
    pub(crate) fn add_fill(&mut self, fill: &RecalledFill) {
        let order = Order::try_from(BareOrder {
            terms: fill.terms,
            id: fill.order_id,
            first_id: fill.first_id,
            filled: fill.filled,
            cancelled_fills: fill.cancelled,
        });
        let position = self.position(fill.trade_id.match_id(fill.terms.security));
        let (Ok(order), Some(position)) = (order, position) else {
            return;
        };
        let recall = &mut self.waiting[position];
        let is_new = recall.sides.iter().all(|side| side.id != fill.execution_id);
        if is_new && recall.sides.len() < 2 {
            recall.sides.push(Execution {
                order,
                id: fill.execution_id,
                trade: recall.trade,
                same_firm: recall.same_firm,
            });
        }
    }

    /// Whether a trade waits with both its sides.
    pub(crate) fn has(&self, match_id: u64) -> bool {
        self.position(match_id)
            .is_some_and(|position| self.waiting[position].sides.len() == 2)
    }

    /// Takes out the first side of a trade that is left.
    pub(crate) fn take(&mut self, match_id: u64) -> Option<Execution> {
        let position = self.position(match_id)?;
        let sides = &mut self.waiting[position].sides;
        let side = (!sides.is_empty()).then(|| sides.remove(0));
        if sides.is_empty() {
            self.waiting.remove(position);
        }
        let mut side = side?;
        // Both counts only ever rise, so they tell which of two copies is the later.
        let progress = |order: &Order| (order.filled, order.cancelled_fills);
        if let Some(corrected) = self.corrected.get(&name_of(&side.order))
            && progress(corrected) > progress(&side.order)
        {
            side.order = *corrected;
        }
        Some(side)
    }

    pub(crate) fn note_cancelled(&mut self, match_id: u64) {
        self.cancelled.insert(match_id);
    }

    /// Notes an order just after one of its fills has been cancelled.
    pub(crate) fn note_corrected(&mut self, order: &Order) {
        self.corrected.insert(name_of(order), *order);
    }

    fn position(&self, match_id: u64) -> Option<usize> {
        self.waiting
            .iter()
            .position(|recall| recall.match_id() == match_id)
    }

    pub(crate) fn save(&self, writer: &mut Writer<'_>) -> io::Result<()> {
        writer.put_all(&self.waiting)?;
        writer.put_all(&self.cancelled)?;
        writer.put_all(self.corrected.values())
    }

    pub(crate) fn load(&mut self, reader: &mut Reader<'_>) -> Result<(), CheckpointError> {
        while let Some(recall) = reader.take_next::<Recall>()? {
            ensure(recall.sides.len() <= 2)?;
            self.waiting.push_back(recall);
        }
        while let Some(match_id) = reader.take_next()? {
            self.note_cancelled(match_id);
        }
        while let Some(order) = reader.take_next()? {
            self.note_corrected(&order);
        }
        Ok(())
    }
}

fn name_of(order: &Order) -> (BrokerId, ClientOrderId) {
    (order.terms.broker, order.first_id)
}
