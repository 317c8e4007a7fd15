//! Sends the reference data once on its real-time channel, and then over and over on its refresh
//! channel, slowly enough for a receiver with an ordinary socket buffer.

use std::time::{Duration, Instant};

use lionrock_engine::Rulebook;
use lionrock_proto::omdc::{
    ChannelMap, MarketDefinition, RefreshComplete, SecurityDefinition, Underlying,
};
use lionrock_proto::record::Limits;
use lionrock_proto::{List, Market, Security};

use super::channel::Channel;
use super::sender::Sender;
use super::{REFRESH_PAUSE, definitions};

/// The time between packets. HKEX's whole list then takes under a second.
const PACE: Duration = Duration::from_micros(100);
/// After a delay at most this many packets go out together.
const MAX_BURST: u32 = 16;

/// Two fill a packet.
const DEFINITIONS_PER_PACKET: usize = 2;

pub(super) struct ReferenceData {
    markets: Vec<MarketDefinition>,
    /// In ascending order of code.
    securities: Vec<(SecurityDefinition<'static>, Option<Underlying>)>,
    /// The next security to send.
    position: usize,
    /// `None` until the day's prices are known.
    due: Option<Instant>,
    refreshing: bool,
    pub(super) real_time: Channel,
    pub(super) refresh: Channel,
}

impl ReferenceData {
    pub(super) fn new(securities: &[Security], rules: &Rulebook, map: &ChannelMap) -> Self {
        let underlying = |security: &Security| {
            security.call.map(|call| Underlying { security_code: call.underlying })
        };
        Self {
            markets: Market::ALL
                .iter()
                .map(|&market| definitions::market(market, securities))
                .collect(),
            securities: securities
                .iter()
                .map(|it| (definitions::security(it, rules), underlying(it)))
                .collect(),
            position: 0,
            due: None,
            refreshing: false,
            real_time: Channel::new(map.reference()),
            refresh: Channel::new(map.reference_refresh()),
        }
    }

    pub(super) fn start_day(&mut self) {
        (self.position, self.due, self.refreshing) = (0, None, false);
    }

    pub(super) fn set_prices(&mut self, prices: &Limits) {
        if let Ok(at) =
            self.securities.binary_search_by_key(&prices.security, |(it, _)| it.security_code)
        {
            let definition = &mut self.securities[at].0;
            definition.previous_closing_price = prices.reference;
            (definition.pos_lower_limit, definition.pos_upper_limit) = (prices.lower, prices.upper);
        }
    }

    /// Every security has its prices now.
    pub(super) fn begin(&mut self, now: Instant) {
        self.due.get_or_insert(now);
    }

    /// Sends one packet if it is due, and returns whether it did.
    #[inline]
    pub(super) fn poll(&mut self, sender: &mut Sender) -> bool {
        let Some(due) = self.due.filter(|&due| due <= sender.now) else { return false };
        self.due = Some((due + PACE * (MAX_BURST + 1)).max(sender.now) - PACE * MAX_BURST);
        let last_seq_num = self.real_time.last_sent_number();
        let channel = if self.refreshing { &mut self.refresh } else { &mut self.real_time };
        if self.position == 0 {
            self.markets.iter().for_each(|market| channel.push(market, sender));
        }
        for (definition, underlying) in
            self.securities.iter().skip(self.position).take(DEFINITIONS_PER_PACKET)
        {
            channel.push(
                &SecurityDefinition {
                    underlyings: List::new(underlying.as_slice()),
                    ..*definition
                },
                sender,
            );
        }
        self.position += DEFINITIONS_PER_PACKET;
        if self.position >= self.securities.len() {
            if self.refreshing {
                channel.push(&RefreshComplete { last_seq_num }, sender);
                self.due = Some(sender.now + REFRESH_PAUSE);
            }
            (self.position, self.refreshing) = (0, true);
        }
        channel.flush(sender);
        true
    }
}
