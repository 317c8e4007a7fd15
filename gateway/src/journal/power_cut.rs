//! What to give up of a folder that was being written with `--sync` when the power failed.
//!
//! Pages written since the last sync reach the disk in any order. So a journal may have a hole, and
//! the other files may be ahead of the engine's. None of that was sent. Two marks lie within what
//! was synced: the offset in `sessions.length`, and the older slot of `feed.numbers`. Nothing that
//! they vouch for is given up, so damage there is still refused.

use lionrock_engine::Event;
use lionrock_proto::record::ClientEvent;

use super::folder::{ENGINE, FEED, Folder, SESSIONS};
use super::length::Length;
use super::numbers;
use super::reader::Reader;
use crate::order_entry::recipient;
use crate::runtime::Error;

/// Where each file's good part ends, if that is before its end.
#[derive(Default)]
pub(super) struct Cuts {
    pub(super) engine: Option<u64>,
    pub(super) sessions: Option<u64>,
    /// In events.
    pub(super) feed: Option<u64>,
}

impl Cuts {
    pub(super) fn find(folder: &Folder) -> Result<Self, Error> {
        let (vouched, synced) = Length::read(folder)?;
        if !synced || !folder.was_left_open(ENGINE) {
            return Ok(Self::default());
        }
        let (mut reports, mut published) = (0, 0);
        let engine = Reader::open(&folder.path(ENGINE))?.find_hole(|_, record| {
            match Event::from_bytes(record.tag, record.payload) {
                Some(Event::Client(event)) => reports += u64::from(recipient(&event).is_some()),
                Some(Event::Market(_)) => published += 1,
                _ => {}
            }
        })?;
        let (mut stored, mut ahead) = (0, None);
        let hole = Reader::open(&folder.path(SESSIONS))?.find_hole(|offset, record| {
            stored += u64::from(ClientEvent::has_tag(record.tag));
            ahead = ahead.or((stored > reports).then_some(offset));
        })?;
        let [older, newer] = numbers::events(&folder.path(FEED))?;
        Ok(Self {
            engine,
            sessions: ahead.or(hole).filter(|&offset| offset >= vouched),
            feed: (older..newer).contains(&published).then_some(published),
        })
    }

    pub(super) fn warnings(&self, folder: &Folder) -> impl Iterator<Item = String> {
        let cuts = [
            (ENGINE, self.engine),
            (SESSIONS, self.sessions),
            (FEED, self.feed),
        ];
        cuts.into_iter()
            .filter(|(_, cut)| cut.is_some())
            .map(|(name, _)| {
                format!(
                    "{}: dropped an end that had not been synced",
                    folder.path(name).display()
                )
            })
    }
}
