//! The configuration as a whole: reading it, checking it, and what follows from several tables.

use std::collections::HashSet;
use std::net::SocketAddrV4;
use std::num::NonZeroU32;
use std::path::Path;

use lionrock_engine::Participants;
use lionrock_engine::text::{Meaning, Toml};
use lionrock_proto::ocgc::BuiltInSession;
use lionrock_proto::omdc::{ChannelMap, Stream};
use lionrock_proto::{BrokerId, Security};
use serde::Deserialize;

use super::account::Account;
use super::control::ControlConfig;
use super::feed::FeedConfig;
use super::key::Key;
use super::listeners::{Listener, check_ports};
use super::news::NewsEntry;
use super::order_entry::OrderEntryConfig;
use super::participants::{MakerEntry, SmpEntry, participants};
use super::retransmission::RetransmissionConfig;
use super::secret::Secret;
use super::securities::SecurityEntry;
use super::sessions::{self, SessionEntry};
use crate::runtime::{Error, text_file};

/// The feed numbers news in three digits.
const MAX_NEWS: usize = 999;

/// The keys whose values have more spellings than TOML gives them.
const MEANINGS: &[(&str, Meaning)] = &[
    ("products", Meaning::Word),
    ("relax.password", Meaning::Word),
    ("session.protocol", Meaning::Word),
    ("session.drop_copy", Meaning::Word),
    ("smp.cancel", Meaning::Word),
    ("call.kind", Meaning::Word),
    ("code", Meaning::Code),
    ("securities", Meaning::Code),
    ("call.underlying", Meaning::Code),
    ("call.price", Meaning::Price),
    ("min_quote_size", Meaning::Whole),
    ("max_notional", Meaning::Whole),
];

/// Addresses, timers and sessions. The default is the built-in sessions on loopback.
#[derive(Clone, Debug, Default)]
pub struct Config {
    pub(crate) order_entry: OrderEntryConfig,
    pub(crate) feed: FeedConfig,
    pub(crate) retransmission: RetransmissionConfig,
    pub(crate) control: ControlConfig,
    pub(crate) news: Vec<NewsEntry>,
    sessions: Vec<SessionEntry>,
    securities: Vec<SecurityEntry>,
    pub(crate) makers: Vec<MakerEntry>,
    smp_ids: Vec<SmpEntry>,
    warnings: Vec<String>,
}

/// The file before it is checked. A `Config` cannot be deserialised, since that would skip checks.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Tables {
    order_entry: OrderEntryConfig,
    feed: FeedConfig,
    retransmission: RetransmissionConfig,
    control: ControlConfig,
    news: Vec<NewsEntry>,
    session: Vec<SessionEntry>,
    security: Vec<SecurityEntry>,
    market_maker: Vec<MakerEntry>,
    smp: Vec<SmpEntry>,
}

