//! Turns the engine's events about securities into each product's messages.

mod books;
mod orders;
mod prices;
mod tickers;
mod totals;
mod withheld;

use std::cmp::Ordering;
use std::time::Duration;

use hashbrown::HashMap;
use lionrock_engine::Rulebook;
use lionrock_proto::omdc::Stream::{FullTick, Premium, Standard};
use lionrock_proto::omdc::{
    IndicativeEquilibriumPrice, OrderImbalance, ReferencePrice, SecurityStatus, Str, Stream, Trade,
    TradeCancel, VcmTrigger,
};
use lionrock_proto::record::{CoolingOff, Equilibrium, MarketEvent, Period};
use lionrock_proto::{Security, SecurityCode};

use super::outlet::Outlet;
use crate::config::FeedConfig;
use orders::Orders;
use prices::Prices;

const ALL: &[Stream] = &[FullTick, Premium, Standard];
const STREAMING: &[Stream] = &[FullTick, Premium];

pub(super) struct Products {
    orders: Orders,
    /// Absent if no product that is on needs a copy of the books.
    prices: Option<Prices>,
    /// What was last said of each auction.
    equilibria: HashMap<SecurityCode, Equilibrium>,
}

impl Products {
    pub(super) fn new(securities: &[Security], rules: &Rulebook, config: &FeedConfig) -> Self {
        let priced = [Premium, Standard, Stream::BrokerQueue, Stream::Turnover]
            .iter()
            .any(|&it| config.sends(it));
        Self {
            orders: Orders::default(),
            prices: priced.then(|| Prices::new(securities, rules, config)),
            equilibria: HashMap::new(),
        }
    }

    pub(super) fn start_day(&mut self) {
        self.equilibria.clear();
        self.prices.iter_mut().for_each(Prices::start_day);
    }

    pub(super) fn enter(&mut self, period: Period, out: &mut Outlet) {
        self.prices
            .iter_mut()
            .for_each(|prices| prices.enter(period, out));
    }

    /// Sends some of what the conflated products owe, if it is due. Returns whether it did.
    #[inline]
    pub(super) fn poll(&mut self, out: &mut Outlet) -> bool {
        self.prices.as_mut().is_some_and(|prices| prices.poll(out))
    }

    /// Sends all that they owe.
    pub(super) fn catch_up(&mut self, out: &mut Outlet) {
        self.prices
            .iter_mut()
            .for_each(|prices| prices.conflate(usize::MAX, out));
    }

    /// Sends the price levels afresh, for receivers that cannot be known to hold the same.
    pub(super) fn restate(&mut self, stream: Stream, out: &mut Outlet) {
        self.prices
            .iter_mut()
            .for_each(|prices| prices.restate(stream, out));
    }

    #[inline]
    pub(super) fn publish(&mut self, event: &MarketEvent, out: &mut Outlet) {
        let status = |security_code, suspension_indicator| SecurityStatus {
            security_code,
            suspension_indicator,
        };
        if let MarketEvent::Suspended(_)
        | MarketEvent::Called(_)
        | MarketEvent::Limits(_)
        | MarketEvent::CoolingOff(_)
        | MarketEvent::Equilibrium(_) = event
            && let Some((prices, security)) = self.prices.as_mut().zip(event.security())
        {
            prices.send_tickers(security, out);
        }
        match *event {
            MarketEvent::Traded(it) => out.push_to(
                STREAMING,
                it.security,
                &Trade {
                    security_code: it.security,
                    trade_id: it.trade_id,
                    price: it.price,
                    quantity: it.quantity,
                    trade_type: it.trade_type,
                    trade_time: it.time.truncated(Duration::from_micros(1)),
                },
            ),
            MarketEvent::TradeCancelled(it) => {
                out.push_to(
                    STREAMING,
                    it.security,
                    &TradeCancel {
                        security_code: it.security,
                        trade_id: it.trade_id,
                    },
                );
            }
            MarketEvent::Suspended(code) | MarketEvent::Called(code) => {
                out.push_to(ALL, code, &status(code, 2))
            }
            MarketEvent::Resumed(code) => out.push_to(ALL, code, &status(code, 3)),
            MarketEvent::Limits(it) => out.push_to(
                ALL,
                it.security,
                &ReferencePrice {
                    security_code: it.security,
                    reference_price: it.reference,
                    lower_price: it.lower,
                    upper_price: it.upper,
                },
            ),
            MarketEvent::CoolingOff(CoolingOff {
                start, end, band, ..
            }) => out.push_to(
                ALL,
                band.security,
                &VcmTrigger {
                    security_code: band.security,
                    cooling_off_start_time: start,
                    cooling_off_end_time: end,
                    reference_price: band.reference,
                    lower_price: band.lower,
                    upper_price: band.upper,
                },
            ),
            MarketEvent::Equilibrium(it) => self.send_equilibrium(&it, out),
            _ => self.orders.publish(event, out),
        }
        if let Some(prices) = &mut self.prices {
            prices.publish(event, out);
        }
    }

    /// Each of the two messages goes only if what it says has changed.
    fn send_equilibrium(&mut self, now: &Equilibrium, out: &mut Outlet) {
        let security_code = now.security;
        let price = |it: &Equilibrium| IndicativeEquilibriumPrice {
            security_code,
            price: it.price,
            aggregate_quantity: it.buys.min(it.sells),
        };
        let imbalance = |it: &Equilibrium| OrderImbalance {
            security_code,
            direction: Str::new(match it.buys.cmp(&it.sells) {
                _ if it.price.non_zero().is_none() => " ",
                Ordering::Greater => "B",
                Ordering::Less => "S",
                Ordering::Equal => "N",
            }),
            quantity: it.buys.abs_diff(it.sells),
        };
        let before = self
            .equilibria
            .insert(security_code, *now)
            .unwrap_or_default();
        if price(now) != price(&before) {
            out.push_to(ALL, security_code, &price(now));
        }
        if imbalance(now) != imbalance(&before) {
            out.push_to(ALL, security_code, &imbalance(now));
        }
    }
}
