//! Gets requests for retransmission served, by whichever server can.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use mio::{Registry, Token};

use super::retransmission::{Answer, End, Pending, Requester, Session};
use super::sequencer::RETRANSMISSION_TIMEOUT;
use super::source::Source;

/// How long it waits to log on again, while another program has the user's one session.
const RETRY_INTERVAL: Duration = Duration::from_millis(50);

pub(super) struct RetransmissionClient {
    user: String,
    /// The one to use is the first.
    servers: VecDeque<SocketAddr>,
    token: Token,
    session: Option<Session>,
    /// Requests that no session has, oldest first. All are refused at the deadline.
    waiting: VecDeque<Pending>,
    deadline: Option<Instant>,
    next_attempt: Instant,
    /// How many servers have failed since the last answer.
    failures: usize,
}

impl RetransmissionClient {
    /// `None` if the source has no server.
    pub(super) fn new(source: &Source, token: Token, now: Instant) -> Option<Self> {
        let (first, user) = source.retransmission.clone()?;
        let mut servers = VecDeque::from([first]);
        servers.extend(&source.other_retransmission_servers);
        Some(Self {
            user,
            servers,
            token,
            session: None,
            waiting: VecDeque::new(),
            deadline: None,
            next_attempt: now,
            failures: 0,
        })
    }

    /// Queues a request, which the next poll sends.
    pub(super) fn request(&mut self, pending: Pending) {
        self.waiting.push_back(pending);
    }

    /// Hands over the answers that have come. A request is refused once every server has failed,
    /// or the user's session has been another program's for too long.
    pub(super) fn poll(
        &mut self,
        registry: &Registry,
        now: Instant,
        mut answer: impl FnMut(Requester, Answer<'_>),
    ) {
        match self.poll_session(registry, now, &mut answer) {
            Ok(()) | Err(End::Idle) => return,
            Err(End::UserIsConnected) => self.next_attempt = now + RETRY_INTERVAL,
            Err(End::Broken) => {
                self.servers.rotate_left(1);
                self.failures += 1;
            }
        }
        let deadline = *self.deadline.get_or_insert(now + RETRANSMISSION_TIMEOUT);
        if self.failures >= self.servers.len() || now >= deadline {
            for pending in self.waiting.drain(..) {
                answer(pending.requester, Answer::Refused);
            }
        }
        if self.waiting.is_empty() {
            self.forget_failures();
        }
    }

    fn poll_session(
        &mut self,
        registry: &Registry,
        now: Instant,
        answer: &mut impl FnMut(Requester, Answer<'_>),
    ) -> Result<(), End> {
        if self.session.is_none() && !self.waiting.is_empty() && now >= self.next_attempt {
            let session = Session::open(self.servers[0], &self.user, registry, self.token, now);
            self.session = Some(session.ok_or(End::Broken)?);
        }
        let Some(session) = &mut self.session else {
            return Ok(());
        };
        for pending in self.waiting.drain(..) {
            session.request(pending);
        }
        let mut has_answered = false;
        let result = session.poll(now, |requester, it| {
            has_answered = true;
            answer(requester, it);
        });
        if let Some(ended) = self.session.take_if(|_| result.is_err()) {
            self.waiting = ended.into_unserved();
        }
        if has_answered {
            self.forget_failures();
        }
        result
    }

    fn forget_failures(&mut self) {
        self.failures = 0;
        self.deadline = None;
    }
}
