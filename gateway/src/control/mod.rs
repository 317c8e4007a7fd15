//! The control port: a JSON API, Prometheus metrics and the live page, on unpinned threads.
//!
//! Control holds no state of the market. It asks each step, through its mailbox, for a copy of what
//! it needs, and formats that here. `docs/control.md` is the reference.

mod access;
mod faults;
mod instructions;
mod market;
mod messages;
mod metrics;
mod orders;
mod routes;
mod server;
mod sessions;
mod status;
mod time;

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use hyper::StatusCode;
use lionrock_engine::Rulebook;
use lionrock_proto::record::{ClientEvent, Command};
use lionrock_proto::{Price, Security, SecurityCode, Timestamp};
use serde_json::Value;

use crate::Config;
use crate::config::Account;
use crate::feed::{Archive, Feed};
use crate::flow::InternalBrokers;
use crate::matching::Matcher;
use crate::order_entry::OrderEntry;
use crate::runtime::mailbox::{Address, NoReply, REPLY_TIMEOUT};
use crate::sequencer::Sequencer;
pub(crate) use server::{Running, start};

pub(crate) struct Control {
    pub(crate) order_entry: Address<OrderEntry, Sequencer>,
    pub(crate) sequencer: Address<Sequencer>,
    pub(crate) matcher: Address<Matcher>,
    pub(crate) feed: Address<Feed>,
    pub(crate) archive: Address<Archive>,
    pub(crate) config: Config,
    /// In ascending order of code.
    pub(crate) securities: Arc<[Security]>,
    pub(crate) accounts: Vec<Account>,
    pub(crate) house: InternalBrokers,
    pub(crate) rulebook: Rulebook,
    pub(crate) seed: u64,
    /// Held for each instruction, so that they take effect one after another.
    pub(crate) turn: Mutex<()>,
}

/// Why a request is not carried out.
#[derive(Debug)]
struct Refusal(StatusCode, String);

type Answer = Result<Value, Refusal>;

impl Refusal {
    fn bad(problem: impl ToString) -> Self {
        Self(StatusCode::BAD_REQUEST, problem.to_string())
    }

    fn unknown(problem: impl ToString) -> Self {
        Self(StatusCode::NOT_FOUND, problem.to_string())
    }

    fn by_market(problem: impl ToString) -> Self {
        Self(StatusCode::CONFLICT, problem.to_string())
    }
}

impl From<NoReply> for Refusal {
    fn from(NoReply: NoReply) -> Self {
        Self(
            StatusCode::SERVICE_UNAVAILABLE,
            "the exchange is stopping, or too busy to answer".into(),
        )
    }
}

impl Control {
    fn now(&self) -> Result<Timestamp, NoReply> {
        self.sequencer.ask(|it| it.market_time())
    }

    /// Runs commands through the engine, and returns its answers once the feed has sent its part.
    fn submit(&self, commands: &[Command]) -> Result<Vec<ClientEvent>, NoReply> {
        let commands: Arc<[Command]> = commands.into();
        let answers = retry(|| {
            let commands = Arc::clone(&commands);
            self.sequencer.ask(move |it| it.submit(&commands))
        })?;
        let events = answers.recv_timeout(REPLY_TIMEOUT).map_err(|_| NoReply)?;
        self.feed.ask(Feed::catch_up)?;
        self.archive.ask(|_| events)
    }

    fn security(&self, code: SecurityCode) -> Result<&Security, Refusal> {
        let at = self
            .securities
            .binary_search_by_key(&code, |security| security.code);
        at.map(|at| &self.securities[at])
            .map_err(|_| Refusal::unknown(format!("there is no security {code}")))
    }
}

/// Tries until there is a result.
fn retry<T>(mut attempt: impl FnMut() -> Result<Option<T>, NoReply>) -> Result<T, NoReply> {
    let deadline = Instant::now() + REPLY_TIMEOUT;
    while Instant::now() < deadline {
        match attempt()? {
            Some(result) => return Ok(result),
            None => std::thread::sleep(Duration::from_micros(200)),
        }
    }
    Err(NoReply)
}

/// A price as JSON has it. Zero stands for none.
fn price(price: impl Into<Option<Price>>) -> Value {
    price
        .into()
        .and_then(Price::non_zero)
        .map(|it| it.to_string())
        .into()
}

fn clock(time: Timestamp) -> String {
    time.hong_kong().strftime("%H:%M:%S").to_string()
}

/// Real time, as the log has it.
fn logged(time: Timestamp) -> String {
    format!("{:.6}Z", time.utc())
}
