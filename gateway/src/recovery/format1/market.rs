//! The manifest of format 1, which has the first day and the sessions too.

use std::path::Path;

use jiff::civil::Date;
use lionrock_engine::{Engine, TradingDay};
use serde::Deserialize;

use crate::journal::folder::{VERSION_FILE, trading_day};
use crate::journal::{Manifest, Roster, damaged, json_file};
use crate::runtime::Error;

pub(crate) struct Market {
    pub(crate) first_day: TradingDay,
    pub(crate) manifest: Manifest,
    pub(crate) roster: Roster,
}

impl Market {
    pub(crate) fn read(folder: &Path) -> Result<Self, Error> {
        #[derive(Deserialize)]
        struct Head {
            first_day: Date,
            checksum: Option<u32>,
        }
        let path = folder.join(VERSION_FILE);
        let bytes = json_file::read_bytes(&path)?;
        let head: Head = json_file::parse(&path, &bytes)?;
        // The earliest folders have no checksum, and end with their list of securities.
        let is_sound = match head.checksum {
            Some(_) => json_file::checksum_is_right(&bytes) == Some(true),
            None => bytes
                .trim_ascii_end()
                .strip_suffix(b"}")
                .is_some_and(|open| open.trim_ascii_end().ends_with(b"]")),
        };
        if !is_sound {
            return Err(damaged(&path, "it fails its checksum"));
        }
        Ok(Self {
            first_day: trading_day(head.first_day)
                .ok_or_else(|| damaged(&path, "its date is not valid"))?,
            manifest: json_file::parse::<Manifest>(&path, &bytes)?.checked(&path)?,
            roster: json_file::parse(&path, &bytes)?,
        })
    }

    /// The engine as it was before the first command.
    pub(crate) fn engine(&self) -> Engine {
        Engine::new(
            self.manifest.securities(),
            &self.manifest.settings(),
            self.first_day,
        )
    }
}
