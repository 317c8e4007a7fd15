//! Finds a trade that the engine no longer holds, in the day's journal.

use lionrock_engine::{Event, TradeSearch};
use lionrock_proto::record::Command;
use lionrock_proto::{SecurityCode, TradeId};

use crate::journal::{Entry, JournalFiles, Reader, entries};
use crate::runtime::Error;

/// The commands that give the engine a trade back, so that it can be cancelled. There are none if
/// the day has no such trade, or it is cancelled already.
pub(super) fn recall(
    journal: &JournalFiles,
    security: SecurityCode,
    trade_id: TradeId,
) -> Result<Vec<Command>, Error> {
    let mut search = TradeSearch::new(security, trade_id);
    let mut reader = Reader::new(journal, 0);
    // The exchange goes on writing, and may be faster than this reads.
    let end = journal.flushed().saturating_add(journal.ring_size());
    while reader.offset() < end {
        let offset = reader.offset();
        let Some(block) = reader.next_record()? else {
            break;
        };
        entries(offset, block, |_, entry| {
            if let Entry::Event(Event::Client(event)) = entry {
                search.take(&event);
            }
        });
    }
    Ok(search.finish())
}
