//! One channel's sockets, around its sequencer.

use std::io;
use std::time::Instant;

use lionrock_proto::Timestamp;
use lionrock_proto::omdc::{Channel, RetransmissionRequest};
use mio::{Registry, Token};

use super::line::{Line, LineId, MTU};
use super::retransmission::Answer;
use super::sequencer::{Origin, Sequencer, Start};
use super::source::Source;
use super::update::Update;
use crate::Error;

#[derive(Clone, Copy)]
enum ChannelKind {
    RealTime,
    Refresh,
}

/// Which of a handler's sockets a token stands for.
#[derive(Clone, Copy)]
pub(super) struct SocketId {
    subscription: usize,
    kind: ChannelKind,
    line: LineId,
}

impl SocketId {
    /// From its lowest bit up, a token has the line, the kind of channel and the subscription.
    fn token(self) -> Token {
        Token(self.subscription << 2 | (self.kind as usize) << 1 | self.line as usize)
    }

    #[inline]
    pub(super) fn of(Token(bits): Token) -> Self {
        Self {
            subscription: bits >> 2,
            kind: [ChannelKind::RealTime, ChannelKind::Refresh][bits >> 1 & 1],
            line: LineId::BOTH[bits & 1],
        }
    }

    /// Its subscription's index in the handler.
    #[inline]
    pub(super) fn subscription(self) -> usize {
        self.subscription
    }
}

pub(super) struct Subscription {
    /// Its index in the handler.
    index: usize,
    channel: Channel,
    /// By [`LineId`].
    real_time: [Line; 2],
    /// The same of its refresh channel, while that is needed.
    refresh: Option<[Line; 2]>,
    sequencer: Sequencer,
}

impl Subscription {
    pub(super) fn join(
        index: usize,
        channel: Channel,
        start: Start,
        source: &Source,
        registry: &Registry,
    ) -> Result<Self, Error> {
        let start = match source.channels.refresh(&channel) {
            Some(_) => start,
            None => Start::NextMessage,
        };
        Ok(Self {
            index,
            channel,
            real_time: join_lines(index, ChannelKind::RealTime, &channel, source, registry)?,
            refresh: None,
            sequencer: Sequencer::new(start),
        })
    }

    pub(super) fn channel(&self) -> &Channel {
        &self.channel
    }

    pub(super) fn sequencer(&self) -> &Sequencer {
        &self.sequencer
    }

    /// Reads up to so many packets from one of its sockets, and returns whether that may have more.
    #[inline]
    pub(super) fn read(
        &mut self,
        socket: SocketId,
        packets: usize,
        buffer: &mut [u8; MTU],
        now: Instant,
        receive: &mut impl FnMut(&Channel, Update<'_>),
    ) -> io::Result<bool> {
        let lines = match (socket.kind, &self.refresh) {
            (ChannelKind::RealTime, _) => &self.real_time,
            (ChannelKind::Refresh, Some(lines)) => lines,
            (ChannelKind::Refresh, None) => return Ok(false),
        };
        let origin = Origin::Line(socket.line);
        let deliver = &mut |update: Update<'_>| receive(&self.channel, update);
        for _ in 0..packets {
            let Some(bytes) = lines[socket.line as usize].read(buffer)? else {
                return Ok(false);
            };
            match socket.kind {
                ChannelKind::RealTime => self.sequencer.take(origin, bytes, now, deliver),
                ChannelKind::Refresh => self.sequencer.take_refresh(bytes, now, deliver),
            }
        }
        Ok(true)
    }

    /// Asks for what both lines have missed. `send` says whether it could ask.
    pub(super) fn recover_gaps(
        &mut self,
        now: Instant,
        mut send: impl FnMut(RetransmissionRequest) -> bool,
        receive: &mut impl FnMut(&Channel, Update<'_>),
    ) {
        let request = |begin_seq_num, end_seq_num| {
            send(RetransmissionRequest {
                channel_id: self.channel.id,
                begin_seq_num,
                end_seq_num,
            })
        };
        let deliver = &mut |update: Update<'_>| receive(&self.channel, update);
        self.sequencer.recover_gaps(now, request, deliver);
    }

    /// Takes the answer to a request that was made on the day that began at `reset_at`.
    pub(super) fn take_retransmission(
        &mut self,
        reset_at: Timestamp,
        answer: Answer<'_>,
        now: Instant,
        receive: &mut impl FnMut(&Channel, Update<'_>),
    ) {
        let sequencer = &mut self.sequencer;
        if reset_at != sequencer.reset_at() || sequencer.is_refreshing() {
            return;
        }
        let deliver = &mut |update: Update<'_>| receive(&self.channel, update);
        match answer {
            Answer::Packet(bytes) => sequencer.take(Origin::Retransmission, bytes, now, deliver),
            Answer::Refused if sequencer.is_current() => {}
            Answer::Refused => sequencer.restart_from_snapshot(deliver),
        }
    }

    /// Forgets all that the failed site has sent, any part of a snapshot included.
    pub(super) fn fail_over(&mut self, receive: &mut impl FnMut(&Channel, Update<'_>)) {
        self.leave_refresh_channel();
        let deliver = &mut |update: Update<'_>| receive(&self.channel, update);
        self.sequencer.restart_from_snapshot(deliver);
    }

    /// Does nothing if it has joined already. Where the channel has no refresh, it stops waiting
    /// for a snapshot.
    pub(super) fn join_refresh_channel(
        &mut self,
        source: &Source,
        registry: &Registry,
    ) -> Result<(), Error> {
        if self.refresh.is_some() {
            return Ok(());
        }
        if let Some(refresh) = source.channels.refresh(&self.channel) {
            let lines = join_lines(self.index, ChannelKind::Refresh, &refresh, source, registry)?;
            self.refresh = Some(lines);
        } else if self.sequencer.is_refreshing() {
            self.sequencer.restart_from_next_message();
        }
        Ok(())
    }

    pub(super) fn leave_refresh_channel(&mut self) {
        self.refresh = None;
    }
}

fn join_lines(
    subscription: usize,
    kind: ChannelKind,
    channel: &Channel,
    source: &Source,
    registry: &Registry,
) -> Result<[Line; 2], Error> {
    let join = |line: LineId| {
        let socket = SocketId {
            subscription,
            kind,
            line,
        };
        Line::join(
            line.destination(channel),
            source.interface,
            registry,
            socket.token(),
        )
    };
    Ok([join(LineId::A)?, join(LineId::B)?])
}
