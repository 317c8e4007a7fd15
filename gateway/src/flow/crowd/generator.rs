//! Decides which securities the crowd quotes, which of them gets each turn, and when they crash.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet, VecDeque};
use std::sync::Arc;

use lionrock_engine::{Engine, Rulebook, TradingDay};
use lionrock_proto::record::{Command, Period};
use lionrock_proto::{Security, SecurityCode, SpreadCode, SpreadTable};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::brokers::Brokers;
use super::profile::Profile;
use super::quoter::{Quoter, Turn};
use crate::flow::internal_brokers::InternalBrokers;

/// How many securities it quotes by itself.
const INITIAL_SECURITIES: usize = 100;
/// How many it quotes at most, with those that clients trade.
const MAX_SECURITIES: usize = 500;
/// An empty book gets this many turns beyond the rate.
const TURNS_TO_FILL_BOOK: usize = 16;
/// At most this many such turns are taken at a time.
const MAX_EXTRA_TURNS: usize = 64;
/// A trading session is calm for this many turns before its crash.
const TURNS_BEFORE_CRASH: u32 = 500;
/// A crash hits this many of the largest securities.
const CRASHING_SECURITIES: usize = 3;

pub(crate) struct Crowd {
    profile: Profile,
    /// In ascending order of code.
    securities: Arc<[Security]>,
    spread_tables: HashMap<SpreadCode, Arc<SpreadTable>>,
    /// The largest security's first.
    quoters: Vec<Quoter>,
    quoted: HashSet<SecurityCode>,
    /// An index into `quoters` for each turn that is set aside to fill a book.
    fill_queue: VecDeque<usize>,
    /// As of the last turn.
    day: Option<TradingDay>,
    /// As of the last turn.
    period: Option<Period>,
    turns_until_crash: Option<u32>,
    random: ChaCha8Rng,
    brokers: Brokers,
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
        let largest = largest_codes(&securities);
        let spread_tables = SpreadCode::ALL
            .iter()
            .map(|&code| (code, Arc::new(rules.spread_table(code))));
        let mut crowd = Self {
            profile,
            securities,
            spread_tables: spread_tables.collect(),
            quoters: Vec::with_capacity(MAX_SECURITIES),
            quoted: HashSet::with_capacity(MAX_SECURITIES),
            fill_queue: VecDeque::with_capacity(MAX_SECURITIES * TURNS_TO_FILL_BOOK),
            day: None,
            period: None,
            turns_until_crash: None,
            random: ChaCha8Rng::seed_from_u64(seed),
            brokers: Brokers::new(brokers),
        };
        for code in largest {
            crowd.start_quoting(code);
        }
        crowd
    }

    pub(crate) fn profile(&self) -> Profile {
        self.profile
    }

    pub(crate) fn set_profile(&mut self, profile: Profile) {
        self.profile = profile;
        self.schedule_crash();
    }

    /// Quotes a security from now on, if there is room for another.
    #[inline]
    pub(crate) fn start_quoting(&mut self, code: SecurityCode) {
        if self.quoters.len() < MAX_SECURITIES
            && !self.quoted.contains(&code)
            && let Ok(found) = self.securities.binary_search_by_key(&code, |it| it.code)
        {
            let security = &self.securities[found];
            let table = Arc::clone(&self.spread_tables[&security.spread]);
            let index = self.quoters.len();
            self.quoters.push(Quoter::new(security, table));
            self.quoted.insert(code);
            self.fill_queue.extend([index; TURNS_TO_FILL_BOOK]);
        }
    }

    /// The turns that it takes now beyond its rate, to fill books.
    pub(crate) fn extra_turns(&self) -> u32 {
        self.fill_queue.len().min(MAX_EXTRA_TURNS) as u32
    }

    /// Returns a request that the engine will accept, if there is one to make.
    pub(crate) fn take_turn(&mut self, engine: &Engine) -> Option<Command> {
        self.follow_timetable(engine);
        let mut is_crash_turn = false;
        let index = if let Some(index) = self.fill_queue.pop_front() {
            index
        } else if let Some(index) = self.first_falling(engine)
            && self.random.random_ratio(1, 4)
        {
            is_crash_turn = true;
            index
        } else {
            self.count_down_to_crash();
            self.choose_quoter()
        };
        let quoter = self.quoters.get_mut(index)?;
        let mut turn = Turn {
            engine,
            random: &mut self.random,
            brokers: &mut self.brokers,
        };
        if is_crash_turn {
            quoter.drive_price_down(&mut turn)
        } else {
            quoter.quote(&mut turn)
        }
    }

    /// The cube gives the largest securities most of the turns.
    fn choose_quoter(&mut self) -> usize {
        (self.random.random::<f64>().powi(3) * self.quoters.len() as f64) as usize
    }

    fn first_falling(&self, engine: &Engine) -> Option<usize> {
        let mut candidates = self.quoters.iter().take(CRASHING_SECURITIES);
        candidates.position(|quoter| quoter.is_falling(engine))
    }

    fn schedule_crash(&mut self) {
        self.turns_until_crash = (self.profile == Profile::Crash).then_some(TURNS_BEFORE_CRASH);
    }

    fn count_down_to_crash(&mut self) {
        let turns = self.turns_until_crash;
        self.turns_until_crash = turns.and_then(|turns| turns.checked_sub(1));
        if self.turns_until_crash == Some(0) {
            for quoter in self.quoters.iter_mut().take(CRASHING_SECURITIES) {
                quoter.start_crash();
            }
        }
    }

    /// Starts afresh on a new day, and fills the books at the start of each trading session.
    fn follow_timetable(&mut self, engine: &Engine) {
        let period = engine.period();
        let is_new_day = self.day != Some(engine.day());
        let is_new_period = is_new_day || self.period != Some(period);
        self.day = Some(engine.day());
        self.period = Some(period);
        if is_new_day {
            self.brokers.start_day(engine);
            for quoter in &mut self.quoters {
                quoter.start_day();
            }
        }
        let opens_session = matches!(
            period,
            Period::PosInput | Period::Morning | Period::Afternoon | Period::CasInput
        );
        if is_new_period && opens_session {
            self.fill_queue.clear();
            for index in 0..self.quoters.len() {
                self.fill_queue.extend([index; TURNS_TO_FILL_BOOK]);
            }
            self.schedule_crash();
        }
    }
}

/// Those under volatility control first, then those in the closing auction, then those with the
/// dearest board lot.
fn largest_codes(securities: &[Security]) -> Vec<SecurityCode> {
    let mut ranked: Vec<&Security> = securities.iter().collect();
    ranked.sort_by_key(|security| {
        let lot = u64::from(security.lot.0);
        let lot_value = security
            .previous_close
            .map(|close| u64::from(close.0) * lot);
        Reverse((security.vcm, security.cas, lot_value))
    });
    let largest = ranked.iter().take(INITIAL_SECURITIES);
    largest.map(|security| security.code).collect()
}
