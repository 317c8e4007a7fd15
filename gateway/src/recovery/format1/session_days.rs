//! Deals the sessions' journal of format 1 out among the folders of its days. There each report
//! is stored a second time; here it becomes a position in that day's engine journal.

use std::collections::{BTreeMap, HashMap, VecDeque};

use lionrock_engine::Event;
use lionrock_proto::Timestamp;
use lionrock_proto::record::{ClientEvent, SessionId};
use zerocopy::FromBytes;

use super::engine_days::Failure;
use crate::journal::day_folder::{ENGINE, SESSIONS};
use crate::journal::{
    DayFolder, DiskFailure, Durability, End, OutcomeReader, Position, Reader, Record, Writer,
};
use crate::order_entry::{MessageIndex, ResendStore, recipient};
use crate::runtime::Error;

mod tag {
    /// A frame alone.
    pub(super) const FRAME: u8 = 128;
    pub(super) const INBOUND: u8 = 129;
    pub(super) const CREDENTIALS: u8 = 130;
    pub(super) const NEW_DAY: u8 = 131;
    pub(super) const CANCELLATION: u8 = 132;
    /// A frame behind the number that is expected next.
    pub(super) const ANSWER: u8 = 133;
    pub(super) const RESET: u8 = 134;
}

/// No frame or credentials are longer, and a record of format 2 has room for them.
const MAX_BODY: usize = 4000;

/// What every record starts with.
#[derive(FromBytes)]
#[repr(C)]
struct Head {
    /// In a record of a new day.
    day_start: Timestamp,
    /// A message's number, or a note's value.
    number: u32,
    session: SessionId,
    _reserved: u16,
}

/// The start of the day that a record announces, if it does.
pub(super) fn new_day_in(record: Record<'_>) -> Option<Timestamp> {
    let (head, _) = Head::read_from_prefix(record.payload).ok()?;
    (record.tag == tag::NEW_DAY).then_some(head.day_start)
}

pub(super) struct SessionDays<'a> {
    /// The days that have yet to be started.
    later: &'a [DayFolder],
    disk_failure: &'a DiskFailure,
    today: Day,
    /// By session ID, the latest of each.
    credentials: BTreeMap<u16, Vec<u8>>,
}

struct Day {
    start: Timestamp,
    store: ResendStore,
    indices: HashMap<SessionId, MessageIndex>,
    outcomes: OutcomeReader,
    /// The reports of the outcome that was read last, which have no number yet.
    reports: VecDeque<(Position, ClientEvent)>,
    has_read_all: bool,
}

/// What the engine's journal has that the sessions' lacks.
pub(super) struct Unnumbered {
    pub(super) reports: usize,
    /// The last command's reports prove nothing, since a restart may have added them.
    pub(super) reports_before_last_command: usize,
}

impl<'a> SessionDays<'a> {
    pub(super) fn new(days: &'a [DayFolder], disk_failure: &'a DiskFailure) -> Result<Self, Error> {
        Ok(Self {
            later: &days[1..],
            disk_failure,
            today: Day::open(&days[0], disk_failure)?,
            credentials: BTreeMap::new(),
        })
    }

    pub(super) fn take(&mut self, record: Record<'_>) -> Result<(), Failure> {
        let unfit = || Failure::Damage("a record does not fit those before it".into());
        let (head, body) = Head::read_from_prefix(record.payload).map_err(|_| unfit())?;
        let session = head.session;
        if body.len() > MAX_BODY {
            return Err(unfit());
        }
        let store = &mut self.today.store;
        match record.tag {
            tag::NEW_DAY => {
                while self.today.start < head.day_start {
                    self.next_day()?.ok_or_else(unfit)?;
                }
            }
            tag::INBOUND => store.note_inbound(session, head.number),
            tag::CANCELLATION => store.note_cancellation(session, head.number != 0),
            tag::CREDENTIALS => {
                store.note_credentials(session, body);
                self.credentials.insert(session.0, body.into());
            }
            tag::RESET => store.note_reset(index_of(&mut self.today.indices, session)),
            _ => self
                .today
                .add_message(record.tag, &head, body)?
                .ok_or_else(unfit)?,
        }
        Ok(())
    }

    /// Whether a session has had a message or a reset on the latest day.
    pub(super) fn knows(&self, session: SessionId) -> bool {
        self.today.indices.contains_key(&session)
    }

    /// Starts the days that the journal has not reached.
    pub(super) fn finish(&mut self) -> Result<Unnumbered, Error> {
        while self.next_day()?.is_some() {}
        let mut reports = 0;
        let mut reports_before_last_command = 0;
        while self.today.next_report()?.is_some() {
            reports += 1;
            reports_before_last_command += usize::from(!self.today.has_read_all);
        }
        Ok(Unnumbered {
            reports,
            reports_before_last_command,
        })
    }

    /// Returns `None` if there is none.
    fn next_day(&mut self) -> Result<Option<()>, Error> {
        let Some(folder) = self.later.split_off_first() else {
            return Ok(None);
        };
        self.today = Day::open(folder, self.disk_failure)?;
        for (&id, json) in &self.credentials {
            self.today.store.note_credentials(SessionId(id), json);
        }
        Ok(Some(()))
    }
}

impl Day {
    fn open(folder: &DayFolder, failure: &DiskFailure) -> Result<Self, Error> {
        let engine_journal = folder.journal_to_read(ENGINE)?;
        let writer = Writer::open(
            &folder.journal(SESSIONS)?,
            &End::default(),
            Durability::Written,
            failure,
        )?;
        Ok(Self {
            start: folder.day().start(),
            outcomes: OutcomeReader::new(
                Reader::new(&engine_journal, 0),
                Position::default(),
                folder.day(),
            ),
            store: ResendStore::new(writer, engine_journal),
            indices: HashMap::new(),
            reports: VecDeque::new(),
            has_read_all: false,
        })
    }

    /// Returns `None` if it does not fit.
    fn add_message(&mut self, tag: u8, head: &Head, body: &[u8]) -> Result<Option<()>, Error> {
        let report = match tag {
            tag::FRAME | tag::ANSWER => None,
            _ => self.next_report()?,
        };
        let index = index_of(&mut self.indices, head.session);
        match (tag, report, body.split_first_chunk()) {
            (tag::FRAME, ..) => self.store.add_frame(index, None, None, body),
            (tag::ANSWER, _, Some((&next, frame))) => {
                self.store
                    .add_frame(index, None, Some(u32::from_ne_bytes(next)), frame);
            }
            (_, Some((position, event)), _) if event.to_bytes() == (tag, body) => {
                self.store.add_report(index, None, position);
            }
            _ => return Ok(None),
        }
        Ok((index.count() == head.number).then_some(()))
    }

    /// The sessions' journal has the reports in the engine's order.
    fn next_report(&mut self) -> Result<Option<(Position, ClientEvent)>, Error> {
        while self.reports.is_empty() && !self.has_read_all {
            self.has_read_all = !self.outcomes.complete()?;
            let outcome = self.outcomes.current();
            let events = outcome.events.iter().filter_map(|event| match event {
                Event::Client(event) => Some(*event),
                _ => None,
            });
            let located = outcome.client_positions.iter().copied().zip(events);
            self.reports
                .extend(located.filter(|(_, event)| recipient(event).is_some()));
            self.outcomes.advance()?;
        }
        Ok(self.reports.pop_front())
    }
}

fn index_of(indices: &mut HashMap<SessionId, MessageIndex>, id: SessionId) -> &mut MessageIndex {
    indices.entry(id).or_insert_with(|| MessageIndex::new(id))
}
