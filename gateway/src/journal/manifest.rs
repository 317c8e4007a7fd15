//! What a state folder's journals depend on: the format, and the market that they were written for.

use std::path::Path;

use jiff::civil::Date;
use lionrock_engine::{Engine, Rulebook, Settings, TradingDay};
use lionrock_proto::Security;
use lionrock_proto::record::{FirmId, SessionId};
use serde::{Deserialize, Serialize};

use super::manifest_rows::{MakerRow, SessionRow, SmpRow};
use super::reader::{damaged, read_up_to};
use crate::config::Account;
use crate::reference::Listing;
use crate::runtime::Error;

/// The version of everything in a state folder.
const FORMAT: u32 = 1;
/// Over twice what a security for every stock code takes.
const MAX_SIZE: usize = 256 << 20;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Manifest {
    format: u32,
    first_day: Date,
    seed: u64,
    /// The name of a built-in rulebook.
    rules: Option<String>,
    rulebook: String,
    /// Whether the securities are the built-in ones, which a later release may have changed.
    built_in: bool,
    market_makers: Vec<MakerRow>,
    spac_firms: Vec<u16>,
    smp_ids: Vec<SmpRow>,
    /// In the order in which the journals number the sessions.
    sessions: Vec<SessionRow>,
    securities: Vec<Security>,
    /// The file's last member: the CRC-32C of all before its comma. It may be absent.
    #[serde(skip_serializing)]
    checksum: Option<u32>,
}

impl Manifest {
    /// `securities` are in ascending order of code.
    pub(crate) fn new(
        day: TradingDay,
        settings: &Settings,
        securities: Vec<Security>,
        accounts: &[Account],
    ) -> Self {
        let participants = &settings.participants;
        let text = settings.rulebook.text();
        let has_text = |name: &&str| Rulebook::named(name).is_some_and(|book| book.text() == text);
        Self {
            format: FORMAT,
            first_day: day.date,
            seed: settings.seed,
            rules: Rulebook::names().find(has_text).map(Into::into),
            rulebook: text.into(),
            built_in: securities == Listing::built_in().securities,
            market_makers: MakerRow::all(participants),
            spac_firms: participants.spac_firms.iter().map(|firm| firm.0).collect(),
            smp_ids: SmpRow::all(participants),
            sessions: accounts.iter().map(SessionRow::of).collect(),
            securities,
            checksum: None,
        }
    }

    pub(super) fn to_json(&self) -> serde_json::Result<Vec<u8>> {
        let mut bytes = serde_json::to_vec(self)?;
        // The closing brace comes again behind the checksum.
        bytes.pop();
        let checksum = crc_fast::crc32_iscsi(&bytes);
        bytes.extend(json_ending(checksum).bytes());
        Ok(bytes)
    }

    pub(crate) fn read(path: &Path) -> Result<Self, Error> {
        #[derive(Deserialize)]
        struct Version {
            format: u32,
        }
        let bytes = read_up_to(path, MAX_SIZE)
            .map_err(|cause| Error::file(path, format!("{cause}. Is this a state folder?")))?;
        let Version { format } =
            serde_json::from_slice(&bytes).map_err(|cause| damaged(path, cause))?;
        if format > FORMAT {
            let problem = format!(
                "format version {format} is newer than this release's {FORMAT}. Use the newer \
                 Lionrock that wrote it"
            );
            return Err(Error::file(path, problem));
        }
        let manifest: Self =
            serde_json::from_slice(&bytes).map_err(|cause| damaged(path, cause))?;
        if manifest
            .checksum
            .is_some_and(|checksum| !has_checksum(&bytes, checksum))
        {
            return Err(damaged(path, "it fails its checksum"));
        }
        if !manifest.is_valid() {
            return Err(damaged(
                path,
                "its rulebook, date or securities are not valid",
            ));
        }
        Ok(manifest)
    }

    fn is_valid(&self) -> bool {
        self.securities.is_sorted_by(|a, b| a.code < b.code)
            && Rulebook::parse(&self.rulebook).is_ok()
            && TradingDay::new(self.first_day, false).is_some()
    }

    /// What differs from the market that `stored` was made for.
    pub(super) fn difference(&self, stored: &Self) -> Option<&'static str> {
        let same_securities =
            self.securities == stored.securities || self.built_in && stored.built_in;
        let same_rules =
            self.rulebook == stored.rulebook || self.rules.is_some() && self.rules == stored.rules;
        let same_participants = self.market_makers == stored.market_makers
            && self.spac_firms == stored.spac_firms
            && self.smp_ids == stored.smp_ids;
        if !same_securities {
            Some("other reference data (--securities, --closes or [[security]])")
        } else if !same_rules {
            Some("another rulebook (--rules)")
        } else if self.sessions != stored.sessions {
            Some("other sessions, firms or brokers")
        } else if !same_participants {
            Some("other market makers, SPAC firms or SMP IDs")
        } else {
            None
        }
    }

    /// The first trading day.
    pub(crate) fn day(&self) -> TradingDay {
        let day = TradingDay::on(self.first_day).or(TradingDay::new(self.first_day, false));
        day.expect("the date has been checked")
    }

    /// In ascending order of code.
    pub(crate) fn securities(&self) -> &[Security] {
        &self.securities
    }

    pub(crate) fn into_securities(self) -> Vec<Security> {
        self.securities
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

    /// The engine as it was before the first command.
    pub(crate) fn engine(&self) -> Engine {
        Engine::new(&self.securities, &self.settings(), self.day())
    }

    pub(crate) fn comp_id(&self, session: SessionId) -> &str {
        let row = self.sessions.get(usize::from(session.0));
        row.map_or("the operator", SessionRow::comp_id)
    }
}

fn json_ending(checksum: u32) -> String {
    format!(r#","checksum":{checksum}}}"#)
}

fn has_checksum(json: &[u8], checksum: u32) -> bool {
    let ending = json_ending(checksum);
    let covered = json.trim_ascii_end().strip_suffix(ending.as_bytes());
    covered.map(crc_fast::crc32_iscsi) == Some(checksum)
}
