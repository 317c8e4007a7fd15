//! What concerns the whole market: session status, news and the disaster recovery signal.

use std::time::{Duration, Instant};

use jiff::civil::Time;
use lionrock_proto::omdc::{
    DisasterRecoverySignal, News, NewsText, NewsType, Packet, Str, Stream, TradingSessionStatus,
};
use lionrock_proto::record::{FaultKind, Injection, NewsPart, Period, PeriodChange};
use lionrock_proto::{List, Market, Timestamp};

use super::outlet::Outlet;
use crate::config::{Failover, NewsEntry};
use crate::faults::FaultWindow;

const SECOND: Duration = Duration::from_secs(1);
/// How often the disaster recovery signal is repeated (an assumption).
const REPEAT: Duration = Duration::from_secs(2);

pub(super) fn announce_period(change: &PeriodChange, out: &mut Outlet) {
    for &market in Market::ALL {
        let trades_on = market == Market::Extended && change.extended_trading;
        let (sub_id, status) = if trades_on {
            Period::Morning
        } else {
            change.period
        }
        .feed_codes();
        out.announce(
            Stream::Status,
            &TradingSessionStatus {
                market_code: Str::new(market.code()),
                sub_id,
                status,
                control_flag: Str::new(if change.off_schedule { "1" } else { "0" }),
                start_date_time: change.start.truncated(SECOND),
                // The period's last second.
                end_date_time: Timestamp(change.end.0.saturating_sub(1)).truncated(SECOND),
            },
        );
    }
}

/// News and failovers: the configuration's, which come at the same times each day, and control's.
pub(super) struct Notices {
    news: Vec<NewsEntry>,
    /// In order of time: when, which item, and whether it is withdrawn then.
    releases: Vec<(Time, usize, bool)>,
    released: usize,
    failover: Option<Failover>,
    /// The last signal, and when it is repeated.
    signal: Option<(u32, Instant)>,
    midnight: Timestamp,
    /// Control's news: the pieces of an item so far, and today's count.
    draft: Vec<u8>,
    bulletins: usize,
    /// Today's injected failover, which holds while it is under way.
    outage: Option<FaultWindow>,
}

impl Notices {
    pub(super) fn new(news: &[NewsEntry], failover: Option<Failover>) -> Self {
        let times = news.iter().enumerate().flat_map(|(index, item)| {
            [(item.at.0, index, false)]
                .into_iter()
                .chain(item.withdrawn_at.map(|at| (at.0, index, true)))
        });
        let mut releases: Vec<_> = times.collect();
        releases.sort();
        Self {
            news: news.to_vec(),
            releases,
            released: 0,
            failover,
            signal: None,
            midnight: Timestamp(u64::MAX),
            draft: Vec::new(),
            bulletins: 0,
            outage: None,
        }
    }

    pub(super) fn start_day(&mut self, midnight: Timestamp) {
        (self.released, self.signal, self.midnight) = (0, None, midnight);
        (self.bulletins, self.outage) = (0, None);
    }

    pub(super) fn take_news(&mut self, part: &NewsPart, out: &mut Outlet) {
        if part.first {
            self.draft.clear();
        }
        self.draft
            .extend_from_slice(part.text.get().unwrap_or_default());
        if part.last
            && let Ok(item) = serde_json::from_slice::<NewsEntry>(&self.draft)
            && item.check().is_ok()
        {
            send_news(
                &item,
                (self.news.len() + self.bulletins) % 999 + 1,
                part.time,
                false,
                out,
            );
            self.bulletins += 1;
        }
    }

    /// A failover that is not `current` ended with a restart.
    pub(super) fn inject(&mut self, fault: &Injection, current: bool, now: Instant) {
        if fault.kind == FaultKind::SiteFailover {
            self.outage = Some(FaultWindow::new(fault, now));
        }
        if fault.kind == FaultKind::Clear || !current {
            self.outage = self.outage.map(|_| FaultWindow::OVER);
        }
    }

    /// Sends what is due by this market time.
    pub(super) fn poll(&mut self, now: Timestamp, out: &mut Outlet) {
        let at = |time| self.midnight.at_time(time);
        while let Some(&(time, index, withdrawn)) = self
            .releases
            .get(self.released)
            .filter(|it| at(it.0) <= now)
        {
            send_news(&self.news[index], index + 1, at(time), withdrawn, out);
            self.released += 1;
        }
        let planned = self
            .failover
            .filter(|it| at(it.from.0) <= now)
            .map(|it| now < at(it.until.0));
        if let Some(under_way) = planned.max(self.outage.map(|spell| spell.is_open(out.sender.now)))
        {
            let dr_status = if under_way { 1 } else { 2 };
            if self
                .signal
                .is_none_or(|(last, repeat)| last != dr_status || out.sender.now >= repeat)
            {
                self.signal = Some((dr_status, out.sender.now + REPEAT));
                out.announce(
                    Stream::DisasterRecovery,
                    &DisasterRecoverySignal { dr_status },
                );
            }
        }
    }
}

/// A long item is spread over several messages, of which only the first has the headline.
fn send_news(item: &NewsEntry, number: usize, time: Timestamp, withdrawn: bool, out: &mut Outlet) {
    let news_type = if item.is_chinese() {
        NewsType::CHINESE
    } else {
        NewsType::ENGLISH
    };
    let markets: Vec<_> = item
        .markets
        .iter()
        .map(|market| Str::new(market.0.code()))
        .collect();
    let lines: Vec<_> = item
        .lines
        .iter()
        .filter(|_| !withdrawn)
        .map(|line| NewsText::new(news_type, line))
        .collect();
    // The message has 356 bytes before its lists, and 160 a line.
    let lists = Packet::SIZES.end() - Packet::SIZES.start() - 356;
    let room = (lists - 4 * (markets.len() + item.securities.len())) / 160;
    let fragments = lines.len().div_ceil(room).max(1);
    for fragment in 0..fragments {
        out.announce(
            Stream::News,
            &News {
                news_type,
                news_id: Str::new(&format!("{number:03}")),
                headline: NewsText::new(news_type, if fragment == 0 { &item.headline } else { "" }),
                cancel_flag: withdrawn.into(),
                last_fragment: (fragment + 1 == fragments).into(),
                release_time: time.truncated(SECOND),
                market_codes: List::new(&markets),
                security_codes: List::new(&item.securities),
                lines: List::new(lines.chunks(room).nth(fragment).unwrap_or_default()),
            },
        );
    }
}
