//! Turns the engine's events into a scenario's answers, and remembers what each name stands for.

use std::collections::HashMap;

use lionrock_proto::ocgc::ExecType;
use lionrock_proto::record::{
    ClientEvent, CoolingOff, MarketEvent, OrderKind, OrderTerms, Reason, Report, Role, TradeAction,
    TradeCapture, TradeOutcome,
};
use lionrock_proto::{ClientOrderId, OrderId, Side};

use crate::EventSink;

/// An order as it was last entered or amended.
#[derive(Clone, Copy, Default)]
pub(super) struct KnownOrder {
    pub(super) terms: OrderTerms,
    pub(super) id: OrderId,
}

#[derive(Default)]
pub(super) struct Answers {
    lines: Vec<String>,
    /// The name that each request was given, by its ID less one.
    names: Vec<String>,
    orders: HashMap<String, KnownOrder>,
    /// Each manual trade as its seller reported it.
    manual_trades: HashMap<String, TradeCapture>,
    /// The name of a trade's first side, until the second is reported.
    first_side: Option<String>,
}

impl Answers {
    pub(super) fn new_id(&mut self, name: &str) -> ClientOrderId {
        self.names.push(name.to_owned());
        ClientOrderId(self.names.len() as u32)
    }

    pub(super) fn order(&self, name: &str) -> Option<KnownOrder> {
        self.orders.get(name).copied()
    }

    pub(super) fn manual_trade(&self, name: &str) -> Option<TradeCapture> {
        self.manual_trades.get(name).copied()
    }

    /// Forgets the orders and manual trades, which do not outlast their day.
    pub(super) fn start_next_day(&mut self) {
        self.orders.clear();
        self.manual_trades.clear();
    }

    /// Adds answers that come from no event.
    pub(super) fn add_lines(&mut self, lines: Vec<String>) {
        self.lines.extend(lines);
    }

    /// The answers since the last call.
    pub(super) fn take_lines(&mut self) -> Vec<String> {
        std::mem::take(&mut self.lines)
    }

    fn name(&self, id: ClientOrderId) -> String {
        self.names[id.0 as usize - 1].clone()
    }

    fn handle_report(&mut self, report: &Report) {
        let name = self.name(report.terms.client_order_id);
        let reason = report.reason.word();
        // A quote's side is cancelled under its successor's ID.
        let quoted = report.terms.kind == OrderKind::Quote && report.original != ClientOrderId(0);
        let line = match report.exec_type {
            ExecType::ACCEPTED | ExecType::AMENDED => {
                let order = KnownOrder {
                    terms: report.terms,
                    id: report.order_id,
                };
                self.orders.insert(name.clone(), order);
                format!("{} {name}", report.exec_type.meaning().unwrap_or_default())
            }
            ExecType::CANCELLED if quoted => {
                format!("cancelled {} {reason}", self.name(report.original))
            }
            ExecType::CANCELLED => format!("cancelled {name} {reason}"),
            ExecType::EXPIRED => format!("expired {name}"),
            ExecType::TRADE_CANCELLED => format!("unfilled {name} to {}", report.filled),
            ExecType::TRADE => return self.handle_fill(report, name),
            _ if report.reason == Reason::TooLate => {
                format!("rejected {name} {}", Reason::UnknownOrder.word())
            }
            _ => format!("rejected {name} {reason}"),
        };
        self.lines.push(line);
    }

    /// A trade's two sides make one answer. An odd lot's second side is a trade capture.
    fn handle_fill(&mut self, Report { terms, fill, .. }: &Report, name: String) {
        let odd_lot = matches!(fill.role, Role::OddLot | Role::SpecialLot);
        match self.first_side.take() {
            Some(other) if !odd_lot => {
                let parties = buyer_then_seller(terms.side, &name, &other);
                self.lines.push(format!(
                    "trade {} {}@{} {parties}",
                    terms.security, fill.quantity, fill.price
                ));
            }
            _ => self.first_side = Some(name),
        }
    }

    fn handle_capture(&mut self, capture: &TradeCapture) {
        // The other side's copy has no ID, and says nothing new.
        if capture.report_id == ClientOrderId(0) {
            return;
        }
        let name = self.name(capture.report_id);
        let code = capture.security;
        let quantity = capture.quantity;
        let price = capture.price.price().unwrap_or_default();
        let line = match (capture.outcome, capture.action) {
            (TradeOutcome::Refused, _) => format!("rejected {name} {}", capture.reason.word()),
            (TradeOutcome::Accepted, TradeAction::Report) => {
                self.manual_trades.insert(name.clone(), *capture);
                let trade_type = capture.exchange_type.0 as char;
                format!("manual {code} {quantity}@{price} {name} {trade_type}")
            }
            (TradeOutcome::Accepted, TradeAction::TakeOddLot) => {
                let owner = self.first_side.take().unwrap_or_default();
                let parties = buyer_then_seller(capture.side, &name, &owner);
                format!("odd-trade {code} {quantity}@{price} {parties}")
            }
            (TradeOutcome::Accepted, _) => format!("accepted {name}"),
            _ => return,
        };
        self.lines.push(line);
    }

    /// For requests that have an answer of their own only if they are rejected.
    fn handle_outcome(&mut self, name: &str, reason: Reason) {
        if reason != Reason::None {
            self.lines
                .push(format!("rejected {name} {}", reason.word()));
        }
    }
}

/// Both names of a trade, given the side that `own` took.
fn buyer_then_seller(side: Side, own: &str, other: &str) -> String {
    match side {
        Side::Buy => format!("{own} {other}"),
        Side::Sell => format!("{other} {own}"),
    }
}

impl EventSink for Answers {
    fn has_room(&mut self) -> bool {
        true
    }

    fn report(&mut self, event: ClientEvent) {
        match event {
            ClientEvent::Report(report) => self.handle_report(&report),
            ClientEvent::Trade(capture) => self.handle_capture(&capture),
            ClientEvent::Operated(operation) => self.handle_outcome("operation", operation.reason),
            ClientEvent::MassCancel(answer) => {
                self.handle_outcome(&self.name(answer.client_order_id), answer.reason);
            }
            ClientEvent::QuoteRefused(quote) | ClientEvent::QuoteCancelRefused(quote) => {
                self.handle_outcome(&self.name(quote.bid.client_order_id), quote.reason);
            }
            _ => {}
        }
    }

    fn publish(&mut self, event: MarketEvent) {
        let line = match event {
            MarketEvent::CoolingOff(CoolingOff { end, band, .. }) => {
                let until = end.hong_kong().time();
                format!(
                    "cooling-off {} {} {}..{} until {until}",
                    band.security, band.reference, band.lower, band.upper
                )
            }
            MarketEvent::Called(code) => format!("called {code}"),
            MarketEvent::TradeCancelled(trade) => format!(
                "trade-cancelled {} {}@{}",
                trade.security, trade.quantity, trade.price
            ),
            _ => return,
        };
        self.lines.push(line);
    }
}
