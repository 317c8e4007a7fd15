//! The callable bull/bear contracts (CBBCs) on one underlying, in the order of their calls.

use lionrock_proto::{Call, Price, SecurityCode, Side};

use crate::band::Band;

#[derive(Default)]
pub(crate) struct Cbbcs {
    /// The bulls under `Side::Buy`, the bears under `Side::Sell`, each with the next to go last.
    by_side: [Vec<Contract>; 2],
}

struct Contract {
    code: SecurityCode,
    call_price: Price,
}

impl Cbbcs {
    pub(crate) fn insert(&mut self, code: SecurityCode, call: Call) {
        let side = if call.bull { Side::Buy } else { Side::Sell };
        let contracts = &mut self.by_side[side as usize];
        let at = contracts.partition_point(|other| side.is_better(call.price, other.call_price));
        contracts.insert(
            at,
            Contract {
                code,
                call_price: call.price,
            },
        );
    }

    /// Whether trades over this range of prices have called a contract (Rule 583A).
    #[inline]
    pub(crate) fn has_called(&self, traded: Band) -> bool {
        self.called_side(traded).is_some()
    }

    /// Takes out the next contract that they have called.
    pub(crate) fn take_called(&mut self, traded: Band) -> Option<SecurityCode> {
        let side = self.called_side(traded)?;
        Some(self.by_side[side as usize].pop()?.code)
    }

    #[inline]
    fn called_side(&self, traded: Band) -> Option<Side> {
        Side::BOTH.into_iter().find(|&side| {
            let extreme = side.worse(traded.low, traded.high);
            let next = self.by_side[side as usize].last();
            next.is_some_and(|next| !side.is_better(extreme, next.call_price))
        })
    }
}
