//! The steps, joined by their rings. Nothing polls them yet.

use crossbeam::channel::{Sender, bounded};
use lionrock_proto::omdc::Stream;
use lionrock_proto::record::MarketEvent;

use super::fresh_start::FreshStart;
use super::housekeeper::{Housekeeper, ReloadRequest, ResetRequest};
use super::market::Market;
use super::restored::{Restored, Start};
use super::services::Services;
use super::setup::{Reload, Setup};
use super::step_addresses::StepAddresses;
use super::storage::{StateFolder, Storage};
use super::transitions::Transitions;
use crate::control::api::{Control, ControlParts, Participants, Refusal, Reloader, Resetter};
use crate::feed::{Archive, Feed};
use crate::flow::{Crowd, InternalBrokers};
use crate::matching::{Matcher, Outputs};
use crate::order_entry::{self, Directory, Listeners, OrderEntry, PasswordWorker};
use crate::recovery::Checkpointer;
use crate::runtime::Error;
use crate::runtime::mailbox::REPLY_TIMEOUT;
use crate::runtime::rings::{Producer, ring};
use crate::runtime::shared::Shared;
use crate::sequencer::Sequencer;

pub(crate) struct Parts {
    pub(crate) order_entry: OrderEntry,
    pub(crate) sequencer: Sequencer,
    pub(crate) matcher: Matcher,
    pub(crate) feed: Feed,
    pub(crate) archive: Archive,
    pub(crate) passwords: PasswordWorker,
    pub(crate) housekeeper: Housekeeper,
    /// Present with a state folder.
    pub(crate) checkpointer: Option<Checkpointer>,
    pub(super) control: Control,
    pub(super) start: Start,
}

/// What has been made already, because it depends on whether there is a network.
pub(super) struct Connections {
    /// The other end of the ring that the feed was given. The other rings are as large.
    pub(super) to_feed: Producer<MarketEvent>,
    pub(super) listeners: Option<Listeners>,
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
            day,
            today,
            mut feed,
            start,
        } = restored;
        let Market {
            manifest,
            next_manifest,
            accounts,
            ..
        } = market;
        let durability = setup.durability();
        let config = setup.config;
        let log = &services.log;

        let today = today.map(Shared::new);
        let checkpointer = today.clone().map(|today| {
            Checkpointer::new(
                today,
                config.clone(),
                setup.checkpoint_bytes.max(1),
                log.clone(),
            )
        });
        let state = services
            .folder
            .clone()
            .zip(today)
            .map(|(folder, today)| StateFolder {
                folder,
                today,
                durability,
                keep_days: setup.keep_days,
            });
        let storage = Storage::new(
            state,
            &recovered.engine_journal,
            &recovered.store,
            services.disk_failure.clone(),
            log.clone(),
        );

        let (to_engine, commands) = ring(connections.to_feed.capacity());
        let (to_order_entry, reports) = ring(connections.to_feed.capacity());
        let internal_brokers = InternalBrokers::new(&accounts);
        let crowd = setup.crowd.map(|setting| {
            let rulebook = manifest.settings().rulebook;
            Crowd::new(
                setting.profile,
                manifest.securities().into(),
                &rulebook,
                &internal_brokers,
                manifest.seed(),
            )
        });
        let outputs = Outputs::new(
            to_order_entry,
            connections.to_feed,
            recovered.engine_journal,
        );
        let matcher = Matcher::new(recovered.engine, commands, outputs, crowd);

        let fresh_start = FreshStart {
            day,
            market_time: start.market_time,
            speed: setup.speed,
            crowd: setup.crowd,
            faults: setup.faults,
        };
        let agenda = fresh_start.agenda(&config, &accounts, manifest.seed())?;
        let clock = agenda.timekeeper.clock();
        let mut sequencer = Sequencer::new(
            to_engine,
            agenda.timekeeper,
            agenda.fault_plan,
            agenda.crowd,
        );
        if services.folder.is_some() && config.sends(Stream::Standard) {
            feed.close_tickers_through(sequencer.journal_tickers());
        }

        let (day_ends, ended_days) = bounded(1);
        let wiring = order_entry::Wiring {
            listeners: connections.listeners,
            reports,
            day_ends,
            sessions: recovered.sessions,
            directory: Directory::new(&accounts, manifest.securities(), config.makers.clone()),
            store: recovered.store,
            tap: services.tap.clone(),
            log: log.clone(),
        };
        let (order_entry, passwords) = OrderEntry::new(&config, &accounts, setup.key, wiring)?;
        let archive = feed.start(clock);

        let manifest = Shared::new(manifest);
        let participants = Shared::new(Participants::new(accounts, &config));
        let disk = storage.gauge().clone();
        let transitions = Transitions {
            steps: StepAddresses {
                order_entry: order_entry.address(),
                matcher: matcher.address(),
                feed: feed.address(),
                archive: archive.address(),
            },
            storage,
            config: config.clone(),
            makers: config.makers.clone(),
            day,
            manifest: manifest.clone(),
            next_manifest,
            fresh_start,
            participants: participants.clone(),
            internal_brokers,
            log: log.clone(),
        };
        let housekeeper = Housekeeper::new(transitions, ended_days);
        let control = Control::new(ControlParts {
            order_entry: order_entry.address(),
            sequencer: sequencer.address(),
            matcher: matcher.address(),
            feed: feed.address(),
            archive: archive.address(),
            config,
            manifest,
            participants,
            internal_brokers,
            disk,
            reloader: reloader(setup.reload, housekeeper.reloads()),
            resetter: resetter(housekeeper.resets()),
        });
        Ok(Self {
            order_entry,
            sequencer,
            matcher,
            feed,
            archive,
            passwords,
            housekeeper,
            checkpointer,
            control,
            start,
        })
    }
}

/// Reads the files on the caller's thread, and has the housekeeper take them on.
fn reloader(read: Option<Reload>, housekeeper: Sender<ReloadRequest>) -> Reloader {
    Box::new(move || {
        let Some(read) = &read else {
            return Err(Refusal::Rejected(
                "this exchange has no files to read again; `lionrock serve` has".into(),
            ));
        };
        let sources = read().map_err(Refusal::Rejected)?;
        let (answer, answers) = bounded(1);
        housekeeper
            .send_timeout(ReloadRequest { sources, answer }, REPLY_TIMEOUT)
            .map_err(|_| Refusal::Unavailable)?;
        answers
            .recv_timeout(REPLY_TIMEOUT)
            .map_err(|_| Refusal::Unavailable)?
    })
}

fn resetter(housekeeper: Sender<ResetRequest>) -> Resetter {
    Box::new(move || {
        let (answer, answers) = bounded(1);
        housekeeper
            .send_timeout(ResetRequest { answer }, REPLY_TIMEOUT)
            .map_err(|_| Refusal::Unavailable)?;
        answers
            .recv_timeout(REPLY_TIMEOUT)
            .map_err(|_| Refusal::Unavailable)?
    })
}
