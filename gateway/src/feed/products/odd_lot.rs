//! The odd lot book, order by order.

use lionrock_proto::omdc::{AddOddLotOrder, DeleteOddLotOrder};
use lionrock_proto::record::{BookChange, BookKind};

use super::product::Product;
use crate::feed::transport::{ChannelGroup, Publisher};

pub(super) struct OddLot {
    channels: ChannelGroup,
}

impl OddLot {
    pub(super) fn new(channels: ChannelGroup) -> Self {
        Self { channels }
    }
}

impl Product for OddLot {
    #[inline]
    fn on_order_added(&mut self, order: &BookChange, out: &mut Publisher) {
        if order.book == BookKind::OddLot {
            let message = AddOddLotOrder {
                security_code: order.security,
                order_id: order.order_id,
                price: order.price,
                quantity: order.quantity,
                broker_id: order.broker,
                side: order.side.into(),
            };
            out.push(self.channels, order.security.0, &message);
        }
    }

    /// An odd lot is only ever taken whole.
    #[inline]
    fn on_order_reduced(&mut self, order: &BookChange, out: &mut Publisher) {
        if order.book == BookKind::OddLot {
            let message = DeleteOddLotOrder {
                security_code: order.security,
                order_id: order.order_id,
                broker_id: order.broker,
                side: order.side.into(),
            };
            out.push(self.channels, order.security.0, &message);
        }
    }
}
