//! The day's reference data, sent slowly enough for a receiver with an ordinary socket buffer.
//!
//! The order is markets, securities, liquidity providers, currency rates (an assumption).

use std::collections::{BTreeMap, BTreeSet};
use std::time::Instant;

use lionrock_engine::Settings;
use lionrock_proto::omdc::{
    CurrencyRate, LiquidityProvider, MarketDefinition, SecurityDefinition, Str, Underlying,
};
use lionrock_proto::record::{Limits, PeriodChange};
use lionrock_proto::{BrokerId, Currency, List, Market, Price, Security, SecurityCode, Timestamp};

use super::definitions;
use super::product::{Product, Redefinition};
use crate::config::FeedConfig;
use crate::feed::transport::{ChannelGroup, Pacer, Publisher};
use crate::journal::checkpoint::{Loader, Saver};

/// Two fill a packet.
const DEFINITIONS_PER_PACKET: usize = 2;
/// The most brokers in a Liquidity Provider message.
const MAX_PROVIDERS: usize = 50;

/// A definition borrows its list of underlyings, so the two are joined only to be sent.
struct DefinedSecurity {
    definition: SecurityDefinition<'static>,
    underlying: Option<Underlying>,
    /// Whether the list allows short sales.
    is_designated: bool,
}

impl DefinedSecurity {
    fn send(&self, channels: ChannelGroup, out: &mut Publisher) {
        let message = SecurityDefinition {
            underlyings: List::new(self.underlying.as_slice()),
            ..self.definition
        };
        out.announce(channels, &message);
    }
}

#[derive(Clone, Copy)]
enum Progress {
    /// Every security has its prices by the day's first period.
    AwaitingPrices,
    Sending {
        /// The position of the next security. Once all have gone, the rest of the data is next.
        next: usize,
    },
    Done,
}

pub(super) struct ReferenceData {
    channels: ChannelGroup,
    markets: Vec<MarketDefinition>,
    /// In ascending order of code.
    securities: Vec<DefinedSecurity>,
    providers: BTreeMap<SecurityCode, Vec<BrokerId>>,
    rates: Vec<CurrencyRate>,
    progress: Progress,
    pacer: Pacer,
}

impl ReferenceData {
    pub(super) fn new(
        channels: ChannelGroup,
        securities: &[Security],
        settings: &Settings,
        config: &FeedConfig,
    ) -> Self {
        let define_market = |&market| definitions::market(market, securities);
        let domains = definitions::domain_counters(securities);
        let define_security = |security: &Security| DefinedSecurity {
            definition: SecurityDefinition {
                domain_stmt_security_code: domains.get(&security.code).copied().unwrap_or_default(),
                ..definitions::security(security, &settings.rulebook)
            },
            is_designated: security.short_sell,
            underlying: security.call.map(|call| Underlying {
                security_code: call.underlying,
            }),
        };
        Self {
            channels,
            markets: Market::ALL.iter().map(define_market).collect(),
            securities: securities.iter().map(define_security).collect(),
            providers: liquidity_providers(securities, settings),
            rates: currency_rates(securities, config),
            progress: Progress::AwaitingPrices,
            pacer: Pacer::new(config.packets_per_second),
        }
    }

    /// Sends about a packet's worth, from the security at this position.
    fn send_from(&self, position: usize, out: &mut Publisher) -> Progress {
        if position == 0 {
            for market in &self.markets {
                out.announce(self.channels, market);
            }
        }
        if position == self.securities.len() {
            self.send_providers_and_rates(out);
            return Progress::Done;
        }
        let next = self.securities.len().min(position + DEFINITIONS_PER_PACKET);
        for security in &self.securities[position..next] {
            security.send(self.channels, out);
        }
        Progress::Sending { next }
    }

    fn position_of(&self, code: SecurityCode) -> Option<usize> {
        let code_of = |security: &DefinedSecurity| security.definition.security_code;
        self.securities.binary_search_by_key(&code, code_of).ok()
    }

    fn send_providers_and_rates(&self, out: &mut Publisher) {
        for (&security_code, brokers) in &self.providers {
            let message = LiquidityProvider {
                security_code,
                brokers: List::new(&brokers[..brokers.len().min(MAX_PROVIDERS)]),
            };
            out.announce(self.channels, &message);
        }
        for rate in &self.rates {
            out.announce(self.channels, rate);
        }
    }
}

