//! Sends the day's reference data, slowly enough for a receiver with an ordinary socket buffer.

use std::collections::{BTreeMap, BTreeSet};

use lionrock_engine::Settings;
use lionrock_proto::omdc::{
    CurrencyRate, LiquidityProvider, MarketDefinition, SecurityDefinition, Str, Stream, Underlying,
};
use lionrock_proto::record::Limits;
use lionrock_proto::{BrokerId, Currency, List, Market, Security, SecurityCode};

use super::definitions;
use super::outlet::Outlet;
use super::pace::Pace;
use crate::config::FeedConfig;

/// Two fill a packet.
const DEFINITIONS_PER_PACKET: usize = 2;
const MAX_PROVIDERS: usize = 50;

pub(super) struct ReferenceData {
    markets: Vec<MarketDefinition>,
    /// In ascending order of code.
    securities: Vec<(SecurityDefinition<'static>, Option<Underlying>)>,
    providers: BTreeMap<SecurityCode, Vec<BrokerId>>,
    rates: Vec<CurrencyRate>,
    /// The next security to send; `None` until the day's prices are known.
    position: Option<usize>,
    pace: Pace,
}

impl ReferenceData {
    pub(super) fn new(securities: &[Security], settings: &Settings, config: &FeedConfig) -> Self {
        let underlying = |security: &Security| {
            security.call.map(|call| Underlying {
                security_code: call.underlying,
            })
        };
        let mut providers = BTreeMap::<_, Vec<_>>::new();
        for &(code, broker) in settings.participants.market_makers.keys() {
            providers.entry(code).or_default().push(broker);
        }
        providers.retain(|&code, _| {
            securities
                .iter()
                .any(|it| it.code == code && it.product.is_structured())
        });
        let currencies: BTreeSet<_> = securities
            .iter()
            .map(|it| it.currency)
            .filter(|&it| it != Currency::HKD)
            .collect();
        let rates = currencies.into_iter().filter_map(|currency| {
            let (currency_factor, currency_rate) = config.rate(currency)?;
            Some(CurrencyRate {
                currency_code: Str::new(currency.as_str()),
                currency_factor,
                currency_rate,
            })
        });
        Self {
            markets: Market::ALL
                .iter()
                .map(|&market| definitions::market(market, securities))
                .collect(),
            securities: securities
                .iter()
                .map(|it| {
                    (
                        definitions::security(it, &settings.rulebook),
                        underlying(it),
                    )
                })
                .collect(),
            providers,
            rates: rates.collect(),
            position: None,
            pace: Pace::new(config),
        }
    }

    pub(super) fn start_day(&mut self) {
        self.position = None;
    }

    pub(super) fn set_prices(&mut self, prices: &Limits) {
        if let Ok(at) = self
            .securities
            .binary_search_by_key(&prices.security, |(it, _)| it.security_code)
        {
            let definition = &mut self.securities[at].0;
            definition.previous_closing_price = prices.reference;
            (definition.pos_lower_limit, definition.pos_upper_limit) = (prices.lower, prices.upper);
        }
    }

    /// Every security has its prices now.
    pub(super) fn begin(&mut self) {
        self.position.get_or_insert(0);
    }

    /// Sends one packet's worth if that is due, and returns whether it did. The order is markets,
    /// securities, providers, rates (an assumption).
    #[inline]
    pub(super) fn poll(&mut self, out: &mut Outlet) -> bool {
        let count = self.securities.len();
        let Some(position) = self
            .position
            .filter(|&it| it <= count && self.pace.allows(out.sender.now))
        else {
            return false;
        };
        self.position = Some(
            count
                .min(position + DEFINITIONS_PER_PACKET)
                .max(position + 1),
        );
        if position == 0 {
            self.markets
                .iter()
                .for_each(|market| out.announce(Stream::Reference, market));
        }
        for (definition, underlying) in self.securities[position..]
            .iter()
            .take(DEFINITIONS_PER_PACKET)
        {
            out.announce(
                Stream::Reference,
                &SecurityDefinition {
                    underlyings: List::new(underlying.as_slice()),
                    ..*definition
                },
            );
        }
        if position == count {
            for (&security_code, brokers) in &self.providers {
                let brokers = List::new(&brokers[..brokers.len().min(MAX_PROVIDERS)]);
                out.announce(
                    Stream::Reference,
                    &LiquidityProvider {
                        security_code,
                        brokers,
                    },
                );
            }
            self.rates
                .iter()
                .for_each(|rate| out.announce(Stream::Reference, rate));
        }
        true
    }
}
