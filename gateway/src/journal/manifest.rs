//! The market that a day's journals were written for: securities, rules and registrations.

use std::path::Path;

use lionrock_engine::{Rulebook, Settings};
use lionrock_proto::record::FirmId;
use lionrock_proto::{Security, SecurityCode};
use serde::{Deserialize, Serialize};

use super::damage::damaged;
use super::first_few::first_few;
use super::json_file;
use super::manifest_rows::{MakerRow, SmpRow};
use crate::runtime::Error;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Manifest {
    seed: u64,
    /// The name of a built-in rulebook.
    rules: Option<String>,
    rulebook: String,
    market_makers: Vec<MakerRow>,
    spac_firms: Vec<u16>,
    smp_ids: Vec<SmpRow>,
    securities: Vec<Security>,
}

impl Manifest {
    /// `securities` are in ascending order of code.
    pub(crate) fn new(settings: &Settings, securities: Vec<Security>) -> Self {
        let participants = &settings.participants;
        let text = settings.rulebook.text();
        let has_text = |name: &&str| Rulebook::named(name).is_some_and(|book| book.text() == text);
        Self {
            seed: settings.seed,
            rules: Rulebook::names().find(has_text).map(Into::into),
            rulebook: text.into(),
            market_makers: MakerRow::all(participants),
            spac_firms: participants.spac_firms.iter().map(|firm| firm.0).collect(),
            smp_ids: SmpRow::all(participants),
            securities,
        }
    }

    pub(crate) fn read(path: &Path) -> Result<Self, Error> {
        json_file::read::<Self>(path)?.checked(path)
    }

    /// Refuses what no exchange has written. `path` is for the message.
    pub(crate) fn checked(self, path: &Path) -> Result<Self, Error> {
        if self.securities.is_sorted_by(|a, b| a.code < b.code)
            && Rulebook::parse(&self.rulebook).is_ok()
        {
            return Ok(self);
        }
        Err(damaged(path, "its rulebook or securities are not valid"))
    }

    pub(crate) fn seed(&self) -> u64 {
        self.seed
    }

    /// In ascending order of code.
    pub(crate) fn securities(&self) -> &[Security] {
        &self.securities
    }

    pub(crate) fn security(&self, code: SecurityCode) -> Option<&Security> {
        let found = self
            .securities
            .binary_search_by_key(&code, |security| security.code);
        found.ok().map(|index| &self.securities[index])
    }

    /// The name of its built-in rulebook, if this release's text of that is another.
    pub(crate) fn corrected_rulebook(&self) -> Option<&str> {
        let name = self.rules.as_deref()?;
        (Rulebook::named(name)?.text() != self.rulebook).then_some(name)
    }

    pub(crate) fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.rulebook = Rulebook::parse(&self.rulebook).expect("the rulebook has been checked");
        settings.seed = self.seed;
        if cfg!(any(test, feature = "fuzzing")) {
            // A simulation or a fuzzer starts thousands of engines, and has no use for warm memory.
            settings.warm_orders = 0;
            settings.warm_ids = 0;
            settings.kept_trades = 64;
        }
        let participants = &mut settings.participants;
        participants
            .spac_firms
            .extend(self.spac_firms.iter().copied().map(FirmId));
        for row in &self.market_makers {
            row.add_to(participants);
        }
        for row in &self.smp_ids {
            row.add_to(participants);
        }
        settings
    }

    pub(crate) fn has_market_makers_of(&self, other: &Self) -> bool {
        self.market_makers == other.market_makers
    }

    /// The securities to which this market gives another previous close than `earlier` did. That
    /// counts in place of the close that the exchange itself reached.
    pub(crate) fn new_closes(&self, earlier: &Self) -> Vec<SecurityCode> {
        self.codes_where(|new| {
            let differs = |old: &Security| old.previous_close != new.previous_close;
            new.previous_close.is_some() && earlier.security(new.code).is_some_and(differs)
        })
    }

    /// How it differs from an earlier one, a phrase for each kind of change.
    pub(crate) fn changes(&self, earlier: &Self) -> Vec<String> {
        let has_new_terms = |new: &Security| {
            earlier.security(new.code).is_some_and(|old| {
                let mut old = old.clone();
                old.previous_close = new.previous_close;
                old != *new
            })
        };
        let mut changes = Vec::new();
        if self.securities != earlier.securities {
            let kinds = [
                (
                    "securities added",
                    self.codes_where(|new| earlier.security(new.code).is_none()),
                ),
                (
                    "securities removed",
                    earlier.codes_where(|old| self.security(old.code).is_none()),
                ),
                (
                    "securities with other terms",
                    self.codes_where(has_new_terms),
                ),
                ("other previous closes", self.new_closes(earlier)),
            ];
            for (kind, codes) in kinds {
                if !codes.is_empty() {
                    changes.push(format!("{kind}: {}", first_few(&codes)));
                }
            }
        }
        if self.rulebook != earlier.rulebook {
            changes.push(match &self.rules {
                Some(name) => format!("another rulebook: {name}"),
                None => "another rulebook".into(),
            });
        }
        let registrations = [
            ("market makers", !self.has_market_makers_of(earlier)),
            ("SPAC firms", self.spac_firms != earlier.spac_firms),
            ("SMP IDs", self.smp_ids != earlier.smp_ids),
        ];
        for (kind, has_changed) in registrations {
            if has_changed {
                changes.push(format!("other {kind}"));
            }
        }
        changes
    }

    fn codes_where(&self, is_chosen: impl Fn(&Security) -> bool) -> Vec<SecurityCode> {
        let chosen = self
            .securities
            .iter()
            .filter(|security| is_chosen(security));
        chosen.map(|security| security.code).collect()
    }
}
