//! Sends the reference data once on its real-time channel, and then over and over on its refresh
//! channel, slowly enough for a receiver with an ordinary socket buffer.

use std::time::{Duration, Instant};

use lionrock_proto::Security;
use lionrock_proto::omdc::{ChannelMap, PacketBuilder, RefreshComplete};

use super::channel::Channel;
use super::sender::Sender;
use super::{REFRESH_PAUSE, definitions};

/// The time between packets. HKEX's whole list then takes under a second.
const PACE: Duration = Duration::from_micros(100);
/// After a delay at most this many packets go out together.
const MAX_BURST: u32 = 16;

pub(super) struct ReferenceData {
    packets: Vec<PacketBuilder>,
    /// The next to send.
    position: usize,
    due: Instant,
    refreshing: bool,
    pub(super) real_time: Channel,
    pub(super) refresh: Channel,
}

impl ReferenceData {
    pub(super) fn new(securities: &[Security], map: &ChannelMap, sender: &mut Sender) -> Self {
        Self {
            packets: definitions::packets(securities),
            position: 0,
            due: sender.now,
            refreshing: false,
            real_time: Channel::open(map.reference(), sender),
            refresh: Channel::open(map.reference_refresh(), sender),
        }
    }

    /// Sends one packet if it is due, and returns whether it did.
    #[inline]
    pub(super) fn poll(&mut self, sender: &mut Sender) -> bool {
        if sender.now < self.due {
            return false;
        }
        self.due = (self.due + PACE * (MAX_BURST + 1)).max(sender.now) - PACE * MAX_BURST;
        if let Some(packet) = self.packets.get(self.position) {
            let channel = if self.refreshing { &mut self.refresh } else { &mut self.real_time };
            channel.send(packet, sender);
            self.position += 1;
            return true;
        }
        if self.refreshing {
            let last_seq_num = self.real_time.last_sent_number();
            self.refresh.push(&RefreshComplete { last_seq_num }, sender);
            self.refresh.flush(sender);
            self.due = sender.now + REFRESH_PAUSE;
        }
        (self.position, self.refreshing) = (0, true);
        true
    }
}
