//! What a state folder's journals depend on: the format, and the market that they were written for.

use std::path::Path;

use jiff::civil::Date;
use lionrock_engine::{Engine, MarketMaker, Rulebook, SelfMatch, Settings, TradingDay};
use lionrock_proto::record::{FirmId, ShortText};
use lionrock_proto::{BrokerId, Security, SecurityCode};
use serde::{Deserialize, Serialize};

use super::reader::{damaged, read_up_to};
use crate::config::Account;
use crate::runtime::Error;

/// The version of everything in a state folder.
const FORMAT: u32 = 1;
/// Over twice what a security for every stock code takes.
const MAX_SIZE: usize = 256 << 20;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Manifest {
    format: u32,
    pub(crate) first_day: Date,
    seed: u64,
    /// The name of a built-in rulebook.
    rules: Option<String>,
    rulebook: String,
    /// Whether the securities are the built-in ones, which a later release may have changed.
    built_in: bool,
    /// Security, broker, and whether it is a dual-counter market maker.
    market_makers: Vec<(SecurityCode, BrokerId, bool)>,
    spac_firms: Vec<u16>,
    /// The ID, and whether the incoming order is the one that is cancelled.
    smp_ids: Vec<(String, bool)>,
    /// Comp ID, firm and brokers, in the order in which the journals number the sessions.
    sessions: Vec<(String, u16, Vec<BrokerId>)>,
    pub(crate) securities: Vec<Security>,
    /// The file's last member: the CRC-32C of all before its comma. It may be absent.
    #[serde(skip_serializing)]
    checksum: Option<u32>,
}

impl Manifest {
    pub(crate) fn new(
        day: TradingDay,
        settings: &Settings,
        securities: Vec<Security>,
        built_in: bool,
        accounts: &[Account],
    ) -> Self {
        let (participants, text) = (&settings.participants, settings.rulebook.text());
        let named = |name: &&str| Rulebook::named(name).is_some_and(|it| it.text() == text);
        let makers = participants.market_makers.iter();
        let smp_id =
            |id: &ShortText<9>| String::from_utf8_lossy(id.get().unwrap_or_default()).into_owned();
        Self {
            format: FORMAT,
            first_day: day.date,
            seed: settings.seed,
            rules: Rulebook::names().find(named).map(Into::into),
            rulebook: text.into(),
            built_in,
            market_makers: makers
                .map(|(&(code, broker), &kind)| (code, broker, kind == MarketMaker::DualCounter))
                .collect(),
            spac_firms: participants.spac_firms.iter().map(|firm| firm.0).collect(),
            smp_ids: participants
                .smp_ids
                .iter()
                .map(|(id, &it)| (smp_id(id), it == SelfMatch::CancelIncoming))
                .collect(),
            sessions: accounts
                .iter()
                .map(|it| (it.comp_id.to_string(), it.firm.0, it.brokers.clone()))
                .collect(),
            securities,
            checksum: None,
        }
    }

    pub(super) fn to_json(&self) -> serde_json::Result<Vec<u8>> {
        let mut bytes = serde_json::to_vec(self)?;
        bytes.pop();
        bytes.extend(ending(crc_fast::crc32_iscsi(&bytes)).bytes());
        Ok(bytes)
    }

    pub(super) fn read(path: &Path) -> Result<Self, Error> {
        #[derive(Deserialize)]
        struct Version {
            format: u32,
        }
        let bytes = read_up_to(path, MAX_SIZE)
            .map_err(|cause| Error::file(path, format!("{cause}. Is this a state folder?")))?;
        let Version { format } =
            serde_json::from_slice(&bytes).map_err(|cause| damaged(path, cause))?;
        if format > FORMAT {
            let remedy = "Use the newer Lionrock that wrote it";
            return Err(Error::file(
                path,
                format!("format version {format} is newer than this release's {FORMAT}. {remedy}"),
            ));
        }
        let manifest: Self =
            serde_json::from_slice(&bytes).map_err(|cause| damaged(path, cause))?;
        let fits = |checksum| {
            let covered = bytes
                .trim_ascii_end()
                .strip_suffix(ending(checksum).as_bytes());
            covered.map(crc_fast::crc32_iscsi) == Some(checksum)
        };
        if !manifest.checksum.is_none_or(fits) {
            return Err(damaged(path, "it fails its checksum"));
        }
        let ordered = manifest.securities.is_sorted_by(|a, b| a.code < b.code);
        let sound = ordered
            && Rulebook::parse(&manifest.rulebook).is_ok()
            && TradingDay::new(manifest.first_day, false).is_some();
        sound
            .then_some(manifest)
            .ok_or_else(|| damaged(path, "its rulebook, date or securities are not valid"))
    }

    /// What differs from the market that `stored` was made for.
    pub(super) fn difference(&self, stored: &Self) -> Option<&'static str> {
        let same_rules =
            self.rulebook == stored.rulebook || self.rules.is_some() && self.rules == stored.rules;
        let registers = |it: &Self| {
            (
                it.market_makers.clone(),
                it.spac_firms.clone(),
                it.smp_ids.clone(),
            )
        };
        let differences = [
            (
                self.securities != stored.securities && !(self.built_in && stored.built_in),
                "other reference data (--securities, --closes or [[security]])",
            ),
            (!same_rules, "another rulebook (--rules)"),
            (
                self.sessions != stored.sessions,
                "other sessions, firms or brokers",
            ),
            (
                registers(self) != registers(stored),
                "other market makers, SPAC firms or SMP IDs",
            ),
        ];
        differences
            .into_iter()
            .find_map(|(differs, what)| differs.then_some(what))
    }

    pub(crate) fn day(&self) -> TradingDay {
        let day = TradingDay::on(self.first_day).or(TradingDay::new(self.first_day, false));
        day.expect("the date has been checked")
    }

    pub(crate) fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.rulebook = Rulebook::parse(&self.rulebook).expect("the rulebook has been checked");
        settings.seed = self.seed;
        if cfg!(any(test, feature = "fuzzing")) {
            // A simulation or a fuzzer starts thousands of engines, and has no use for warm memory.
            (
                settings.warm_orders,
                settings.warm_ids,
                settings.kept_trades,
            ) = (0, 0, 64);
        }
        let registers = &mut settings.participants;
        registers
            .market_makers
            .extend(self.market_makers.iter().map(|&(code, broker, dual)| {
                (
                    (code, broker),
                    if dual {
                        MarketMaker::DualCounter
                    } else {
                        MarketMaker::Ordinary
                    },
                )
            }));
        registers
            .spac_firms
            .extend(self.spac_firms.iter().copied().map(FirmId));
        registers
            .smp_ids
            .extend(self.smp_ids.iter().map(|(id, incoming)| {
                (
                    ShortText::new(id.as_bytes()),
                    if *incoming {
                        SelfMatch::CancelIncoming
                    } else {
                        SelfMatch::CancelResting
                    },
                )
            }));
        settings
    }

    /// The engine as it was before the first command.
    pub(crate) fn engine(&self) -> Engine {
        Engine::new(&self.securities, &self.settings(), self.day())
    }

    pub(super) fn comp_id(&self, session: u16) -> &str {
        self.sessions
            .get(usize::from(session))
            .map_or("the operator", |(comp_id, ..)| comp_id)
    }
}

fn ending(checksum: u32) -> String {
    format!(r#","checksum":{checksum}}}"#)
}
