//! The real-time channels that are switched on.

use lionrock_proto::SecurityCode;
use lionrock_proto::omdc::{Body, ChannelMap, Stream};

use super::channel::Channel;
use super::sender::Sender;
use crate::config::FeedConfig;

#[rustfmt::skip]
const STREAMS: [Stream; 10] = [
    Stream::FullTick, Stream::Premium, Stream::Standard, Stream::BrokerQueue, Stream::OddLot,
    Stream::Reference, Stream::Status, Stream::Turnover, Stream::News, Stream::DisasterRecovery,
];

pub(super) struct Outlet {
    pub(super) channels: Vec<Channel>,
    /// By stream, its first channel and how many it has; none if it is off.
    streams: [(u32, u32); STREAMS.len()],
    /// A bit for each channel that may have a part-filled packet.
    unsent: u64,
    /// The channel whose part-filled packet goes next.
    turn: u32,
    pub(super) sender: Sender,
}

impl Outlet {
    pub(super) fn new(config: &FeedConfig, map: &ChannelMap, sender: Sender) -> Self {
        let (mut channels, mut streams) = (Vec::new(), [(0, 0); STREAMS.len()]);
        for stream in STREAMS.into_iter().filter(|&stream| config.sends(stream)) {
            let first = channels.len() as u32;
            channels.extend(map.real_time(stream).map(Channel::new));
            streams[stream as usize] = (first, channels.len() as u32 - first);
        }
        Self {
            channels,
            streams,
            unsent: 0,
            turn: 0,
            sender,
        }
    }

    #[inline]
    pub(super) fn has(&self, stream: Stream) -> bool {
        self.streams[stream as usize].1 > 0
    }

    /// Adds a message to the channel that has this security, if the stream is on.
    #[inline]
    pub(super) fn push<'a>(
        &mut self,
        stream: Stream,
        security: SecurityCode,
        message: &impl Body<'a>,
    ) {
        let (first, count) = self.streams[stream as usize];
        if let Some(offset) = security.0.checked_rem(count) {
            self.channels[(first + offset) as usize].push(message, &mut self.sender);
            self.unsent |= 1 << (first + offset);
        }
    }

    #[inline]
    pub(super) fn push_to<'a>(
        &mut self,
        streams: &[Stream],
        security: SecurityCode,
        message: &impl Body<'a>,
    ) {
        streams
            .iter()
            .for_each(|&stream| self.push(stream, security, message));
    }

    /// Adds a message that is about no one security.
    pub(super) fn announce<'a>(&mut self, stream: Stream, message: &impl Body<'a>) {
        self.push(stream, SecurityCode(0), message);
    }

    /// Sends one channel's part-filled packet, and returns whether there was one. Taking one
    /// channel a poll sends at once when the market is quiet, and lets packets fill when it is not.
    #[inline]
    pub(super) fn flush_one(&mut self) -> bool {
        if self.unsent == 0 {
            self.turn = 0;
            return false;
        }
        let index = (self.turn + self.unsent.rotate_right(self.turn).trailing_zeros()) % 64;
        self.channels[index as usize].flush(&mut self.sender);
        self.unsent &= !(1 << index);
        self.turn = index + 1;
        true
    }

    pub(super) fn flush_all(&mut self) {
        while self.flush_one() {}
    }
}
