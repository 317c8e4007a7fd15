//! What a receiver recovers from: each channel's latest messages and its state, served by
//! retransmission and refresh from an unpinned thread.
//!
//! The archive is given every real-time packet before it is sent, and knows nothing else. While it
//! makes a snapshot, new packets wait in its queue, so the engine is not held up.

use std::io;
use std::time::Duration;

use lionrock_proto::Timestamp;
use lionrock_proto::omdc::{Packet, RefreshComplete};
use lionrock_proto::record::Injection;

use super::history::History;
use super::hours::{SharedStage, Stage};
use super::layout::Layout;
use super::packet_queue::split_frames;
use super::packets::{Packets, is_sequence_reset};
use super::refresh::Refresh;
use super::retransmission::{Served, Server};
use super::sender::RecordedNumbers;
use super::settings::TransportSettings;
use crate::journal::checkpoint::{Loader, Saver};
use crate::journal::{ChannelNumber, NumbersFile};
use crate::runtime::background;
use crate::runtime::byte_queue::{ByteQueue, warm_buffer};
use crate::runtime::clock;
use crate::runtime::mailbox::{Address, Mailbox};

/// How long it sleeps between polls: with snapshots going out or requests waiting, and at most
/// otherwise. On a small host each waking interrupts a pinned thread.
const BUSY_TIMEOUT: Duration = Duration::from_millis(2);
const IDLE_TIMEOUT: Duration = Duration::from_millis(40);
/// After receiving this many bytes it sleeps less, so that a poll stays short and in the cache.
const BUSY_BYTES: usize = 256 << 10;
/// The part of each of the queue's two buffers that is in place from the start.
pub(super) const WARM_QUEUE_BYTES: usize = if cfg!(test) { 0 } else { 2 << 20 };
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
    /// Whether it has had a packet since its last snapshot.
    has_changed: bool,
}

impl<S: ChannelState> StoredChannel<S> {
    fn write_snapshot(&self, out: &mut Packets) {
        out.clear();
        self.state.write_snapshot(out);
        out.push(&RefreshComplete {
            last_seq_num: self.history.last_sequence(),
        });
    }
}

pub(crate) struct Archive<S> {
    mailbox: Mailbox<Self>,
    from_publisher: ByteQueue,
    /// The frames that came through it last.
    received: Vec<u8>,
    /// In the layout's order.
    channels: Vec<StoredChannel<S>>,
    stage: SharedStage,
    /// From the evening until the next Sequence Reset has come.
    is_silent: bool,
    refresh: Refresh,
    server: Server,
}

impl<S: ChannelState> Archive<S> {
    pub(super) fn new(
        settings: &TransportSettings,
        layout: &Layout,
        from_publisher: ByteQueue,
        stage: SharedStage,
        refresh: Refresh,
        server: Server,
    ) -> io::Result<Self> {
        let channels = layout.channels().iter().map(|pair| StoredChannel {
            id: pair.real_time.address.id,
            history: History::new(settings.retransmission.history),
            state: S::default(),
            has_changed: true,
        });
        Ok(Self {
            mailbox: Mailbox::new(Some(server.waker()?)),
            from_publisher,
            received: warm_buffer(WARM_QUEUE_BYTES),
            channels: channels.collect(),
            stage,
            is_silent: false,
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
    pub(crate) fn snapshots(&mut self) -> Vec<(u16, lionrock_proto::omdc::PacketBuilder)> {
        self.receive();
        let mut packets = Vec::new();
        for channel in &self.channels {
            let mut snapshot = Packets::default();
            channel.write_snapshot(&mut snapshot);
            let snapshot = snapshot.into_vec().into_iter();
            packets.extend(snapshot.map(|packet| (channel.id, packet)));
        }
        packets
    }

    pub(super) fn inject(&mut self, fault: &Injection) {
        self.refresh.impairment().inject(fault, clock::now());
        self.server.inject(fault, clock::now());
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
            for bytes in frame.packets() {
                let Ok(packet @ Packet { count: 1.., .. }) = Packet::parse(bytes) else {
                    continue;
                };
                background::yield_if_due();
                channel.has_changed = true;
                if is_sequence_reset(&packet) {
                    channel.history.restart(0);
                    channel.state = S::default();
                    self.refresh.start_day(channel.id);
                    self.server.start_day();
                    self.is_silent = false;
                } else {
                    channel.history.add(&packet, bytes);
                    channel.state.apply(&packet);
                }
            }
        }
    }

    /// A channel's state is saved as the snapshot that brings a receiver to it.
    pub(super) fn save(&self, out: &mut Saver) {
        out.put_list(&self.channel_ids());
        let mut snapshot = Packets::default();
        for channel in &self.channels {
            channel.history.save(out);
            snapshot.clear();
            channel.state.write_snapshot(&mut snapshot);
            out.put_count(snapshot.as_slice().len());
            for packet in snapshot.as_slice() {
                out.put_list(packet.clone().finish(0, Timestamp(0)));
            }
        }
    }

    /// The day has just started. Returns `None` too if the checkpoint is of other channels.
    pub(super) fn load(&mut self, input: &mut Loader<'_>) -> Option<()> {
        if input.take_list::<u16>()? != self.channel_ids() {
            return None;
        }
        for channel in &mut self.channels {
            channel.history.load(input)?;
            for _ in 0..input.take_count()? {
                channel
                    .state
                    .apply(&Packet::parse(input.take_bytes()?).ok()?);
            }
        }
        Some(())
    }

    fn channel_ids(&self) -> Vec<u16> {
        self.channels.iter().map(|channel| channel.id).collect()
    }

    /// Has the refresh channels' numbers recorded in a new day's file. Returns the old day's.
    pub(crate) fn change_day(&mut self, file: NumbersFile) -> Option<NumbersFile> {
        self.refresh.record_numbers_in(file)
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
        if (!self.is_silent && self.refresh.has_work()) || self.server.has_work() {
            BUSY_TIMEOUT
        } else if self.received.len() >= BUSY_BYTES {
            IDLE_TIMEOUT / 4
        } else {
            IDLE_TIMEOUT
        }
    }

    /// Returns whether the feed is still there.
    fn do_work(&mut self) -> bool {
        let stage = self.stage.load();
        self.is_silent |= stage != Stage::Sending;
        // After the requests have been read, so that all that their senders can have seen is here.
        if !self.receive() {
            return false;
        }
        while let Some(job) = self.mailbox.take() {
            job(self, &mut ());
        }
        let stored = |id| self.channels.iter().find(|channel| channel.id == id);
        let history_of = |id| stored(id).map(|channel| &channel.history);
        self.server
            .update_ports(stage == Stage::ShutDown, self.refresh.now());
        self.server.serve(history_of, self.refresh.now());
        if self.is_silent {
            return true;
        }
        self.refresh.poll(|id, snapshot| {
            let mut channels = self.channels.iter_mut();
            if let Some(channel) = channels.find(|channel| channel.id == id)
                && channel.has_changed
            {
                channel.has_changed = false;
                channel.write_snapshot(snapshot);
            }
        });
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
