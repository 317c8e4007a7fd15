//! Ways in for the targets in `fuzz/`, to parsers that are not public. A fault is a panic.

mod seeds;

use std::sync::LazyLock;

use jiff::civil::date;
use lionrock_engine::{Engine, Event, Settings, TradingDay};

use crate::Config;
use crate::config::Account;
use crate::feed::{self, Feed};
use crate::journal::{Input, Manifest};
use crate::net::tap::Tap;
use crate::order_entry::{Directory, Register};
use crate::reference::Listing;
use crate::runtime::log::Log;
pub use seeds::{journal_seeds, session_seeds};

const CONFIG: &str = "
    feed.products = ['fulltick', 'premium', 'standard', 'broker-queue', 'odd-lot']
    session = [
        { comp_id = 'A', password = 'Lion2026', brokers = [1], firm = 'One' },
        { comp_id = 'B', password = 'Lion2026', brokers = [2], firm = 'One', throttle = 8 },
        { comp_id = 'C', password = 'Lion2026', brokers = [3], relax.bcan = true },
    ]
    market_maker = [{ broker = 1, securities = [700] }]
    smp = [{ id = 'S', cancel = 'resting' }]";

/// Three sessions and a few securities, so that an exchange can be made for each input.
pub(crate) struct Small {
    config: Config,
    accounts: Vec<Account>,
    pub(crate) market: Manifest,
    settings: Settings,
    log: Log,
}

pub(crate) static SMALL: LazyLock<Small> = LazyLock::new(|| {
    let config = Config::parse(CONFIG).unwrap();
    let (accounts, mut securities) = (config.accounts(), Listing::built_in().securities);
    securities.retain(|it| [700, 1234, 2500, 4200].contains(&it.code.0));
    let mut settings = Settings::default();
    settings.participants = config.apply(&mut securities, &accounts).unwrap();
    let day = TradingDay::on(date(2026, 1, 5)).unwrap();
    let market = Manifest::new(day, &settings, securities, false, &accounts);
    let log = Log::discarding();
    Small {
        config,
        accounts,
        settings: market.settings(),
        market,
        log,
    }
});

impl Small {
    pub(crate) fn engine(&self) -> Engine {
        Engine::new(&self.market.securities, &self.settings, self.market.day())
    }

    pub(crate) fn register(&self) -> Register {
        Register::new(self.accounts.clone(), self.market.day())
    }

    pub(crate) fn directory(&self) -> Directory {
        Directory::new(
            &self.accounts,
            &self.market.securities,
            self.config.makers.clone(),
        )
    }

    /// Makes every product's messages of these events, and sends nothing.
    pub(crate) fn publish<'a>(&self, events: impl IntoIterator<Item = &'a Event>) {
        let wiring = feed::Wiring {
            events: crate::runtime::rings::ring(1).1,
            retransmission: mio::net::TcpListener::bind(([127, 0, 0, 1], 0).into()).unwrap(),
            tap: Tap::default(),
            log: self.log.clone(),
        };
        let (mut feed, _) = Feed::open(
            &self.config,
            &self.market.securities,
            &self.settings,
            wiring,
        )
        .unwrap();
        for event in events {
            if let Event::Market(event) = event {
                feed.restore(event);
            }
        }
    }
}

/// Plays three clients' frames through their sessions, the engine and the feed. What the engine
/// said must then bring a new engine to the same books.
pub fn session(steps: &[u8]) {
    let (engine, outcomes) = trade(steps);
    SMALL.publish(outcomes.iter().flat_map(|(_, events)| events));
    let mut restored = SMALL.engine();
    for (input, events) in &outcomes {
        restored
            .restore(input.as_ref().map(|it| &it.command), events)
            .unwrap();
    }
    assert_eq!(restored.resting_orders(), engine.resting_orders());
}

/// Reads one file of a state folder, which the first byte chooses.
pub fn journal(bytes: &[u8]) {
    crate::journal::fuzzing::read(bytes);
}

type Outcomes = Vec<(Option<Input>, Vec<Event>)>;

fn trade(steps: &[u8]) -> (Engine, Outcomes) {
    let (mut engine, mut outcomes) = (SMALL.engine(), Vec::new());
    let mut run = |input: Option<Input>| {
        let mut events = Vec::new();
        engine.run(&mut input.iter().map(|it| it.command), &mut events);
        outcomes.push((input, events.clone()));
        events
    };
    run(None);
    SMALL.register().converse(steps, |input| run(Some(input)));
    (engine, outcomes)
}

#[cfg(test)]
mod tests {
    use lionrock_proto::record::{ClientEvent, MarketEvent, Reason};
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    /// Each seed, and copies of it with a few bytes changed.
    fn damaged(seeds: Vec<Vec<u8>>) -> impl Iterator<Item = Vec<u8>> {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let copies = seeds
            .into_iter()
            .flat_map(|seed| (0..20).map(move |at| (at, seed.clone())));
        copies.map(move |(count, mut copy)| {
            for _ in 0..count / 2 {
                let at = random.random_range(0..copy.len());
                copy[at] = random.random();
            }
            copy
        })
    }

    #[test]
    fn the_session_seeds_reach_the_books() {
        let outcomes = session_seeds().into_iter().flat_map(|seed| trade(&seed).1);
        let events: Vec<_> = outcomes.flat_map(|(_, events)| events).collect();
        let count = |is: fn(&Event) -> bool| events.iter().filter(|it| is(it)).count();
        assert_eq!(
            count(|it| matches!(it, Event::Market(MarketEvent::Traded(_)))),
            7
        );
        assert_eq!(
            count(|it| matches!(it, Event::Market(MarketEvent::TradeCancelled(_)))),
            1
        );
        let on_behalf = |it: &Event| matches!(it, Event::Client(ClientEvent::Report(it)) if it.reason == Reason::OnBehalf);
        assert_eq!(count(on_behalf), 1);
    }

    #[test]
    fn damaged_frames_get_sound_answers() {
        damaged(session_seeds()).for_each(|steps| session(&steps));
    }

    #[test]
    fn a_damaged_state_file_is_read_or_refused() {
        damaged(journal_seeds()).for_each(|bytes| journal(&bytes));
    }
}
