//! The steps, joined by their rings. Nothing polls them yet.

use std::sync::Arc;

use lionrock_engine::Settings;
use lionrock_proto::Security;
use lionrock_proto::record::MarketEvent;

use super::market::Market;
use super::restored::{Opening, Restored};
use super::services::Services;
use super::setup::Setup;
use crate::control::api::{Control, ControlParts};
use crate::feed::{Archive, Feed};
use crate::flow::{Crowd, InternalBrokers};
use crate::matching::{Matcher, Outputs};
use crate::order_entry::{self, Directory, Listeners, OrderEntry, PasswordWorker, ResendStore};
use crate::runtime::market_clock::MarketClock;
use crate::runtime::rings::{Producer, ring};
use crate::runtime::{Error, clock};
use crate::sequencer::{Sequencer, Timekeeper};

pub(crate) struct Parts {
    pub(crate) order_entry: OrderEntry,
    pub(crate) sequencer: Sequencer,
    pub(crate) matcher: Matcher,
    pub(crate) feed: Feed,
    pub(crate) archive: Archive,
    pub(crate) passwords: PasswordWorker,
    pub(super) control: Control,
    pub(super) opening: Opening,
}

/// What has been made already, because it depends on whether there is a network.
pub(super) struct Connections {
    /// The other end of the ring that the feed was given.
    pub(super) to_feed: Producer<MarketEvent>,
    pub(super) listeners: Option<Listeners>,
    /// How many records the other rings hold.
    pub(super) ring_capacity: usize,
}

impl Parts {
    /// The market's clock starts now.
    pub(super) fn new(
        setup: Setup,
        market: Market,
        restored: Restored,
        connections: Connections,
        services: &Services,
    ) -> Result<Self, Error> {
        let Restored {
            recovered,
            sessions,
            mut feed,
            opening,
        } = restored;
        let Market {
            manifest, accounts, ..
        } = market;
        let Settings { rulebook, seed, .. } = manifest.settings();
        let securities: Arc<[Security]> = manifest.into_securities().into();
        let config = setup.config;
        let (to_engine, commands) = ring(connections.ring_capacity);
        let (to_order_entry, reports) = ring(connections.ring_capacity);

        let internal_brokers = InternalBrokers::new(&accounts);
        let crowd = setup.crowd.map(|setting| {
            let securities = Arc::clone(&securities);
            Crowd::new(
                setting.profile,
                securities,
                &rulebook,
                &internal_brokers,
                seed,
            )
        });
        let outputs = Outputs::new(
            to_order_entry,
            connections.to_feed,
            recovered.engine_journal,
        );
        let matcher = Matcher::new(recovered.engine, commands, outputs, crowd);

        let clock = MarketClock::new(opening.market_time, setup.speed, clock::now());
        let timekeeper = Timekeeper::new(clock, sessions.day());
        let plan = setup
            .faults
            .schedule(&config, &accounts, seed, opening.market_time)?;
        let mut sequencer = Sequencer::new(to_engine, timekeeper, plan, setup.crowd);

        let wiring = order_entry::Wiring {
            listeners: connections.listeners,
            reports,
            sessions,
            directory: Directory::new(&accounts, &securities, config.makers.clone()),
            store: ResendStore::new(recovered.sessions, recovered.length),
            syncer: recovered.syncer,
            tap: services.tap.clone(),
            log: services.log.clone(),
        };
        let (mut order_entry, passwords) = OrderEntry::new(&config, setup.key, wiring)?;
        for event in &recovered.undelivered {
            order_entry.deliver(event, &mut sequencer);
        }

        let archive = feed.start(clock);
        let control = Control::new(ControlParts {
            order_entry: order_entry.address(),
            sequencer: sequencer.address(),
            matcher: matcher.address(),
            feed: feed.address(),
            archive: archive.address(),
            config,
            securities,
            accounts: accounts.into(),
            internal_brokers,
            rulebook,
            seed,
        });
        Ok(Self {
            order_entry,
            sequencer,
            matcher,
            feed,
            archive,
            passwords,
            control,
            opening,
        })
    }
}
