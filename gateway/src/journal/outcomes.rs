//! Reads the engine's journal as outcomes: each command with the events that it caused.

use std::collections::VecDeque;
use std::time::Duration;

use lionrock_engine::{Event, TradingDay};
use lionrock_proto::Timestamp;
use lionrock_proto::record::Command;

use super::block::{Entry, Position, entries};
use super::input::Input;
use super::reader::Reader;
use crate::runtime::Error;

/// The clock stops at each trading day, so no command is this far after its day's start. One that
/// was would have the engine run every day in between.
const MAX_DAY_LENGTH: Duration = Duration::from_secs(62 * 24 * 3600);

/// A command and its events. The events that open a day have no command.
#[derive(Clone, Default)]
pub(crate) struct Outcome {
    /// That of its command.
    pub(crate) position: Position,
    pub(crate) input: Option<Input>,
    pub(crate) events: Vec<Event>,
    /// Those of its client events, in order.
    pub(crate) client_positions: Vec<Position>,
}

impl Outcome {
    pub(crate) fn command(&self) -> Option<Command> {
        self.input.map(|input| input.command)
    }

    /// Whether its command's time is one that this day can have.
    pub(crate) fn is_of(&self, day_start: Timestamp) -> bool {
        self.command()
            .is_none_or(|command| command.time() <= day_start + MAX_DAY_LENGTH)
    }

    pub(crate) fn start(&mut self, position: Position, input: Input) {
        self.position = position;
        self.input = Some(input);
        self.events.clear();
        self.client_positions.clear();
    }
}

pub(crate) struct OutcomeReader {
    reader: Reader,
    day_start: Timestamp,
    /// Earlier entries are passed over.
    first: Position,
    /// What is left of the block that was read last.
    entries: VecDeque<(Position, Entry)>,
    /// Whether [`take_new_block`](Self::take_new_block) has yet to give those.
    is_block_new: bool,
    /// It is known to be complete once the next command has been seen.
    current: Outcome,
}

impl OutcomeReader {
    /// Starts at the outcome that has this position. `reader` is at its block.
    pub(crate) fn new(reader: Reader, first: Position, day: TradingDay) -> Self {
        Self {
            reader,
            day_start: day.start(),
            first,
            entries: VecDeque::new(),
            is_block_new: false,
            current: Outcome::default(),
        }
    }

    pub(crate) fn reader(&self) -> &Reader {
        &self.reader
    }

    /// The first outcome that has not been passed. At the journal's end that is the last one, whose
    /// events a crash may have cut short.
    pub(crate) fn current(&self) -> &Outcome {
        &self.current
    }

    pub(crate) fn into_current(self) -> Outcome {
        self.current
    }

    /// Says what is wrong with the current outcome.
    pub(crate) fn damage(&self, problem: impl std::fmt::Display) -> Error {
        self.reader
            .damage_at(self.current.position.block(), problem)
    }

    /// Reads on until the current outcome is known to be complete. Returns whether it is.
    #[inline]
    pub(crate) fn complete(&mut self) -> Result<bool, Error> {
        loop {
            match self.entries.front() {
                Some(&(position, Entry::Command(_))) if position > self.first => return Ok(true),
                Some((_, Entry::Command(_))) => self.advance()?,
                Some((position, Entry::Event(event))) => {
                    if let Event::Client(_) = event {
                        self.current.client_positions.push(*position);
                    }
                    self.current.events.push(*event);
                    self.entries.pop_front();
                }
                None => {
                    if !self.read_block()? {
                        return Ok(false);
                    }
                }
            }
        }
    }

    /// Once for each block, its entries after the current outcome, for prefetching.
    #[inline]
    pub(crate) fn take_new_block(&mut self) -> Option<impl Iterator<Item = &Entry> + Clone> {
        let is_new = std::mem::take(&mut self.is_block_new);
        is_new.then(|| self.entries.iter().map(|(_, entry)| entry))
    }

    /// Passes the current outcome, which is complete.
    #[inline]
    pub(crate) fn advance(&mut self) -> Result<(), Error> {
        if let Some((position, Entry::Command(input))) = self.entries.pop_front() {
            self.current.start(position, input);
        }
        if !self.current.is_of(self.day_start) {
            return Err(self.damage("a command's time is months after its day"));
        }
        Ok(())
    }

    /// Returns whether there was one.
    fn read_block(&mut self) -> Result<bool, Error> {
        let offset = self.reader.offset();
        let Some(block) = self.reader.next_record()? else {
            return Ok(false);
        };
        self.is_block_new = true;
        let parsed = entries(offset, block, |position, entry| {
            if position >= self.first {
                self.entries.push_back((position, entry));
            }
        });
        match parsed {
            Some(()) => Ok(true),
            None => Err(self
                .reader
                .damage_at(offset, "a record is not a block of commands and events")),
        }
    }
}
