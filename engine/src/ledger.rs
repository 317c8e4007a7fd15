//! The orders' fills that the exchange can still cancel.

use std::collections::VecDeque;

use hashbrown::HashMap;
use lionrock_proto::omdc::TradeType;
use lionrock_proto::record::{ExecutionId, Trade};

use crate::memory;
use crate::order::Order;

/// One order's part in a trade.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Execution {
    /// The order just after the fill, or after the latest cancelling of one of its trades.
    pub(crate) order: Order,
    pub(crate) id: ExecutionId,
    pub(crate) trade: Trade,
    pub(crate) same_firm: bool,
}

pub(crate) struct Ledger {
    /// The latest only: keeping all would cost some hundred bytes for each fill, all day.
    executions: VecDeque<Execution>,
    capacity: usize,
    /// The fills of odd lots by Trade Match ID. They are kept all day, as the takers' sides are.
    odd_lots: HashMap<u64, Execution>,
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
            odd_lots: HashMap::new(),
        }
    }

    pub(crate) fn clear(&mut self) {
        self.executions.clear();
        self.odd_lots.clear();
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
        let trade = &execution.trade;
        self.odd_lots
            .insert(trade.trade_id.match_id(trade.security), *execution);
    }

    /// Whether it has an automatically matched trade.
    pub(crate) fn has_matched(&self, match_id: u64) -> bool {
        self.position(match_id).is_some()
    }

    /// Takes out one side of a trade.
    pub(crate) fn take(&mut self, match_id: u64) -> Option<Execution> {
        self.odd_lots
            .remove(&match_id)
            .or_else(|| self.executions.remove(self.position(match_id)?))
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
        for execution in &mut self.executions {
            if execution.order.is_same_order(order) {
                execution.order = *order;
            }
        }
    }

    fn position(&self, match_id: u64) -> Option<usize> {
        self.executions
            .iter()
            .position(|Execution { trade, .. }| trade.trade_id.match_id(trade.security) == match_id)
    }
}
