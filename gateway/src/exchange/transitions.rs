//! What changes the running exchange as a whole: the next trading day, a reset and a reload.
//!
//! All that takes long is done here, on an unpinned thread. Each step is then handed its part.

use std::sync::Arc;

use crossbeam::channel::Receiver;
use lionrock_engine::{Carryover, Settings, TradingDay};
use lionrock_proto::record::SessionId;

use super::fresh_start::FreshStart;
use super::setup::Sources;
use super::step_addresses::StepAddresses;
use super::storage::{NextDay, Storage};
use super::wanted::Wanted;
use crate::config::{Account, Config, MakerEntry};
use crate::control::api::{Participants, Refusal, Reloaded};
use crate::feed::NewProducts;
use crate::flow::{Crowd, InternalBrokers, Profile};
use crate::journal::{Conflict, Manifest, Opening, Roster};
use crate::matching::NewMarket;
use crate::order_entry::{Directory, NewDay, OrderEntry};
use crate::runtime::Error;
use crate::runtime::log::Log;
use crate::runtime::mailbox::NoReply;
use crate::runtime::shared::Shared;

pub(super) struct Transitions {
    pub(super) steps: StepAddresses,
    pub(super) storage: Storage,
    pub(super) config: Config,
    /// Those that order entry reports today. The configuration has tomorrow's.
    pub(super) makers: Vec<MakerEntry>,
    pub(super) day: TradingDay,
    pub(super) manifest: Shared<Manifest>,
    /// The next trading day's, if that is another.
    pub(super) next_manifest: Option<Arc<Manifest>>,
    pub(super) fresh_start: FreshStart,
    pub(super) participants: Shared<Participants>,
    pub(super) internal_brokers: InternalBrokers,
    pub(super) log: Log,
}

/// Why a day could not be started.
enum Failure {
    Disk(Error),
    /// A step has gone, so the exchange is stopping already.
    Stopped,
}

impl From<NoReply> for Failure {
    fn from(NoReply: NoReply) -> Self {
        Self::Stopped
    }
}

/// Each step's part of a market that is not yesterday's.
struct NewParts {
    market: NewMarket,
    products: NewProducts,
    directory: Directory,
}

impl Transitions {
    /// Order entry has stopped taking requests, and the engine has answered them all. If the day
    /// cannot be started, the exchange stops.
    pub(super) async fn change_day(&mut self) {
        if let Err(Failure::Disk(error)) = self.try_change_day().await {
            self.storage
                .failure()
                .stop_because(format!("the next day cannot be started: {error}"));
            _ = self
                .steps
                .order_entry
                .request(|entry, sequencer| entry.abandon_new_day(sequencer))
                .await;
        }
    }

    async fn try_change_day(&mut self) -> Result<(), Failure> {
        let day = self
            .day
            .next()
            .expect("a day ends only if there is another");
        let mut carryover = self.await_rest().await?;
        let credentials = self
            .steps
            .order_entry
            .request(|entry, _| entry.lasting_credentials())
            .await?;

        let today = self.manifest.get();
        let changed = self.next_manifest.take();
        let changes = changed
            .as_ref()
            .map(|next| next.changes(&today))
            .unwrap_or_default();
        for code in changed.iter().flat_map(|next| next.new_closes(&today)) {
            carryover.forget_close(code);
        }
        let opening = Opening::new(Some(carryover));
        let parts = changed
            .as_ref()
            .map(|next| self.new_parts(next, &next.settings(), &opening, day));
        let manifest = changed.unwrap_or(today);
        let roster = Roster::of(&self.participants.get().accounts);
        let next = NextDay {
            day,
            manifest: &manifest,
            roster: &roster,
            opening: &opening,
            credentials: &credentials,
        };
        let files = self.storage.start_day(&next).map_err(Failure::Disk)?;

        let (market, products, directory) = match parts {
            Some(parts) => (
                Some(parts.market),
                Some(parts.products),
                Some(parts.directory),
            ),
            None => (None, None, None),
        };
        let steps = &self.steps;
        let old_of_feed = steps
            .feed
            .request(move |feed, _| feed.change_day(files.feed_numbers, products))
            .await?;
        if let Some(file) = files.refresh_numbers {
            steps
                .archive
                .request(move |archive, _| archive.change_day(file))
                .await?;
        }
        let old_of_engine = steps
            .matcher
            .request(move |matcher, _| matcher.change_day(day, files.engine_journal, market))
            .await?;
        self.manifest.set(manifest);
        while !steps
            .order_entry
            .request(|entry, _| entry.log_out_for_the_day())
            .await?
        {}
        let new_day = NewDay {
            store: files.store,
            credentials,
            directory,
        };
        let old_of_sessions = steps
            .order_entry
            .request(move |entry, sequencer| entry.start_day(new_day, sequencer))
            .await?;
        if day.date.year() != self.day.date.year()
            && let Some(warning) = day.calendar_warning()
        {
            self.log.note(format!("warning: {warning}"));
        }
        self.day = day;
        self.makers = self.config.makers.clone();
        for change in changes {
            self.log.note(format!("{} has {change}", day.date));
        }
        drop((old_of_feed, old_of_engine, old_of_sessions));
        self.storage.remove_old_days();
        Ok(())
    }

