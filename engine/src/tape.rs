//! The day's latest trades, for display.

use std::collections::VecDeque;
use std::io;

use lionrock_proto::record::Trade;
use serde::{Deserialize, Serialize};

use crate::checkpoint::{CheckpointError, Reader, Writer, ensure};
use crate::memory;

const CAPACITY: usize = 8192;

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct TapeEntry {
    pub(crate) trade: Trade,
    pub(crate) cancelled: bool,
}

pub(crate) struct Tape {
    /// Oldest first.
    latest: VecDeque<TapeEntry>,
    count: u64,
}

impl Tape {
    pub(crate) fn new() -> Self {
        // Filling it once puts its pages in place.
        let mut tape = Self {
            latest: vec![TapeEntry::default(); CAPACITY].into(),
            count: 0,
        };
        tape.clear();
        tape
    }

    pub(crate) fn clear(&mut self) {
        self.latest.clear();
        self.count = 0;
    }

    #[inline]
    pub(crate) fn record(&mut self, trade: &Trade) {
        if self.latest.len() == CAPACITY {
            self.latest.pop_front();
        }
        self.latest.push_back(TapeEntry {
            trade: *trade,
            cancelled: false,
        });
        if let Some(last) = self.latest.back() {
            memory::prefetch_after(last, 4);
        }
        self.count += 1;
    }

    pub(crate) fn cancel(&mut self, trade: &Trade) {
        let is_same = |entry: &&mut TapeEntry| {
            entry.trade.security == trade.security && entry.trade.trade_id == trade.trade_id
        };
        if let Some(entry) = self.latest.iter_mut().rfind(is_same) {
            entry.cancelled = true;
        }
    }

    pub(crate) fn save(&self, writer: &mut Writer<'_>) -> io::Result<()> {
        writer.put(&self.count)?;
        writer.put_all(&self.latest)
    }

    pub(crate) fn load(&mut self, reader: &mut Reader<'_>) -> Result<(), CheckpointError> {
        self.count = reader.take_counter()?;
        while let Some(entry) = reader.take_next()? {
            ensure(self.latest.len() < CAPACITY)?;
            self.latest.push_back(entry);
        }
        Ok(())
    }

    /// How many trades there have been today.
    pub(crate) fn count(&self) -> u64 {
        self.count
    }

    pub(crate) fn newest_first(&self) -> impl Iterator<Item = &TapeEntry> {
        self.latest.iter().rev()
    }
}
