//! The configuration file.

mod accounts;
mod control;
mod feed;
mod key;
mod market;
mod news;
mod retransmission;

use std::collections::HashSet;
use std::net::{Ipv4Addr, SocketAddrV4};
use std::num::NonZeroU32;
use std::path::{Path, PathBuf};
use std::time::Duration;

use lionrock_proto::omdc::{ChannelMap, Stream};
use serde::Deserialize;

use crate::runtime::{Error, text_file};
use accounts::SessionEntry;
pub(crate) use accounts::{Account, Civil, PasswordForm, Relaxations, Secret, find_session};
use control::ControlConfig;
pub(crate) use feed::{Failover, FeedConfig};
pub use key::Key;
use lionrock_engine::Participants;
use lionrock_engine::text::{Meaning, Toml};
use lionrock_proto::{BrokerId, Security};
pub(crate) use market::MakerEntry;
use market::{SecurityEntry, SmpEntry};
pub(crate) use news::NewsEntry;
pub(crate) use retransmission::RetransmissionConfig;

/// The keys whose values have more spellings than TOML gives them.
const MEANINGS: &[(&str, Meaning)] = &[
    ("products", Meaning::Word),
    ("relax.password", Meaning::Word),
    ("smp.cancel", Meaning::Word),
    ("call.kind", Meaning::Word),
    ("code", Meaning::Code),
    ("securities", Meaning::Code),
    ("call.underlying", Meaning::Code),
    ("call.price", Meaning::Price),
    ("min_quote_size", Meaning::Whole),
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

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct OrderEntryConfig {
    pub(crate) lookup: SocketAddrV4,
    pub(crate) primary: SocketAddrV4,
    pub(crate) mirror: SocketAddrV4,
    key: Option<PathBuf>,
    heartbeat_ms: NonZeroU32,
    password_tolerance_s: u32,
}

impl Default for OrderEntryConfig {
    fn default() -> Self {
        let local = |port| SocketAddrV4::new(Ipv4Addr::LOCALHOST, port);
        Self {
            lookup: local(9400),
            primary: local(9410),
            mirror: local(9411),
            key: None,
            heartbeat_ms: const { NonZeroU32::new(20_000).unwrap() },
            password_tolerance_s: 60,
        }
    }
}

impl OrderEntryConfig {
    pub(crate) fn heartbeat(&self) -> Duration {
        Duration::from_millis(self.heartbeat_ms.get().into())
    }

    pub(crate) fn password_tolerance(&self) -> Duration {
        Duration::from_secs(self.password_tolerance_s.into())
    }
}

impl Config {
    /// Reads a TOML file. An unknown key is an error, and a relative path starts at the file.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let (text, guess) = text_file::read(path).map_err(|cause| Error::file(path, cause))?;
        let toml = Toml::tidy(&text, MEANINGS).map_err(|problem| Error::file(path, problem))?;
        let mut config = Self::from_toml(&toml).map_err(|problem| Error::file(path, problem))?;
        if let Some(encoding) = guess.filter(|_| !toml.is_ascii()) {
            let (file, name) = (path.display(), encoding.name());
            config.warnings.push(format!(
                "{file}: not UTF-8, so read as {name}; if its text looks wrong, save it as UTF-8"
            ));
        }
        if let (Some(key), Some(folder)) = (&mut config.order_entry.key, path.parent()) {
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
        let OrderEntryConfig {
            lookup,
            primary,
            mirror,
            ..
        } = &mut self.order_entry;
        [
            lookup,
            primary,
            mirror,
            &mut self.retransmission.address,
            &mut self.control.address,
        ]
        .into_iter()
        .for_each(|address| address.set_port(0));
        self.feed.port = 0;
        self
    }

    /// The same with feed heartbeats and snapshots several times a second, and no limit on a day's
    /// retransmission requests, as suits days that last seconds.
    #[must_use]
    pub fn with_quick_recovery(mut self) -> Self {
        (self.feed.heartbeat_ms, self.feed.refresh_pause_ms) =
            (const { NonZeroU32::new(100).unwrap() }, 100);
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
        Key::open(
            &self
                .order_entry
                .key
                .clone()
                .map_or_else(Key::default_path, Ok)?,
        )
    }

    /// Whether the built-in sessions are on, which they are only while nothing leaves loopback.
    pub fn has_built_in_sessions(&self) -> bool {
        self.listeners().iter().all(|(_, it)| it.ip().is_loopback()) && self.feed.stays_local()
    }

    fn listeners(&self) -> [(&'static str, SocketAddrV4); 5] {
        [
            ("lookup", self.order_entry.lookup),
            ("primary", self.order_entry.primary),
            ("mirror", self.order_entry.mirror),
            ("[retransmission]", self.retransmission.address),
            ("[control]", self.control.address),
        ]
    }

    fn check_ports(&self) -> Result<(), String> {
        let all = self.listeners();
        for (at, (name, address)) in all.iter().enumerate().filter(|(_, it)| it.1.port() != 0) {
            let overlaps = |other: &SocketAddrV4| {
                let anywhere = address.ip().is_unspecified() || other.ip().is_unspecified();
                other == address || anywhere && other.port() == address.port()
            };
            if let Some((other, _)) = all[..at].iter().find(|(_, other)| overlaps(other)) {
                let port = address.port();
                return Err(format!(
                    "{other} and {name} both have port {port}; give each its own"
                ));
            }
        }
        Ok(())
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
        (
            self.retransmission.address,
            self.retransmission.users.first().map(String::as_str),
        )
    }

    /// Where control listens, and its token.
    pub fn control(&self) -> (SocketAddrV4, Option<String>) {
        (
            self.control.address,
            self.control
                .token
                .as_ref()
                .map(|it| String::from_utf8_lossy(&it.0).into()),
        )
    }

    /// The Comp IDs that the configuration names.
    pub(crate) fn comp_ids(&self) -> impl Iterator<Item = &str> {
        self.sessions
            .iter()
            .map(|session| session.comp_id.get_ref().as_str())
    }

    /// The Comp ID, password and first broker of each session that a load can use: the built-in
    /// ones if they are on, or else the configured ones.
    pub fn logins(&self) -> Vec<(String, String, BrokerId)> {
        let mut accounts = self.accounts();
        if self.has_built_in_sessions() {
            let built_in: HashSet<_> = accounts::all(&[], true)
                .iter()
                .map(|it| it.comp_id)
                .collect();
            accounts.retain(|it| built_in.contains(&it.comp_id));
        }
        let login = |it: Account| {
            (
                it.comp_id.to_string(),
                String::from_utf8_lossy(&it.password.0).into(),
                it.brokers[0],
            )
        };
        accounts.into_iter().map(login).collect()
    }

    /// Every session that may log on.
    pub(crate) fn accounts(&self) -> Vec<Account> {
        accounts::all(&self.sessions, self.has_built_in_sessions())
    }

    /// Applies the `[[security]]` tables to a list, and returns who is registered for what in it.
    pub(crate) fn apply(
        &self,
        securities: &mut [Security],
        accounts: &[Account],
    ) -> Result<Participants, Error> {
        market::adjust(&self.securities, securities).map_err(Error::Setting)?;
        market::participants(&self.makers, &self.smp_ids, accounts, securities)
            .map_err(Error::Setting)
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
        config.check_ports()?;
        accounts::check(&config.sessions)
            .map_err(|(offset, problem)| format!("line {}: {problem}", toml.line_at(offset)))?;
        config.control.check()?;
        config.news.iter().try_for_each(NewsEntry::check)?;
        if config.news.len() > 999
            || config
                .retransmission
                .users
                .iter()
                .any(|user| !(1..=12).contains(&user.len()))
        {
            return Err(
                "there may be 999 [[news]], and a retransmission user has 1 to 12 characters"
                    .into(),
            );
        }
        if config.sessions.is_empty() && !config.has_built_in_sessions() {
            return Err(
                "an address beyond loopback turns the built-in sessions off, so nobody \
                        could log on. Add a [[session]] with comp_id, password and brokers"
                    .into(),
            );
        }
        Ok(config)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SESSION: &str =
        "[[session]]\ncomp_id = 'ACME'\npassword = 'Secret12'\nbrokers = [1002, 7]\n";

    #[test]
    fn a_mistake_is_named_with_its_line_and_no_password_is_repeated() {
        for (text, expected) in [
            (
                "[feed]\nprot = 1",
                "line 2: unknown field `prot`, expected one of `interface`",
            ),
            (
                "[order_entry]\n\nlookup = '9400'",
                "line 3: invalid IPv4 socket address",
            ),
            ("[control]\naddress = '0.0.0.0:9480'", "needs a `token`"),
            (
                "[order_entry]\nmirror = '127.0.0.1:9410'",
                "primary and mirror both have port 9410",
            ),
            ("[control]\ntoken = 'Secret12'", "needs 16 to 64"),
            (
                "[order_entry]\nheartbeat_ms = 0",
                "line 2: invalid value: integer `0`",
            ),
            (
                "[order_entry]\nprimary = '0.0.0.0:9410'",
                "Add a [[session]]",
            ),
            (&SESSION.replace("'Secret12'", "'Secret12"), "line 3: "),
            (
                &SESSION.replace("'Secret12'", "12341234"),
                "line 3: a password is text",
            ),
            (
                &SESSION.replace("ACME", "MUCHTOOLONG1"),
                "line 2: a Comp ID has 1 to 11",
            ),
            (
                &SESSION.replace("1002, 7", ""),
                "line 4: a session needs a broker",
            ),
            (
                &SESSION.repeat(2),
                "line 6: Comp ID ACME has a session already",
            ),
            (
                &(SESSION.replace("ACME", "OTHER") + SESSION),
                "line 8: broker 1002 has a session",
            ),
        ] {
            let message = Config::parse(text).unwrap_err();
            assert!(message.contains(expected), "{message}");
            assert!(
                !message.contains("Secret12") && !message.contains("12341234"),
                "{message}"
            );
        }
    }

    #[test]
    fn a_configured_session_displaces_the_built_in_one_with_its_broker() {
        let accounts = Config::parse(SESSION).unwrap().accounts();
        let names: Vec<_> = accounts
            .iter()
            .take(3)
            .map(|it| it.comp_id.to_string())
            .collect();
        assert_eq!(
            (accounts.len(), names.join(" ")),
            (2000, "ACME CO00000001 CO00000003".into())
        );
    }

    #[test]
    fn a_load_uses_built_in_sessions_as_the_file_has_changed_them() {
        let changed =
            "[[session]]\ncomp_id = 'CO00000001'\npassword = 'Other123'\nbrokers = [1001]\n";
        let logins = Config::parse(&format!("{SESSION}{changed}"))
            .unwrap()
            .logins();
        let first = Vec::from_iter(logins[..2].iter().map(|it| format!("{} {}", it.0, it.1)));
        assert_eq!(first, ["CO00000001 Other123", "CO00000003 Lion2026"]);
    }

    #[test]
    fn beyond_loopback_only_configured_sessions_exist() {
        for address in [
            "[order_entry]\nmirror = '0.0.0.0:1'\n",
            "[feed]\ninterface = '192.0.2.1'\n",
        ] {
            let config = Config::parse(&format!("{address}{SESSION}")).unwrap();
            assert_eq!(config.accounts().len(), 1);
            assert!(!format!("{config:?}").contains("Secret12"));
        }
    }
}
