//! Background participants. They look at the engine between two commands and give it the next, so
//! what they do is journalled like anything else, and a replay needs no crowd.

mod profile;
mod stock;
#[cfg(test)]
mod tests;

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet, VecDeque};
use std::sync::Arc;

use lionrock_engine::{Engine, Rulebook, TradingDay};
use lionrock_proto::record::{Command, Party, Period};
use lionrock_proto::{ClientOrderId, Security, SecurityCode, SpreadCode, SpreadTable};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::InternalBrokers;
pub(crate) use profile::Pacer;
pub use profile::{CrowdSetting, Profile};
use stock::Stock;

/// How many securities it quotes by itself, and at most with those that clients trade.
const OWN_STOCKS: usize = 100;
const MAX_STOCKS: usize = 500;
/// An empty book gets this many turns beyond the rate, and so many of those go at a time.
const FILLING: usize = 16;
const MAX_BONUS: usize = 64;
/// A session is calm for so many turns before its crash, which hits so many securities.
const CALM_TURNS: u32 = 500;
const CRASHING: usize = 3;

pub(crate) struct Crowd {
    profile: Profile,
    securities: Arc<[Security]>,
    tables: HashMap<SpreadCode, Arc<SpreadTable>>,
    /// The largest first.
    stocks: Vec<Stock>,
    quoted: HashSet<SecurityCode>,
    /// Places in `stocks` whose books are to be filled.
    urgent: VecDeque<usize>,
    seen: Option<(TradingDay, Period)>,
    /// The turns until this session's crash.
    fuse: Option<u32>,
    hands: Hands,
}

/// The brokers, and their dice.
struct Hands {
    random: ChaCha8Rng,
    /// Each with its next Client Order ID.
    brokers: [(Party, ClientOrderId); 8],
}

impl Crowd {
    /// `securities` are in ascending order of code.
    pub(crate) fn new(
        profile: Profile,
        securities: Arc<[Security]>,
        rules: &Rulebook,
        brokers: &InternalBrokers,
        seed: u64,
    ) -> Self {
        let mut largest: Vec<_> = securities.iter().collect();
        largest.sort_by_key(|it| {
            Reverse((
                it.vcm,
                it.cas,
                it.previous_close
                    .map(|close| u64::from(close.0) * u64::from(it.lot.0)),
            ))
        });
        let largest: Vec<_> = largest.iter().take(OWN_STOCKS).map(|it| it.code).collect();
        let mut crowd = Self {
            profile,
            securities,
            tables: SpreadCode::ALL
                .iter()
                .map(|&code| (code, Arc::new(rules.spread_table(code))))
                .collect(),
            stocks: Vec::with_capacity(MAX_STOCKS),
            quoted: HashSet::with_capacity(MAX_STOCKS),
            urgent: VecDeque::with_capacity(MAX_STOCKS * FILLING),
            seen: None,
            fuse: None,
            hands: Hands {
                random: ChaCha8Rng::seed_from_u64(seed),
                brokers: brokers.crowd().map(|it| (it, ClientOrderId(1))),
            },
        };
        largest.into_iter().for_each(|code| crowd.notice(code));
        crowd
    }

    pub(crate) fn set_profile(&mut self, profile: Profile) {
        (self.profile, self.fuse) = (profile, (profile == Profile::Crash).then_some(CALM_TURNS));
    }

    /// Someone has entered an order in a security, so the crowd quotes that too.
    #[inline]
    pub(crate) fn notice(&mut self, code: SecurityCode) {
        if self.stocks.len() < MAX_STOCKS
            && !self.quoted.contains(&code)
            && let Ok(at) = self.securities.binary_search_by_key(&code, |it| it.code)
        {
            self.quoted.insert(code);
            self.urgent.extend([self.stocks.len(); FILLING]);
            self.stocks.push(Stock::new(
                &self.securities[at],
                Arc::clone(&self.tables[&self.securities[at].spread]),
            ));
        }
    }

    /// The turns that it takes now beyond its rate.
    pub(crate) fn bonus(&self) -> u32 {
        self.urgent.len().min(MAX_BONUS) as u32
    }

    /// One turn: a request that the engine will take, if there is one to make.
    pub(crate) fn act(&mut self, engine: &Engine) -> Option<Command> {
        self.follow_the_day(engine);
        let random = &mut self.hands.random;
        let falling = self
            .stocks
            .iter()
            .take(CRASHING)
            .position(|stock| stock.is_falling(engine));
        let place = match (self.urgent.pop_front(), falling) {
            (Some(place), _) => place,
            (None, Some(place)) if random.random_ratio(1, 4) => {
                return self.stocks[place].fall(engine, &mut self.hands);
            }
            (None, _) => {
                self.burn_fuse();
                (self.hands.random.random::<f64>().powi(3) * self.stocks.len() as f64) as usize
            }
        };
        self.stocks.get_mut(place)?.act(engine, &mut self.hands)
    }

    fn burn_fuse(&mut self) {
        self.fuse = self.fuse.and_then(|turns| turns.checked_sub(1));
        if self.fuse == Some(0) {
            self.stocks.iter_mut().take(CRASHING).for_each(Stock::crash);
        }
    }

    fn follow_the_day(&mut self, engine: &Engine) {
        let (day, period) = (engine.day(), engine.period());
        let before = self.seen.replace((day, period));
        if before.map(|it| it.0) != Some(day) {
            self.hands
                .brokers
                .iter_mut()
                .for_each(|(party, id)| *id = engine.first_unused_id(party.broker));
            self.stocks.iter_mut().for_each(Stock::start_day);
        }
        if before != self.seen
            && matches!(
                period,
                Period::PosInput | Period::Morning | Period::Afternoon | Period::CasInput
            )
        {
            self.urgent.clear();
            self.urgent
                .extend((0..self.stocks.len()).flat_map(|place| [place; FILLING]));
            self.set_profile(self.profile);
        }
    }
}
