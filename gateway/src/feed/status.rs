//! Trading session status, and its refresh channel.

use std::time::{Duration, Instant};

use lionrock_proto::omdc::{ChannelMap, RefreshComplete, Str, TradingSessionStatus};
use lionrock_proto::record::{Period, PeriodChange};
use lionrock_proto::{Market, Timestamp};

use super::REFRESH_PAUSE;
use super::channel::Channel;
use super::sender::Sender;

pub(super) struct Status {
    latest: Vec<TradingSessionStatus>,
    refresh_due: Instant,
    pub(super) real_time: Channel,
    pub(super) refresh: Channel,
}

impl Status {
    pub(super) fn new(map: &ChannelMap) -> Self {
        let (real_time, refresh) = (Channel::new(map.status()), Channel::new(map.status_refresh()));
        Self {
            latest: Vec::with_capacity(Market::ALL.len()),
            refresh_due: Instant::now(),
            real_time,
            refresh,
        }
    }

    pub(super) fn start_day(&mut self) {
        self.latest.clear();
    }

    pub(super) fn publish(&mut self, change: &PeriodChange, sender: &mut Sender) {
        const SECOND: Duration = Duration::from_secs(1);
        self.latest.clear();
        for &market in Market::ALL {
            let trades_on = market == Market::Extended && change.extended_trading;
            let (sub_id, status) =
                if trades_on { Period::Morning } else { change.period }.feed_codes();
            let message = TradingSessionStatus {
                market_code: Str::new(market.code()),
                sub_id,
                status,
                control_flag: Str::new(if change.off_schedule { "1" } else { "0" }),
                start_date_time: change.start.truncated(SECOND),
                // The period's last second.
                end_date_time: Timestamp(change.end.0.saturating_sub(1)).truncated(SECOND),
            };
            self.real_time.push(&message, sender);
            self.latest.push(message);
        }
        self.real_time.flush(sender);
    }

    /// Sends a snapshot if one is due, and returns whether it did.
    #[inline]
    pub(super) fn poll(&mut self, sender: &mut Sender) -> bool {
        if sender.now < self.refresh_due {
            return false;
        }
        self.refresh_due = sender.now + REFRESH_PAUSE;
        self.latest.iter().for_each(|status| self.refresh.push(status, sender));
        let last_seq_num = self.real_time.last_sent_number();
        self.refresh.push(&RefreshComplete { last_seq_num }, sender);
        self.refresh.flush(sender);
        true
    }
}
