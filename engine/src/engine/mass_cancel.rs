//! Mass cancels: a broker's own, those on another's behalf, and cancel on disconnect.

use lionrock_proto::ocgc::{self, MassCancelScope};
use lionrock_proto::record::{ClientEvent, MassCancel, Reason};
use lionrock_proto::{BrokerId, ClientOrderId, Market, Side};

use super::Engine;
use crate::EventSink;
use crate::checks::require;

/// A mass cancel's side when it names none.
const BOTH_SIDES: ocgc::Side = ocgc::Side(0);

impl Engine {
    /// An order survives a mass cancel if its security takes no cancels at the moment.
    pub(super) fn mass_cancel(&mut self, request: &MassCancel, sink: &mut impl EventSink) {
        let on_disconnect = request.client_order_id == ClientOrderId(0);
        if !on_disconnect {
            let mut answer = *request;
            answer.reason = self.check_mass_cancel(request).err().unwrap_or_default();
            answer.time = self.now;
            answer.report_id = self.next_execution_id();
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
        self.queue_removals_by_broker(Some(broker), reason, |engine, slot| {
            let terms = &engine.store[slot].terms;
            let index = engine.instrument_of(slot);
            let in_scope = match request.scope {
                MassCancelScope::SECURITY => terms.security == request.security,
                MassCancelScope::SEGMENT => Some(engine.instruments[index].market) == segment,
                _ => true,
            };
            let on_side = request.side == BOTH_SIDES || request.side == side_code(terms.side);
            in_scope && on_side && engine.phase(index).takes_cancels()
        });
    }

    fn check_mass_cancel(&mut self, request: &MassCancel) -> Result<(), Reason> {
        self.admit_request(
            request.sender.broker,
            request.sender.firm,
            request.client_order_id,
        )?;
        require(request.reason == Reason::None, request.reason)?;
        match request.scope {
            MassCancelScope::SECURITY => require(
                self.instruments.find(request.security).is_some(),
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

/// The side that a mass cancel names to cover these orders. Sells include short sales.
fn side_code(side: Side) -> ocgc::Side {
    match side {
        Side::Buy => ocgc::Side::BUY,
        Side::Sell => ocgc::Side::SELL,
    }
}
