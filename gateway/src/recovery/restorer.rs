//! Follows a day's journals from its latest checkpoint, and keeps the state that they describe.
//!
//! The engine's state is rebuilt from its events, so a release with a corrected rule still resumes
//! an older one's day.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use lionrock_engine::{Engine, Event, Settings};
use lionrock_proto::record::MarketEvent;

use crate::feed::Feed;
use crate::journal::checkpoint::{self, Loader, Saver, Unusable};
use crate::journal::day_folder::{ENGINE, SESSIONS};
use crate::journal::{
    DayFolder, End, Entry, JournalFiles, Manifest, Origin, Outcome, OutcomeReader, Position, Reader,
};
use crate::order_entry::RestoredSessions;
use crate::runtime::{Error, background};

/// A day's folder, and the market that it was made for.
#[derive(Clone, Debug)]
pub(crate) struct StoredDay {
    pub(crate) folder: DayFolder,
    pub(crate) manifest: Arc<Manifest>,
}

/// Makes a reader from an offset: of all that a journal has, or of what has been flushed.
pub(super) type ReaderFactory = fn(&JournalFiles, u64) -> Reader;

/// The feed is its caller's, who lends it for each call.
pub(super) struct Restorer {
    engine: Engine,
    sessions: RestoredSessions,
    outcomes: OutcomeReader,
    session_records: Reader,
}

/// How a restorer found its start.
#[derive(Default)]
pub(super) struct Start {
    /// The offset in the engine's journal of the checkpoint that was loaded, or 0.
    pub(super) offset: u64,
    /// The later ones, which could not be.
    pub(super) unusable: Vec<PathBuf>,
    pub(super) warnings: Vec<String>,
}

/// What a checkpoint holds beside the feed.
struct Loaded {
    engine: Engine,
    sessions: RestoredSessions,
    /// The first outcome that it has not taken.
    position: Position,
    sessions_offset: u64,
}

/// Where a checkpoint is loaded, and what it must fit.
struct Site<'a> {
    day: &'a StoredDay,
    settings: &'a Settings,
    engine_journal: JournalFiles,
    sessions_journal: JournalFiles,
    /// How many of the day's events the feed is known to have published.
    published: u64,
}

impl Restorer {
    /// Starts from the latest checkpoint that can be used, or else from the day's opening.
    /// `published` is how many of the day's events the feed is known to have published.
    pub(super) fn new(
        day: &StoredDay,
        settings: &Settings,
        feed: &mut Feed,
        published: u64,
        reader: ReaderFactory,
    ) -> Result<(Self, Start), Error> {
        let site = Site {
            day,
            settings,
            engine_journal: day.folder.journal_to_read(ENGINE)?,
            sessions_journal: day.folder.journal_to_read(SESSIONS)?,
            published,
        };
        let mut start = Start::default();
        let loaded = match site.load_latest(feed, &mut start) {
            Some(loaded) => loaded,
            None => site.open_day(feed)?,
        };
        start.offset = loaded.position.block();
        let engine_records = reader(&site.engine_journal, start.offset);
        let restorer = Self {
            engine: loaded.engine,
            sessions: loaded.sessions,
            outcomes: OutcomeReader::new(engine_records, loaded.position, day.folder.day()),
            session_records: reader(&site.sessions_journal, loaded.sessions_offset),
        };
        Ok((restorer, start))
    }

    /// How far it has got in the engine's journal.
    pub(super) fn offset(&self) -> u64 {
        self.outcomes.current().position.block()
    }

    /// Reads the sessions' journal as far as that goes.
    pub(super) fn read_sessions(&mut self) -> Result<(), Error> {
        loop {
            let offset = self.session_records.offset();
            let Some(record) = self.session_records.next_record()? else {
                return Ok(());
            };
            if self.sessions.restore(offset, record).is_none() {
                let problem = "a record does not fit those before it";
                return Err(self.session_records.damage_at(offset, problem));
            }
            background::yield_now_and_then();
        }
    }

    /// The next outcome, if it is known to be complete.
    #[inline]
    pub(super) fn next_outcome(&mut self) -> Result<Option<&Outcome>, Error> {
        Ok(self.outcomes.complete()?.then(|| self.outcomes.current()))
    }

    /// Takes on that outcome, and hands its market events to the caller.
    #[inline]
    pub(super) fn take_outcome(
        &mut self,
        feed: &mut Feed,
        mut for_feed: impl FnMut(&mut Feed, &MarketEvent),
    ) -> Result<(), Error> {
        let outcome = self.outcomes.current();
        deliver(outcome, &mut self.sessions, |event| for_feed(feed, event));
        restore_engine(&mut self.engine, outcome)
            .map_err(|problem| self.outcomes.damage(problem))?;
        if let Some(entries) = self.outcomes.take_new_block() {
            prefetch(entries, &self.engine, feed);
        }
        self.outcomes.advance()
    }

