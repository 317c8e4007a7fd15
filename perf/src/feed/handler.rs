//! The handler's sockets, around a sequencer for each channel.

use std::os::fd::{AsFd, BorrowedFd};
use std::time::{Duration, Instant};

use lionrock_proto::omdc::{Channel, Message, RetransmissionRequest, Stream};
use mio::{Events, Poll, Token};

use super::line::Line;
use super::retransmission::Session;
use super::sequencer::{ARBITRATION, Origin, Sequencer};
use super::{Counts, Source, Update};
use crate::Error;

/// A channel's sockets: lines A and B, then the same of its refresh channel while that is needed.
const SOCKETS: usize = 4;
const RETRANSMISSION: Token = Token(usize::MAX);
/// The most packets that one poll reads from one socket.
const BATCH: usize = 32;
/// DRStatus while the move to the secondary site is under way.
const FAILING_OVER: u32 = 1;

struct Subscription {
    channel: Channel,
    lines: [Option<Line>; SOCKETS],
    sequencer: Sequencer,
}

/// Receives some of a feed's streams. Call [`poll`](Self::poll) many times a second.
pub struct Handler {
    source: Source,
    poll: Poll,
    events: Events,
    subscriptions: Vec<Subscription>,
    /// The tokens of the sockets that may have packets.
    readable: Vec<usize>,
    session: Option<Session>,
    /// While a failover is under way, when the signal last said so.
    failing_over: Option<Instant>,
    next_wake: Instant,
    last_heard: Instant,
}

impl Handler {
    /// Starts each channel from a snapshot, or from the day's reset if that comes first.
    pub fn join(source: &Source, streams: &[Stream]) -> Result<Self, Error> {
        Self::open(source, streams, true)
    }

    /// Starts each channel from its next message, and so says nothing of what came before.
    pub(crate) fn join_from_now(source: &Source, streams: &[Stream]) -> Result<Self, Error> {
        Self::open(source, streams, false)
    }

