//! The trades that can still be cancelled.

use std::collections::VecDeque;

use hashbrown::HashMap;
use lionrock_proto::omdc::TradeType;
use lionrock_proto::record::{ExecutionId, Period, Trade, TradeCapture};

use crate::order::Order;

/// Beyond this many manual and odd lot trades in a day, further ones are refused.
const MAX_CAPTURED: usize = 1_000_000;

/// One order's part in a trade.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Execution {
    /// The order just after the fill, or after the latest cancelling of one of its trades.
    pub(crate) order: Order,
    pub(crate) id: ExecutionId,
    pub(crate) trade: Trade,
    pub(crate) same_firm: bool,
}

/// A trade that a broker reported or took.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Captured {
    /// As that broker sees it.
    pub(crate) capture: TradeCapture,
    pub(crate) trade: Trade,
    /// The period that began its session, until whose end the buyer may reject it.
    pub(crate) session: Period,
}

pub(crate) struct Ledger {
    /// The latest only: keeping all would cost some hundred bytes for each fill, all day.
    executions: VecDeque<Execution>,
    kept: usize,
    /// By Trade ID.
    pub(crate) captured: HashMap<u64, Captured>,
    /// The owners' sides of the odd lots among those, which last as long.
    odd_lots: HashMap<u64, Execution>,
}

impl Ledger {
    pub(crate) fn new(kept_trades: u32) -> Self {
        let kept = 2 * kept_trades.max(1) as usize;
        let mut executions = VecDeque::from(vec![Execution::default(); kept]);
        executions.clear();
        Self {
            executions,
            kept,
            captured: HashMap::new(),
            odd_lots: HashMap::new(),
        }
    }

    pub(crate) fn clear(&mut self) {
        self.executions.clear();
        self.captured.clear();
        self.odd_lots.clear();
    }

    pub(crate) fn is_full(&self) -> bool {
        self.captured.len() >= MAX_CAPTURED
    }

    #[inline]
    pub(crate) fn record(&mut self, execution: Execution) {
        let Trade {
            trade_type,
            trade_id,
            security,
            ..
        } = execution.trade;
        if trade_type == TradeType::ODD_LOT {
            self.odd_lots.insert(trade_id.match_id(security), execution);
            return;
        }
        if self.executions.len() == self.kept {
            // Both sides of a trade go together.
            self.executions.drain(..2);
        }
        self.executions.push_back(execution);
    }

    pub(crate) fn has(&self, match_id: u64) -> bool {
        self.captured.contains_key(&match_id) || self.position(match_id).is_some()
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
            .map(|it| &it.order)
            .rfind(|it| it.descends_from(order));
        *last.filter(|it| it.filled > order.filled).unwrap_or(order)
    }

    /// Brings an order up to date in its other fills, which may outlast all other memory of it.
    pub(crate) fn restate(&mut self, order: &Order) {
        let its_own = self
            .executions
            .iter_mut()
            .filter(|it| it.order.descends_from(order));
        its_own.for_each(|it| it.order = *order);
    }

    fn position(&self, match_id: u64) -> Option<usize> {
        self.executions
            .iter()
            .position(|it| it.trade.trade_id.match_id(it.trade.security) == match_id)
    }
}
