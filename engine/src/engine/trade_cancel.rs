//! The exchange's cancelling of a trade.

use lionrock_proto::ocgc::{ExecType, OrderStatus};
use lionrock_proto::record::{Reason, RecalledTrade, Report, Trade, TradeOutcome};

use super::Engine;
use crate::EventSink;
use crate::book::Slot;
use crate::execution::Execution;
use crate::ids::IdState;

impl Engine {
    pub(super) fn can_cancel_trade(&self, match_id: u64) -> bool {
        self.manual_trades.get(match_id).is_some() || self.ledger.has_matched(match_id)
    }

    /// Takes back a trade, unless it is not one of today's.
    pub(super) fn recall_trade(&mut self, recalled: &RecalledTrade) {
        let trade = &recalled.trade;
        let Some(index) = self.instruments.find(trade.security) else {
            return;
        };
        let is_todays = (self.day().start()..=self.now).contains(&trade.time)
            && (1..=self.instruments[index].today.trades).contains(&trade.trade_id.0);
        let match_id = trade.trade_id.match_id(trade.security);
        if is_todays && trade.trade_type.is_matched() && self.manual_trades.get(match_id).is_none()
        {
            self.ledger.recall_trade(recalled);
        }
    }

    /// The shares do not return to the book, and no price is corrected (an assumption).
    pub(super) fn cancel_trade(&mut self, match_id: u64, sink: &mut impl EventSink) {
        let mut cancelled: Option<Trade> = None;
        while let Some(execution) = self.ledger.take(match_id) {
            let mut report = self.cancel_fill(&execution);
            report.exec_type = ExecType::TRADE_CANCELLED;
            report.fill.trade_id = execution.trade.trade_id;
            report.fill.same_firm = execution.same_firm;
            report.fill.set_cancelled(execution.id);
            self.send_report(report, sink);
            cancelled = Some(execution.trade);
        }
        if let Some(manual) = self.manual_trades.remove(match_id) {
            self.report_to_both_sides(manual.capture, TradeOutcome::CancelledByExchange, sink);
            cancelled = Some(manual.trade);
        }
        self.publish_trade_cancel(cancelled.expect("the ledger had the trade"), sink);
    }

    /// Takes a fill off its order, and describes the order as it is now.
    pub(super) fn cancel_fill(&mut self, Execution { order, trade, .. }: &Execution) -> Report {
        let broker = order.terms.broker;
        let is_the_order = |&slot: &Slot| self.store[slot].is_same_order(order);
        let resting = self.ids.resting(broker).find(is_the_order);
        if let Some(slot) = resting {
            self.store[slot].cancel_fill(trade.quantity);
            self.ledger.update_order(&self.store[slot]);
            return self.store[slot].report(ExecType::TRADE_CANCELLED);
        }
        let mut last_seen = self.ledger.latest_of(order);
        let order = self.recent.latest_version(order).unwrap_or(&mut last_seen);
        order.cancel_fill(trade.quantity);
        let order = *order;
        self.ledger.update_order(&order);
        self.recent.note_corrected(&order);
        match self.ids.find(broker, order.terms.client_order_id) {
            Some(IdState::Finished(status)) => order.final_report(status, Reason::None),
            _ => order.final_report(OrderStatus::CANCELLED, Reason::None),
        }
    }
}
