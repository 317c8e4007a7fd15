//! Turns the engine's events into a scenario's answers, and remembers what each name stands for.

use std::collections::HashMap;

use lionrock_proto::ocgc::ExecType;
use lionrock_proto::record::{
    ClientEvent, CoolingOff, MarketEvent, OrderKind, OrderTerms, Reason, Report, Role, TradeAction,
    TradeCapture, TradeOutcome,
};
use lionrock_proto::{ClientOrderId, OrderId, Side};

use crate::EventSink;

#[derive(Default)]
pub(super) struct Answers {
    pub(super) lines: Vec<String>,
    /// The name that each request was given, by its ID less one.
    names: Vec<String>,
    /// Each order as it was last entered or amended.
    pub(super) orders: HashMap<String, (OrderTerms, OrderId)>,
    /// Each manual trade as its seller reported it.
    pub(super) manual_trades: HashMap<String, TradeCapture>,
    /// The first side of a trade, until the second is reported.
    half_trade: Option<String>,
}

impl Answers {
    pub(super) fn new_id(&mut self, name: &str) -> ClientOrderId {
        self.names.push(name.to_owned());
        ClientOrderId(self.names.len() as u32)
    }

    fn name(&self, id: ClientOrderId) -> String {
        self.names[id.0 as usize - 1].clone()
    }

    fn execution(&mut self, report: &Report) {
        let (name, reason) = (
            self.name(report.terms.client_order_id),
            report.reason.word(),
        );
        // A quote's side is cancelled under its successor's ID.
        let quoted = report.terms.kind == OrderKind::Quote && report.original != ClientOrderId(0);
        let line = match report.exec_type {
            ExecType::ACCEPTED | ExecType::AMENDED => {
                self.orders
                    .insert(name.clone(), (report.terms, report.order_id));
                format!("{} {name}", report.exec_type.meaning().unwrap_or_default())
            }
            ExecType::CANCELLED if quoted => {
                format!("cancelled {} {reason}", self.name(report.original))
            }
            ExecType::CANCELLED => format!("cancelled {name} {reason}"),
            ExecType::EXPIRED => format!("expired {name}"),
            ExecType::TRADE_CANCELLED => format!("unfilled {name} to {}", report.filled),
            ExecType::TRADE => {
                let odd = matches!(report.fill.role, Role::OddLot | Role::SpecialLot);
                let Some(other) = self.half_trade.take().filter(|_| !odd) else {
                    self.half_trade = Some(name);
                    return;
                };
                let [buyer, seller] = buyer_first(report.terms.side, name, other);
                format!(
                    "trade {} {}@{} {buyer} {seller}",
                    report.terms.security, report.fill.quantity, report.fill.price
                )
            }
            _ if report.reason == Reason::TooLate => {
                format!("rejected {name} {}", Reason::UnknownOrder.word())
            }
            _ => format!("rejected {name} {reason}"),
        };
        self.lines.push(line);
    }

    /// The other side's copy says nothing new.
    fn capture(&mut self, capture: &TradeCapture) {
        let name = self.name(capture.report_id);
        let (code, price) = (capture.security, capture.price.price().unwrap_or_default());
        let line = match (capture.outcome, capture.action) {
            (TradeOutcome::Refused, _) => format!("rejected {name} {}", capture.reason.word()),
            (TradeOutcome::Accepted, TradeAction::Report) => {
                self.manual_trades.insert(name.clone(), *capture);
                format!(
                    "manual {code} {}@{price} {name} {}",
                    capture.quantity, capture.exchange_type.0 as char
                )
            }
            (TradeOutcome::Accepted, TradeAction::TakeOddLot) => {
                let [buyer, seller] = buyer_first(
                    capture.side,
                    name,
                    self.half_trade.take().unwrap_or_default(),
                );
                format!(
                    "odd-trade {code} {}@{price} {buyer} {seller}",
                    capture.quantity
                )
            }
            (TradeOutcome::Accepted, _) => format!("accepted {name}"),
            _ => return,
        };
        self.lines.push(line);
    }
}

fn buyer_first(side: Side, own: String, other: String) -> [String; 2] {
    if side == Side::Buy {
        [own, other]
    } else {
        [other, own]
    }
}

impl EventSink for Answers {
    fn has_room(&mut self) -> bool {
        true
    }

    fn report(&mut self, event: ClientEvent) {
        let (name, reason) = match event {
            ClientEvent::Report(report) => return self.execution(&report),
            ClientEvent::Trade(capture) if capture.report_id != ClientOrderId(0) => {
                return self.capture(&capture);
            }
            ClientEvent::Operated(it) => ("operation".to_owned(), it.reason),
            ClientEvent::MassCancel(it) => (self.name(it.client_order_id), it.reason),
            ClientEvent::QuoteRefused(it) | ClientEvent::QuoteCancelRefused(it) => {
                (self.name(it.bid.client_order_id), it.reason)
            }
            _ => return,
        };
        if reason != Reason::None {
            self.lines
                .push(format!("rejected {name} {}", reason.word()));
        }
    }

    fn publish(&mut self, event: MarketEvent) {
        self.lines.push(match event {
            MarketEvent::CoolingOff(CoolingOff { end, band, .. }) => {
                let until = end.hong_kong().time();
                format!(
                    "cooling-off {} {} {}..{} until {until}",
                    band.security, band.reference, band.lower, band.upper
                )
            }
            MarketEvent::Called(code) => format!("called {code}"),
            MarketEvent::TradeCancelled(it) => {
                format!(
                    "trade-cancelled {} {}@{}",
                    it.security, it.quantity, it.price
                )
            }
            _ => return,
        });
    }
}