    /// Goes back to the state of a fresh start. What can fail comes before anything is changed.
    pub(super) async fn reset(&mut self, day_ends: &Receiver<()>) -> Result<(), Refusal> {
        if self.storage.has_state_folder() {
            return Err(Refusal::Rejected(
                "a reset would discard what the state folder holds; start without --state".into(),
            ));
        }
        let rejected = |error: Error| Refusal::Rejected(error.to_string());
        let manifest = self.next_manifest.clone().unwrap_or(self.manifest.get());
        let day = self.fresh_start.day;
        // Setting memory aside would take most of a reset's time.
        let mut settings = manifest.settings();
        settings.warm_orders = 0;
        settings.warm_ids = 0;
        let parts = self.new_parts(&manifest, &settings, &Opening::new(None), day);
        let agenda = self
            .fresh_start
            .agenda(
                &self.config,
                &self.participants.get().accounts,
                manifest.seed(),
            )
            .map_err(rejected)?;
        let files = self.storage.start_temporary_day().map_err(rejected)?;

        let steps = &self.steps;
        let order_entry = &steps.order_entry;
        if !order_entry.request(|entry, _| entry.begin_reset()).await? {
            return Err(Refusal::Unavailable);
        }
        // The day may have ended just before, and this takes the place of the next.
        _ = day_ends.try_recv();
        while !order_entry.request(OrderEntry::log_out_for_reset).await? {}
        self.await_rest().await?;

        let clock = agenda.timekeeper.clock();
        let reset_feed = steps.feed.request(move |feed, _| {
            feed.clear_faults();
            feed.set_clock(clock);
            feed.change_day(None, Some(parts.products))
        });
        let old_of_feed = reset_feed.await?;
        let profile = agenda.crowd.map(|setting| setting.profile);
        let old_of_engine = steps
            .matcher
            .request(move |matcher, _| matcher.reset(files.engine_journal, parts.market, profile))
            .await?;
        self.manifest.set(manifest);
        let reset_sessions = order_entry.request(move |entry, sequencer| {
            sequencer.restart(agenda);
            entry.finish_reset(files.store, parts.directory)
        });
        let old_of_sessions = reset_sessions.await?;
        self.day = day;
        self.next_manifest = None;
        self.makers = self.config.makers.clone();
        self.log.note("the market has been reset");
        drop((old_of_feed, old_of_engine, old_of_sessions));
        Ok(())
    }

    /// Waits until the feed has sent all of the old day, and returns what that leaves to the next.
    async fn await_rest(&self) -> Result<Carryover, NoReply> {
        let carryover = loop {
            let answer = self
                .steps
                .matcher
                .request(|matcher, _| matcher.is_idle().then(|| matcher.engine().carryover()));
            if let Some(carryover) = answer.await? {
                break carryover;
            }
        };
        while !self.steps.feed.request(|feed, _| feed.finish_day()).await? {}
        Ok(carryover)
    }

