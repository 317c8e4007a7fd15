//! The feed's sequence numbers, which are recorded before their packets are sent.

use std::ops::Range;
use std::path::Path;

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::folder::Folder;
use super::slots::{Slot, SlotWriter};
use super::syncer::Syncer;
use crate::runtime::Error;

#[derive(Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct ChannelNumber {
    pub(crate) channel_id: u32,
    /// The last number that the channel has given to a message.
    pub(crate) last: u32,
}

/// How far some channels had got when they last sent anything.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct FeedNumbers {
    /// How many of the engine's events the feed had taken.
    pub(crate) events: u64,
    pub(crate) channels: Vec<ChannelNumber>,
}

impl FeedNumbers {
    pub(crate) fn read(path: &Path) -> Result<Self, Error> {
        let slot = Slot::read_latest(path)?;
        let entries = slot.entries.chunks(size_of::<ChannelNumber>());
        Ok(Self {
            events: slot.position,
            channels: entries.flat_map(ChannelNumber::read_from_bytes).collect(),
        })
    }

    /// The events that the file's latest write added to those of the write before it.
    pub(crate) fn events_of_last_write(path: &Path) -> Result<Range<u64>, Error> {
        let [older, newer] = Slot::read_both(path)?;
        Ok(older.position..newer.position)
    }

    /// A channel's last number, which is 0 if it has sent nothing.
    pub(crate) fn last_of(&self, channel_id: u16) -> u32 {
        let mut channels = self.channels.iter();
        let channel = channels.find(|channel| channel.channel_id == u32::from(channel_id));
        channel.map_or(0, |channel| channel.last)
    }
}

/// Where a set of channels has its numbers recorded.
pub(crate) struct NumbersFile {
    slots: SlotWriter,
    syncer: Syncer,
}

impl NumbersFile {
    pub(crate) fn open(folder: &Folder, name: &str, syncer: Syncer) -> Result<Self, Error> {
        let version = Slot::read_latest(&folder.path(name))?.version;
        let slots = SlotWriter::open(&folder.file(name)?, version)?;
        Ok(Self { slots, syncer })
    }

    /// Returns whether the packets with these numbers may be sent.
    #[inline]
    pub(crate) fn commit(&mut self, numbers: &FeedNumbers) -> bool {
        self.write(numbers);
        self.syncer.commit()
    }

    /// Leaves no trace of what the file held before.
    pub(crate) fn overwrite(&mut self, numbers: &FeedNumbers) {
        self.write(numbers);
        self.write(numbers);
    }

    #[inline]
    fn write(&mut self, numbers: &FeedNumbers) {
        self.slots
            .write(numbers.events, numbers.channels.as_bytes());
    }
}