impl Config {
    /// Reads a TOML file. An unknown key is an error, and a relative path starts at the file.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let file = text_file::read(path).map_err(|cause| Error::file(path, cause))?;
        let toml =
            Toml::tidy(&file.text, MEANINGS).map_err(|problem| Error::file(path, problem))?;
        let mut config = Self::from_toml(&toml).map_err(|problem| Error::file(path, problem))?;
        if let Some(encoding) = file.guessed_encoding
            && !toml.is_ascii()
        {
            config.warnings.push(format!(
                "{}: not UTF-8, so read as {}; if its text looks wrong, save it as UTF-8",
                path.display(),
                encoding.name()
            ));
        }
        if let Some(key) = &mut config.order_entry.key
            && let Some(folder) = path.parent()
        {
            *key = folder.join(&*key);
        }
        Ok(config)
    }

    /// What was assumed in reading the file, one line each, starting with its name.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The default, but on whichever ports are free.
    pub fn on_free_ports() -> Self {
        Self::default().with_free_ports()
    }

    /// The same settings on whichever ports are free.
    #[must_use]
    pub fn with_free_ports(mut self) -> Self {
        self.order_entry.lookup.set_port(0);
        self.order_entry.primary.set_port(0);
        self.order_entry.mirror.set_port(0);
        let OrderEntryConfig {
            fix,
            fix_mirror,
            drop_copy,
            ..
        } = &mut self.order_entry;
        for address in [fix, fix_mirror, drop_copy].into_iter().flatten() {
            address.set_port(0);
        }
        self.retransmission.address.set_port(0);
        for address in self.retransmission.other_servers.iter_mut().flatten() {
            address.set_port(0);
        }
        self.control.address.set_port(0);
        self.feed.port = 0;
        self
    }

    /// The same with feed heartbeats and snapshots several times a second, and no limit on a day's
    /// retransmission requests, as suits days that last seconds.
    #[must_use]
    pub fn with_quick_recovery(mut self) -> Self {
        self.feed.heartbeat_ms = const { NonZeroU32::new(100).unwrap() };
        self.feed.refresh_pause_ms = 100;
        self.retransmission.max_requests = u32::MAX;
        self
    }

    /// The same with no product but FullTick.
    #[must_use]
    pub fn with_full_tick_only(mut self) -> Self {
        self.feed.products = vec![Stream::FullTick];
        self
    }

    /// The key that the configuration names, or else the user's own. It is made on first use.
    pub fn open_key(&self) -> Result<Key, Error> {
        match &self.order_entry.key {
            Some(path) => Key::open(path),
            None => Key::open(&Key::default_path()?),
        }
    }

    /// Whether the built-in sessions are on, which they are only while nothing leaves loopback.
    pub fn has_built_in_sessions(&self) -> bool {
        let is_local = |listener: &Listener| listener.address.ip().is_loopback();
        self.listeners().iter().all(is_local) && self.feed.stays_local()
    }

    fn listeners(&self) -> Vec<Listener> {
        let listener = |name, address| Listener { name, address };
        let mut listeners = vec![
            listener("lookup", self.order_entry.lookup),
            listener("primary", self.order_entry.primary),
            listener("mirror", self.order_entry.mirror),
            listener("[retransmission]", self.retransmission.address),
            listener("[control]", self.control.address),
        ];
        let others = self.retransmission.other_servers.iter().flatten();
        listeners.extend(others.map(|&address| listener("other_servers", address)));
        for (name, address) in [
            ("fix", self.order_entry.fix),
            ("fix_mirror", self.order_entry.fix_mirror),
            ("drop_copy", self.order_entry.drop_copy),
        ] {
            listeners.extend(address.map(|address| listener(name, address)));
        }
        listeners
    }

    /// The TCP ports that it names.
    pub(crate) fn ports(&self) -> Vec<u16> {
        self.listeners()
            .iter()
            .map(|listener| listener.address.port())
            .collect()
    }

    /// Where the lookup service listens.
    pub fn lookup(&self) -> SocketAddrV4 {
        self.order_entry.lookup
    }

    /// Where FIX order entry and its mirror listen, unless something else has those ports.
    pub fn fix_gateways(&self) -> [SocketAddrV4; 2] {
        [
            self.order_entry.fix().address,
            self.order_entry.fix_mirror().address,
        ]
    }

    /// The exchange's Comp ID in FIX order entry.
    pub fn fix_comp_id(&self) -> &str {
        &self.order_entry.fix_comp_id
    }

    /// The feed's channels, on ports from `first_port` up if that is given.
    pub fn channel_map(&self, first_port: Option<u16>) -> Result<ChannelMap, Error> {
        self.feed.channel_map(first_port.unwrap_or(self.feed.port))
    }

    /// Whether the feed sends a stream.
    pub fn sends(&self, stream: Stream) -> bool {
        self.feed.sends(stream)
    }

    /// Where the retransmission server listens, and its first user.
    pub fn retransmission(&self) -> (SocketAddrV4, Option<&str>) {
        let user = self.retransmission.users.first().map(String::as_str);
        (self.retransmission.address, user)
    }

    /// The other retransmission servers, but for those that take any free port.
    pub fn other_retransmission_servers(&self) -> Vec<SocketAddrV4> {
        let mut servers = match &self.retransmission.other_servers {
            Some(servers) => servers.clone(),
            None => self.retransmission.usual_other_servers().collect(),
        };
        servers.retain(|server| server.port() != 0);
        servers
    }

    /// Where control listens, and its token.
    pub fn control(&self) -> (SocketAddrV4, Option<String>) {
        let token = self.control.token.as_ref().map(Secret::expose);
        (self.control.address, token)
    }

    /// The Comp IDs that the configuration names.
    pub(crate) fn comp_ids(&self) -> impl Iterator<Item = &str> {
        self.sessions.iter().map(SessionEntry::comp_id)
    }

    /// The Comp ID, password and first broker of each session that a load can use: the built-in
    /// ones if they are on, or else the configured ones.
    pub fn logins(&self) -> Vec<(String, String, BrokerId)> {
        let mut accounts = self.accounts();
        accounts.retain(|account| account.drop_copy.is_none());
        if self.has_built_in_sessions() {
            let built_in: HashSet<_> = BuiltInSession::all().map(|it| it.comp_id()).collect();
            accounts.retain(|account| built_in.contains(&account.comp_id));
        }
        let login = |account: Account| {
            let comp_id = account.comp_id.to_string();
            (comp_id, account.password.expose(), account.brokers[0])
        };
        accounts.into_iter().map(login).collect()
    }

    /// Every session that may log on, by `SessionId`.
    pub(crate) fn accounts(&self) -> Vec<Account> {
        sessions::accounts(&self.sessions, self.has_built_in_sessions())
    }

    /// The same with another's sessions, registrations and `[[security]]` tables, which are what
    /// can change while an exchange runs.
    pub(crate) fn reloaded_from(&self, other: &Self) -> Self {
        Self {
            sessions: other.sessions.clone(),
            securities: other.securities.clone(),
            makers: other.makers.clone(),
            smp_ids: other.smp_ids.clone(),
            ..self.clone()
        }
    }

    /// The tables that differ in another, and that are read only at a start.
    pub(crate) fn fixed_tables_changed_in(&self, other: &Self) -> Vec<&'static str> {
        let tables = [
            ("[order_entry]", self.order_entry != other.order_entry),
            ("[feed]", self.feed != other.feed),
            (
                "[retransmission]",
                self.retransmission != other.retransmission,
            ),
            ("[control]", self.control != other.control),
            ("[[news]]", self.news != other.news),
        ];
        let changed = tables.into_iter().filter(|&(_, has_changed)| has_changed);
        changed.map(|(name, _)| name).collect()
    }

    /// Applies the `[[security]]` tables to a list, and returns who is registered for what in it.
    pub(crate) fn apply(
        &self,
        securities: &mut [Security],
        accounts: &[Account],
    ) -> Result<Participants, Error> {
        for entry in &self.securities {
            entry.apply(securities).map_err(Error::Setting)?;
        }
        participants(&self.makers, &self.smp_ids, accounts, securities).map_err(Error::Setting)
    }

    #[cfg(any(test, feature = "fuzzing"))]
    pub(crate) fn parse(text: &str) -> Result<Self, String> {
        Self::from_toml(&Toml::tidy(text, MEANINGS).map_err(|error| error.to_string())?)
    }

    fn from_toml(toml: &Toml) -> Result<Self, String> {
        let file: Tables = toml.parse().map_err(|error| error.to_string())?;
        let config = Self {
            order_entry: file.order_entry,
            feed: file.feed,
            retransmission: file.retransmission,
            control: file.control,
            news: file.news,
            sessions: file.session,
            securities: file.security,
            makers: file.market_maker,
            smp_ids: file.smp,
            warnings: Vec::new(),
        };
        config.check(toml)?;
        Ok(config)
    }

    fn check(&self, toml: &Toml) -> Result<(), String> {
        check_ports(&self.listeners())?;
        sessions::check(&self.sessions)
            .and_then(|()| sessions::check_coverage(&self.sessions, self.has_built_in_sessions()))
            .map_err(|error| format!("line {}: {}", toml.line_at(error.offset), error.problem))?;
        self.control.check()?;
        self.order_entry.check()?;
        self.retransmission.check()?;
        for item in &self.news {
            item.check()?;
        }
        if self.news.len() > MAX_NEWS {
            return Err(format!("there may be {MAX_NEWS} [[news]]"));
        }
        if self.sessions.is_empty() && !self.has_built_in_sessions() {
            let problem = "an address beyond loopback turns the built-in sessions off, so nobody \
                           could log on. Add a [[session]] with comp_id, password and brokers";
            return Err(problem.into());
        }
        Ok(())
    }
}
