//! FullTick: every change to every board lot order, and every trade.

use std::time::Instant;

use lionrock_proto::omdc::{AddOrder, Body, DeleteOrder, ModifyOrder, Str};
use lionrock_proto::record::{BookChange, BookKind, Trade};
use lionrock_proto::{Quantity, SecurityCode, Timestamp};

use super::product::Product;
use super::trades::{trade_cancel_message, trade_message};
use super::withheld::Withheld;
use crate::feed::transport::{ChannelGroup, Publisher};
use crate::journal::checkpoint::{Loader, Saver};

/// An Add Order's OrderType.
pub(super) const LIMIT_ORDER: &str = "2";

pub(super) struct FullTick {
    channels: ChannelGroup,
    withheld: Withheld,
}

impl FullTick {
    pub(super) fn new(channels: ChannelGroup) -> Self {
        Self {
            channels,
            withheld: Withheld::default(),
        }
    }

    #[inline]
    fn send_add(&self, order: &BookChange, out: &mut Publisher) {
        let message = AddOrder {
            security_code: order.security,
            order_id: order.order_id,
            price: order.price,
            quantity: order.quantity,
            side: order.side.into(),
            order_type: Str::new(LIMIT_ORDER),
            order_book_position: 0,
        };
        out.push(self.channels, order.security.0, &message);
    }

    #[inline]
    fn send_modify_or_delete(&self, order: &BookChange, out: &mut Publisher) {
        if order.quantity == Quantity::ZERO {
            let message = DeleteOrder {
                security_code: order.security,
                order_id: order.order_id,
                side: order.side.into(),
            };
            out.push(self.channels, order.security.0, &message);
        } else {
            let message = ModifyOrder {
                security_code: order.security,
                order_id: order.order_id,
                quantity: order.quantity,
                side: order.side.into(),
                order_book_position: 0,
            };
            out.push(self.channels, order.security.0, &message);
        }
    }
}

impl Product for FullTick {
    fn start_day(&mut self, _: Timestamp) {
        self.withheld = Withheld::default();
    }
    #[inline]
    fn on_order_added(&mut self, order: &BookChange, out: &mut Publisher) {
        match order.book {
            BookKind::OddLot => {}
            BookKind::Withheld => self.withheld.add(order),
            _ => self.send_add(order, out),
        }
    }

    #[inline]
    fn on_order_reduced(&mut self, order: &BookChange, out: &mut Publisher) {
        match order.book {
            BookKind::OddLot => {}
            BookKind::Withheld => self.withheld.reduce(order),
            _ => self.send_modify_or_delete(order, out),
        }
    }

    fn on_uncross(&mut self, code: SecurityCode, out: &mut Publisher) {
        for change in self.withheld.release(code) {
            if change.is_new {
                self.send_add(&change.order, out);
            } else {
                self.send_modify_or_delete(&change.order, out);
            }
        }
    }

    #[inline]
    fn on_trade(&mut self, trade: &Trade, out: &mut Publisher) {
        out.push(self.channels, trade.security.0, &trade_message(trade));
    }

    fn on_trade_cancel(&mut self, trade: &Trade, out: &mut Publisher) {
        let message = trade_cancel_message(trade);
        out.push(self.channels, trade.security.0, &message);
    }

    fn on_security_status<'a>(
        &mut self,
        code: SecurityCode,
        message: &impl Body<'a>,
        out: &mut Publisher,
    ) {
        out.push(self.channels, code.0, message);
    }

    fn save(&self, out: &mut Saver) {
        self.withheld.save(out);
    }

    fn load(&mut self, input: &mut Loader<'_>, _: Instant) -> Option<()> {
        self.withheld.load(input)
    }
}
