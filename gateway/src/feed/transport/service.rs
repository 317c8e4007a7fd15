//! The whole transport of one feed, and what its parts must do together: start a day, take a
//! fault, and resume after a restart.

use std::io;

use lionrock_proto::Timestamp;
use lionrock_proto::record::{FaultKind, Injection, Period, PeriodChange};

use super::archive::{Archive, ChannelState, WARM_QUEUE_BYTES};
use super::disaster_recovery::DisasterRecovery;
use super::hours::{SharedStage, Stage, stage_at};
use super::layout::{ChannelAddress, ChannelSet, Layout};
use super::publisher::Publisher;
use super::refresh::Refresh;
use super::retransmission::Server;
use super::sender::{RecordedNumbers, Sender};
use super::settings::TransportSettings;
use crate::journal::checkpoint::{Loader, Saver};
use crate::journal::{FeedNumbers, NumbersFile};
use crate::net::listener::Listener;
use crate::net::multicast::DatagramSink;
use crate::net::tap::Tap;
use crate::runtime::byte_queue::ByteQueue;
use crate::runtime::log::Log;
use crate::runtime::mailbox::Address;

/// Where packets go. There are two, because refresh is sent from the archive's thread.
pub(crate) struct Sinks {
    pub(crate) real_time: Box<dyn DatagramSink>,
    pub(crate) refresh: Box<dyn DatagramSink>,
}

/// What joins the transport to the outside.
pub(crate) struct Endpoints {
    pub(crate) sinks: Sinks,
    /// One for each retransmission server.
    pub(crate) retransmission: Vec<Listener>,
    pub(crate) tap: Tap,
    pub(crate) log: Log,
}

/// `S` is what the archive makes each channel's snapshots from.
pub(crate) struct Transport<S> {
    publisher: Publisher,
    disaster_recovery: DisasterRecovery,
    midnight: Timestamp,
    /// When the day closed, once it has.
    close: Option<Timestamp>,
    stage: SharedStage,
    /// Here until [`start`](Self::start) hands it over.
    archive: Option<Archive<S>>,
    archive_address: Address<Archive<S>>,
}

impl<S: ChannelState> Transport<S> {
    pub(crate) fn new(
        settings: &TransportSettings,
        mut layout: Layout,
        disaster_recovery: ChannelAddress,
        endpoints: Endpoints,
    ) -> io::Result<Self> {
        let Endpoints {
            sinks,
            retransmission,
            tap,
            log,
        } = endpoints;
        let signal_channel = layout.add_disaster_recovery(disaster_recovery);
        let packets = ByteQueue::warmed(WARM_QUEUE_BYTES);
        let publisher = Publisher::new(
            settings,
            &layout,
            Sender::new(sinks.real_time, log.clone()),
            packets.clone(),
        );
        let refresh = Refresh::new(settings, &layout, Sender::new(sinks.refresh, log.clone()));
        let server = Server::new(&settings.retransmission, retransmission, tap, log)?;
        let stage = SharedStage::default();
        let archive = Archive::new(settings, &layout, packets, stage.clone(), refresh, server)?;
        Ok(Self {
            publisher,
            disaster_recovery: DisasterRecovery::new(signal_channel, settings.failover),
            midnight: Timestamp(0),
            close: None,
            stage,
            archive_address: archive.address(),
            archive: Some(archive),
        })
    }

    #[inline]
    pub(crate) fn publisher(&self) -> &Publisher {
        &self.publisher
    }

    #[inline]
    pub(crate) fn publisher_mut(&mut self) -> &mut Publisher {
        &mut self.publisher
    }

    /// Hands over the archive, which has work until the transport is dropped. Traffic is counted
    /// from here.
    pub(crate) fn start(&mut self) -> Archive<S> {
        self.publisher.reset_sent();
        self.archive.take().expect("a feed is started once")
    }

