//! The soak test: many accelerated days, with load, the feed handler and faults, checked throughout.

#[cfg(feature = "simulation")]
mod auditor;
mod blotter;
mod desk;
mod ledger;
mod mischief;
mod observer;
mod run;

use std::fmt;
use std::net::SocketAddr;
use std::str::FromStr;
use std::time::Duration;

use lionrock_proto::{SpreadCode, SpreadTable};
use serde::Serialize;

use crate::feed::Source;
use crate::grouped::Grouped;
use crate::{Control, Login};
#[cfg(feature = "simulation")]
#[doc(hidden)]
pub use auditor::Auditor;
pub use run::run;

/// What to run. The exchange must have FullTick and Premium on, and no other client.
#[derive(Clone)]
#[non_exhaustive]
pub struct Settings {
    /// The exchange's lookup address.
    pub lookup: SocketAddr,
    /// Its control port.
    pub control: Control,
    /// Its feed.
    pub feed: Source,
    /// The sessions that send.
    pub logins: Vec<Login>,
    /// Part A of the spread table.
    pub part_a: SpreadTable,
    /// How many trading days.
    pub days: u32,
    /// About how long they take together.
    pub duration: Duration,
    /// Requests a second.
    pub rate: u32,
    /// Whether faults are injected.
    pub faults: bool,
    /// Seeds the requests and the faults.
    pub seed: u64,
    /// A flaw that one of the checks must find.
    pub plant: Option<Plant>,
}

impl Settings {
    /// Five days in half a minute, without faults.
    pub fn new(lookup: SocketAddr, control: Control, feed: Source, logins: Vec<Login>) -> Self {
        let (part_a, duration) = (SpreadCode::PartA.table(), Duration::from_secs(30));
        Self {
            lookup,
            control,
            feed,
            logins,
            part_a,
            days: 5,
            duration,
            rate: 5000,
            faults: false,
            seed: 1,
            plant: None,
        }
    }
}

/// A flaw that is planted in what the checks see, to prove that they can fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Plant {
    /// An answer is lost.
    NoAnswer,
    /// An answer comes twice.
    TwoAnswers,
    /// One side of a trade is told of other shares.
    Fill,
    /// The feed has a trade at another price.
    Trade,
    /// FullTick loses a Delete Order.
    Book,
    /// This process keeps 40 MiB each day.
    Memory,
    /// It keeps a descriptor each day.
    Descriptor,
}

impl FromStr for Plant {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Ok(match text {
            "no-answer" => Self::NoAnswer,
            "two-answers" => Self::TwoAnswers,
            "fill" => Self::Fill,
            "trade" => Self::Trade,
            "book" => Self::Book,
            "memory" => Self::Memory,
            "descriptor" => Self::Descriptor,
            _ => {
                return Err("give no-answer, two-answers, fill, trade, book, memory or descriptor");
            }
        })
    }
}

/// The outcome. `Display` gives a table; the fields are those of `soak --json`.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// Days that were completed.
    pub days: u32,
    /// Faults that were injected.
    pub faults: u64,
    /// Checks that failed. The run stops soon after the first.
    pub violations: u64,
    /// The first twenty of them.
    pub details: Vec<String>,
    /// The seed.
    pub seed: u64,
    /// How long it took, in seconds.
    pub duration_s: f64,
    /// Requests sent.
    pub requests: u64,
    /// Those that a broken connection kept from the exchange, as its next Logon reply said.
    pub undelivered: u64,
    /// Those that were rejected.
    pub rejected: u64,
    /// Trades whose fills were compared.
    pub trades: u64,
    /// Of those, the ones that the feed lost for good, where the handler had to use a snapshot.
    pub trades_not_on_feed: u64,
    /// How often all books were compared.
    pub book_checks: u64,
    /// How often a session logged on again.
    pub reconnections: u64,
    /// Runs of feed messages that came on neither line.
    pub feed_gaps: u64,
    /// Snapshots that were applied.
    pub feed_refreshes: u64,
    /// The exchange's process after each day.
    pub resident_bytes: Vec<u64>,
    /// Its open descriptors after each day.
    pub descriptors: Vec<u64>,
}

impl Report {
    fn violation(&mut self, detail: impl fmt::Display) {
        self.violations += 1;
        self.details
            .extend((self.details.len() < 20).then(|| format!("day {}: {detail}", self.days + 1)));
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [requests, undelivered, rejected, trades, lost, gaps] = [
            self.requests,
            self.undelivered,
            self.rejected,
            self.trades,
            self.trades_not_on_feed,
            self.feed_gaps,
        ]
        .map(Grouped);
        let ends = |values: &[u64], unit: u64| {
            [values.first(), values.last()].map(|it| it.map_or(0, |it| it / unit))
        };
        let ([first_mib, last_mib], [first, last]) = (
            ends(&self.resident_bytes, 1 << 20),
            ends(&self.descriptors, 1),
        );
        writeln!(
            f,
            "Days        {} in {:.1} s, seed {}",
            self.days, self.duration_s, self.seed
        )?;
        writeln!(
            f,
            "Requests    {requests} sent, {rejected} rejected, {undelivered} lost with their connection"
        )?;
        writeln!(
            f,
            "Trades      {trades} compared; {lost} of them not with the feed, which a snapshot replaced"
        )?;
        writeln!(f, "Books       compared {} times", self.book_checks)?;
        writeln!(
            f,
            "Faults      {}: {} reconnections, {gaps} feed gaps, {} snapshots",
            Grouped(self.faults),
            self.reconnections,
            self.feed_refreshes
        )?;
        writeln!(
            f,
            "Process     {first_mib} MiB and {first} descriptors after the first day; {last_mib} MiB and {last} after the last"
        )?;
        writeln!(f, "Violations  {}", self.violations)?;
        self.details
            .iter()
            .try_for_each(|detail| writeln!(f, "            {detail}"))
    }
}
