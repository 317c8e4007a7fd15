//! What a soak counted and found.

use std::fmt;

use serde::Serialize;

use crate::grouped::Grouped;

const MAX_DETAILS: usize = 20;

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
    /// What its journals take on the disk after each day.
    pub disk_bytes: Vec<u64>,
}

impl Report {
    pub(super) fn add_violation(&mut self, detail: impl fmt::Display) {
        self.violations += 1;
        if self.details.len() < MAX_DETAILS {
            let day = self.days + 1;
            self.details.push(format!("day {day}: {detail}"));
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "Days        {} in {:.1} s, seed {}",
            self.days, self.duration_s, self.seed
        )?;
        writeln!(
            f,
            "Requests    {} sent, {} rejected, {} lost with their connection",
            Grouped(self.requests),
            Grouped(self.rejected),
            Grouped(self.undelivered)
        )?;
        writeln!(
            f,
            "Trades      {} compared; {} of them not with the feed, which a snapshot replaced",
            Grouped(self.trades),
            Grouped(self.trades_not_on_feed)
        )?;
        writeln!(f, "Books       compared {} times", self.book_checks)?;
        writeln!(
            f,
            "Faults      {}: {} reconnections, {} feed gaps, {} snapshots",
            Grouped(self.faults),
            self.reconnections,
            Grouped(self.feed_gaps),
            self.feed_refreshes
        )?;
        writeln!(
            f,
            "Process     {} MiB and {} descriptors after the first day; \
             {} MiB and {} after the last",
            self.resident_bytes.first().unwrap_or(&0) >> 20,
            self.descriptors.first().unwrap_or(&0),
            self.resident_bytes.last().unwrap_or(&0) >> 20,
            self.descriptors.last().unwrap_or(&0)
        )?;
        writeln!(
            f,
            "Disk        {} MiB after the first day; {} MiB after the last",
            self.disk_bytes.first().unwrap_or(&0) >> 20,
            self.disk_bytes.last().unwrap_or(&0) >> 20
        )?;
        writeln!(f, "Violations  {}", self.violations)?;
        for detail in &self.details {
            writeln!(f, "            {detail}")?;
        }
        Ok(())
    }
}
