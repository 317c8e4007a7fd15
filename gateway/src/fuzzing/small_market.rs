//! Three sessions and a few securities, so that an exchange can be made for each input.

use std::sync::LazyLock;

use jiff::civil::date;
use lionrock_engine::{Engine, Event, Settings, TradingDay};

use crate::config::{Account, Config};
use crate::feed::Feed;
use crate::journal::{Manifest, Roster};
use crate::order_entry::session::Session;
use crate::order_entry::{Directory, RestoredSessions, binary};
use crate::reference::Listing;

const CONFIG: &str = "
    feed.products = ['fulltick', 'premium', 'standard', 'broker-queue', 'odd-lot']
    session = [
        { comp_id = 'A', password = 'Lion2026', brokers = [1], firm = 'One' },
        { comp_id = 'B', password = 'Lion2026', brokers = [2], firm = 'One', throttle = 8 },
        { comp_id = 'C', password = 'Lion2026', brokers = [3], relax.bcan = true },
    ]
    market_maker = [{ broker = 1, securities = [700] }]
    smp = [{ id = 'S', cancel = 'resting' }]";

pub(crate) static SMALL: LazyLock<SmallMarket> = LazyLock::new(SmallMarket::new);

pub(crate) struct SmallMarket {
    config: Config,
    accounts: Vec<Account>,
    manifest: Manifest,
    settings: Settings,
}

impl SmallMarket {
    fn new() -> Self {
        let config = Config::parse(CONFIG).unwrap();
        let accounts = config.accounts();
        let mut securities = Listing::built_in().securities;
        securities.retain(|security| [700, 1234, 2500, 4200].contains(&security.code.0));
        let mut settings = Settings::default();
        settings.participants = config.apply(&mut securities, &accounts).unwrap();
        let manifest = Manifest::new(&settings, securities);
        Self {
            config,
            accounts,
            settings: manifest.settings(),
            manifest,
        }
    }

    pub(super) fn manifest(&self) -> &Manifest {
        &self.manifest
    }

    pub(super) fn engine(&self) -> Engine {
        Engine::new(self.manifest.securities(), &self.settings, self.day())
    }

    pub(super) fn day(&self) -> TradingDay {
        TradingDay::on(date(2026, 1, 5)).unwrap()
    }

    pub(crate) fn roster(&self) -> Roster {
        Roster::of(&self.accounts)
    }

    pub(super) fn sessions(&self) -> impl Iterator<Item = Session> {
        let pairs = self
            .accounts
            .iter()
            .zip(RestoredSessions::default().into_sessions());
        pairs.map(|(account, restored)| {
            Session::new(restored, account.clone(), binary::encoder(account))
        })
    }

    pub(super) fn feed(&self) -> Feed {
        Feed::detached(&self.config, self.manifest.securities(), &self.settings).unwrap()
    }

    pub(super) fn directory(&self) -> Directory {
        Directory::new(
            &self.accounts,
            self.manifest.securities(),
            self.config.makers.clone(),
        )
    }

    /// Makes every product's messages of these events, and sends nothing.
    pub(super) fn publish<'a>(&self, events: impl IntoIterator<Item = &'a Event>) {
        let mut feed = self.feed();
        for event in events {
            if let Event::Market(event) = event {
                feed.restore(event);
            }
        }
    }
}