    /// Sends a Sequence Reset on every channel, and ends yesterday's failover.
    pub(crate) fn start_day(&mut self, midnight: Timestamp) {
        self.midnight = midnight;
        self.close = None;
        if self.stage.swap(Stage::Sending) != Stage::Sending {
            self.publisher.set_silent(false);
        }
        self.publisher.reset_channels();
        self.disaster_recovery.start_day(midnight);
        self.publisher.impairment().end_failover();
        self.archive_address.tell(Archive::end_failover);
    }

    pub(crate) fn note_period(&mut self, change: &PeriodChange) {
        if change.period == Period::Closed {
            self.close = Some(change.start);
        }
    }

    /// Falls silent in the evening, though never before the day's close has been published.
    pub(crate) fn keep_hours(&mut self, market_time: Timestamp) {
        if let Some(close) = self.close
            && let stage = stage_at(self.midnight, close, market_time)
            && stage > self.stage.load()
        {
            self.publisher.set_silent(true);
            self.stage.store(stage);
        }
    }

    /// Ends every fault.
    pub(crate) fn clear_faults(&mut self) {
        let mut clear = Injection::default();
        clear.kind = FaultKind::Clear;
        self.inject(clear);
    }

    /// Puts a fault in force. What was pushed before it is sent first, and so is not hit.
    pub(crate) fn inject(&mut self, fault: Injection) {
        self.publisher.transmit_all();
        let now = self.publisher.now();
        self.publisher.impairment().inject(&fault, now);
        self.disaster_recovery.inject(&fault, now);
        self.archive_address
            .tell(move |archive| archive.inject(&fault));
    }

    pub(crate) fn send_disaster_recovery_signal_if_due(&mut self, market_time: Timestamp) {
        self.disaster_recovery
            .poll(market_time, &mut self.publisher);
    }

    pub(crate) fn send_heartbeat_if_due(&mut self) {
        if self.stage.load() == Stage::Sending {
            self.publisher.send_heartbeat_if_due();
        }
    }

    /// Takes on a fault from before a restart, which has ended it.
    pub(crate) fn restore_fault(&mut self, fault: &Injection) {
        self.disaster_recovery.inject(fault, self.publisher.now());
        self.disaster_recovery.finish_injected();
    }

    /// Gives the flushed packets to the archive alone, since they were sent before a restart.
    pub(crate) fn archive_without_sending(&mut self) {
        self.publisher.divert(|frames| {
            if let Some(archive) = &mut self.archive {
                archive.store(frames);
            }
        });
    }

    /// Writes what a restore has reached.
    pub(crate) fn save(&mut self, out: &mut Saver) {
        self.publisher.flush_all();
        self.archive_without_sending();
        let archive = self
            .archive
            .as_ref()
            .expect("a feed that is restored has not started");
        archive.save(out);
        out.put(&self.publisher.events());
        out.put_list(&Vec::from_iter(self.publisher.numbers()));
        out.put(&self.disaster_recovery.has_had_injection());
        out.put_list(self.close.as_slice());
    }

    /// The day has just started.
    pub(crate) fn load(&mut self, input: &mut Loader<'_>) -> Option<()> {
        self.archive.as_mut()?.load(input)?;
        self.publisher.load(&FeedNumbers {
            events: input.take()?,
            channels: input.take_list()?,
        });
        if input.take()? {
            self.disaster_recovery.restore_injection();
        }
        self.close = input.take_list()?.pop();
        Some(())
    }

    /// Sends all of the old day, and counts the new one's events from 0, on record in this file.
    /// Returns the old day's.
    pub(crate) fn change_day(&mut self, file: Option<NumbersFile>) -> Option<NumbersFile> {
        self.publisher.change_day(file)
    }

    /// Ends a restore, and goes on from the numbers on record. Returns the channels on which the
    /// restore reached other numbers, so that receivers may hold something else.
    pub(crate) fn resume(
        &mut self,
        real_time: RecordedNumbers,
        refresh: RecordedNumbers,
    ) -> ChannelSet {
        self.publisher.flush_all();
        self.archive_without_sending();
        let renumbered = self.publisher.resume(real_time);
        if let Some(archive) = &mut self.archive {
            archive.resume(self.publisher.numbers(), refresh);
        }
        renumbered
    }
}
