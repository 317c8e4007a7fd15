//! A session with the retransmission server. It is opened for a gap and closed when idle, because
//! a user has one session at a time.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::os::fd::AsRawFd;
use std::time::{Duration, Instant};

use lionrock_proto::Timestamp;
use lionrock_proto::omdc::{
    Body, Logon, Message, Packet, PacketBuilder, RetransmissionRequest, Str,
};
use mio::unix::SourceFd;
use mio::{Interest, Registry, Token};

use super::sequencer::PATIENCE;
use crate::client::Link;

const IDLE_TIME: Duration = Duration::from_millis(100);

/// Whose request it is: a place among the handler's channels, and that channel's day.
pub(super) type Asker = (usize, Timestamp);

pub(super) struct Session {
    link: Link,
    logged_on: bool,
    /// Requests that have not been served in full, oldest first, and how many have been sent.
    requests: VecDeque<(Asker, RetransmissionRequest)>,
    sent: usize,
    last_busy: Instant,
    /// When it last had an answer, or awaited none.
    last_progress: Instant,
}

impl Session {
    pub(super) fn open(
        (address, user): &(SocketAddr, String),
        registry: &Registry,
        token: Token,
        now: Instant,
    ) -> Option<Self> {
        let mut link = Link::connect(*address).ok()?;
        registry
            .register(
                &mut SourceFd(&link.stream.as_raw_fd()),
                token,
                Interest::READABLE,
            )
            .ok()?;
        send(
            &mut link,
            &Logon {
                username: Str::new(user),
            },
        );
        Some(Self {
            link,
            logged_on: false,
            requests: VecDeque::new(),
            sent: 0,
            last_busy: now,
            last_progress: now,
        })
    }

    pub(super) fn ask(&mut self, asker: Asker, request: RetransmissionRequest) {
        self.requests.push_back((asker, request));
    }

    /// Hands over each packet that has come, or `None` for a request that will not be served.
    /// Returns whether the session goes on.
    pub(super) fn poll(
        &mut self,
        now: Instant,
        mut answer: impl FnMut(Asker, Option<&[u8]>),
    ) -> bool {
        let awaited = self.requests.len();
        let sound = self.read(&mut answer).is_some();
        if self.requests.len() < awaited || awaited == 0 {
            self.last_progress = now;
        }
        let sound = sound && now < self.last_progress + PATIENCE;
        if self.logged_on {
            self.requests
                .range(self.sent..)
                .for_each(|(_, request)| send(&mut self.link, request));
            self.sent = self.requests.len();
        }
        if !self.requests.is_empty() {
            self.last_busy = now;
        }
        let open = sound && self.link.write().is_ok() && now < self.last_busy + IDLE_TIME;
        if !open {
            self.requests
                .drain(..)
                .for_each(|(asker, _)| answer(asker, None));
        }
        open
    }

    fn read(&mut self, answer: &mut impl FnMut(Asker, Option<&[u8]>)) -> Option<()> {
        loop {
            let more = self.link.read();
            let mut inbox = std::mem::take(&mut self.link.inbox);
            let mut rest = &inbox[..];
            while let Some(bytes) = rest
                .first_chunk()
                .and_then(|&size| rest.split_off(..u16::from_le_bytes(size).into()))
            {
                self.take(bytes, answer)?;
            }
            inbox.drain(..inbox.len() - rest.len());
            self.link.inbox = inbox;
            if !more.ok()? {
                return Some(());
            }
        }
    }

    fn take(&mut self, bytes: &[u8], answer: &mut impl FnMut(Asker, Option<&[u8]>)) -> Option<()> {
        let packet = Packet::parse(bytes).ok()?;
        let served = match packet.messages().next() {
            None => {
                self.link.outbox.extend_from_slice(bytes);
                false
            }
            Some(Ok(Message::LogonResponse(response))) => {
                self.logged_on = response.session_status == 0;
                return self.logged_on.then_some(());
            }
            Some(Ok(Message::RetransmissionResponse(response))) if response.retrans_status == 0 => {
                false
            }
            Some(Ok(Message::RetransmissionResponse(_))) => {
                answer(self.requests.front()?.0, None);
                true
            }
            Some(_) => {
                let (asker, request) = self.requests.front()?;
                answer(*asker, Some(bytes));
                u64::from(packet.sequence) + u64::from(packet.count) > request.end_seq_num.into()
            }
        };
        if served {
            self.requests.pop_front();
            self.sent = self.sent.checked_sub(1)?;
        }
        Some(())
    }
}

fn send<'a>(link: &mut Link, message: &impl Body<'a>) {
    let mut packet = PacketBuilder::new();
    assert!(packet.push(message), "a request fits an empty packet");
    link.outbox
        .extend_from_slice(packet.finish(0, Timestamp(0)));
}
