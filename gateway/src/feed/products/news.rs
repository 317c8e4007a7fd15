//! News: the configuration's, which comes at the same times each day, and the operator's.

use std::time::{Duration, Instant};

use jiff::civil::Time;
use lionrock_proto::omdc::{self, NewsText, NewsType, Packet, Str};
use lionrock_proto::record::NewsPart;
use lionrock_proto::{List, Timestamp};

use super::product::Product;
use crate::config::NewsEntry;
use crate::feed::transport::{ChannelGroup, Publisher};
use crate::journal::checkpoint::{Loader, Saver};

/// A NewsID has three digits.
const MAX_NEWS_ID: usize = 999;
/// The bytes of a message without its lists, of a market or security code, and of a line.
const FIXED_SIZE: usize = 356;
const CODE_SIZE: usize = 4;
const LINE_SIZE: usize = 160;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Action {
    Release,
    Withdraw,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Scheduled {
    time: Time,
    /// The item's position in the configuration.
    item: usize,
    action: Action,
}

pub(super) struct News {
    channels: ChannelGroup,
    configured: Vec<NewsEntry>,
    /// In order of time.
    schedule: Vec<Scheduled>,
    scheduled_sent_today: usize,
    /// Before the first day it is so late that nothing is due.
    midnight: Timestamp,
    /// The pieces so far of an operator's item, which is JSON.
    partial_item: Vec<u8>,
    operator_items_today: usize,
}

impl News {
    pub(super) fn new(channels: ChannelGroup, configured: &[NewsEntry]) -> Self {
        let mut schedule = Vec::new();
        for (item, entry) in configured.iter().enumerate() {
            schedule.push(Scheduled {
                time: entry.at.0,
                item,
                action: Action::Release,
            });
            if let Some(withdrawn_at) = entry.withdrawn_at {
                schedule.push(Scheduled {
                    time: withdrawn_at.0,
                    item,
                    action: Action::Withdraw,
                });
            }
        }
        schedule.sort();
        Self {
            channels,
            configured: configured.to_vec(),
            schedule,
            scheduled_sent_today: 0,
            midnight: Timestamp(u64::MAX),
            partial_item: Vec::new(),
            operator_items_today: 0,
        }
    }

    /// A long item is spread over several messages, of which only the first has the headline.
    fn send(
        &self,
        item: &NewsEntry,
        id: usize,
        time: Timestamp,
        action: Action,
        out: &mut Publisher,
    ) {
        let news_type = if item.is_chinese() {
            NewsType::CHINESE
        } else {
            NewsType::ENGLISH
        };
        let markets = Vec::from_iter(item.markets.iter().map(|market| Str::new(market.0.code())));
        let text = match action {
            Action::Release => &item.lines[..],
            Action::Withdraw => &[],
        };
        let lines = Vec::from_iter(text.iter().map(|line| NewsText::new(news_type, line)));
        let lines_per_fragment = lines_per_fragment(item);
        let fragments = lines.len().div_ceil(lines_per_fragment).max(1);
        let mut chunks = lines.chunks(lines_per_fragment);
        for fragment in 1..=fragments {
            let headline = if fragment == 1 { &item.headline } else { "" };
            let message = omdc::News {
                news_type,
                news_id: Str::new(&format!("{id:03}")),
                headline: NewsText::new(news_type, headline),
                cancel_flag: (action == Action::Withdraw).into(),
                last_fragment: (fragment == fragments).into(),
                release_time: time.truncated(Duration::from_secs(1)),
                market_codes: List::new(&markets),
                security_codes: List::new(&item.securities),
                lines: List::new(chunks.next().unwrap_or_default()),
            };
            out.announce(self.channels, &message);
        }
    }
}

impl Product for News {
    fn start_day(&mut self, midnight: Timestamp) {
        self.midnight = midnight;
        self.scheduled_sent_today = 0;
        self.operator_items_today = 0;
    }

    /// The operator's items take the IDs after the configuration's.
    fn on_news(&mut self, part: &NewsPart, out: &mut Publisher) {
        if part.first {
            self.partial_item.clear();
        }
        self.partial_item
            .extend_from_slice(part.text.get().unwrap_or_default());
        if part.last
            && let Ok(item) = serde_json::from_slice::<NewsEntry>(&self.partial_item)
            && item.check().is_ok()
        {
            let id = (self.configured.len() + self.operator_items_today) % MAX_NEWS_ID + 1;
            self.send(&item, id, part.time, Action::Release, out);
            self.operator_items_today += 1;
        }
    }

    fn send_scheduled(&mut self, market_time: Timestamp, out: &mut Publisher) {
        while let Some(next) = self.schedule.get(self.scheduled_sent_today) {
            let time = self.midnight.at_time(next.time);
            if time > market_time {
                break;
            }
            let id = next.item + 1;
            self.send(&self.configured[next.item], id, time, next.action, out);
            self.scheduled_sent_today += 1;
        }
    }

    fn save(&self, out: &mut Saver) {
        out.put_list(&self.partial_item);
        out.put(&(self.operator_items_today as u32));
    }

    fn load(&mut self, input: &mut Loader<'_>, _: Instant) -> Option<()> {
        self.partial_item = input.take_list()?;
        self.operator_items_today = input.take::<u32>()? as usize;
        Some(())
    }
}

/// As many as fit a packet beside the item's codes.
fn lines_per_fragment(item: &NewsEntry) -> usize {
    let largest_message = Packet::SIZES.end() - Packet::SIZES.start();
    let codes = CODE_SIZE * (item.markets.len() + item.securities.len());
    (largest_message - FIXED_SIZE - codes) / LINE_SIZE
}
