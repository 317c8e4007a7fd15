//! The soak's view of the feed, and its comparison of the books.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use lionrock_proto::omdc::{Depth, Message, PriceLevel, Stream, Trade};
use lionrock_proto::{OrderId, Price, SecurityCode, Side};
use serde_json::{Value, json};

use super::blotter::{Blotter, RestingOrder};
use super::context::Context;
use super::ledger::{Product, Terms};
use super::plant::Plant;
use crate::feed::{Books, Counts, Extent, Handler, Source, Update};
use crate::flow::Flow;
use crate::{Control, Error};

/// So many of the books are also compared with the engine's own each time, to this depth.
const ENGINE_BOOKS_PER_CHECK: usize = 8;
const ENGINE_BOOK_DEPTH: usize = 1000;

/// What a comparison must allow for.
#[derive(Clone, Copy)]
pub(super) struct Conditions {
    /// Whether the feed may have more orders and trades than ours.
    pub(super) others_trade: bool,
    /// Whether the day has ended, so that no order may be left.
    pub(super) is_closed: bool,
}

pub(super) struct Observer {
    handler: Handler,
    full_tick: Books,
    premium: Books,
}

impl Observer {
    pub(super) fn join(source: &Source) -> Result<Self, Error> {
        let handler = Handler::join(source, &[Stream::Status, Stream::FullTick, Stream::Premium])?;
        Ok(Self {
            handler,
            full_tick: Books::default(),
            premium: Books::default(),
        })
    }

    pub(super) fn counts(&self) -> Counts {
        self.handler.counts()
    }

    pub(super) fn leave_refresh_channels(&mut self) {
        self.handler.leave_refresh_channels();
    }

    pub(super) fn full_tick_levels(&self, code: SecurityCode, side: Side) -> Vec<PriceLevel> {
        self.full_tick.levels(code, side)
    }

    pub(super) fn poll(
        &mut self,
        timeout: Duration,
        clock: impl FnOnce() -> Instant,
        context: &mut Context,
    ) -> Result<(), Error> {
        self.handler
            .poll_with(clock, timeout, Extent::AllSockets, |channel, update| {
                context.flow.follow_period(&update);
                let (product, books) = match channel.stream {
                    Stream::FullTick => (Product::FullTick, &mut self.full_tick),
                    Stream::Premium => (Product::Premium, &mut self.premium),
                    _ => return,
                };
                match update {
                    Update::Refresh => context.ledger.note_snapshot(),
                    Update::Message(Message::DeleteOrder(_)) if context.take_plant(Plant::Book) => {
                        return;
                    }
                    Update::Message(Message::Trade(trade)) => handle_trade(trade, product, context),
                    Update::Reset => context.ledger.note_reset(),
                    Update::Message(_) => {}
                }
                books.apply(channel.id, &update);
            })?;
        Ok(())
    }

    /// Until the handler is current, nothing can be compared.
    pub(super) fn recovery_problem(&self) -> Option<String> {
        (!self.handler.is_current()).then(|| "the feed handler does not recover".into())
    }

