//! Polls the sockets of all subscribed channels, and drives their recovery.

use std::collections::VecDeque;
use std::os::fd::{AsFd, BorrowedFd};
use std::time::{Duration, Instant};

use lionrock_proto::omdc::{Channel, Message, Stream};
use mio::{Events, Poll, Token};

use super::counts::Counts;
use super::line::MTU;
use super::retransmission::{Pending, Requester};
use super::retransmission_client::RetransmissionClient;
use super::sequencer::{ARBITRATION_WINDOW, Start};
use super::source::Source;
use super::subscription::{SocketId, Subscription};
use super::update::Update;
use crate::Error;

const RETRANSMISSION: Token = Token(usize::MAX);
const MAX_EVENTS: usize = 256;
/// Gaps are looked for this often, which is small beside the arbitration window.
const RECOVERY_INTERVAL: Duration = Duration::from_millis(2);
/// DRStatus while the move to the secondary site is under way.
const FAILING_OVER: u32 = 1;

/// The most packets that one poll reads from one socket.
const MAX_BATCH: usize = 32;

/// How much one poll reads.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Extent {
    /// A batch from each socket that has any.
    AllSockets,
    /// For a caller that has only microseconds to spare.
    OnePacket,
}

/// Receives some of a feed's streams. Call [`poll`](Self::poll) many times a second.
pub struct Handler {
    source: Source,
    poll: Poll,
    events: Events,
    subscriptions: Vec<Subscription>,
    /// The sockets that may have packets.
    readable: VecDeque<Token>,
    retransmission: Option<RetransmissionClient>,
    /// While a failover is under way, when the signal last said so.
    failing_over: Option<Instant>,
    next_recovery: Instant,
    last_heard: Instant,
}

impl Handler {
    /// Starts each channel from a snapshot, or from the day's reset if that comes first.
    pub fn join(source: &Source, streams: &[Stream]) -> Result<Self, Error> {
        Self::open(source, streams, Start::Snapshot)
    }

    /// Starts each channel from its next message, and so says nothing of what came before.
    pub(crate) fn join_from_now(source: &Source, streams: &[Stream]) -> Result<Self, Error> {
        Self::open(source, streams, Start::NextMessage)
    }

    fn open(source: &Source, streams: &[Stream], start: Start) -> Result<Self, Error> {
        let poll = Poll::new()?;
        let now = Instant::now();
        let channels = streams
            .iter()
            .chain(&[Stream::DisasterRecovery])
            .flat_map(|&stream| source.channels.real_time(stream));
        let mut subscriptions: Vec<Subscription> = Vec::new();
        for channel in channels {
            if subscriptions.iter().all(|it| *it.channel() != channel) {
                let index = subscriptions.len();
                let joined = Subscription::join(index, channel, start, source, poll.registry())?;
                subscriptions.push(joined);
            }
        }
        Ok(Self {
            source: source.clone(),
            poll,
            events: Events::with_capacity(MAX_EVENTS),
            subscriptions,
            readable: VecDeque::new(),
            retransmission: RetransmissionClient::new(source, RETRANSMISSION, now),
            failing_over: None,
            next_recovery: now,
            last_heard: now,
        })
    }

