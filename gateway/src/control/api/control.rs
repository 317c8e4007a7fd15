//! The handle from which every instruction and query is reached.

use std::fmt;

use super::books::Books;
use super::clock::Clock;
use super::crowd::{CrowdControl, CrowdFactory};
use super::faults::Faults;
use super::market::Market;
use super::metrics::Metrics;
use super::monitor::Monitor;
use super::news::News;
use super::orders::Orders;
use super::participants::Participants;
use super::refusal::Refusal;
use super::reload::{Reloaded, Reloader};
use super::reset::{Reset, Resetter};
use super::securities::Securities;
use super::sessions::Sessions;
use super::status::Status;
use super::submitter::SharedSubmitter;
use super::trades::Trades;
use crate::config::Config;
use crate::feed::{Archive, Feed};
use crate::flow::InternalBrokers;
use crate::journal::{DiskGauge, Manifest};
use crate::matching::Matcher;
use crate::order_entry::OrderEntryAddress;
use crate::runtime::mailbox::Address;
use crate::runtime::shared::Shared;
use crate::sequencer::Sequencer;

/// The steps of an exchange, and what it shares with control.
pub(crate) struct ControlParts {
    pub(crate) order_entry: OrderEntryAddress,
    pub(crate) sequencer: Address<Sequencer>,
    pub(crate) matcher: Address<Matcher>,
    pub(crate) feed: Address<Feed>,
    pub(crate) archive: Address<Archive>,
    pub(crate) config: Config,
    pub(crate) manifest: Shared<Manifest>,
    pub(crate) participants: Shared<Participants>,
    pub(crate) internal_brokers: InternalBrokers,
    pub(crate) disk: Shared<DiskGauge>,
    pub(crate) reloader: Reloader,
    pub(crate) resetter: Resetter,
}

/// Controls a running exchange, from any number of threads. Once the exchange has stopped, whatever
/// needs it is refused as [`Refusal::Unavailable`].
pub(crate) struct Control {
    books: Books,
    clock: Clock,
    crowd: CrowdControl,
    faults: Faults,
    market: Market,
    monitor: Monitor,
    news: News,
    orders: Orders,
    reloader: Reloader,
    reset: Reset,
    securities: Securities,
    sessions: Sessions,
    trades: Trades,
}

impl Control {
    pub(crate) fn new(parts: ControlParts) -> Self {
        let ControlParts {
            order_entry,
            sequencer,
            matcher,
            feed,
            archive,
            config,
            manifest,
            participants,
            internal_brokers,
            disk,
            reloader,
            resetter,
        } = parts;
        let seed = manifest.get().seed();
        let crowd_factory = CrowdFactory {
            manifest: manifest.clone(),
            brokers: internal_brokers,
        };
        let securities = Securities::new(manifest);
        let submitter = SharedSubmitter::new(sequencer.clone(), feed.clone(), archive.clone());
        Self {
            books: Books::new(matcher.clone(), securities.clone()),
            trades: Trades::new(matcher.clone(), securities.clone()),
            clock: Clock::new(submitter.clone(), sequencer.clone(), feed.clone()),
            news: News::new(submitter.clone(), &config),
            crowd: CrowdControl::new(
                submitter.clone(),
                sequencer.clone(),
                matcher.clone(),
                crowd_factory,
            ),
            market: Market::new(
                submitter.clone(),
                securities.clone(),
                matcher.clone(),
                participants.clone(),
                internal_brokers,
            ),
            orders: Orders::new(
                submitter.clone(),
                matcher.clone(),
                securities.clone(),
                internal_brokers.operator(),
            ),
            sessions: Sessions::new(submitter.clone(), order_entry.clone(), participants.clone()),
            reset: Reset {
                submitter: submitter.clone(),
                resetter,
            },
            faults: Faults::new(
                submitter,
                order_entry.clone(),
                matcher.clone(),
                participants,
                config,
                seed,
            ),
            monitor: Monitor::new(order_entry, sequencer, matcher, feed, archive, disk),
            reloader,
            securities,
        }
    }

    /// The state of the whole exchange.
    pub(crate) fn status(&self) -> Result<Status, Refusal> {
        Ok(self.monitor.status(self.securities.count())?)
    }

    /// What the exchange counts and measures.
    pub(crate) fn metrics(&self) -> Result<Metrics, Refusal> {
        Ok(self.monitor.metrics()?)
    }

    /// Reads the configuration, the list and the rulebook again.
    pub(crate) fn reload(&self) -> Result<Reloaded, Refusal> {
        (self.reloader)()
    }

    /// Logs every client out, and goes back to the state of a fresh start.
    pub(crate) fn reset(&self) -> Result<(), Refusal> {
        self.reset.run()
    }

    /// Each security's book, prices and auction.
    pub(crate) fn books(&self) -> &Books {
        &self.books
    }

    /// The market's clock and the trading day.
    pub(crate) fn clock(&self) -> &Clock {
        &self.clock
    }

    /// The background participants.
    pub(crate) fn crowd(&self) -> &CrowdControl {
        &self.crowd
    }

    /// Fault injection.
    pub(crate) fn faults(&self) -> &Faults {
        &self.faults
    }

    /// Suspensions, trade cancellations, weather signals and the end of trading.
    pub(crate) fn market(&self) -> &Market {
        &self.market
    }

    /// News on the feed.
    pub(crate) fn news(&self) -> &News {
        &self.news
    }

    /// The operator's own orders.
    pub(crate) fn orders(&self) -> &Orders {
        &self.orders
    }

    /// What is listed.
    pub(crate) fn securities(&self) -> &Securities {
        &self.securities
    }

    /// Clients' order entry sessions.
    pub(crate) fn sessions(&self) -> &Sessions {
        &self.sessions
    }

    /// The latest trades.
    pub(crate) fn trades(&self) -> &Trades {
        &self.trades
    }
}

impl fmt::Debug for Control {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Control").finish_non_exhaustive()
    }
}