    /// Writes a checkpoint of all that it and the feed have taken.
    pub(super) fn save(&self, day: &DayFolder, feed: &mut Feed) -> io::Result<()> {
        let mut out = Saver::create(day)?;
        out.put(&self.outcomes.current().position);
        out.put(&self.session_records.offset());
        self.sessions.save(&mut out);
        feed.save(&mut out);
        self.engine.write_checkpoint(&mut out)?;
        out.finish(self.offset())
    }

    /// Both journals have been read to their ends.
    pub(super) fn finish(self) -> Result<Finished, Error> {
        Ok(Finished {
            sessions_end: self.session_records.end()?,
            engine_end: self.outcomes.reader().end()?,
            engine: self.engine,
            sessions: self.sessions,
            last: self.outcomes.into_current(),
        })
    }
}

pub(super) struct Finished {
    /// Neither has taken the last outcome, whose events a crash may have cut short.
    pub(super) engine: Engine,
    pub(super) sessions: RestoredSessions,
    pub(super) last: Outcome,
    pub(super) engine_end: End,
    pub(super) sessions_end: End,
}

impl Site<'_> {
    fn load_latest(&self, feed: &mut Feed, start: &mut Start) -> Option<Loaded> {
        for path in checkpoint::list(&self.day.folder) {
            let problem = match self.load(&path, feed) {
                Ok(loaded) => return Some(loaded),
                Err(Unusable::Damaged) => "damaged",
                Err(Unusable::Incompatible) => {
                    "not for this release, these products or these journals"
                }
            };
            start.warnings.push(format!(
                "{}: {problem}, so more of the journal is read in its place",
                path.display()
            ));
            start.unusable.push(path);
        }
        None
    }

    fn load(&self, path: &Path, feed: &mut Feed) -> Result<Loaded, Unusable> {
        let bytes = checkpoint::read(path)?;
        self.parse(Loader(&bytes), feed)
            .ok_or(Unusable::Incompatible)
    }

    fn parse(&self, mut input: Loader<'_>, feed: &mut Feed) -> Option<Loaded> {
        let position: Position = input.take()?;
        let sessions_offset = input.take()?;
        let sessions = RestoredSessions::load(&mut input)?;
        feed.load(self.day.folder.day().start(), &mut input)?;
        // A power cut may have taken some of what it was made from.
        let is_covered = position.block() < self.engine_journal.flushed()
            && sessions_offset <= self.sessions_journal.flushed()
            && feed.events_taken() <= self.published;
        if !is_covered {
            return None;
        }
        let engine =
            Engine::from_checkpoint(self.day.manifest.securities(), self.settings, input.0).ok()?;
        Some(Loaded {
            engine,
            sessions,
            position,
            sessions_offset,
        })
    }

    fn open_day(&self, feed: &mut Feed) -> Result<Loaded, Error> {
        feed.rewind();
        let StoredDay { folder, manifest } = self.day;
        let (opening, _) = folder.opening()?;
        Ok(Loaded {
            engine: opening.engine(manifest.securities(), self.settings, folder.day()),
            sessions: RestoredSessions::default(),
            position: Position::default(),
            sessions_offset: 0,
        })
    }
}

/// Most of a restore's time would otherwise go in waiting for memory.
#[inline]
fn prefetch<'a>(
    entries: impl Iterator<Item = &'a Entry> + Clone,
    engine: &Engine,
    feed: &mut Feed,
) {
    engine.prefetch(entries.clone().filter_map(|entry| match entry {
        Entry::Command(input) => Some(&input.command),
        Entry::Event(_) => None,
    }));
    feed.prefetch(entries.filter_map(|entry| match entry {
        Entry::Event(Event::Market(event)) => Some(event),
        _ => None,
    }));
}

/// Hands each of an outcome's events to the step that it was for.
#[inline]
pub(super) fn deliver(
    outcome: &Outcome,
    sessions: &mut RestoredSessions,
    mut for_feed: impl FnMut(&MarketEvent),
) {
    if let Some(input) = &outcome.input
        && let Origin::Client(message) = input.origin
    {
        sessions.restore_request(message);
    }
    let mut positions = outcome.client_positions.iter();
    for event in &outcome.events {
        match event {
            Event::Client(event) => {
                if let Some(&position) = positions.next() {
                    sessions.restore_event(event, position);
                }
            }
            Event::Market(event) => for_feed(event),
            other => unreachable!("no handler for {other:?}"),
        }
    }
}

#[inline]
pub(crate) fn restore_engine(engine: &mut Engine, outcome: &Outcome) -> Result<(), String> {
    let command = outcome.input.as_ref().map(|input| &input.command);
    engine
        .restore(command, &outcome.events)
        .map_err(|problem| problem.to_string())
}
