//! Which order stands for each side of each market maker's latest quote.

use hashbrown::HashMap;
use lionrock_proto::record::OrderTerms;
use lionrock_proto::{BrokerId, ClientOrderId, SecurityCode, Side};

#[derive(Default)]
pub(crate) struct Quotes {
    latest: HashMap<Key, ClientOrderId>,
}

#[derive(PartialEq, Eq, Hash)]
struct Key {
    broker: BrokerId,
    security: SecurityCode,
    side: Side,
}

impl Key {
    #[inline]
    fn of(terms: &OrderTerms) -> Self {
        Self {
            broker: terms.broker,
            security: terms.security,
            side: terms.side,
        }
    }
}

impl Quotes {
    /// Notes a quote's side that has come to rest.
    #[cold]
    pub(crate) fn insert(&mut self, terms: &OrderTerms) {
        self.latest.insert(Key::of(terms), terms.client_order_id);
    }

    /// The ID of the side that rested last for this broker, security and side. It may have
    /// finished since.
    pub(crate) fn latest(&self, terms: &OrderTerms) -> Option<ClientOrderId> {
        self.latest.get(&Key::of(terms)).copied()
    }

    /// Forgets the side that rested last for this broker, security and side, or names another.
    pub(crate) fn set_latest(&mut self, terms: &OrderTerms, id: Option<ClientOrderId>) {
        match id {
            Some(id) => self.latest.insert(Key::of(terms), id),
            None => self.latest.remove(&Key::of(terms)),
        };
    }

    pub(crate) fn clear(&mut self) {
        self.latest.clear();
    }
}
