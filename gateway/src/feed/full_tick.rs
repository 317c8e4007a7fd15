//! FullTick: every change to every order, and every trade.

use std::time::Duration;

use lionrock_proto::SecurityCode;
use lionrock_proto::omdc::{
    AddOrder, Body, ChannelMap, DeleteOrder, IndicativeEquilibriumPrice, ModifyOrder,
    OrderImbalance, ReferencePrice, SecurityStatus, Str, Trade, TradeCancel, VcmTrigger,
};
use lionrock_proto::record::{BookKind, CoolingOff, Equilibrium, MarketEvent};
use std::cmp::Ordering;
use std::collections::HashMap;

use super::channel::Channel;
use super::sender::Sender;
use super::withheld::Withheld;

const CHANNELS: usize = ChannelMap::PORTS as usize;

pub(super) struct FullTick {
    pub(super) channels: Vec<Channel>,
    /// The channel whose part-filled packet goes next.
    turn: usize,
    withheld: Withheld,
    /// What was last said of each auction.
    equilibria: HashMap<SecurityCode, Equilibrium>,
}

impl FullTick {
    pub(super) fn new(map: &ChannelMap) -> Self {
        let channels = map.full_tick().map(Channel::new).collect();
        Self { channels, turn: 0, withheld: Withheld::default(), equilibria: HashMap::new() }
    }

    pub(super) fn start_day(&mut self) {
        self.equilibria.clear();
    }

    #[inline]
    pub(super) fn publish(&mut self, event: &MarketEvent, sender: &mut Sender) {
        match event {
            MarketEvent::Added(change)
            | MarketEvent::Reduced(change)
            | MarketEvent::Deleted(change) => match change.book {
                BookKind::Board => self.send(event, sender),
                BookKind::Withheld => {
                    self.withheld.note(change, matches!(event, MarketEvent::Added(_)))
                }
                _ => {}
            },
            MarketEvent::Uncrossed(security) => {
                self.withheld.release(*security).for_each(|it| self.send(&it, sender))
            }
            MarketEvent::Equilibrium(it) => self.send_equilibrium(it, sender),
            _ => self.send(event, sender),
        }
    }

    /// Each of the two messages goes only if what it says has changed.
    fn send_equilibrium(&mut self, now: &Equilibrium, sender: &mut Sender) {
        let security_code = now.security;
        let price = |it: &Equilibrium| IndicativeEquilibriumPrice {
            security_code,
            price: it.price,
            aggregate_quantity: it.buys.min(it.sells),
        };
        let imbalance = |it: &Equilibrium| OrderImbalance {
            security_code,
            direction: Str::new(match it.buys.cmp(&it.sells) {
                _ if it.price.non_zero().is_none() => " ",
                Ordering::Greater => "B",
                Ordering::Less => "S",
                Ordering::Equal => "N",
            }),
            quantity: it.buys.abs_diff(it.sells),
        };
        let before = self.equilibria.insert(security_code, *now).unwrap_or_default();
        if price(now) != price(&before) {
            self.push(security_code, sender, &price(now));
        }
        if imbalance(now) != imbalance(&before) {
            self.push(security_code, sender, &imbalance(now));
        }
    }

    #[inline]
    fn send(&mut self, event: &MarketEvent, sender: &mut Sender) {
        let status = |security_code, suspension_indicator| SecurityStatus {
            security_code,
            suspension_indicator,
        };
        match *event {
            MarketEvent::Added(order) => self.push(
                order.security,
                sender,
                &AddOrder {
                    security_code: order.security,
                    order_id: order.order_id,
                    price: order.price,
                    quantity: order.quantity,
                    side: order.side.into(),
                    order_type: Str::new("2"),
                    order_book_position: 0,
                },
            ),
            MarketEvent::Reduced(order) => self.push(
                order.security,
                sender,
                &ModifyOrder {
                    security_code: order.security,
                    order_id: order.order_id,
                    quantity: order.quantity,
                    side: order.side.into(),
                    order_book_position: 0,
                },
            ),
            MarketEvent::Deleted(order) => self.push(
                order.security,
                sender,
                &DeleteOrder {
                    security_code: order.security,
                    order_id: order.order_id,
                    side: order.side.into(),
                },
            ),
            MarketEvent::Traded(trade) => self.push(
                trade.security,
                sender,
                &Trade {
                    security_code: trade.security,
                    trade_id: trade.trade_id,
                    price: trade.price,
                    quantity: trade.quantity,
                    trade_type: trade.trade_type,
                    trade_time: trade.time.truncated(Duration::from_micros(1)),
                },
            ),
            MarketEvent::TradeCancelled(it) => self.push(
                it.security,
                sender,
                &TradeCancel { security_code: it.security, trade_id: it.trade_id },
            ),
            MarketEvent::Suspended(code) | MarketEvent::Called(code) => {
                self.push(code, sender, &status(code, 2))
            }
            MarketEvent::Resumed(code) => self.push(code, sender, &status(code, 3)),
            MarketEvent::Limits(it) => self.push(
                it.security,
                sender,
                &ReferencePrice {
                    security_code: it.security,
                    reference_price: it.reference,
                    lower_price: it.lower,
                    upper_price: it.upper,
                },
            ),
            MarketEvent::CoolingOff(CoolingOff { start, end, band, .. }) => self.push(
                band.security,
                sender,
                &VcmTrigger {
                    security_code: band.security,
                    cooling_off_start_time: start,
                    cooling_off_end_time: end,
                    reference_price: band.reference,
                    lower_price: band.lower,
                    upper_price: band.upper,
                },
            ),
            _ => {}
        }
    }

    /// Sends one channel's part-filled packet, and returns whether there was one. Taking one
    /// channel a poll sends at once when the market is quiet, and lets packets fill when it is not.
    #[inline]
    pub(super) fn flush_one(&mut self, sender: &mut Sender) -> bool {
        let mut in_turn = (self.turn..CHANNELS).chain(0..self.turn);
        let Some(index) = in_turn.find(|&index| self.channels[index].has_unsent()) else {
            return false;
        };
        self.channels[index].flush(sender);
        self.turn = (index + 1) % CHANNELS;
        true
    }

    #[inline]
    fn push<'a>(&mut self, security: SecurityCode, sender: &mut Sender, message: &impl Body<'a>) {
        self.channels[security.0 as usize % CHANNELS].push(message, sender);
    }
}
