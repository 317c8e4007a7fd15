//! Drives sessions from a fuzzer's bytes. Frames are sealed here, since no fuzzer finds a checksum.

use std::cell::RefCell;
use std::time::{Duration, Instant};

use lionrock_engine::Event;
use lionrock_proto::Timestamp;
use lionrock_proto::ocgc::{BuiltInSession, Frame};
use lionrock_proto::record::Command;

use super::{Context, LogonRequest, Outcome, Session};
use crate::config::Secret;
use crate::fuzzing::small_market::SMALL;
use crate::journal::{Input, Writer};
use crate::order_entry::password::Decrypted;
use crate::order_entry::spool::Spool;
use crate::order_entry::{Ending, Register, recipient};

/// Flags in a step's first byte, whose two low bits are the session, or 3 for the clock.
const OWN_NUMBER: u8 = 4;
const POSS_DUP: u8 = 8;
const FOREIGN: u8 = 16;
const RECONNECT: u8 = 32;

thread_local! {
    /// A spool takes milliseconds to open, so all inputs share one.
    static CONTEXT: RefCell<Context> = RefCell::new(Context {
        now: Instant::now(),
        heartbeat: Duration::from_secs(20),
        spool: Spool::new(spool_file(), None),
        directory: SMALL.directory(),
        times: Default::default(),
        statistics: Default::default(),
    });
}

fn spool_file() -> Writer {
    Writer::temporary(&Default::default()).unwrap()
}

impl Register {
    /// Takes steps from 09:00. The clock's has two bytes of seconds. A session's has a sequence
    /// number if it brings its own, a type, a size, four bytes of presence map, and the fields.
    pub(crate) fn converse(self, steps: &[u8], engine: impl FnMut(Input) -> Vec<Event>) {
        CONTEXT.with_borrow_mut(|cx| {
            cx.spool.start_day(self.day.start());
            let time = self.day.start() + Duration::from_secs(9 * 3600);
            let mut talk = Talk {
                sessions: self.sessions,
                cx,
                time,
                steps,
                engine,
            };
            while talk.step().is_some() {}
        });
    }
}

struct Talk<'a, E> {
    sessions: Vec<Session>,
    cx: &'a mut Context,
    time: Timestamp,
    steps: &'a [u8],
    engine: E,
}

impl<E: FnMut(Input) -> Vec<Event>> Talk<'_, E> {
    fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.steps.split_off(..N)?.try_into().ok()
    }

    fn step(&mut self) -> Option<()> {
        let [flags] = self.take()?;
        let id = usize::from(flags & 3);
        if id == 3 {
            return self
                .take()
                .map(|seconds| self.wait(u16::from_le_bytes(seconds)));
        }
        let own = if flags & OWN_NUMBER == 0 {
            None
        } else {
            Some(u32::from_le_bytes(self.take()?))
        };
        let ([message_type, size], map) = (self.take()?, self.take::<4>()?);
        let fields = self.steps.split_off(..usize::from(size))?;
        if flags & RECONNECT != 0 || self.sessions[id].link.is_none() {
            self.log_on(id, own);
        }
        if self.sessions[id].link.is_none() {
            return Some(());
        }
        let mut bytes = vec![2];
        bytes.extend((58 + u16::from(size)).to_le_bytes());
        bytes.push(message_type);
        bytes.extend(own.unwrap_or(self.sessions[id].next_in).to_le_bytes());
        bytes.extend([u8::from(flags & POSS_DUP != 0), 0]);
        bytes.extend(self.sessions[id].account.comp_id.as_bytes());
        bytes.extend((flags & FOREIGN != 0).then_some(b'!'));
        bytes.resize(22, 0);
        bytes.extend(map.iter().chain(&[0; 28]).chain(fields));
        bytes.extend(crc_fast::crc32_iscsi(&bytes).to_le_bytes());
        let frame = Frame::parse(&bytes).unwrap().unwrap();
        let result = self.sessions[id].receive(self.cx, self.time, &frame);
        if let Ok(Outcome::Command(input)) = result {
            self.run(input);
            self.sessions[id].barrier_returned();
        }
        self.read_output(id, result.map(drop));
        Some(())
    }

    fn wait(&mut self, seconds: u16) {
        self.time = self.time + Duration::from_secs(seconds.into());
        self.cx.now += Duration::from_secs(u64::from(seconds) % 100);
        self.run(Command::Clock(self.time).into());
        for id in 0..self.sessions.len() {
            let result = self.sessions[id].wake(self.cx);
            self.read_output(id, result);
        }
    }

    fn log_on(&mut self, id: usize, next_expected: Option<u32>) {
        let (session, time) = (&mut self.sessions[id], self.time);
        session.disconnect();
        let request = LogonRequest {
            sequence: session.next_in,
            next_expected: next_expected.unwrap_or(session.next_out()),
            real_time: time,
            market_time: time,
        };
        let current = Ok(Secret(BuiltInSession::PASSWORD.into()));
        let result = session.log_on(self.cx, request, &Decrypted { current, new: None });
        self.read_output(id, result);
    }

    fn run(&mut self, input: Input) {
        for event in (self.engine)(input) {
            if let Event::Client(event) = event
                && let Some(session) = recipient(&event)
            {
                self.sessions[usize::from(session.0)].report(self.cx, &event);
            }
        }
    }

    /// All that a session says must decode, be its own, and have a number that it has given out.
    fn read_output(&mut self, id: usize, result: Result<(), Ending>) {
        let session = &mut self.sessions[id];
        while !session.outbox.is_empty() || result.is_ok() && session.is_behind() {
            let output = session.outbox.split();
            let mut rest = &output[..];
            while !rest.is_empty() {
                let frame = Frame::parse(rest).unwrap().unwrap();
                frame.message().unwrap();
                assert_eq!(frame.header().comp_id, session.account.comp_id);
                assert!((1..session.next_out()).contains(&frame.header().sequence));
                rest = &rest[frame.as_bytes().len()..];
            }
            if result.is_ok() {
                session.catch_up(self.cx).unwrap();
            }
        }
        if result.is_err() {
            session.disconnect();
        }
    }
}