    fn open(source: &Source, streams: &[Stream], from_snapshot: bool) -> Result<Self, Error> {
        let (poll, now, mut subscriptions) =
            (Poll::new()?, Instant::now(), Vec::<Subscription>::new());
        for channel in streams
            .iter()
            .chain(&[Stream::DisasterRecovery])
            .flat_map(|&it| source.channels.real_time(it))
        {
            if subscriptions.iter().all(|it| it.channel != channel) {
                let [a, b] = join(&channel, source, &poll, subscriptions.len() * SOCKETS)?;
                let sequencer =
                    Sequencer::new(from_snapshot && source.channels.refresh(&channel).is_some());
                subscriptions.push(Subscription {
                    channel,
                    lines: [a, b, None, None],
                    sequencer,
                });
            }
        }
        Ok(Self {
            source: source.clone(),
            poll,
            events: Events::with_capacity(256),
            subscriptions,
            readable: Vec::new(),
            session: None,
            failing_over: None,
            next_wake: now,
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
        self.poll_by(Instant::now, time, receive)
    }

    #[inline]
    pub(crate) fn poll_by(
        &mut self,
        clock: impl FnOnce() -> Instant,
        time: Duration,
        mut receive: impl FnMut(&Channel, Update<'_>),
    ) -> Result<bool, Error> {
        let time = if self.readable.is_empty() {
            time.min(ARBITRATION)
        } else {
            Duration::ZERO
        };
        // The only failure of a sound poll is a signal, and then no event is lost.
        _ = self.poll.poll(&mut self.events, Some(time));
        let (now, mut answered) = (clock(), false);
        for event in &self.events {
            match event.token() {
                RETRANSMISSION => answered = true,
                Token(token) if !self.readable.contains(&token) => self.readable.push(token),
                _ => {}
            }
        }
        let heard = !self.readable.is_empty();
        if heard {
            self.last_heard = now;
            self.read_lines(now, &mut receive)?;
        }
        // While packets wait in a socket, a hole may only be the other line's lead.
        if answered
            || now
                >= self.next_wake
                    + if self.readable.is_empty() {
                        Duration::ZERO
                    } else {
                        ARBITRATION
                    }
        {
            self.next_wake = now + ARBITRATION / 10;
            self.recover(now, &mut receive)?;
        }
        Ok(heard || answered)
    }

    #[inline]
    fn read_lines(
        &mut self,
        now: Instant,
        receive: &mut impl FnMut(&Channel, Update<'_>),
    ) -> Result<(), Error> {
        let (mut buffer, mut failing_over, mut result) = ([0; 1500], self.failing_over, Ok(()));
        self.readable.retain(|&token| {
            let Subscription {
                channel,
                lines,
                sequencer,
            } = &mut self.subscriptions[token / SOCKETS];
            let mut tell = |update: Update<'_>| {
                match update {
                    Update::Message(Message::DisasterRecoverySignal(it)) => {
                        failing_over = (it.dr_status == FAILING_OVER).then_some(now)
                    }
                    Update::Reset if channel.stream == Stream::DisasterRecovery => {
                        failing_over = None
                    }
                    _ => {}
                }
                receive(channel, update);
            };
            for _ in 0..BATCH {
                let packet = lines[token % SOCKETS]
                    .as_ref()
                    .map_or(Ok(None), |line| line.read(&mut buffer));
                match (packet.map_err(|cause| result = Err(cause)), token % SOCKETS) {
                    (Ok(Some(bytes)), line @ ..2) => {
                        sequencer.take(Origin::Line(line), bytes, now, &mut tell)
                    }
                    (Ok(Some(bytes)), _) => sequencer.take_refresh(bytes, now, &mut tell),
                    _ => return false,
                }
            }
            true
        });
        if std::mem::replace(&mut self.failing_over, failing_over).is_none()
            && failing_over.is_some()
        {
            for Subscription {
                channel,
                lines,
                sequencer,
            } in &mut self.subscriptions
            {
                if channel.stream != Stream::DisasterRecovery {
                    lines[2..].fill_with(|| None);
                    sequencer.refresh(&mut |update| receive(channel, update));
                }
            }
        }
        Ok(result?)
    }

    /// Asks for gaps, takes the answers, and joins or leaves the refresh channels.
    fn recover(
        &mut self,
        now: Instant,
        receive: &mut impl FnMut(&Channel, Update<'_>),
    ) -> Result<(), Error> {
        // The signal is repeated while it holds, and the reset that ends it may have been lost.
        self.failing_over
            .take_if(|said| now >= *said + Source::SILENCE);
        let Self {
            source,
            poll,
            subscriptions,
            session,
            ..
        } = self;
        for (
            place,
            Subscription {
                channel,
                lines,
                sequencer,
            },
        ) in subscriptions.iter_mut().enumerate()
        {
            let asker = (place, sequencer.reset_at);
            let ask = |begin_seq_num, end_seq_num| {
                if session.is_none() {
                    *session = source
                        .retransmission
                        .as_ref()
                        .and_then(|it| Session::open(it, poll.registry(), RETRANSMISSION, now));
                }
                let request = RetransmissionRequest {
                    channel_id: channel.id,
                    begin_seq_num,
                    end_seq_num,
                };
                session
                    .as_mut()
                    .map(|session| session.ask(asker, request))
                    .is_some()
            };
            sequencer.wake(now, ask, &mut |update| receive(channel, update));
            match (sequencer.needs_refresh_channel(), &lines[2]) {
                (true, None) => match source.channels.refresh(channel) {
                    Some(_) if self.failing_over.is_some() => {}
                    Some(twin) => {
                        [lines[2], lines[3]] = join(&twin, source, poll, place * SOCKETS + 2)?
                    }
                    None if sequencer.is_refreshing() => sequencer.listen(),
                    None => {}
                },
                (false, Some(_)) => lines[2..].fill_with(|| None),
                _ => {}
            }
        }
        session.take_if(|session| {
            !session.poll(now, |(place, day), packet| {
                let Subscription {
                    channel, sequencer, ..
                } = &mut subscriptions[place];
                let tell = &mut |update: Update<'_>| receive(channel, update);
                match packet {
                    _ if day != sequencer.reset_at || sequencer.is_refreshing() => {}
                    Some(bytes) => sequencer.take(Origin::Retransmission, bytes, now, tell),
                    None if sequencer.is_current() => {}
                    None => sequencer.refresh(tell),
                }
            })
        });
        Ok(())
    }

    /// Closes the sockets of the refresh channels, until a poll finds that they are needed.
    pub(crate) fn leave_refresh_channels(&mut self) {
        self.subscriptions
            .iter_mut()
            .for_each(|it| it.lines[2..].fill_with(|| None));
    }

    /// Whether every channel has handed over all that it is known to have sent.
    pub fn is_current(&self) -> bool {
        self.subscriptions
            .iter()
            .all(|it| it.sequencer.is_current())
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
        let sum = |of: fn(&Counts) -> u64| {
            self.subscriptions
                .iter()
                .map(|it| of(&it.sequencer.counts))
                .sum()
        };
        Counts {
            messages: sum(|it| it.messages),
            gaps: sum(|it| it.gaps),
            requests: sum(|it| it.requests),
            refreshes: sum(|it| it.refreshes),
            malformed: sum(|it| it.malformed),
        }
    }
}

/// Becomes readable when packets come, for a caller that waits on other things too.
impl AsFd for Handler {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.poll.registry().as_fd()
    }
}

fn join(
    channel: &Channel,
    source: &Source,
    poll: &Poll,
    token: usize,
) -> Result<[Option<Line>; 2], Error> {
    let line =
        |destination, token| Line::join(destination, source.interface, (poll.registry(), token));
    Ok([
        Some(line(channel.line_a, token)?),
        Some(line(channel.line_b, token + 1)?),
    ])
}
