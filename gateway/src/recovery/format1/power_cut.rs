//! What to give up of a folder that was being written with `--sync` when the power failed.
//!
//! Pages written since the last sync reach the disk in any order. So a journal may have a hole, and
//! the other files may be ahead of the engine's. None of that was sent. Two marks lie within what
//! was synced: the offset in `sessions.length`, and the older slot of `feed.numbers`. Nothing that
//! they vouch for is given up, so damage there is still refused.

use std::path::Path;

use lionrock_engine::Event;
use lionrock_proto::record::ClientEvent;

use super::files::{ENGINE, FEED, Length, SESSIONS, was_left_open};
use super::reader::Reader;
use crate::journal::slots::Slot;
use crate::order_entry::recipient;
use crate::runtime::Error;

/// Where each file's good part ends, if that is before its end.
#[derive(Default)]
pub(super) struct Cuts {
    pub(super) engine_offset: Option<u64>,
    pub(super) sessions_offset: Option<u64>,
    pub(super) feed_events: Option<u64>,
}

impl Cuts {
    pub(super) fn find(folder: &Path) -> Result<Self, Error> {
        let length = Length::read(folder)?;
        if !length.is_synced || !was_left_open(&folder.join(ENGINE)) {
            return Ok(Self::default());
        }

        let mut reports: u64 = 0;
        let mut market_events = 0;
        let engine_hole = Reader::open(&folder.join(ENGINE))?.find_hole(|_, record| {
            let event = Event::from_bytes(record.tag, record.payload);
            if matches!(&event, Some(Event::Client(event)) if recipient(event).is_some()) {
                reports += 1;
            } else if matches!(event, Some(Event::Market(_))) {
                market_events += 1;
            }
        })?;

        let mut stored_reports = 0;
        let mut ahead_of_engine = None;
        let sessions_hole = Reader::open(&folder.join(SESSIONS))?.find_hole(|offset, record| {
            if ClientEvent::has_tag(record.tag) {
                stored_reports += 1;
            }
            if stored_reports > reports {
                ahead_of_engine.get_or_insert(offset);
            }
        })?;

        let [older, newer] = Slot::read_both(&folder.join(FEED))?;
        let unsynced_events = older.position..newer.position;
        Ok(Self {
            engine_offset: engine_hole,
            sessions_offset: ahead_of_engine
                .or(sessions_hole)
                .filter(|&offset| offset >= length.offset),
            feed_events: unsynced_events
                .contains(&market_events)
                .then_some(market_events),
        })
    }

    pub(super) fn warnings(&self, folder: &Path) -> impl Iterator<Item = String> {
        let cuts = [
            (ENGINE, self.engine_offset),
            (SESSIONS, self.sessions_offset),
            (FEED, self.feed_events),
        ];
        cuts.into_iter()
            .filter(|(_, cut)| cut.is_some())
            .map(|(name, _)| {
                let path = folder.join(name);
                format!(
                    "{}: dropped an end that had not been synced",
                    path.display()
                )
            })
    }
}
