//! Finds in the engine's journal the reports that a drop copy session has missed.

use lionrock_engine::Event;

use crate::journal::{Entry, JournalFiles, JournalledEvent, Position, Reader, entries};
use crate::runtime::Error;

/// What one turn reads, beside what the journal has grown by since the last. So orders wait little,
/// and the search ends however fast they come.
const BYTES_PER_TURN: u64 = 16 << 10;

pub(super) struct Search {
    reader: Reader,
    /// The last event that has been looked at.
    seen: Position,
    /// Where the journal ended at the last turn.
    last_end: Option<Position>,
}

impl Search {
    pub(super) fn after(seen: Position, journal: &JournalFiles) -> Self {
        Self {
            reader: Reader::new(journal, seen.block()),
            seen,
            last_end: None,
        }
    }

    /// Shows `visit` some further client events, up to the one at `end`. Returns whether it has got
    /// there.
    pub(super) fn advance(
        &mut self,
        end: Position,
        mut visit: impl FnMut(&JournalledEvent),
    ) -> Result<bool, Error> {
        let last_end = self.last_end.replace(end).unwrap_or(end);
        let growth = end.block().saturating_sub(last_end.block());
        let stop = self.reader.offset() + BYTES_PER_TURN + growth;
        while self.seen < end {
            let offset = self.reader.offset();
            if offset >= stop {
                return Ok(false);
            }
            let is_sound = self.reader.next_record()?.and_then(|block| {
                entries(offset, block, |position, entry| {
                    if let Entry::Event(Event::Client(event)) = entry
                        && self.seen < position
                        && position <= end
                    {
                        self.seen = position;
                        visit(&JournalledEvent { event, position });
                    }
                })
            });
            is_sound.ok_or_else(|| self.reader.damage_at(offset, "a record cannot be read"))?;
        }
        Ok(true)
    }
}
