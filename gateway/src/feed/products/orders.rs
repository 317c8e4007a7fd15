//! The books order by order: FullTick, and the odd lots.

use lionrock_proto::omdc::Stream::{FullTick, OddLot};
use lionrock_proto::omdc::{
    AddOddLotOrder, AddOrder, DeleteOddLotOrder, DeleteOrder, ModifyOrder, Str,
};
use lionrock_proto::record::{BookChange, BookKind, MarketEvent};

use super::withheld::Withheld;
use crate::feed::outlet::Outlet;

#[derive(Default)]
pub(super) struct Orders {
    withheld: Withheld,
}

impl Orders {
    #[inline]
    pub(super) fn publish(&mut self, event: &MarketEvent, out: &mut Outlet) {
        let added = matches!(event, MarketEvent::Added(_));
        match event {
            MarketEvent::Added(change)
            | MarketEvent::Reduced(change)
            | MarketEvent::Deleted(change) => match change.book {
                BookKind::OddLot => send_odd_lot(change, added, out),
                BookKind::Withheld if out.has(FullTick) => self.withheld.note(change, added),
                _ => send(change, added, out),
            },
            MarketEvent::Uncrossed(security) => self
                .withheld
                .release(*security)
                .for_each(|(it, added)| send(&it, added, out)),
            _ => {}
        }
    }
}

#[inline]
fn send(change: &BookChange, added: bool, out: &mut Outlet) {
    let BookChange {
        security: security_code,
        order_id,
        price,
        quantity,
        ..
    } = *change;
    let (side, order_book_position) = (change.side.into(), 0);
    match (added, quantity.0) {
        (true, _) => {
            let order_type = Str::new("2");
            out.push(
                FullTick,
                security_code,
                &AddOrder {
                    security_code,
                    order_id,
                    price,
                    quantity,
                    side,
                    order_type,
                    order_book_position,
                },
            );
        }
        (false, 0) => out.push(
            FullTick,
            security_code,
            &DeleteOrder {
                security_code,
                order_id,
                side,
            },
        ),
        (false, _) => out.push(
            FullTick,
            security_code,
            &ModifyOrder {
                security_code,
                order_id,
                quantity,
                side,
                order_book_position,
            },
        ),
    }
}

/// An odd lot is only ever taken whole.
fn send_odd_lot(change: &BookChange, added: bool, out: &mut Outlet) {
    let BookChange {
        security: security_code,
        order_id,
        price,
        quantity,
        broker: broker_id,
        ..
    } = *change;
    let side = change.side.into();
    match added {
        true => out.push(
            OddLot,
            security_code,
            &AddOddLotOrder {
                security_code,
                order_id,
                price,
                quantity,
                broker_id,
                side,
            },
        ),
        false => out.push(
            OddLot,
            security_code,
            &DeleteOddLotOrder {
                security_code,
                order_id,
                broker_id,
                side,
            },
        ),
    }
}
