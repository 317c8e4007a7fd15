//! News that the operator releases on the feed.

use lionrock_proto::SecurityCode;
use lionrock_proto::omdc::Stream;
use lionrock_proto::record::{Command, NewsPart};
use serde::Serialize;

use super::format::time_of_day;
use super::refusal::Refusal;
use super::submitter::SharedSubmitter;
use crate::config::{Config, NewsEntry};

pub(crate) struct News {
    submitter: SharedSubmitter,
    is_enabled: bool,
}

/// It is Chinese news if any of it is not ASCII.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub(crate) struct NewsItem {
    pub(crate) headline: String,
    pub(crate) lines: Vec<String>,
    /// `MAIN`, `GEM`, `NASD` or `ETS`.
    pub(crate) markets: Vec<String>,
    pub(crate) securities: Vec<SecurityCode>,
}

/// News travels through the engine and the journal as the JSON of a [`NewsEntry`].
#[derive(Serialize)]
struct TimedItem<T> {
    #[serde(flatten)]
    item: T,
    at: String,
}

impl News {
    pub(super) fn new(submitter: SharedSubmitter, config: &Config) -> Self {
        Self {
            submitter,
            is_enabled: config.sends(Stream::News),
        }
    }

    /// Refuses if the feed sends no product that has news.
    pub(crate) fn check_enabled(&self) -> Result<(), Refusal> {
        if self.is_enabled {
            return Ok(());
        }
        Err(Refusal::rejected(
            "news belongs to Premium and Standard, which are off",
        ))
    }

    /// Releases an item at once.
    #[cfg_attr(not(test), expect(dead_code, reason = "HTTP uses `release_verbatim`"))]
    pub(crate) fn release(&self, item: &NewsItem) -> Result<(), Refusal> {
        self.release_verbatim(item)
    }

    /// The same for anything with a [`NewsItem`]'s fields, which are journalled as they are given.
    pub(in crate::control) fn release_verbatim(&self, item: impl Serialize) -> Result<(), Refusal> {
        self.check_enabled()?;
        let submitter = self.submitter.lock();
        let now = submitter.market_time()?;
        let at = time_of_day(now);
        let text = serde_json::to_string(&TimedItem { item, at }).map_err(Refusal::invalid)?;
        // The feed reads it back in this way, and drops what fails.
        let entry: NewsEntry =
            lionrock_engine::text::json(text.as_bytes()).map_err(Refusal::Invalid)?;
        entry.check().map_err(Refusal::Invalid)?;
        let parts = NewsPart::split(now, text.as_bytes());
        submitter.submit(&Vec::from_iter(parts.map(Command::News)))?;
        Ok(())
    }
}
