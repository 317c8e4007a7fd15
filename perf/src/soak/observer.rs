//! The soak's view of the feed, and its comparison of the books.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use lionrock_proto::omdc::{Depth, Message, Stream};
use lionrock_proto::{OrderId, Price, SecurityCode, Side};
use serde_json::{Value, json};

use super::Plant;
use super::blotter::{Blotter, Shared};
use crate::feed::{Books, Handler, Source, Update};
use crate::{Control, Error};

/// So many of the books are also compared with the engine's own, each time.
const ASKED: usize = 8;

pub(super) struct Observer {
    pub(super) handler: Handler,
    /// FullTick's and Premium's.
    pub(super) books: [Books; 2],
}

impl Observer {
    pub(super) fn join(source: &Source) -> Result<Self, Error> {
        let handler = Handler::join(source, &[Stream::Status, Stream::FullTick, Stream::Premium])?;
        Ok(Self {
            handler,
            books: Default::default(),
        })
    }

    pub(super) fn poll(
        &mut self,
        time: Duration,
        clock: impl FnOnce() -> Instant,
        shared: &mut Shared,
    ) -> Result<(), Error> {
        self.handler
            .poll_with_clock(clock, time, |channel, update| {
                shared.flow.follow_period(&update);
                let Some(product) = [Stream::FullTick, Stream::Premium]
                    .iter()
                    .position(|&it| it == channel.stream)
                else {
                    return;
                };
                match update {
                    Update::Refresh => shared.ledger.feed_has_holes = true,
                    Update::Message(Message::DeleteOrder(_)) if shared.plants(Plant::Book) => {
                        return;
                    }
                    Update::Message(Message::Trade(it)) => {
                        let price = Price(it.price.0 + u32::from(shared.plants(Plant::Trade)));
                        shared.ledger.published(
                            it.trade_id.match_id(it.security_code),
                            product,
                            (price, it.quantity),
                        );
                        shared.flow.follow_trade(it.security_code, it.price);
                    }
                    _ => {}
                }
                self.books[product].apply(channel.id, &update);
            })?;
        Ok(())
    }

    /// The first thing that the reports and the feed disagree on, once the handler is current. With
    /// `others`, the feed may have more orders and trades than ours.
    pub(super) fn problem(
        &self,
        blotters: &[&Blotter],
        shared: &Shared,
        [others, closed]: [bool; 2],
    ) -> Option<String> {
        shared
            .ledger
            .problems(others)
            .next()
            .or_else(|| match closed {
                true => blotters
                    .iter()
                    .find_map(|it| it.resting.keys().next())
                    .map(|id| format!("order {id} outlived the close")),
                false => self.difference(blotters, shared, others),
            })
    }

    /// The first difference between the reports' orders, FullTick's and Premium's levels.
    fn difference(&self, blotters: &[&Blotter], shared: &Shared, others: bool) -> Option<String> {
        let [orders, levels] = &self.books;
        let mut ours: BTreeMap<OrderId, _> = blotters
            .iter()
            .flat_map(|it| &it.resting)
            .map(|(&id, it)| {
                (
                    id,
                    (it.order.security, it.order.side, it.order.price, it.open),
                )
            })
            .collect();
        let codes = BTreeSet::from_iter(orders.securities().chain(levels.securities()));
        for (code, side) in codes
            .into_iter()
            .flat_map(|code| Side::BOTH.map(|side| (code, side)))
        {
            for order in orders.orders(code, side) {
                let reported = ours.remove(&order.id);
                if reported.map_or(!others, |it| {
                    it != (code, side, order.price, order.quantity)
                }) {
                    return Some(format!(
                        "the book of {code}: FullTick has {order:?}, and the reports {reported:?}"
                    ));
                }
            }
            let (mut summed, published) = (orders.levels(code, side), levels.levels(code, side));
            let best = summed.first().map_or(Price(0), |level| level.price);
            // Where the spread table is not known here, Premium must have the first of them.
            let visible = summed.iter().map(|it| {
                shared
                    .flow
                    .spreads_between(code, best, it.price)
                    .map(|it| it < Depth::TICKS)
            });
            summed.truncate(
                visible
                    .map(|it| it.map(usize::from))
                    .sum::<Option<usize>>()
                    .unwrap_or(published.len().max(1)),
            );
            if summed != published {
                return Some(format!(
                    "the book of {code}: FullTick has {summed:?}, and Premium {published:?}"
                ));
            }
        }
        let missing = ours
            .pop_first()
            .map(|(id, it)| format!("the book of {}: FullTick lacks order {id}", it.0));
        missing.or((orders.misfits() + levels.misfits() > 0)
            .then(|| "a feed message did not fit its book".into()))
    }

    /// The first difference between FullTick and the engine, in some of the books. `turn` picks them.
    pub(super) fn difference_from_engine(
        &self,
        control: &Control,
        turn: usize,
    ) -> Result<Option<String>, Error> {
        let codes = Vec::from_iter(BTreeSet::<SecurityCode>::from_iter(
            self.books[0].securities(),
        ));
        for code in codes
            .iter()
            .cycle()
            .skip(turn * ASKED % codes.len().max(1))
            .take(ASKED.min(codes.len()))
        {
            let engine = control.get(&format!("books/{code}?depth=1000"))?;
            for (side, key) in Side::BOTH.into_iter().zip(["bids", "asks"]) {
                let levels = self.books[0].levels(*code, side).into_iter().take(1000);
                let ours = Value::from_iter(levels.map(|it| json!({ "price": it.price.to_string(), "quantity": it.quantity, "orders": it.orders })));
                if ours != engine[key] {
                    return Ok(Some(format!(
                        "the book of {code}: FullTick has {ours}, and the engine {}",
                        engine[key]
                    )));
                }
            }
        }
        Ok(None)
    }
}
