//! Drives sessions from a fuzzer's bytes. Checksums are added here, since no fuzzer finds one.

use std::cell::RefCell;
use std::time::Duration;

use lionrock_engine::Event;
use lionrock_proto::Timestamp;
use lionrock_proto::ocgc::{BuiltInSession, Frame};
use lionrock_proto::record::Command;

use super::small_market::SMALL;
use crate::config::Secret;
use crate::journal::{EngineJournal, Input};
use crate::order_entry::session::{
    Context, Decrypted, Disconnect, LogonRequest, LogonTerms, Outcome, Session, recipient,
    temporary_journals,
};

/// The two low bits of a step's first byte are a session, or this for the clock.
const ACTOR_BITS: u8 = 3;
const CLOCK: usize = 3;
/// Its other bits.
const OWN_NUMBER: u8 = 4;
const POSS_DUP: u8 = 8;
const FOREIGN: u8 = 16;
const RECONNECT: u8 = 32;

const START_OF_MESSAGE: u8 = 2;
const EMPTY_FRAME_SIZE: u16 = 58;
const PRESENCE_MAP_AT: usize = 22;
const BODY_AT: usize = 54;

/// A long run starts afresh with the shared store, so that it does not fill the disk.
const MAX_SHARED_BYTES: u64 = 64 << 20;

thread_local! {
    /// A store takes milliseconds to open, so all inputs share one.
    static CONTEXT: RefCell<(Context, EngineJournal)> = RefCell::new(new_context());
}

fn new_context() -> (Context, EngineJournal) {
    let (journal, store) = temporary_journals(&Default::default()).unwrap();
    (
        Context::new(store, SMALL.directory(), Duration::from_secs(20)),
        journal,
    )
}

/// Takes steps from 09:00. The clock's has two bytes of seconds. A session's has a sequence number
/// if it brings its own, a type, a size, four bytes of presence map, and the fields.
pub(super) fn converse(steps: &[u8], engine: impl FnMut(Input) -> Vec<Event>) {
    CONTEXT.with_borrow_mut(|shared| {
        if shared.1.files().flushed() > MAX_SHARED_BYTES {
            *shared = new_context();
        }
        let (cx, journal) = shared;
        let clients = SMALL.sessions().map(|session| Client {
            session,
            is_logged_on: false,
        });
        let mut conversation = Conversation {
            clients: clients.collect(),
            cx,
            journal,
            time: SMALL.day().start() + Duration::from_secs(9 * 3600),
            steps,
            engine,
        };
        while conversation.step().is_some() {}
    });
}

struct Conversation<'a, E> {
    clients: Vec<Client>,
    cx: &'a mut Context,
    journal: &'a mut EngineJournal,
    time: Timestamp,
    steps: &'a [u8],
    engine: E,
}

impl<E: FnMut(Input) -> Vec<Event>> Conversation<'_, E> {
    fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.steps.split_off(..N)?.try_into().ok()
    }

    /// Returns `None` once the bytes have run out.
    fn step(&mut self) -> Option<()> {
        let [flags] = self.take()?;
        let actor = usize::from(flags & ACTOR_BITS);
        if actor == CLOCK {
            let seconds = u16::from_le_bytes(self.take()?);
            self.wait(seconds);
            return Some(());
        }
        let mut own_number = None;
        if flags & OWN_NUMBER != 0 {
            own_number = Some(u32::from_le_bytes(self.take()?));
        }
        let [message_type, size] = self.take()?;
        let presence_map: [u8; 4] = self.take()?;
        let fields = self.steps.split_off(..usize::from(size))?;

        let client = &mut self.clients[actor];
        if flags & RECONNECT != 0 || !client.is_logged_on {
            client.log_on(self.cx, self.time, own_number);
        }
        if !client.is_logged_on {
            return Some(());
        }
        let next_in = client.session.standing(self.cx.now()).next_in;
        let mut bytes = vec![START_OF_MESSAGE];
        bytes.extend((EMPTY_FRAME_SIZE + u16::from(size)).to_le_bytes());
        bytes.push(message_type);
        bytes.extend(own_number.unwrap_or(next_in).to_le_bytes());
        bytes.extend([u8::from(flags & POSS_DUP != 0), 0]);
        bytes.extend(client.session.account().comp_id.as_bytes());
        if flags & FOREIGN != 0 {
            bytes.push(b'!');
        }
        bytes.resize(PRESENCE_MAP_AT, 0);
        bytes.extend(presence_map);
        bytes.resize(BODY_AT, 0);
        bytes.extend(fields);
        bytes.extend(crc_fast::crc32_iscsi(&bytes).to_le_bytes());
        self.send(actor, &Frame::parse(&bytes).unwrap().unwrap());
        Some(())
    }

    fn send(&mut self, actor: usize, frame: &Frame<'_>) {
        let result = self.clients[actor]
            .session
            .receive(self.cx, self.time, frame);
        if let Ok(Outcome::Command(input)) = result {
            self.run(input);
            self.clients[actor].session.barrier_returned(self.cx);
        }
        self.clients[actor].read_output(self.cx, result.map(drop));
    }

    fn wait(&mut self, seconds: u16) {
        self.time = self.time + Duration::from_secs(seconds.into());
        let real_time = Duration::from_secs(u64::from(seconds) % 100);
        self.cx.set_now(self.cx.now() + real_time);
        self.run(Command::Clock(self.time).into());
        for client in &mut self.clients {
            let result = client.session.poll_timers(self.cx);
            client.read_output(self.cx, result);
        }
    }

    fn run(&mut self, input: Input) {
        for event in (self.engine)(input) {
            if let Event::Client(event) = event
                && let Some(id) = recipient(&event)
            {
                self.clients[usize::from(id.0)]
                    .session
                    .send_report(self.cx, &self.journal.journalled(event));
            }
        }
    }
}

struct Client {
    session: Session,
    is_logged_on: bool,
}

impl Client {
    fn log_on(&mut self, cx: &mut Context, time: Timestamp, next_expected: Option<u32>) {
        self.session.disconnect();
        let standing = self.session.standing(cx.now());
        let request = LogonRequest {
            sequence: standing.next_in,
            terms: LogonTerms::expecting(next_expected.unwrap_or(standing.next_out)),
            real_time: time,
            market_time: time,
        };
        let passwords = Decrypted {
            current: Ok(Secret(BuiltInSession::PASSWORD.into())),
            new: None,
        };
        let result = self.session.log_on(cx, request, &passwords);
        self.is_logged_on = result.is_ok();
        self.read_output(cx, result);
    }

    /// All that a session says must decode, be its own, and have a number that it has given out.
    fn read_output(&mut self, cx: &mut Context, result: Result<(), Disconnect>) {
        let session = &mut self.session;
        let next_out = session.standing(cx.now()).next_out;
        while session.has_output() || (result.is_ok() && session.is_behind()) {
            let output = session.output().split();
            let mut rest = &output[..];
            while !rest.is_empty() {
                let frame = Frame::parse(rest).unwrap().unwrap();
                frame.message().unwrap();
                assert_eq!(frame.header().comp_id, session.account().comp_id);
                assert!((1..next_out).contains(&frame.header().sequence));
                rest = &rest[frame.as_bytes().len()..];
            }
            if result.is_ok() {
                session.catch_up(cx).unwrap();
            }
        }
        if result.is_err() {
            session.disconnect();
            self.is_logged_on = false;
        }
    }
}
