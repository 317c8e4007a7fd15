//! Which market an exchange runs: the one that it is set up with, or its state folder's.

use std::sync::Arc;

use jiff::civil::Date;
use lionrock_engine::{Settings, TradingDay};
use lionrock_proto::Timestamp;

use super::setup::Setup;
use super::wanted::Wanted;
use crate::config::Account;
use crate::journal::folder::{self, Contents};
use crate::journal::{Conflict, DayFolder, Folder, Manifest, Roster};
use crate::recovery::format1;
use crate::runtime::Error;

pub(super) struct Market {
    /// Today's.
    pub(super) manifest: Arc<Manifest>,
    /// The next trading day's, if that is another.
    pub(super) next_manifest: Option<Arc<Manifest>>,
    /// By `SessionId`.
    pub(super) accounts: Vec<Account>,
    pub(super) stored: Stored,
    /// The sessions as the state folder has them.
    pub(super) stored_roster: Roster,
    /// How the setup differs from the state folder: what cannot be if a session has been used, and
    /// lines for the log.
    pub(super) conflicts: Vec<Conflict>,
    pub(super) changes: Vec<String>,
}

/// What the state folder holds.
pub(super) enum Stored {
    /// Nothing, or there is none. The exchange starts on this day.
    Nothing(TradingDay),
    Format1(Box<format1::Market>),
    /// Its latest.
    Day(DayFolder),
}

impl Market {
    /// Takes the securities out of the setup, and locks its state folder if it has one.
    pub(super) fn open(setup: &mut Setup) -> Result<(Self, Option<Folder>), Error> {
        let first_day = first_day(setup.date)?;
        let securities = std::mem::take(&mut setup.listing.securities);
        let folder = setup.state.as_deref().map(Folder::open).transpose()?;
        let contents = match &folder {
            Some(folder) => folder::contents(folder.path())?,
            None => Contents::Nothing,
        };
        let (stored, manifest, roster) = match (contents, &folder) {
            (Contents::Format1, Some(folder)) => {
                let old = format1::Market::read(folder.path())?;
                let manifest = old.manifest.clone();
                let roster = old.roster.clone();
                (Stored::Format1(Box::new(old)), Some(manifest), roster)
            }
            (Contents::Days(days), _) => {
                let latest = days[days.len() - 1].clone();
                let manifest = latest.manifest()?;
                let roster = latest.roster()?;
                (Stored::Day(latest), Some(manifest), roster)
            }
            _ => (Stored::Nothing(first_day), None, Roster::default()),
        };

        let seed = manifest.as_ref().map(Manifest::seed).or(setup.seed);
        let seed = seed.unwrap_or(Settings::default().seed);
        let wanted = Wanted::new(
            &setup.config,
            securities,
            setup.rulebook.clone(),
            seed,
            &roster,
        )?;
        let mut changes = Vec::new();
        let mut next_manifest = None;
        let today = match manifest {
            Some(stored) => {
                changes = wanted.changes(&stored);
                next_manifest = (wanted.manifest != stored).then(|| Arc::new(wanted.manifest));
                stored
            }
            None => wanted.manifest,
        };
        let market = Self {
            manifest: Arc::new(today),
            next_manifest,
            accounts: wanted.sessions.accounts,
            stored,
            stored_roster: roster,
            conflicts: wanted.sessions.conflicts,
            changes,
        };
        Ok((market, folder))
    }

    /// Finds a plan's mistakes before anything is written or sent.
    pub(super) fn check_fault_plan(&self, setup: &Setup) -> Result<(), Error> {
        setup.faults.schedule(
            &setup.config,
            &self.accounts,
            self.manifest.seed(),
            Timestamp(0),
        )?;
        Ok(())
    }
}

fn first_day(date: Option<Date>) -> Result<TradingDay, Error> {
    let today = Timestamp::now().hong_kong().date();
    let Some(day) = TradingDay::latest(date.unwrap_or(today)) else {
        return Err(Error::Setting(
            "the date must be from 1971 to 2500; give --date".into(),
        ));
    };
    match date {
        Some(date) if date != day.date => Err(Error::Setting(format!(
            "the market is closed on {date}; the trading day before it is {}",
            day.date
        ))),
        _ => Ok(day),
    }
}
