//! One set-up, and a run of it from bytes in to bytes out.

use std::path::Path;
use std::time::{Duration, Instant};

use bytes::BytesMut;
use lionrock_gateway::reference::Listing;
use lionrock_gateway::{Config, InMemoryClient, InMemoryExchange, Setup};
use lionrock_proto::ocgc::{Body, ExecType, ExecutionReport, Frame, Header, Logon, Password};

use crate::flow::{Flow, broker, comp_id};

/// Before those that are measured, so that the books are full and the memory is in place.
const WARM_UP_REQUESTS: usize = 128_000;
/// The clock is virtual, so that a run under Callgrind does the same work as one without.
const TIME_PER_REQUEST: Duration = Duration::from_micros(1);
/// Long enough for the reference data to have gone.
const START_TIME: Duration = Duration::from_secs(2);

#[derive(Clone, Copy)]
pub(crate) struct Case {
    pub(crate) name: &'static str,
    pub(crate) securities: usize,
    pub(crate) sessions: usize,
    /// So many requests come in one read, and so many reads in one poll.
    pub(crate) requests_per_read: usize,
    pub(crate) reads_per_poll: usize,
    pub(crate) has_state: bool,
    pub(crate) is_full_tick_only: bool,
}

pub(crate) struct Run {
    exchange: InMemoryExchange,
    clients: Vec<InMemoryClient>,
    flow: Flow,
    case: Case,
    now: Instant,
    next_session: usize,
    replies: Vec<u8>,
    _folder: tempfile::TempDir,
}

/// One read's bytes.
struct Read {
    session: usize,
    bytes: BytesMut,
}

impl Run {
    /// `key` is a file that all runs share, since making a key takes long.
    pub(crate) fn start(case: Case, key: &Path) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let config = configuration(case, key, folder.path());
        let mut listing = Listing::made_up();
        listing.securities.truncate(case.securities);
        let flow = Flow::new(&listing.securities, case.sessions);
        let key = config.open_key().unwrap();
        let mut setup = Setup::new(config, listing, key);
        setup.date = Some(jiff::civil::date(2026, 7, 8));
        setup.state = case.has_state.then(|| folder.path().join("state"));
        let mut run = Self {
            exchange: InMemoryExchange::new(setup, |_, _| {}, |_, _| {}).unwrap(),
            clients: Vec::new(),
            flow,
            case,
            now: Instant::now(),
            next_session: 0,
            replies: Vec::new(),
            _folder: folder,
        };
        for session in 0..case.sessions {
            run.log_on(session);
        }
        let started = run.now + START_TIME;
        while run.now < started {
            run.now += Duration::from_micros(100);
            run.exchange.poll(run.now);
        }
        run.send(
            WARM_UP_REQUESTS,
            |exchange, now| while exchange.poll(now) {},
        );
        run
    }

    fn log_on(&mut self, session: usize) {
        let client = self.exchange.connect(self.now).unwrap();
        let mut bytes = BytesMut::new();
        let logon = Logon {
            password: Some(Password::new(b"any")),
            next_expected: 1,
            ..Logon::default()
        };
        logon.encode(&Header::new(comp_id(session), 1), &mut bytes);
        self.exchange.send(&client, &bytes);
        self.replies.clear();
        while self.replies.is_empty() {
            self.exchange.poll(self.now);
            self.exchange.poll_background();
            self.exchange.receive(&client, &mut self.replies);
        }
        self.clients.push(client);
    }

    /// Sends so many requests. `work` polls the exchange until it is idle, and is all that the
    /// pinned thread would do.
    pub(crate) fn send(
        &mut self,
        requests: usize,
        mut work: impl FnMut(&mut InMemoryExchange, Instant),
    ) {
        let per_poll = self.case.requests_per_read * self.case.reads_per_poll;
        let mut answers = Answers::default();
        for poll in 0..requests / per_poll {
            let reads: Vec<_> = (0..self.case.reads_per_poll)
                .map(|_| self.next_read())
                .collect();
            for read in &reads {
                self.exchange.send(&self.clients[read.session], &read.bytes);
            }
            self.now += TIME_PER_REQUEST * per_poll as u32;
            work(&mut self.exchange, self.now);
            for read in &reads {
                self.replies.clear();
                self.exchange
                    .receive(&self.clients[read.session], &mut self.replies);
                answers.count(&self.replies);
            }
            if (poll * per_poll).is_multiple_of(16 * 1024) {
                self.exchange.poll_background();
            }
        }
        assert!(
            answers.reports >= requests / per_poll * per_poll,
            "requests went unanswered"
        );
        assert!(
            answers.rejected_orders < requests / 50,
            "too many orders were rejected"
        );
    }

    fn next_read(&mut self) -> Read {
        let session = self.next_session;
        self.next_session = (session + 1) % self.case.sessions;
        let mut bytes = BytesMut::new();
        for _ in 0..self.case.requests_per_read {
            self.flow.request(session, &mut bytes);
        }
        Read { session, bytes }
    }
}

#[derive(Default)]
struct Answers {
    reports: usize,
    rejected_orders: usize,
}

impl Answers {
    fn count(&mut self, mut bytes: &[u8]) {
        while let Some(frame) = Frame::parse(bytes).unwrap() {
            bytes = &bytes[frame.as_bytes().len()..];
            if let Ok(report) = frame.decode::<ExecutionReport<'_>>() {
                self.reports += 1;
                self.rejected_orders += usize::from(report.exec_type == ExecType::REJECTED);
            }
        }
    }
}

fn configuration(case: Case, key: &Path, folder: &Path) -> Config {
    let mut text = format!("order_entry.key = {key:?}\n");
    for session in 0..case.sessions {
        text += &format!(
            "[[session]]\ncomp_id = '{}'\npassword = 'any'\nbrokers = [{}]\n\
             relax.password = 'unchecked'\n",
            comp_id(session),
            broker(session)
        );
    }
    let path = folder.join("lionrock.toml");
    std::fs::write(&path, text).unwrap();
    let config = Config::read(&path).unwrap();
    if case.is_full_tick_only {
        config.with_full_tick_only()
    } else {
        config
    }
}