impl Product for ReferenceData {
    fn start_day(&mut self, _: Timestamp) {
        self.progress = Progress::AwaitingPrices;
    }

    fn start_period(&mut self, _: &PeriodChange, _: &mut Publisher) {
        if let Progress::AwaitingPrices = self.progress {
            self.progress = Progress::Sending { next: 0 };
        }
    }

    fn on_listing(&mut self, prices: &Limits) {
        if let Some(position) = self.position_of(prices.security) {
            let DefinedSecurity {
                definition,
                is_designated,
                ..
            } = &mut self.securities[position];
            definition.short_sell_flag = (*is_designated).into();
            definition.previous_closing_price = prices.reference;
            definition.pos_lower_limit = prices.lower;
            definition.pos_upper_limit = prices.upper;
        }
    }

    /// A definition that has gone out already is sent again, whole.
    fn redefine(&mut self, code: SecurityCode, change: Redefinition, out: &mut Publisher) {
        let Some(position) = self.position_of(code) else {
            return;
        };
        let security = &mut self.securities[position];
        let before = security.definition;
        match change {
            Redefinition::ShortSelling(is_allowed) => {
                security.definition.short_sell_flag = (is_allowed && security.is_designated).into();
            }
            Redefinition::NoPosLimits => {
                security.definition.pos_lower_limit = Price(0);
                security.definition.pos_upper_limit = Price(0);
            }
        }
        let has_gone_out = match self.progress {
            Progress::AwaitingPrices => false,
            Progress::Sending { next } => position < next,
            Progress::Done => true,
        };
        if has_gone_out && security.definition != before {
            security.send(self.channels, out);
        }
    }

    #[inline]
    fn poll(&mut self, out: &mut Publisher) -> bool {
        if let Progress::Sending { next } = self.progress
            && self.pacer.try_acquire(out.now())
        {
            self.progress = self.send_from(next, out);
            return true;
        }
        false
    }

    fn save(&self, out: &mut Saver) {
        out.put(&matches!(self.progress, Progress::AwaitingPrices));
        for DefinedSecurity { definition, .. } in &self.securities {
            out.put(&definition.previous_closing_price);
            out.put(&definition.pos_lower_limit);
            out.put(&definition.pos_upper_limit);
            out.put(&(definition.short_sell_flag == true.into()));
        }
    }

    fn load(&mut self, input: &mut Loader<'_>, _: Instant) -> Option<()> {
        let awaits_prices: bool = input.take()?;
        if !awaits_prices {
            self.progress = Progress::Sending { next: 0 };
        }
        for DefinedSecurity { definition, .. } in &mut self.securities {
            definition.previous_closing_price = input.take()?;
            definition.pos_lower_limit = input.take()?;
            definition.pos_upper_limit = input.take()?;
            definition.short_sell_flag = input.take::<bool>()?.into();
        }
        Some(())
    }
}

/// The market makers of each structured product.
fn liquidity_providers(
    securities: &[Security],
    settings: &Settings,
) -> BTreeMap<SecurityCode, Vec<BrokerId>> {
    let mut providers = BTreeMap::<_, Vec<_>>::new();
    for &(code, broker) in settings.participants.market_makers.keys() {
        providers.entry(code).or_default().push(broker);
    }
    providers.retain(|&code, _| {
        securities
            .iter()
            .any(|security| security.code == code && security.product.is_structured())
    });
    providers
}

/// The rate of each foreign currency in which a security trades, if it has one.
fn currency_rates(securities: &[Security], config: &FeedConfig) -> Vec<CurrencyRate> {
    let mut currencies = BTreeSet::from_iter(securities.iter().map(|security| security.currency));
    currencies.remove(&Currency::HKD);
    let rates = currencies.into_iter().filter_map(|currency| {
        let (currency_factor, currency_rate) = config.rate(currency)?;
        Some(CurrencyRate {
            currency_code: Str::new(currency.as_str()),
            currency_factor,
            currency_rate,
        })
    });
    rates.collect()
}
