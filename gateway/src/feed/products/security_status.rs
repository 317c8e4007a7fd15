//! The messages about suspensions, price limits and auctions, which FullTick, Premium and Standard
//! share.

use std::cmp::Ordering;

use hashbrown::HashMap;
use lionrock_proto::SecurityCode;
use lionrock_proto::omdc::{
    IndicativeEquilibriumPrice, OrderImbalance, ReferencePrice, SecurityStatus, Str, VcmTrigger,
};
use lionrock_proto::record::{CoolingOff, Equilibrium, Limits};

use crate::journal::checkpoint::{Loader, Saver};

pub(super) fn suspended(security_code: SecurityCode) -> SecurityStatus {
    SecurityStatus {
        security_code,
        suspension_indicator: 2,
    }
}

pub(super) fn resumed(security_code: SecurityCode) -> SecurityStatus {
    SecurityStatus {
        security_code,
        suspension_indicator: 3,
    }
}

pub(super) fn reference_price(limits: &Limits) -> ReferencePrice {
    ReferencePrice {
        security_code: limits.security,
        reference_price: limits.reference,
        lower_price: limits.lower,
        upper_price: limits.upper,
    }
}

pub(super) fn vcm_trigger(cooling_off: &CoolingOff) -> VcmTrigger {
    let band = &cooling_off.band;
    VcmTrigger {
        security_code: band.security,
        cooling_off_start_time: cooling_off.start,
        cooling_off_end_time: cooling_off.end,
        reference_price: band.reference,
        lower_price: band.lower,
        upper_price: band.upper,
    }
}

/// What was last said of each security's auction.
#[derive(Default)]
pub(super) struct Auctions(HashMap<SecurityCode, Equilibrium>);

/// Each message is there only if what it says has changed.
pub(super) struct AuctionUpdate {
    pub(super) price: Option<IndicativeEquilibriumPrice>,
    pub(super) imbalance: Option<OrderImbalance>,
}

impl Auctions {
    pub(super) fn clear(&mut self) {
        self.0.clear();
    }

    pub(super) fn save(&self, out: &mut Saver) {
        out.put_list(&Vec::from_iter(self.0.values().copied()));
    }

    pub(super) fn load(&mut self, input: &mut Loader<'_>) -> Option<()> {
        for equilibrium in input.take_list::<Equilibrium>()? {
            self.0.insert(equilibrium.security, equilibrium);
        }
        Some(())
    }

    pub(super) fn update(&mut self, new: &Equilibrium) -> AuctionUpdate {
        let code = new.security;
        let old = self.0.insert(code, *new).unwrap_or_default();
        let new_price = price(code, new);
        let new_imbalance = imbalance(code, new);
        AuctionUpdate {
            price: (new_price != price(code, &old)).then_some(new_price),
            imbalance: (new_imbalance != imbalance(code, &old)).then_some(new_imbalance),
        }
    }
}

fn price(security_code: SecurityCode, equilibrium: &Equilibrium) -> IndicativeEquilibriumPrice {
    IndicativeEquilibriumPrice {
        security_code,
        price: equilibrium.price,
        aggregate_quantity: equilibrium.buys.min(equilibrium.sells),
    }
}

fn imbalance(security_code: SecurityCode, equilibrium: &Equilibrium) -> OrderImbalance {
    let direction = match equilibrium.buys.cmp(&equilibrium.sells) {
        _ if equilibrium.price.non_zero().is_none() => " ",
        Ordering::Greater => "B",
        Ordering::Less => "S",
        Ordering::Equal => "N",
    };
    OrderImbalance {
        security_code,
        direction: Str::new(direction),
        quantity: equilibrium.buys.abs_diff(equilibrium.sells),
    }
}
