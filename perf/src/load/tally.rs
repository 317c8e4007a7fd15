//! What a worker has counted by the end of its run.

use std::time::Duration;

use super::nanos::Nanos;
use super::rejects::Rejects;
use crate::Error;
use crate::client::Traffic;
use crate::feed::Counts;
use crate::latency::{Samples, round_to_thousandths};

/// The counts of one worker, or of all.
#[derive(Default)]
pub(super) struct Tally {
    pub(super) sent: u64,
    /// Requests that fell due and were never sent.
    pub(super) unsent: u64,
    /// Requests that were sent and never answered.
    pub(super) unanswered: u64,
    /// For how long requests were sent.
    pub(super) duration: Duration,
    /// A sample for each request that was sent.
    pub(super) latency: Samples,
    pub(super) last_answer: Nanos,
    pub(super) trades: u64,
    pub(super) rejects: Rejects,
    pub(super) traffic: Traffic,
    pub(super) feed_latency: Samples,
    /// `None` if the feed was not checked.
    pub(super) feed: Option<Counts>,
    pub(super) feed_mismatches: u64,
    /// The cancels that cleared the books afterwards, which are in no other count.
    pub(super) closing_cancels: u64,
    /// The most orders that may still rest.
    pub(super) orders_left: u64,
    /// The first thing that went wrong.
    pub(super) error: Option<Error>,
}

impl Tally {
    /// Adds a worker that did not check the feed.
    pub(super) fn merged(mut self, other: Self) -> Self {
        self.sent += other.sent;
        self.unsent += other.unsent;
        self.latency.add(&other.latency);
        self.last_answer = self.last_answer.max(other.last_answer);
        self.trades += other.trades;
        self.rejects.add(other.rejects);
        self.traffic.add(other.traffic);
        self.closing_cancels += other.closing_cancels;
        self.unanswered += other.unanswered;
        self.duration = self.duration.max(other.duration);
        self.orders_left += other.orders_left;
        self.error = self.error.or(other.error);
        self
    }

    pub(super) fn answered(&self) -> u64 {
        self.latency.count() - self.unanswered
    }

    /// Answers a second, over the duration or up to the last answer if that came later.
    pub(super) fn rate(&self) -> f64 {
        let elapsed = self.duration.max(self.last_answer.into());
        if elapsed.is_zero() {
            return 0.0;
        }
        round_to_thousandths(self.answered() as f64 / elapsed.as_secs_f64())
    }
}
