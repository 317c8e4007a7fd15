//! Which market an exchange runs: the one that it is set up with, or its state folder's.

use jiff::civil::Date;
use lionrock_engine::{Settings, TradingDay};
use lionrock_proto::{SecurityCode, Timestamp};

use super::setup::Setup;
use crate::config::Account;
use crate::journal::{Folder, Manifest};
use crate::runtime::Error;

pub(super) struct Market {
    pub(super) manifest: Manifest,
    pub(super) accounts: Vec<Account>,
    /// Whether the manifest came from the state folder, with its own first day and seed.
    pub(super) is_stored: bool,
}

impl Market {
    /// Takes the securities out of the setup, and locks its state folder if it has one.
    pub(super) fn open(setup: &mut Setup) -> Result<(Self, Option<Folder>), Error> {
        let accounts = setup.config.accounts();
        let mut securities = std::mem::take(&mut setup.listing.securities);
        let mut settings = Settings::default();
        settings.participants = setup.config.apply(&mut securities, &accounts)?;
        settings.rulebook = setup.rulebook.clone();
        settings.seed = setup.seed.unwrap_or(settings.seed);
        securities.sort_by_key(|security| security.code);
        securities.retain(|security| security.code <= SecurityCode::MAX);
        securities.dedup_by_key(|security| security.code);
        let given = Manifest::new(first_day(setup.date)?, &settings, securities, &accounts);

        let folder = setup.state.as_deref().map(Folder::open).transpose()?;
        let stored = match &folder {
            Some(folder) => folder.stored_market(&given)?,
            None => None,
        };
        let market = Self {
            is_stored: stored.is_some(),
            manifest: stored.unwrap_or(given),
            accounts,
        };
        Ok((market, folder))
    }

    /// Finds a plan's mistakes before anything is written or sent.
    pub(super) fn check_fault_plan(&self, setup: &Setup) -> Result<(), Error> {
        let seed = self.manifest.settings().seed;
        setup
            .faults
            .schedule(&setup.config, &self.accounts, seed, Timestamp(0))?;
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