    /// The first thing that the reports and the feed disagree on.
    pub(super) fn difference_from_reports<'a>(
        &self,
        blotters: impl IntoIterator<Item = &'a Blotter>,
        context: &Context,
        conditions: Conditions,
    ) -> Option<String> {
        if let Some(problem) = context.ledger.problem(conditions.others_trade) {
            return Some(problem);
        }
        let mut ours = blotters.into_iter().flat_map(Blotter::resting);
        if conditions.is_closed {
            let (id, _) = ours.next()?;
            return Some(format!("order {id} outlived the close"));
        }
        let ours = ours.map(|(&id, resting)| (id, resting)).collect();
        self.difference_in_books(ours, &context.flow, conditions.others_trade)
    }

    /// The first difference between the reports' orders, FullTick's and Premium's levels.
    fn difference_in_books(
        &self,
        mut unmatched: BTreeMap<OrderId, &RestingOrder>,
        flow: &Flow,
        others_trade: bool,
    ) -> Option<String> {
        let codes = self.full_tick.securities().chain(self.premium.securities());
        for code in BTreeSet::from_iter(codes) {
            for side in Side::BOTH {
                for order in self.full_tick.orders(code, side) {
                    let reported = unmatched
                        .remove(&order.id)
                        .map(|it| (it.order.security, it.order.side, it.order.price, it.open));
                    let agrees = match reported {
                        Some(reported) => reported == (code, side, order.price, order.quantity),
                        None => others_trade,
                    };
                    if !agrees {
                        return Some(format!(
                            "the book of {code}: FullTick has {order:?}, \
                             and the reports {reported:?}"
                        ));
                    }
                }
                if let Some(difference) = self.difference_in_levels(code, side, flow) {
                    return Some(difference);
                }
            }
        }
        if let Some((id, resting)) = unmatched.pop_first() {
            let code = resting.order.security;
            return Some(format!("the book of {code}: FullTick lacks order {id}"));
        }
        let misfits = self.full_tick.misfits() + self.premium.misfits();
        (misfits > 0).then(|| "a feed message did not fit its book".into())
    }

    /// Premium must have those of FullTick's levels that lie within its depth.
    fn difference_in_levels(&self, code: SecurityCode, side: Side, flow: &Flow) -> Option<String> {
        let mut summed = self.full_tick.levels(code, side);
        let published = self.premium.levels(code, side);
        // Where the spread table is not known here, Premium must have the first of them.
        let visible = count_within_depth(&summed, code, flow).unwrap_or(published.len().max(1));
        summed.truncate(visible);
        (summed != published).then(|| {
            format!("the book of {code}: FullTick has {summed:?}, and Premium {published:?}")
        })
    }

    /// The first difference between FullTick and the engine, in some of the books. Each `round`
    /// takes the next few.
    pub(super) fn difference_from_engine(
        &self,
        control: &Control,
        round: usize,
    ) -> Result<Option<String>, Error> {
        let codes = BTreeSet::from_iter(self.full_tick.securities());
        let first = round * ENGINE_BOOKS_PER_CHECK % codes.len().max(1);
        let count = ENGINE_BOOKS_PER_CHECK.min(codes.len());
        for &code in codes.iter().cycle().skip(first).take(count) {
            let book = control.get(&format!("books/{code}?depth={ENGINE_BOOK_DEPTH}"))?;
            for (side, key) in [(Side::Buy, "bids"), (Side::Sell, "asks")] {
                let levels = self.full_tick_levels(code, side);
                let ours: Value = levels.iter().take(ENGINE_BOOK_DEPTH).map(to_json).collect();
                let engine = &book[key];
                if ours != *engine {
                    return Ok(Some(format!(
                        "the book of {code}: FullTick has {ours}, and the engine {engine}"
                    )));
                }
            }
        }
        Ok(None)
    }
}

fn handle_trade(trade: &Trade, product: Product, context: &mut Context) {
    let mut terms = Terms {
        price: trade.price,
        quantity: trade.quantity,
    };
    if context.take_plant(Plant::Trade) {
        terms.price = Price(terms.price.0 + 1);
    }
    let match_id = trade.trade_id.match_id(trade.security_code);
    context.ledger.add_published(match_id, product, terms);
    context.flow.follow_trade(trade.security_code, trade.price);
}

/// How many of a side's levels Premium shows, or `None` if the spread table is not known.
fn count_within_depth(levels: &[PriceLevel], code: SecurityCode, flow: &Flow) -> Option<usize> {
    let mut count = 0;
    for level in levels {
        if flow.spreads_between(code, levels[0].price, level.price)? < Depth::TICKS {
            count += 1;
        }
    }
    Some(count)
}

/// As the control API gives it.
fn to_json(level: &PriceLevel) -> Value {
    json!({
        "price": level.price.to_string(),
        "quantity": level.quantity,
        "orders": level.orders,
    })
}
