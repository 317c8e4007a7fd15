//! The lines that describe a case's market, before anything happens in it.

use std::collections::HashMap;
use std::num::NonZeroU16;

use jiff::civil::{Date, Time, date, time};
use lionrock_proto::record::{FirmId, Party, SessionId};
use lionrock_proto::{BrokerId, Call, Market, Product, Security, SecurityCode, SpreadCode};

use super::values::Shares;
use super::words::{Problem, Words};
use crate::{Engine, MarketMaker, Rulebook, SelfMatch, Settings, TradingDay};

/// Firms that a scenario names are numbered from here; a broker without one is its own.
const NAMED_FIRMS: u16 = 10_000;

pub(super) struct Setup {
    settings: Settings,
    securities: Vec<Security>,
    day: TradingDay,
    start: Time,
    /// Their names, in the order of their numbers.
    firms: Vec<String>,
    firm_of: HashMap<BrokerId, FirmId>,
}

impl Default for Setup {
    fn default() -> Self {
        let settings = Settings {
            auction_ends: Some([60, 60]),
            warm_orders: 0,
            warm_ids: 0,
            kept_trades: 1024,
            ..Settings::default()
        };
        let day = TradingDay {
            date: date(2026, 1, 5),
            half_day: false,
        };
        Self {
            settings,
            securities: Vec::new(),
            day,
            start: time(8, 0, 0, 0),
            firms: Vec::new(),
            firm_of: HashMap::new(),
        }
    }
}

impl Setup {
    /// The market as it has been described, at the midnight before its first day.
    pub(super) fn new_engine(&self) -> Engine {
        Engine::new(&self.securities, &self.settings, self.day)
    }

    pub(super) fn day(&self) -> TradingDay {
        self.day
    }

    /// Where the clock stands when each of the case's days begins.
    pub(super) fn start_time(&self) -> Time {
        self.start
    }

    pub(super) fn rules(&mut self, words: &mut Words<'_>) -> Result<(), Problem> {
        let name = words.next("a rulebook")?;
        self.settings.rulebook = Rulebook::named(name)
            .ok_or_else(|| words.wrong(format!("{name:?} is not a rulebook")))?;
        Ok(())
    }

    pub(super) fn half_day(&mut self, _: &mut Words<'_>) -> Result<(), Problem> {
        self.day.half_day = true;
        Ok(())
    }

    pub(super) fn date(&mut self, words: &mut Words<'_>) -> Result<(), Problem> {
        let date: Date = words.parse("a date")?;
        self.day = TradingDay::on(date)
            .ok_or_else(|| format!("the market is closed on {date}; choose a trading day"))?;
        Ok(())
    }

    pub(super) fn start(&mut self, words: &mut Words<'_>) -> Result<(), Problem> {
        self.start = words.time()?;
        Ok(())
    }

    pub(super) fn seed(&mut self, words: &mut Words<'_>) -> Result<(), Problem> {
        self.settings.seed = words.parse("a number")?;
        self.settings.auction_ends = None;
        Ok(())
    }

