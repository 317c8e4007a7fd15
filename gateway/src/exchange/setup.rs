//! What an exchange is started from.

use std::io::{self, Write};
use std::path::PathBuf;

use jiff::civil::{Date, Time};
use lionrock_engine::Rulebook;

use crate::config::{Config, Key};
use crate::faults::FaultPlan;
use crate::flow::CrowdSetting;
use crate::journal::Durability;
use crate::reference::Listing;
use crate::runtime::market_clock::Speed;
use crate::runtime::placement::{Idle, Layout};

/// All that an exchange starts from.
#[non_exhaustive]
pub struct Setup {
    /// Addresses, timers and sessions.
    pub config: Config,
    /// The securities.
    pub listing: Listing,
    /// The key for passwords.
    pub key: Key,
    /// The edition of the rules.
    pub rulebook: Rulebook,
    /// The first trading day. By default, the latest by this host's clock.
    pub date: Option<Date>,
    /// Where the market's clock starts on that day, in Hong Kong. By default, 10:00.
    pub at: Option<Time>,
    /// How fast it runs.
    pub speed: Speed,
    /// Decides the auctions' ends, the crowd and the faults. By default, 1.
    pub seed: Option<u64>,
    /// The folder in which everything is journalled. If it holds a day, that is resumed, and
    /// `date`, `at` and `seed` draw a warning.
    pub state: Option<PathBuf>,
    /// Whether the journals must reach the disk before anything is sent.
    pub sync: bool,
    /// How many trading days before the current one the state folder keeps. By default, all.
    pub keep_days: Option<u32>,
    /// A checkpoint is written each time the day's journal has grown by so many bytes.
    pub checkpoint_bytes: u64,
    /// Reads the configuration, the list and the rulebook again, for control's `reload`. Without
    /// it that is refused.
    pub reload: Option<Reload>,
    /// A file to which all traffic is written, as a pcap capture.
    pub pcap: Option<PathBuf>,
    /// Background participants.
    pub crowd: Option<CrowdSetting>,
    /// Faults that come by themselves.
    pub faults: FaultPlan,
    /// How the steps are shared among threads.
    pub layout: Layout,
    /// What an idle thread does. By default it spins, or yields if no core is left for clients.
    pub idle: Option<Idle>,
    /// Whether [`Exchange::stage_times`](super::Exchange::stage_times) are kept, which costs two
    /// clock readings a step.
    pub time_stages: bool,
    /// Where logons, logouts and faults are written. By default, nowhere.
    pub log: Box<dyn Write + Send>,
}

/// What [`Setup::reload`] is. An error is a sentence for the operator.
pub type Reload = Box<dyn Fn() -> Result<Sources, String> + Send + Sync>;

/// What a reload has read.
#[non_exhaustive]
pub struct Sources {
    /// Of this, the sessions, the registrations and the `[[security]]` tables are taken.
    pub config: Config,
    /// The securities, with their closes.
    pub listing: Listing,
    /// The edition of the rules.
    pub rulebook: Rulebook,
}

impl Sources {
    /// Puts the three together.
    pub fn new(config: Config, listing: Listing, rulebook: Rulebook) -> Self {
        Self {
            config,
            listing,
            rulebook,
        }
    }
}

impl Setup {
    /// About half a million requests, which a restart reads in under a second.
    pub const USUAL_CHECKPOINT_BYTES: u64 = 96 << 20;

    pub(super) fn durability(&self) -> Durability {
        if self.sync {
            Durability::Synced
        } else {
            Durability::Written
        }
    }
    /// A setup with the default for all else.
    pub fn new(config: Config, listing: Listing, key: Key) -> Self {
        Self {
            config,
            listing,
            key,
            rulebook: Rulebook::default(),
            date: None,
            at: None,
            speed: Speed::default(),
            seed: None,
            state: None,
            sync: false,
            keep_days: None,
            checkpoint_bytes: Self::USUAL_CHECKPOINT_BYTES,
            reload: None,
            pcap: None,
            crowd: None,
            faults: FaultPlan::default(),
            layout: Layout::Auto,
            idle: None,
            time_stages: false,
            log: Box::new(io::sink()),
        }
    }
}
