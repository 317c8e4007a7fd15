//! Reading ahead of commands, so that their waits for memory overlap.
//!
//! A cancel finds its ID's page, then its slot, its order and the order's neighbours, each from the
//! one before. In a large market each is a cache miss, and a command is too long for the processor
//! to see into the next. Short loops over several commands let it wait for all of them at once.

use std::hint::black_box;

use lionrock_proto::record::Command;
use lionrock_proto::{BrokerId, ClientOrderId};

use super::Engine;
use crate::ids::IdState;

/// Enough for as many misses as a core can have outstanding.
const AT_ONCE: usize = 64;

/// How an amend or a cancel names its order.
#[derive(Clone, Copy, Default)]
struct OrderName {
    broker: BrokerId,
    id: ClientOrderId,
}

impl Engine {
    /// Brings into the cache what these commands will use. It changes nothing, and only pays when
    /// several commands are waiting: call it on up to a few hundred, just before they are
    /// [`run`](Self::run).
    pub fn prefetch<'a>(&self, commands: impl IntoIterator<Item = &'a Command>) {
        let mut commands = commands.into_iter().peekable();
        while commands.peek().is_some() {
            // Each request is written, and kept only if it names an order, which needs no branch.
            let mut names = [OrderName::default(); AT_ONCE];
            let mut count = 0;
            for command in commands.by_ref().take(AT_ONCE) {
                if let Command::New(request) | Command::Amend(request) | Command::Cancel(request) =
                    command
                {
                    names[count] = OrderName {
                        broker: request.terms.broker,
                        id: request.original,
                    };
                    count += usize::from(request.original.0 != 0);
                    if let Some(index) = self.instruments.find(request.terms.security) {
                        self.instruments[index].prefetch();
                    }
                }
            }
            let mut slots = [None; AT_ONCE];
            for (slot, &OrderName { broker, id }) in slots.iter_mut().zip(&names[..count]) {
                if let Some(IdState::Resting(found)) = self.ids.find(broker, id) {
                    *slot = Some(found);
                }
                self.recent.prefetch(broker, id);
            }
            let slots = slots[..count].iter().flatten();
            for order in slots.clone().map(|&slot| &self.store[slot].data) {
                black_box((
                    order.terms.price,
                    order.terms.side,
                    order.id,
                    order.cancelled_fills,
                ));
            }
            for &slot in slots {
                self.store.prefetch_around(slot);
            }
        }
    }
}