    pub(super) fn security(&mut self, words: &mut Words<'_>) -> Result<(), Problem> {
        let code = words.code()?;
        if !(SecurityCode(1)..=SecurityCode::MAX).contains(&code) || self.is_listed(code) {
            return Err(format!(
                "{code} is listed already or is out of range; choose another code from 1 to 99999"
            ));
        }
        let Shares(lot) = words
            .option("lot", "a board lot")?
            .ok_or_else(|| words.wrong("lot=N is missing"))?;
        if lot.0 == 0 {
            return Err(words.wrong("\"0\" is not a board lot"));
        }
        let mut security = Security::new(code, "", lot);
        security.previous_close = words.price_option("close")?;
        if let Some(table) = words.option::<String>("table", "a table")? {
            use SpreadCode::{PartA, PartB, PartD, PartE};
            security.spread = words.among(
                &table,
                "a table",
                &[("A", PartA), ("B", PartB), ("D", PartD), ("E", PartE)],
            )?;
        }
        security.vcm_percent = words.option("vcm", "a percentage")?;
        security.vcm = security.vcm_percent.is_some() || words.flag("vcm");
        security.pos = !words.flag("no-pos");
        security.cas = !words.flag("no-cas");
        security.short_sell = !words.flag("no-short");

        security.spac = words.flag("spac");
        security.free_open = words.flag("free-open");
        security.free_quote = words.flag("free-quote");
        security.extended_trading = words.flag("extended");
        security.market = if words.flag("gem") {
            Market::Gem
        } else {
            Market::Main
        };
        let products = [
            ("etp", Product::Etf),
            ("warrant", Product::DerivativeWarrant),
        ];
        security.product = words.one_of(&products).unwrap_or(Product::Equity);
        if let Some(bull) = words.one_of(&[("bull", true), ("bear", false)]) {
            let price = words.price_option("call")?;
            let underlying = words.code_option("underlying")?;
            let (Some(underlying), Some(price)) = (underlying, price) else {
                return Err(words.wrong("a contract needs underlying= and call="));
            };
            security.call = Some(Call::new(self.listed(underlying)?, price, bull));
            security.product = Product::Cbbc;
        }
        let exemptions = [
            ("tick-exempt", true),
            ("tick-exempt=yes", true),
            ("tick-exempt=no", false),
        ];
        if let Some(is_exempt) = words.one_of(&exemptions) {
            security.set_tick_exempt(is_exempt);
        }
        self.securities.push(security);
        Ok(())
    }

    pub(super) fn broker(&mut self, words: &mut Words<'_>) -> Result<(), Problem> {
        let broker = broker_number(words.parse("a broker number")?)?;
        if let Some(name) = words.option::<String>("firm", "a name")? {
            if !self.firms.contains(&name) && self.firms.len() < usize::from(NAMED_FIRMS) {
                self.firms.push(name.clone());
            }
            self.firm_of.insert(broker, self.firm(&name)?);
        }
        if words.flag("spac") {
            self.settings
                .participants
                .spac_firms
                .insert(self.party(broker).firm);
        }
        for (key, kind) in [
            ("makes", MarketMaker::Ordinary),
            ("dual-counter", MarketMaker::DualCounter),
        ] {
            while let Some(code) = words.code_option(key)? {
                let code = self.listed(code)?;
                self.settings
                    .participants
                    .market_makers
                    .insert((code, broker), kind);
            }
        }
        Ok(())
    }

    pub(super) fn smp(&mut self, words: &mut Words<'_>) -> Result<(), Problem> {
        let id = words
            .next("an ID")
            .and_then(|word| words.short_text(word))?;
        let actions = [
            ("cancel-incoming", SelfMatch::CancelIncoming),
            ("cancel-resting", SelfMatch::CancelResting),
        ];
        let action = words.choice("an action", &actions)?;
        self.settings.participants.smp_ids.insert(id, action);
        Ok(())
    }

    pub(super) fn party(&self, broker: BrokerId) -> Party {
        let named_firm = self.firm_of.get(&broker).copied();
        let firm = named_firm.unwrap_or(FirmId(broker.0));
        Party::new(broker, SessionId(broker.0), firm)
    }

    pub(super) fn firm(&self, name: &str) -> Result<FirmId, Problem> {
        let at = self.firms.iter().position(|firm| firm == name);
        at.map(|at| FirmId(NAMED_FIRMS + at as u16)).ok_or_else(|| {
            format!("no broker is in firm {name:?}; write `broker N firm=NAME` first")
        })
    }

    /// The code itself, if it is listed.
    pub(super) fn listed(&self, code: SecurityCode) -> Result<SecurityCode, Problem> {
        self.is_listed(code)
            .then_some(code)
            .ok_or_else(|| format!("{code} is not listed; write `security {code} lot=N` first"))
    }

    fn is_listed(&self, code: SecurityCode) -> bool {
        self.securities.iter().any(|security| security.code == code)
    }
}

pub(super) fn broker_number(number: NonZeroU16) -> Result<BrokerId, Problem> {
    (number.get() < NAMED_FIRMS)
        .then_some(BrokerId(number.get()))
        .ok_or_else(|| "choose a broker number from 1 to 9999".into())
}
