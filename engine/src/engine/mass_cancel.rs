//! Mass cancels: a broker's own, those on another's behalf, and cancel on disconnect.

use lionrock_proto::ocgc::{self, MassCancelScope};
use lionrock_proto::record::{ClientEvent, MassCancel, Reason};
use lionrock_proto::{BrokerId, ClientOrderId, Market};

use super::Engine;
use crate::EventSink;
use crate::checks::require;

impl Engine {
    /// An order survives a mass cancel if its security takes no cancels at the moment.
    pub(super) fn mass_cancel(&mut self, request: &MassCancel, sink: &mut impl EventSink) {
        let on_disconnect = request.client_order_id == ClientOrderId(0);
        if !on_disconnect {
            let mut answer = *request;
            answer.reason = self.check_mass_cancel(request).err().unwrap_or_default();
            (answer.time, answer.report_id) = (self.now, self.next_execution_id());
            sink.report(ClientEvent::MassCancel(answer));
            if answer.reason != Reason::None {
                return;
            }
        }
        let (broker, reason) = match request.owner {
            _ if on_disconnect => (request.sender.broker, Reason::Disconnect),
            BrokerId(0) => (request.sender.broker, Reason::MassCancel),
            owner => (owner, Reason::MassCancelOnBehalf),
        };
        let segment = segment(request);
        self.clear_brokers(Some(broker), reason, |engine, slot| {
            let (terms, place) = (&engine.store[slot].data.terms, engine.place_of_order(slot));
            let in_scope = match request.scope {
                MassCancelScope::SECURITY => terms.security == request.security,
                MassCancelScope::SEGMENT => Some(engine.instruments[place].flags.market) == segment,
                _ => true,
            };
            let on_side =
                [ocgc::Side(0), ocgc::Side::of(terms.side, false)].contains(&request.side);
            in_scope && on_side && engine.phase(place).takes_cancels()
        });
    }

    fn check_mass_cancel(&mut self, request: &MassCancel) -> Result<(), Reason> {
        self.admit(
            request.sender.broker,
            request.sender.firm,
            request.client_order_id,
        )?;
        require(request.reason == Reason::None, request.reason)?;
        match request.scope {
            MassCancelScope::SECURITY => require(
                self.place_of(request.security).is_some(),
                Reason::UnknownSecurity,
            ),
            MassCancelScope::SEGMENT => require(segment(request).is_some(), Reason::UnknownSegment),
            _ => Ok(()),
        }
    }
}

fn segment(request: &MassCancel) -> Option<Market> {
    Market::ALL
        .iter()
        .copied()
        .find(|market| Some(market.code().as_bytes()) == request.segment.get())
}
