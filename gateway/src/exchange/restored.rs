//! The engine, the sessions and the feed as the state folder left them, or as a day starts.

use std::collections::BTreeSet;
use std::sync::Arc;

use lionrock_engine::{Engine, TradingDay};
use lionrock_proto::Timestamp;

use super::market::{Market, Stored};
use super::services::Services;
use super::setup::Setup;
use crate::feed::Feed;
use crate::journal::day_folder::DayStart;
use crate::journal::{DayFolder, Folder, Opening, Roster};
use crate::order_entry::{RestoredSessions, temporary_journals};
use crate::recovery::{Recovered, StoredDay, format1, recover};
use crate::runtime::Error;
use crate::runtime::market_clock::DEFAULT_START;

const SHARED_FEED: &str = "another exchange on this host sends its feed to the same groups and \
                           ports, so a receiver gets two markets under the same sequence \
                           numbers. Give this one another `port` under [feed]";

pub(super) struct Restored {
    pub(super) recovered: Recovered,
    pub(super) day: TradingDay,
    /// Present with a state folder.
    pub(super) today: Option<StoredDay>,
    pub(super) feed: Feed,
    pub(super) start: Start,
}

/// What the operator is told of a start.
#[derive(Debug)]
pub(super) struct Start {
    pub(super) market_time: Timestamp,
    pub(super) is_resumed: bool,
    pub(super) is_half_day: bool,
    pub(super) warnings: Vec<String>,
}

impl Restored {
    /// A new state folder's date and seed are fixed here, so whatever can fail for want of a port
    /// or a file comes first.
    pub(super) fn new(
        setup: &Setup,
        market: &Market,
        mut feed: Feed,
        services: &Services,
    ) -> Result<Self, Error> {
        let mut warnings = Vec::new();
        let (day, today, mut recovered) = match (&services.folder, &market.stored) {
            (Some(folder), _) => {
                let today = StoredDay {
                    folder: latest_day(folder, market, services, &mut warnings)?,
                    manifest: Arc::clone(&market.manifest),
                };
                let recovered = resume(setup, market, &today, &mut feed, services)?;
                format1::remove_old_files(folder);
                folder.remove_unfinished()?;
                (today.folder.day(), Some(today), recovered)
            }
            (None, &Stored::Nothing(day)) => {
                (day, None, start_without_state(market, day, services)?)
            }
            (None, _) => unreachable!("only a state folder stores anything"),
        };
        for change in &market.changes {
            services.log.note(change.clone());
        }
        let is_stored = !matches!(market.stored, Stored::Nothing(_));
        warnings.append(&mut recovered.warnings);
        warnings.extend(ignored_flags(setup, is_stored, recovered.is_resumed));
        warnings.extend(missing_rates(setup, market));
        warnings.extend(day.calendar_warning());
        if feed.is_shared() {
            warnings.push(SHARED_FEED.into());
        }
        let market_time = if recovered.is_resumed {
            recovered.engine.now().max(day.start())
        } else {
            day.start().at_time(setup.at.unwrap_or(DEFAULT_START))
        };
        Ok(Self {
            start: Start {
                market_time,
                is_half_day: day.half_day,
                is_resumed: recovered.is_resumed,
                warnings,
            },
            recovered,
            day,
            today,
            feed,
        })
    }
}

/// Makes the first day of a new folder, or migrates one of format 1.
fn latest_day(
    folder: &Folder,
    market: &Market,
    services: &Services,
    warnings: &mut Vec<String>,
) -> Result<DayFolder, Error> {
    match &market.stored {
        Stored::Day(day) => Ok(day.clone()),
        Stored::Nothing(day) => {
            folder.write_version()?;
            let start = DayStart {
                manifest: &market.manifest,
                same_manifest: None,
                roster: &Roster::of(&market.accounts),
                opening: &Opening::new(None),
            };
            folder.finish_day(&folder.start_day(*day, &start)?)
        }
        Stored::Format1(old) => {
            let path = folder.path().display();
            services.log.note(format!(
                "{path}: migrating from format 1, which reads all of it once"
            ));
            warnings.extend(format1::migrate(folder, old)?);
            services.log.note(format!(
                "{path}: now of format 2, which earlier releases do not open"
            ));
            let latest = folder.days()?.pop();
            latest.ok_or_else(|| Error::file(folder.path(), "its days have gone"))
        }
    }
}

fn resume(
    setup: &Setup,
    market: &Market,
    today: &StoredDay,
    feed: &mut Feed,
    services: &Services,
) -> Result<Recovered, Error> {
    let roster = Roster::of(&market.accounts);
    let stored_roster = match market.stored {
        Stored::Nothing(_) => &roster,
        _ => &market.stored_roster,
    };
    let found = recover(today, stored_roster, &market.conflicts, feed)?;
    if roster != *stored_roster {
        today.folder.write_roster(&roster)?;
    }
    found.resume(feed, setup.durability(), &services.disk_failure)
}

fn start_without_state(
    market: &Market,
    day: TradingDay,
    services: &Services,
) -> Result<Recovered, Error> {
    let (engine_journal, store) = temporary_journals(&services.disk_failure)?;
    Ok(Recovered {
        engine: Engine::new(
            market.manifest.securities(),
            &market.manifest.settings(),
            day,
        ),
        sessions: RestoredSessions::default(),
        engine_journal,
        store,
        is_resumed: false,
        warnings: Vec::new(),
    })
}

fn ignored_flags(setup: &Setup, is_stored: bool, is_resumed: bool) -> Option<String> {
    let flags = [
        (is_stored && setup.date.is_some()).then_some("--date"),
        (is_resumed && setup.at.is_some()).then_some("--at"),
        (is_stored && setup.seed.is_some()).then_some("--seed"),
    ];
    let flags: Vec<_> = flags.into_iter().flatten().collect();
    (!flags.is_empty()).then(|| {
        format!(
            "{} ignored: the state folder has its own day. To start another, give --state a new \
             folder",
            flags.join(", ")
        )
    })
}

fn missing_rates(setup: &Setup, market: &Market) -> impl Iterator<Item = String> {
    let securities = market.manifest.securities().iter();
    let mut currencies: BTreeSet<_> = securities.map(|security| security.currency).collect();
    currencies.retain(|&currency| setup.config.feed.rate(currency).is_none());
    currencies.into_iter().map(|currency| {
        format!(
            "{} has no rate, so its turnover counts as no HKD. Give it one in `currency_rates` \
             under [feed]",
            currency.as_str()
        )
    })
}