    fn new_parts(
        &self,
        manifest: &Manifest,
        settings: &Settings,
        opening: &Opening,
        day: TradingDay,
    ) -> NewParts {
        let securities = manifest.securities();
        let crowd = Crowd::new(
            Profile::Calm,
            securities.into(),
            &settings.rulebook,
            &self.internal_brokers,
            settings.seed,
        );
        NewParts {
            market: NewMarket {
                engine: opening.engine(securities, settings, day),
                crowd,
            },
            products: NewProducts::new(&self.config, securities, settings),
            directory: Directory::new(
                &self.participants.get().accounts,
                securities,
                self.config.makers.clone(),
            ),
        }
    }

    /// Takes on all of what has been read, or nothing.
    pub(super) async fn reload(&mut self, sources: Sources) -> Result<Reloaded, Refusal> {
        let rejected = |error: Error| Refusal::Rejected(error.to_string());
        let config = self.config.reloaded_from(&sources.config);
        let today = self.manifest.get();
        let current = self.participants.get();
        let roster = Roster::of(&current.accounts);
        let wanted = Wanted::new(
            &config,
            sources.listing.securities,
            sources.rulebook,
            today.seed(),
            &roster,
        )
        .map_err(rejected)?;
        let accounts = &wanted.sessions.accounts;
        if accounts.iter().all(|account| account.is_removed) {
            return Err(Refusal::Rejected(
                "the configuration has no session, so nobody could log on".into(),
            ));
        }
        let conflicts = wanted.sessions.conflicts.clone();
        let check = self
            .steps
            .order_entry
            .request(move |entry, _| refuse_if_used(&conflicts, entry));
        check.await??;

        let new_roster = Roster::of(accounts);
        if new_roster != roster {
            self.storage.write_roster(&new_roster).map_err(rejected)?;
        }
        let changed = changed_accounts(&current.accounts, accounts);
        let mut changes = wanted.changes(&today);
        changes.extend(other_settings(&current.accounts, &changed));
        let makers = if wanted.manifest.has_market_makers_of(&today) {
            config.makers.clone()
        } else {
            self.makers.clone()
        };
        let directory = Directory::new(accounts, today.securities(), makers.clone());
        let conflicts = wanted.sessions.conflicts.clone();
        let apply = self.steps.order_entry.request(move |entry, _| {
            // A client may have logged on while the roster was written.
            refuse_if_used(&conflicts, entry).map(|()| entry.reload(changed, directory))
        });
        if let Err(refusal) = apply.await? {
            self.storage.write_roster(&roster).map_err(rejected)?;
            return Err(refusal);
        }
        self.makers = makers;
        self.participants
            .set(Participants::new(wanted.sessions.accounts, &config));
        self.next_manifest = (wanted.manifest != *today).then(|| Arc::new(wanted.manifest));

        let mut warnings = sources.config.warnings().to_vec();
        warnings.extend(sources.listing.warnings);
        for table in self.config.fixed_tables_changed_in(&sources.config) {
            warnings.push(format!(
                "{table} is not as the exchange has it, and is read only at a start"
            ));
        }
        self.config = config;
        let reloaded = Reloaded { changes, warnings };
        for line in reloaded.lines() {
            self.log.note(format!("reload: {line}"));
        }
        Ok(reloaded)
    }
}

fn refuse_if_used(conflicts: &[Conflict], entry: &OrderEntry) -> Result<(), Refusal> {
    match conflicts.iter().find(|it| entry.is_used(it.session)) {
        Some(conflict) => Err(Refusal::Rejected(conflict.problem.clone())),
        None => Ok(()),
    }
}

/// Those that are new or differ, in order of ID.
fn changed_accounts(old: &[Account], new: &[Account]) -> Vec<(SessionId, Account)> {
    let numbered = (0..).map(SessionId).zip(new);
    let changed = numbered.filter(|&(id, account)| old.get(usize::from(id.0)) != Some(account));
    changed.map(|(id, account)| (id, account.clone())).collect()
}

/// A line for each session that differs in what no roster shows, such as its throttle.
fn other_settings(old: &[Account], changed: &[(SessionId, Account)]) -> Vec<String> {
    let mut lines = Vec::new();
    for (id, new) in changed {
        if let Some(old) = old.get(usize::from(id.0))
            && !(old.is_removed || new.is_removed)
            && old.firm == new.firm
            && old.brokers == new.brokers
        {
            lines.push(format!("session {} has other settings", new.comp_id));
        }
    }
    lines
}
