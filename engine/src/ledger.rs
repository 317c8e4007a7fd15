//! The orders' fills that the exchange can still cancel.

use std::collections::{BTreeMap, VecDeque};
use std::io;

use lionrock_proto::omdc::TradeType;
use lionrock_proto::record::{RecalledFill, RecalledTrade};

use crate::checkpoint::{CheckpointError, Reader, Writer};
use crate::execution::Execution;
use crate::memory;
use crate::order::Order;
use crate::recalls::Recalls;

pub(crate) struct Ledger {
    /// The latest only: keeping all would cost some hundred bytes for each fill, all day.
    executions: VecDeque<Execution>,
    capacity: usize,
    /// The fills of odd lots by Trade Match ID. They are kept all day, as the takers' sides are.
    odd_lots: BTreeMap<u64, Execution>,
    recalls: Recalls,
}

impl Ledger {
    pub(crate) fn new(kept_trades: u32) -> Self {
        let capacity = 2 * kept_trades.max(1) as usize;
        // Filling it once puts its pages in place.
        let mut executions = VecDeque::from(vec![Execution::default(); capacity]);
        executions.clear();
        Self {
            executions,
            capacity,
            odd_lots: BTreeMap::new(),
            recalls: Recalls::default(),
        }
    }

    pub(crate) fn clear(&mut self) {
        self.executions.clear();
        self.odd_lots.clear();
        self.recalls = Recalls::default();
    }

    #[inline(always)]
    pub(crate) fn record(&mut self, execution: Execution) {
        if execution.trade.trade_type == TradeType::ODD_LOT {
            return self.record_odd_lot(&execution);
        }
        if self.executions.len() == self.capacity {
            // Both sides of a trade go together.
            self.executions.pop_front();
            self.executions.pop_front();
        }
        self.executions.push_back(execution);
        if let Some(last) = self.executions.back() {
            memory::prefetch_after(last, 4);
        }
    }

    #[cold]
    fn record_odd_lot(&mut self, execution: &Execution) {
        self.odd_lots.insert(execution.match_id(), *execution);
    }

    /// Takes back a trade, unless it still has it.
    pub(crate) fn recall_trade(&mut self, recalled: &RecalledTrade) {
        let trade = &recalled.trade;
        if self
            .position(trade.trade_id.match_id(trade.security))
            .is_none()
        {
            self.recalls.add_trade(recalled);
        }
    }

    pub(crate) fn recall_fill(&mut self, fill: &RecalledFill) {
        self.recalls.add_fill(fill);
    }

    /// Whether it has an automatically matched trade.
    pub(crate) fn has_matched(&self, match_id: u64) -> bool {
        self.recalls.has(match_id) || self.position(match_id).is_some()
    }

    /// Takes out one side of a trade that is being cancelled.
    pub(crate) fn take(&mut self, match_id: u64) -> Option<Execution> {
        let execution = self
            .odd_lots
            .remove(&match_id)
            .or_else(|| self.recalls.take(match_id))
            .or_else(|| self.executions.remove(self.position(match_id)?))?;
        self.recalls.note_cancelled(match_id);
        Some(execution)
    }

    /// An order as of its latest fill.
    pub(crate) fn latest_of(&self, order: &Order) -> Order {
        let last = self
            .executions
            .iter()
            .map(|execution| &execution.order)
            .rfind(|other| other.is_same_order(order));
        *last
            .filter(|last| last.filled > order.filled)
            .unwrap_or(order)
    }

    /// Brings an order up to date in its other fills, which may outlast all other memory of it.
    pub(crate) fn update_order(&mut self, order: &Order) {
        self.recalls.note_corrected(order);
        for execution in &mut self.executions {
            if execution.order.is_same_order(order) {
                execution.order = *order;
            }
        }
    }

    fn position(&self, match_id: u64) -> Option<usize> {
        self.executions
            .iter()
            .position(|execution| execution.match_id() == match_id)
    }

    pub(crate) fn save(&self, writer: &mut Writer<'_>) -> io::Result<()> {
        writer.put_all(self.executions.iter().chain(self.odd_lots.values()))?;
        self.recalls.save(writer)
    }

    pub(crate) fn load(&mut self, reader: &mut Reader<'_>) -> Result<(), CheckpointError> {
        while let Some(execution) = reader.take_next()? {
            self.record(execution);
        }
        self.recalls.load(reader)
    }
}
