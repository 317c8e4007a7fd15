//! What an exchange is started from.

use std::io::{self, Write};
use std::path::PathBuf;

use jiff::civil::{Date, Time};
use lionrock_engine::Rulebook;

use crate::config::{Config, Key};
use crate::faults::FaultPlan;
use crate::flow::CrowdSetting;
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

impl Setup {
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
