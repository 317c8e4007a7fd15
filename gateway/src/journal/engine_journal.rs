//! The engine's journal: each command, and behind it the events that it caused.
//!
//! It is the only place where a report is stored. The sessions' journal has its position.

use lionrock_engine::Event;
use lionrock_proto::record::{ClientEvent, Command, MarketEvent};

use super::block::{BlockWriter, Position};
use super::files::JournalFiles;
use super::input::Origin;
use super::worker::Safety;
use super::writer::Writer;

/// An event for order entry, as the report ring carries it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct JournalledEvent {
    pub(crate) event: ClientEvent,
    pub(crate) position: Position,
}

// A slot of the ring stays within two cache lines.
const _: () = assert!(size_of::<JournalledEvent>() <= 128);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Keeps {
    Everything,
    /// Only what resends and trade cancellations read, since there is no state folder.
    ClientEvents,
}

/// If the disk is full, what is added is lost, and [`safety_of`](Self::safety_of) says so.
pub(crate) struct EngineJournal {
    writer: Writer,
    block: BlockWriter,
    keeps: Keeps,
}

impl EngineJournal {
    pub(crate) fn new(writer: Writer, keeps: Keeps) -> Self {
        Self {
            writer,
            block: BlockWriter::new(),
            keeps,
        }
    }

    pub(crate) fn files(&self) -> &JournalFiles {
        self.writer.files()
    }

    #[inline]
    pub(crate) fn add_command(&mut self, command: &Command, origin: Origin) {
        if self.keeps == Keeps::Everything {
            self.make_room();
            self.block.add_command(command, origin.into());
        }
    }

    #[inline]
    pub(crate) fn add_client_event(&mut self, event: &ClientEvent) -> Position {
        self.make_room();
        let position = self.block.position(self.writer.end());
        self.block.add_client_event(event);
        position
    }

    #[inline]
    pub(crate) fn add_market_event(&mut self, event: &MarketEvent) {
        if self.keeps == Keeps::Everything {
            self.make_room();
            self.block.add_market_event(event);
        }
    }

    /// Returns where a client event has gone.
    pub(crate) fn add_event(&mut self, event: &Event) -> Option<Position> {
        match event {
            Event::Client(event) => return Some(self.add_client_event(event)),
            Event::Market(event) => self.add_market_event(event),
            other => unreachable!("no handler for {other:?}"),
        }
        None
    }

    /// Writes all that has been added. Returns the offset at which that ends.
    #[inline]
    pub(crate) fn commit(&mut self) -> u64 {
        if !self.block.is_empty() {
            self.write_block();
        }
        self.writer.request_sync();
        self.writer.end()
    }

    /// As [`commit`](Self::commit), for a caller that can wait for the disk.
    pub(crate) fn commit_and_wait(&mut self) -> Safety {
        let end = self.commit();
        self.writer.await_safety(end)
    }

    /// Whether the events before an offset that [`commit`](Self::commit) returned may go on.
    #[inline]
    pub(crate) fn safety_of(&self, end: u64) -> Safety {
        self.writer.safety_of(end)
    }

    #[inline]
    fn make_room(&mut self) {
        if self.block.is_full() {
            self.write_block();
        }
    }

    fn write_block(&mut self) {
        let record = self.block.finish(self.writer.end());
        self.writer.append_framed(record);
    }
}

#[cfg(any(test, feature = "fuzzing"))]
impl EngineJournal {
    /// Adds an event and writes it, as the engine's step does before order entry has it.
    pub(crate) fn journalled(&mut self, event: ClientEvent) -> JournalledEvent {
        let position = self.add_client_event(&event);
        self.commit();
        JournalledEvent { event, position }
    }
}
