//! What a receiver recovers from: each channel's latest messages and its state, served by
//! retransmission and refresh from an unpinned thread.
//!
//! The archive is given every real-time packet before it is sent, and knows nothing else. While it
//! makes a snapshot, new packets wait in its queue, so the engine is not held up.

use std::io;
use std::time::Duration;

use lionrock_proto::omdc::{Packet, PacketBuilder, RefreshComplete};
use lionrock_proto::record::Injection;

use super::history::History;
use super::layout::Layout;
use super::packet_queue::split_frames;
use super::packets::{Packets, is_sequence_reset};
use super::refresh::Refresh;
use super::retransmission::{Served, Server};
use super::sender::RecordedNumbers;
use super::settings::TransportSettings;
use crate::journal::ChannelNumber;
use crate::runtime::background;
use crate::runtime::byte_queue::ByteQueue;
use crate::runtime::clock;
use crate::runtime::mailbox::{Address, Mailbox};

/// How long it sleeps between polls: with snapshots going out or requests waiting, and at most
/// otherwise. On a small host each waking interrupts a pinned thread.
const BUSY_TIMEOUT: Duration = Duration::from_millis(1);
const IDLE_TIMEOUT: Duration = Duration::from_millis(40);
/// After receiving this many bytes it sleeps less, so that a poll stays short and in the cache.
const BUSY_BYTES: usize = 256 << 10;
/// How long a poll may go on yielding to orders: enough for a snapshot of HKEX's whole list.
const MAX_YIELD_TIME: Duration = Duration::from_millis(100);

/// What a real-time channel has said since its Sequence Reset, as a receiver would hold it.
pub(crate) trait ChannelState: Default + 'static {
    /// Takes the channel's next messages.
    fn apply(&mut self, packet: &Packet<'_>);

    /// Writes the messages that bring a new receiver to this state. The transport adds the Refresh
    /// Complete.
    fn write_snapshot(&self, out: &mut Packets);
}

/// What is stored of one real-time channel.
struct StoredChannel<S> {
    id: u16,
    history: History,
    state: S,
}

impl<S: ChannelState> StoredChannel<S> {
    fn snapshot(&self) -> Vec<PacketBuilder> {
        let mut packets = Packets::default();
        self.state.write_snapshot(&mut packets);
        packets.push(&RefreshComplete {
            last_seq_num: self.history.last_sequence(),
        });
        packets.into_vec()
    }
}

pub(crate) struct Archive<S> {
    mailbox: Mailbox<Self>,
    from_publisher: ByteQueue,
    /// The frames that came through it last.
    received: Vec<u8>,
    /// In the layout's order.
    channels: Vec<StoredChannel<S>>,
    refresh: Refresh,
    server: Server,
}

impl<S: ChannelState> Archive<S> {
    pub(super) fn new(
        settings: &TransportSettings,
        layout: &Layout,
        from_publisher: ByteQueue,
        refresh: Refresh,
        server: Server,
    ) -> io::Result<Self> {
        let channels = layout.channels().iter().map(|pair| StoredChannel {
            id: pair.real_time.address.id,
            history: History::new(settings.retransmission.history),
            state: S::default(),
        });
        Ok(Self {
            mailbox: Mailbox::new(Some(server.waker()?)),
            from_publisher,
            received: Vec::new(),
            channels: channels.collect(),
            refresh,
            server,
        })
    }

    pub(crate) fn address(&self) -> Address<Self> {
        self.mailbox.address()
    }

    pub(crate) fn served(&self) -> Served {
        self.server.served()
    }

    /// Runs until the feed has gone.
    pub(crate) fn run(mut self) {
        while self.poll(self.next_timeout()) {}
    }

    /// Waits at most so long for a request, then does what is due. Returns whether the feed is
    /// still there.
    pub(crate) fn poll(&mut self, timeout: Duration) -> bool {
        self.server.read_requests(timeout);
        let is_urgent = timeout.is_zero() || self.received.len() >= BUSY_BYTES;
        let yield_time = if is_urgent {
            Duration::ZERO
        } else {
            MAX_YIELD_TIME
        };
        background::run(yield_time, || self.do_work())
    }

    /// A snapshot of every channel, each packet with its real-time channel's ID.
    #[cfg(test)]
    pub(crate) fn snapshots(&mut self) -> Vec<(u16, PacketBuilder)> {
        self.receive();
        let mut packets = Vec::new();
        for channel in &self.channels {
            let snapshot = channel.snapshot().into_iter();
            packets.extend(snapshot.map(|packet| (channel.id, packet)));
        }
        packets
    }

    pub(super) fn inject(&mut self, fault: &Injection) {
        self.refresh.impairment().inject(fault, clock::now());
    }

    pub(super) fn end_failover(&mut self) {
        self.refresh.impairment().end_failover();
    }

    /// Stores real-time packets, which come as frames.
    pub(super) fn store(&mut self, frames: &[u8]) {
        for frame in split_frames(frames) {
            let mut channels = self.channels.iter_mut();
            let Some(channel) = channels.find(|channel| channel.id == frame.channel_id) else {
                continue;
            };
            let Ok(packet @ Packet { count: 1.., .. }) = Packet::parse(frame.packet) else {
                continue;
            };
            background::yield_if_due();
            if is_sequence_reset(&packet) {
                channel.history.restart(0);
                channel.state = S::default();
                self.refresh.start_day(channel.id);
                self.server.start_day();
            } else {
                channel.history.add(&packet, frame.packet);
                channel.state.apply(&packet);
            }
        }
    }

    /// Goes on from the numbers on record after a restart. A history that has been rebuilt with
    /// other numbers is dropped, and receivers then use refresh.
    pub(super) fn resume(
        &mut self,
        real_time: impl Iterator<Item = ChannelNumber>,
        refresh: RecordedNumbers,
    ) {
        for (channel, number) in self.channels.iter_mut().zip(real_time) {
            if channel.history.last_sequence() != number.last {
                channel.history.restart(number.last);
            }
        }
        self.refresh.resume(refresh);
    }

    fn next_timeout(&self) -> Duration {
        if self.refresh.has_work() || self.server.has_work() {
            BUSY_TIMEOUT
        } else if self.received.len() >= BUSY_BYTES {
            IDLE_TIMEOUT / 4
        } else {
            IDLE_TIMEOUT
        }
    }

    /// Returns whether the feed is still there.
    fn do_work(&mut self) -> bool {
        // After the requests have been read, so that all that their senders can have seen is here.
        if !self.receive() {
            return false;
        }
        while let Some(job) = self.mailbox.take() {
            job(self, &mut ());
        }
        let stored = |id| self.channels.iter().find(|channel| channel.id == id);
        let history_of = |id| stored(id).map(|channel| &channel.history);
        self.server.serve(history_of, self.refresh.now());
        self.refresh
            .poll(|id| stored(id).map(StoredChannel::snapshot).unwrap_or_default());
        true
    }

    /// Stores the packets that wait. Returns whether the feed is still there.
    fn receive(&mut self) -> bool {
        let mut frames = std::mem::take(&mut self.received);
        if !self.from_publisher.read(&mut frames) {
            return false;
        }
        self.refresh.set_now(clock::now());
        self.store(&frames);
        self.received = frames;
        true
    }
}
