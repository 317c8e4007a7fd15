//! The market and the sessions that a configuration, a list and a rulebook ask for.

use std::collections::HashSet;

use lionrock_engine::{Rulebook, Settings};
use lionrock_proto::{Security, SecurityCode};

use crate::config::Config;
use crate::flow::InternalBrokers;
use crate::journal::{Manifest, Merged, Roster};
use crate::runtime::Error;

pub(super) struct Wanted {
    pub(super) manifest: Manifest,
    pub(super) sessions: Merged,
}

impl Wanted {
    /// `roster` has the sessions that the exchange knows already.
    pub(super) fn new(
        config: &Config,
        mut securities: Vec<Security>,
        rulebook: Rulebook,
        seed: u64,
        roster: &Roster,
    ) -> Result<Self, Error> {
        let sessions = roster.merge(config.accounts()).map_err(Error::Setting)?;
        check_brokers_are_free(&sessions, roster)?;
        let mut settings = Settings::default();
        settings.participants = config.apply(&mut securities, &sessions.accounts)?;
        settings.rulebook = rulebook;
        settings.seed = seed;
        securities.sort_by_key(|security| security.code);
        securities.retain(|security| security.code <= SecurityCode::MAX);
        securities.dedup_by_key(|security| security.code);
        Ok(Self {
            manifest: Manifest::new(&settings, securities),
            sessions,
        })
    }

    /// How it differs from what the exchange has today, a line each.
    pub(super) fn changes(&self, today: &Manifest) -> Vec<String> {
        let mut lines = self.sessions.changes.clone();
        for change in self.manifest.changes(today) {
            lines.push(format!("from the next trading day, {change}"));
        }
        lines
    }
}

/// The operator and the crowd have taken numbers that the first sessions left free.
fn check_brokers_are_free(sessions: &Merged, roster: &Roster) -> Result<(), Error> {
    let taken: HashSet<_> = roster.brokers().collect();
    if taken.is_empty() {
        return Ok(());
    }
    let internal = InternalBrokers::beside(&taken);
    for account in &sessions.accounts {
        if let Some(broker) = account
            .brokers
            .iter()
            .find(|&&broker| internal.firm_of(broker).is_some())
        {
            return Err(Error::Setting(format!(
                "session {} cannot have broker {broker}, which the operator or the crowd has on \
                 this exchange. Choose another number",
                account.comp_id
            )));
        }
    }
    Ok(())
}
