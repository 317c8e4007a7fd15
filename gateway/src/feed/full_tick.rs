//! FullTick: every change to every order, and every trade.

use std::time::Duration;

use lionrock_proto::SecurityCode;
use lionrock_proto::omdc::{AddOrder, Body, ChannelMap, DeleteOrder, ModifyOrder, Str, Trade};
use lionrock_proto::record::MarketEvent;

use super::channel::Channel;
use super::sender::Sender;

const CHANNELS: usize = ChannelMap::PORTS as usize;

pub(super) struct FullTick {
    pub(super) channels: Vec<Channel>,
    /// The channel whose part-filled packet goes next.
    turn: usize,
}

impl FullTick {
    pub(super) fn new(map: &ChannelMap, sender: &mut Sender) -> Self {
        Self {
            channels: map.full_tick().map(|lines| Channel::open(lines, sender)).collect(),
            turn: 0,
        }
    }

    #[inline]
    pub(super) fn publish(&mut self, event: &MarketEvent, sender: &mut Sender) {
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
