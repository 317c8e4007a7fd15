//! The brokers in whose names the crowd trades, and their Client Order IDs.

use lionrock_engine::Engine;
use lionrock_proto::record::Party;
use lionrock_proto::{BrokerId, ClientOrderId};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use crate::flow::internal_brokers::{CROWD_BROKERS, InternalBrokers};

pub(super) struct Brokers([Broker; CROWD_BROKERS]);

pub(super) struct Broker {
    party: Party,
    next_id: ClientOrderId,
}

impl Brokers {
    pub(super) fn new(internal: &InternalBrokers) -> Self {
        Self(internal.crowd().map(|party| Broker {
            party,
            next_id: ClientOrderId(1),
        }))
    }

    /// Goes on from the IDs that the engine has seen today, which a restart may have left there.
    pub(super) fn start_day(&mut self, engine: &Engine) {
        for broker in &mut self.0 {
            broker.next_id = engine.first_unused_id(broker.party.broker);
        }
    }

    pub(super) fn choose(&mut self, random: &mut ChaCha8Rng) -> &mut Broker {
        &mut self.0[random.random_range(0..CROWD_BROKERS)]
    }

    pub(super) fn find(&mut self, id: BrokerId) -> Option<&mut Broker> {
        self.0.iter_mut().find(|broker| broker.party.broker == id)
    }
}

impl Broker {
    pub(super) fn party(&self) -> Party {
        self.party
    }

    pub(super) fn take_id(&mut self) -> ClientOrderId {
        let id = self.next_id;
        self.next_id.0 += 1;
        id
    }
}
