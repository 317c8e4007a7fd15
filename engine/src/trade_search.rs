//! Finds a trade in the day's reports, for an engine that no longer remembers it.

use hashbrown::HashMap;
use lionrock_proto::ocgc::ExecType;
use lionrock_proto::record::{ClientEvent, Command, RecalledFill, RecalledTrade, Report, Role};
use lionrock_proto::{BrokerId, ClientOrderId, Quantity, SecurityCode, TradeId};

use crate::execution::matched_trade_type;

/// Makes the commands that let an [`Engine`](crate::Engine) cancel a matched trade which is older
/// than [`Settings::kept_trades`](crate::Settings::kept_trades).
///
/// Give it all of today's [`ClientEvent`]s in order. Then run its commands, and after them the
/// `CancelTrade` operation. Other commands may come between, and the outcome is the same as if the
/// engine had kept the trade. The exception is an order that trades again after the search, if the
/// engine forgets both that fill and the order before the operation: the report then leaves that
/// fill out of the filled shares.
///
/// Its memory follows the orders that rest in the one security, not the length of the day.
#[derive(Debug)]
pub struct TradeSearch {
    security: SecurityCode,
    trade_id: TradeId,
    /// By current Client Order ID, the first one of each live order that has been amended.
    first_ids: HashMap<(BrokerId, ClientOrderId), ClientOrderId>,
    trade: RecalledTrade,
    sides: Vec<FoundSide>,
    is_cancelled: bool,
}

#[derive(Debug)]
struct FoundSide {
    fill: RecalledFill,
    /// The order's Client Order ID, which amends since `fill` may have changed.
    current_id: ClientOrderId,
}

impl TradeSearch {
    /// A search that has seen nothing yet.
    pub fn new(security: SecurityCode, trade_id: TradeId) -> Self {
        Self {
            security,
            trade_id,
            first_ids: HashMap::new(),
            trade: RecalledTrade::default(),
            sides: Vec::new(),
            is_cancelled: false,
        }
    }

    /// Looks at the day's next event.
    pub fn take(&mut self, event: &ClientEvent) {
        let ClientEvent::Report(report) = event else {
            return;
        };
        if report.terms.security != self.security {
            return;
        }
        match report.exec_type {
            ExecType::AMENDED => self.follow_amend(report),
            ExecType::TRADE => self.follow_fill(report),
            ExecType::TRADE_CANCELLED => self.follow_cancelled_fill(report),
            ExecType::CANCELLED | ExecType::EXPIRED => self.forget_order(report),
            // No other report changes an order's ID or its fills.
            _ => {}
        }
    }

    /// The commands. There are none if the trade has been cancelled, or is not a matched one.
    pub fn finish(self) -> Vec<Command> {
        if self.is_cancelled || self.sides.len() != 2 {
            return Vec::new();
        }
        let mut commands = vec![Command::RecallTrade(self.trade)];
        commands.extend(self.sides.iter().map(|side| Command::RecallFill(side.fill)));
        commands
    }

    fn follow_amend(&mut self, report: &Report) {
        let broker = report.terms.broker;
        let new_id = report.terms.client_order_id;
        let first_id = self.first_ids.remove(&(broker, report.original));
        self.first_ids
            .insert((broker, new_id), first_id.unwrap_or(report.original));
        if let Some(side) = self.side_named(broker, report.original) {
            side.current_id = new_id;
        }
    }

    fn follow_fill(&mut self, report: &Report) {
        let is_matched = matches!(
            report.fill.role,
            Role::Passive | Role::Aggressor | Role::Auction
        );
        if report.fill.trade_id == self.trade_id && is_matched && self.sides.len() < 2 {
            self.add_side(report);
        }
        if let Some(side) = self.side_named(report.terms.broker, report.terms.client_order_id) {
            let quantity = report.terms.quantity.quantity().unwrap_or_default();
            side.fill.filled = Quantity(quantity.0.saturating_sub(report.leaves.0));
            side.take_order_from(report);
        }
        if report.leaves == Quantity::ZERO {
            self.forget_order(report);
        }
    }

    fn follow_cancelled_fill(&mut self, report: &Report) {
        self.is_cancelled |= report.fill.trade_id == self.trade_id;
        if let Some(side) = self.side_named(report.terms.broker, report.terms.client_order_id) {
            side.take_order_from(report);
        }
    }

    fn forget_order(&mut self, report: &Report) {
        let id = match report.original {
            ClientOrderId(0) => report.terms.client_order_id,
            original => original,
        };
        self.first_ids.remove(&(report.terms.broker, id));
    }

    fn add_side(&mut self, report: &Report) {
        self.trade.same_firm = report.fill.same_firm;
        let trade = &mut self.trade.trade;
        trade.time = report.time;
        trade.security = self.security;
        trade.trade_id = self.trade_id;
        trade.price = report.fill.price;
        trade.quantity = report.fill.quantity;
        trade.trade_type = matched_trade_type(report.fill.role, report.fill.same_firm);
        trade.short_sale |= report.terms.short_sale;

        let current_id = report.terms.client_order_id;
        let first_id = self.first_ids.get(&(report.terms.broker, current_id));
        let mut fill = RecalledFill::default();
        fill.terms = report.terms;
        fill.execution_id = report.execution_id;
        fill.trade_id = self.trade_id;
        fill.first_id = first_id.copied().unwrap_or(current_id);
        self.sides.push(FoundSide { fill, current_id });
    }

    /// An engine that has forgotten an order reports it under the ID of its latest fill.
    fn side_named(&mut self, broker: BrokerId, id: ClientOrderId) -> Option<&mut FoundSide> {
        self.sides.iter_mut().find(|side| {
            let terms = &side.fill.terms;
            terms.broker == broker && [side.current_id, terms.client_order_id].contains(&id)
        })
    }
}

impl FoundSide {
    /// A report's filled shares leave out the cancelled ones.
    fn take_order_from(&mut self, report: &Report) {
        self.fill.terms = report.terms;
        self.fill.order_id = report.order_id;
        self.fill.cancelled = Quantity(self.fill.filled.0.saturating_sub(report.filled.0));
    }
}
