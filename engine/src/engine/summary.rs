//! All about one security but its orders.

use lionrock_proto::record::{Equilibrium, Limits};
use lionrock_proto::{Price, SecurityCode, Side, Timestamp};

use super::Engine;
use crate::band::Band;
use crate::instrument::Status;
use crate::phase::Phase;

/// A security's state between two commands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// Whether it is suspended.
    pub suspended: bool,
    /// Whether it is a contract that has been called.
    pub called: bool,
    /// Whether it is in continuous trading.
    pub continuous: bool,
    /// Whether its orders can be cancelled now.
    pub takes_cancels: bool,
    /// The previous closing price.
    pub previous_close: Option<Price>,
    /// The nominal price.
    pub nominal: Option<Price>,
    /// The day's low and high.
    pub range: Option<[Price; 2]>,
    /// Today's closing price, once there is one.
    pub close: Option<Price>,
    /// How many trades it has had today.
    pub trades: u32,
    /// Its auction, while one is under way.
    pub auction: Option<AuctionSummary>,
    /// The volatility band in force.
    pub volatility: Option<Limits>,
    /// When its cooling-off ends, during one.
    pub cooling_off_until: Option<Timestamp>,
}

/// Where a security's auction stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AuctionSummary {
    /// The reference price, the lowest price for a sell and the highest for a buy.
    pub limits: Limits,
    /// Where it would match now.
    pub equilibrium: Option<Equilibrium>,
    /// The shares of at-auction orders to buy, and to sell.
    pub unpriced: [u64; 2],
}

impl Engine {
    /// The state of a security, if it is listed.
    pub fn summary(&self, security: SecurityCode) -> Option<Summary> {
        let index = self.instruments.find(security)?;
        let instrument = &self.instruments[index];
        let phase = self.phase(index);
        let today = &instrument.today;
        let auction = today.auction.map(|auction| AuctionSummary {
            limits: Limits::new(security, auction.reference, auction.outer_limits()),
            equilibrium: self.equilibrium(security),
            unpriced: Side::BOTH.map(|side| {
                self.store
                    .levels(&today.unpriced, side)
                    .map(|level| level.shares)
                    .sum()
            }),
        });
        let vcm_band = self
            .cooling_off_band(security)
            .or_else(|| self.monitored_band(security));
        Some(Summary {
            suspended: instrument.status == Status::Suspended,
            called: instrument.status == Status::Called,
            continuous: phase == Phase::Continuous,
            takes_cancels: phase.takes_cancels(),
            previous_close: instrument.previous_close(),
            nominal: instrument.nominal_price(self.nominal_basis()),
            range: today.traded.map(Band::ends),
            close: today.close,
            trades: today.trades,
            auction,
            volatility: vcm_band.map(|band| band.for_feed(security)),
            cooling_off_until: instrument
                .vcm
                .as_ref()
                .and_then(|vcm| vcm.cooling_off_until(self.now)),
        })
    }
}
