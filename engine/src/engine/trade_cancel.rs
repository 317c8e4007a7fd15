//! The exchange's cancelling of a trade.

use lionrock_proto::ocgc::{ExecType, OrderStatus};
use lionrock_proto::record::{Reason, Report, Trade, TradeOutcome};

use super::Engine;
use crate::EventSink;
use crate::ids::Standing;
use crate::ledger::Execution;

impl Engine {
    /// The shares do not return to the book, and no price is corrected (an assumption).
    pub(super) fn cancel_trade(&mut self, match_id: u64, sink: &mut impl EventSink) {
        let mut cancelled: Option<Trade> = None;
        while let Some(execution) = self.ledger.take(match_id) {
            let mut report = self.annul(&execution);
            report.exec_type = ExecType::TRADE_CANCELLED;
            (report.fill.trade_id, report.fill.same_firm) =
                (execution.trade.trade_id, execution.same_firm);
            report.fill.set_cancelled(execution.id);
            self.send(report, sink);
            cancelled = Some(execution.trade);
        }
        if let Some(captured) = self.ledger.captured.remove(&match_id) {
            self.tell_both_sides(captured.capture, TradeOutcome::CancelledByExchange, sink);
            cancelled = Some(captured.trade);
        }
        self.publish_annulment(cancelled.expect("the ledger had the trade"), sink);
    }

    /// Takes a fill off its order, and describes the order as it is now.
    pub(super) fn annul(&mut self, Execution { order, trade, .. }: &Execution) -> Report {
        let broker = order.terms.broker;
        if let Some(slot) = self
            .ids
            .resting(broker)
            .find(|&slot| self.store[slot].data.descends_from(order))
        {
            self.store[slot].data.annulled += trade.quantity;
            self.ledger.restate(&self.store[slot].data);
            return self.store[slot].data.report(ExecType::TRADE_CANCELLED);
        }
        let mut last_seen = self.ledger.latest_of(order);
        let order = self.recent.descendant(order).unwrap_or(&mut last_seen);
        order.annulled += trade.quantity;
        self.ledger.restate(order);
        match self.ids.find(broker, order.terms.client_order_id) {
            Some(Standing::Finished(status)) => order.last_report(status, Reason::None),
            _ => order.last_report(OrderStatus::CANCELLED, Reason::None),
        }
    }
}