    /// Hands over what has come, after waiting for at most `time`. Returns whether any packet had
    /// come.
    #[inline]
    pub fn poll(
        &mut self,
        time: Duration,
        receive: impl FnMut(&Channel, Update<'_>),
    ) -> Result<bool, Error> {
        self.poll_with(Instant::now, time, Extent::AllSockets, receive)
    }

    #[inline]
    pub(crate) fn poll_with(
        &mut self,
        clock: impl FnOnce() -> Instant,
        time: Duration,
        extent: Extent,
        mut receive: impl FnMut(&Channel, Update<'_>),
    ) -> Result<bool, Error> {
        let timeout = if self.is_behind() {
            Duration::ZERO
        } else {
            time.min(ARBITRATION_WINDOW)
        };
        // The only failure of a sound poll is a signal, and then no event is lost.
        _ = self.poll.poll(&mut self.events, Some(timeout));
        let now = clock();
        let mut has_answers = false;
        for event in &self.events {
            let token = event.token();
            if token == RETRANSMISSION {
                has_answers = true;
            } else if !self.readable.contains(&token) {
                self.readable.push_back(token);
            }
        }
        let has_packets = !self.readable.is_empty();
        if has_packets {
            self.last_heard = now;
            self.read_lines(now, extent, &mut receive)?;
        }
        // While packets wait in a socket, what seems a gap may only be the other line's lead.
        let recovery_due = if self.is_behind() {
            self.next_recovery + ARBITRATION_WINDOW
        } else {
            self.next_recovery
        };
        if has_answers || now >= recovery_due {
            self.next_recovery = now + RECOVERY_INTERVAL;
            self.recover(now, &mut receive)?;
        }
        Ok(has_packets || has_answers)
    }

    #[inline]
    fn read_lines(
        &mut self,
        now: Instant,
        extent: Extent,
        receive: &mut impl FnMut(&Channel, Update<'_>),
    ) -> Result<(), Error> {
        let was_failing_over = self.failing_over.is_some();
        let mut watch_for_failover = |channel: &Channel, update: Update<'_>| {
            match update {
                Update::Message(Message::DisasterRecoverySignal(signal)) => {
                    self.failing_over = (signal.dr_status == FAILING_OVER).then_some(now);
                }
                Update::Reset if channel.stream == Stream::DisasterRecovery => {
                    self.failing_over = None;
                }
                _ => {}
            }
            receive(channel, update);
        };
        let mut buffer = [0; MTU];
        let (sockets, batch) = match extent {
            Extent::AllSockets => (self.readable.len(), MAX_BATCH),
            Extent::OnePacket => (1, 1),
        };
        let mut result = Ok(());
        for _ in 0..sockets {
            let Some(token) = self.readable.pop_front() else {
                break;
            };
            let socket = SocketId::of(token);
            let subscription = &mut self.subscriptions[socket.subscription()];
            match subscription.read(socket, batch, &mut buffer, now, &mut watch_for_failover) {
                Ok(true) => self.readable.push_back(token),
                Ok(false) => {}
                Err(cause) => result = Err(cause.into()),
            }
        }
        if self.failing_over.is_some() && !was_failing_over {
            for subscription in &mut self.subscriptions {
                if subscription.channel().stream != Stream::DisasterRecovery {
                    subscription.fail_over(receive);
                }
            }
        }
        result
    }

    /// Asks for gaps, joins or leaves the refresh channels, and takes the answers.
    fn recover(
        &mut self,
        now: Instant,
        receive: &mut impl FnMut(&Channel, Update<'_>),
    ) -> Result<(), Error> {
        // The signal is repeated while it holds, and the reset that ends it may have been lost.
        if self
            .failing_over
            .is_some_and(|signalled| now >= signalled + Source::SILENCE)
        {
            self.failing_over = None;
        }
        for index in 0..self.subscriptions.len() {
            self.request_gaps(index, now, receive);
            self.join_or_leave_refresh(index)?;
        }
        self.take_retransmissions(now, receive);
        Ok(())
    }

    fn request_gaps(
        &mut self,
        index: usize,
        now: Instant,
        receive: &mut impl FnMut(&Channel, Update<'_>),
    ) {
        let subscription = &mut self.subscriptions[index];
        let requester = Requester {
            subscription: index,
            reset_at: subscription.sequencer().reset_at(),
        };
        let send = |request| {
            let Some(client) = &mut self.retransmission else {
                return false;
            };
            client.request(Pending { requester, request });
            true
        };
        subscription.recover_gaps(now, send, receive);
    }

    fn join_or_leave_refresh(&mut self, index: usize) -> Result<(), Error> {
        let subscription = &mut self.subscriptions[index];
        if !subscription.sequencer().needs_refresh_channel() {
            subscription.leave_refresh_channel();
            return Ok(());
        }
        // Until a failover ends, a snapshot may be the failed site's.
        let has_refresh = || {
            self.source
                .channels
                .refresh(subscription.channel())
                .is_some()
        };
        if self.failing_over.is_some() && has_refresh() {
            return Ok(());
        }
        subscription.join_refresh_channel(&self.source, self.poll.registry())
    }

    fn take_retransmissions(
        &mut self,
        now: Instant,
        receive: &mut impl FnMut(&Channel, Update<'_>),
    ) {
        let Some(client) = &mut self.retransmission else {
            return;
        };
        client.poll(self.poll.registry(), now, |requester, answer| {
            let subscription = &mut self.subscriptions[requester.subscription];
            subscription.take_retransmission(requester.reset_at, answer, now, receive);
        });
    }

    /// Closes the sockets of the refresh channels, until a poll finds that they are needed.
    pub(crate) fn leave_refresh_channels(&mut self) {
        for subscription in &mut self.subscriptions {
            subscription.leave_refresh_channel();
        }
    }

    /// Whether every channel has handed over all that it is known to have sent.
    pub fn is_current(&self) -> bool {
        self.subscriptions
            .iter()
            .all(|it| it.sequencer().is_current())
    }

    /// Whether the last poll left packets unread, for which its descriptor gives no new sign.
    #[inline]
    pub fn is_behind(&self) -> bool {
        !self.readable.is_empty()
    }

    /// How long it is since any packet came. A live feed has a heartbeat every two seconds.
    pub fn silence(&self) -> Duration {
        self.last_heard.elapsed()
    }

    /// The totals over all channels.
    pub fn counts(&self) -> Counts {
        let mut total = Counts::default();
        for subscription in &self.subscriptions {
            total.add(subscription.sequencer().counts());
        }
        total
    }
}

/// Becomes readable when packets come, for a caller that waits on other things too.
impl AsFd for Handler {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.poll.registry().as_fd()
    }
}
