//! Trading session status, and its refresh channel.

use std::time::Instant;

use lionrock_proto::omdc::{
    ChannelMap, RefreshComplete, SessionState, SessionSubId, Str, TradingSessionStatus,
};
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
    /// Announces that every segment has been in continuous trading since `opened`.
    pub(super) fn new(opened: Timestamp, map: &ChannelMap, sender: &mut Sender) -> Self {
        let continuous = |market: &Market| TradingSessionStatus {
            market_code: Str::new(market.code()),
            sub_id: SessionSubId::CONTINUOUS,
            status: SessionState::OPEN,
            control_flag: Str::new("0"),
            start_date_time: opened,
            end_date_time: Timestamp(0),
        };
        let latest: Vec<_> = Market::ALL.iter().map(continuous).collect();
        let mut real_time = Channel::open(map.status(), sender);
        latest.iter().for_each(|status| real_time.push(status, sender));
        real_time.flush(sender);
        let refresh = Channel::open(map.status_refresh(), sender);
        Self { latest, refresh_due: sender.now, real_time, refresh }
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
