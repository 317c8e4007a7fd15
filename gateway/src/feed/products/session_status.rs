//! The trading session status of each market segment.

use std::time::Duration;

use lionrock_proto::omdc::{Str, TradingSessionStatus};
use lionrock_proto::record::{Period, PeriodChange};
use lionrock_proto::{Market, Timestamp};

use super::product::Product;
use crate::feed::transport::{ChannelGroup, Publisher};

const SECOND: Duration = Duration::from_secs(1);

pub(super) struct SessionStatus {
    channels: ChannelGroup,
}

impl SessionStatus {
    pub(super) fn new(channels: ChannelGroup) -> Self {
        Self { channels }
    }
}

impl Product for SessionStatus {
    fn start_period(&mut self, change: &PeriodChange, out: &mut Publisher) {
        if change.during_halt {
            // The status that holds is still the halt.
            return;
        }
        let last_second = Timestamp(change.end.0.saturating_sub(1)).truncated(SECOND);
        for &market in Market::ALL {
            let period = if market == Market::Extended && change.extended_trading {
                Period::Morning
            } else {
                change.period
            };
            let (sub_id, status) = period.feed_codes();
            let message = TradingSessionStatus {
                market_code: Str::new(market.code()),
                sub_id,
                status,
                control_flag: Str::new(if change.off_schedule { "1" } else { "0" }),
                start_date_time: change.start.truncated(SECOND),
                end_date_time: last_second,
            };
            out.announce(self.channels, &message);
        }
    }
}
