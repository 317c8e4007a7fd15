//! The conflated broker queue on a channel of its own, for those who take Premium or FullTick.

use lionrock_proto::Side;

use super::market::SecurityRef;
use super::product::Product;
use crate::feed::transport::{ChannelGroup, Publisher};

pub(super) struct BrokerQueue {
    channels: ChannelGroup,
}

impl BrokerQueue {
    pub(super) fn new(channels: ChannelGroup) -> Self {
        Self { channels }
    }
}

impl Product for BrokerQueue {
    fn on_broker_queue(&mut self, security: SecurityRef<'_>, side: Side, out: &mut Publisher) {
        let message = security.broker_queue(side);
        out.push(self.channels, security.code().0, &message);
    }

    fn restate(&mut self, security: SecurityRef<'_>, out: &mut Publisher) {
        for side in Side::BOTH {
            self.on_broker_queue(security, side, out);
        }
    }
}
