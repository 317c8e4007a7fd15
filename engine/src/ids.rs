//! What each Client Order ID of the day stands for.
//!
//! Brokers number their requests more or less consecutively, so IDs are kept in pages of 128: four
//! bits of state each, plus a slot number while the order rests. A finished ID then costs under a
//! byte, and a broker's next request finds its page in the cache.

use std::io;

use hashbrown::HashMap;
use lionrock_proto::ocgc::OrderStatus;
use lionrock_proto::record::Reason;
use lionrock_proto::{BrokerId, ClientOrderId};
use serde::{Deserialize, Serialize};

use crate::book::Slot;
use crate::checkpoint::{CheckpointError, Reader, Writer, ensure, record_bytes};
use crate::memory;
use crate::pool::{NONE, Pool};
use crate::table::{self, Table};

const IDS_PER_GROUP: usize = 16;
const GROUPS_PER_PAGE: usize = 8;
const IDS_PER_PAGE: u32 = (IDS_PER_GROUP * GROUPS_PER_PAGE) as u32;
const CACHE_SIZE: usize = 1 << 14;
const CURRENT_SIZE: usize = 1 << 10;
/// So many brokers can use IDs before a table has to grow.
const WARM_BROKERS: usize = 4096;

/// What a used Client Order ID stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum IdState {
    /// It was a cancel's, or was refused, or an amend has superseded it.
    NoOrder,
    Resting(Slot),
    Finished(OrderStatus),
}

/// The four bits of state: these three, or `FINISHED` plus an index into `FINAL_STATUSES`.
const UNUSED: u64 = 0;
const NO_ORDER: u64 = 1;
const FINISHED: u64 = 2;
/// A bit of its own, so that one mask finds all of a group's resting orders.
const RESTING: u64 = 8;
const ANY_RESTING: u64 = RESTING * (u64::MAX / 0xf);
const FINAL_STATUSES: [OrderStatus; 3] = [
    OrderStatus::FILLED,
    OrderStatus::CANCELLED,
    OrderStatus::EXPIRED,
];

#[derive(Clone, Copy)]
#[repr(C, packed(4))]
struct Group {
    states: u64,
    /// Its entry in `IdTable::slots`, while one of its orders rests.
    slots: u32,
}

impl Group {
    const BLANK: Self = Self {
        states: UNUSED,
        slots: NONE,
    };

    #[inline]
    fn state(self, member: usize) -> u64 {
        self.states >> (4 * member) & 0xf
    }
}

/// The slots of a group's resting orders, in one cache line.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct GroupSlots([Slot; IDS_PER_GROUP]);

#[derive(Serialize, Deserialize)]
struct SavedPage {
    key: PageKey,
    #[serde(with = "record_bytes")]
    states: [u64; GROUPS_PER_PAGE],
}

/// A broker in the high half, and which 128 of its IDs in the low half.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
struct PageKey(u64);

impl PageKey {
    const NONE: Self = Self(u64::MAX);

    #[inline]
    fn of(broker: BrokerId, id: ClientOrderId) -> Self {
        Self(u64::from(broker.0) << 32 | u64::from(id.0 / IDS_PER_PAGE))
    }

    fn broker(self) -> BrokerId {
        BrokerId((self.0 >> 32) as u16)
    }

    /// A broker's consecutive pages are neighbours; the golden ratio spreads the brokers evenly.
    #[inline]
    fn cache_index(self) -> usize {
        let broker = (self.0 >> 32) as usize;
        let page = self.0 as u32 as usize;
        (broker * (CACHE_SIZE * 618 / 1000) + page) % CACHE_SIZE
    }
}

#[derive(Clone, Copy)]
struct Page {
    key: PageKey,
    /// The same broker's page before this one, or `NONE`.
    earlier: u32,
}

impl Page {
    const BLANK: Self = Self {
        key: PageKey::NONE,
        earlier: NONE,
    };
}

#[derive(Clone, Copy)]
struct CacheEntry {
    key: PageKey,
    page: u32,
}

impl CacheEntry {
    const EMPTY: Self = Self {
        key: PageKey::NONE,
        page: NONE,
    };
}

/// A used Client Order ID's position, which saves looking it up again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct IdKey(u32);

impl IdKey {
    #[inline]
    fn new(page: u32, id: ClientOrderId) -> Self {
        Self(page * IDS_PER_PAGE + id.0 % IDS_PER_PAGE)
    }

    #[inline]
    fn group(self) -> usize {
        self.0 as usize / IDS_PER_GROUP
    }

    /// Its position within its group.
    #[inline]
    fn member(self) -> usize {
        self.0 as usize % IDS_PER_GROUP
    }
}

/// The position of one slot number among all groups'.
#[derive(Clone, Copy)]
pub(crate) struct SlotCell(pub(crate) u32);

pub(crate) struct IdTable {
    page_of: HashMap<PageKey, u32>,
    /// The latest entries of `page_of`, which a hash would scatter over megabytes.
    cache: Box<[CacheEntry; CACHE_SIZE]>,
    /// By broker modulo the length, the page of its last new ID. These stay in the nearest cache.
    current: Box<[CacheEntry; CURRENT_SIZE]>,
    /// Each broker's latest page.
    latest: HashMap<BrokerId, u32>,
    pages: Table<Page>,
    /// Those of each page in turn.
    groups: Table<Group>,
    slots: Pool<GroupSlots>,
    max_pages: usize,
}

impl IdTable {
    pub(crate) fn new(warm_ids: u32, warm_orders: u32, max_ids: u32) -> Self {
        // Filling it once puts its memory in place.
        let mut page_of: HashMap<_, _> = (0..warm_ids / IDS_PER_PAGE)
            .map(|page| (PageKey(page.into()), page))
            .collect();
        page_of.clear();
        let warm_pages = (warm_ids / IDS_PER_PAGE) as usize;
        let cache = vec![CacheEntry::EMPTY; CACHE_SIZE].into_boxed_slice();
        Self {
            page_of,
            cache: cache.try_into().ok().expect("the length is the same"),
            current: Box::new([CacheEntry::EMPTY; CURRENT_SIZE]),
            latest: HashMap::with_capacity(WARM_BROKERS),
            pages: table::warmed(warm_pages, Page::BLANK),
            groups: table::warmed(warm_pages * GROUPS_PER_PAGE, Group::BLANK),
            slots: Pool::new(warm_orders, GroupSlots([Slot(0); IDS_PER_GROUP])),
            max_pages: (max_ids / IDS_PER_PAGE) as usize,
        }
    }

    /// Forgets the day's IDs. No order rests.
    pub(crate) fn clear(&mut self) {
        self.page_of.clear();
        self.pages.clear();
        self.groups.clear();
        self.cache.fill(CacheEntry::EMPTY);
        self.current.fill(CacheEntry::EMPTY);
        self.latest.clear();
    }

    /// The brokers that have used an ID today.
    pub(crate) fn brokers(&self) -> impl Iterator<Item = BrokerId> {
        self.latest.keys().copied()
    }

    /// A broker's resting orders, in no particular order.
    pub(crate) fn resting(&self, broker: BrokerId) -> impl Iterator<Item = Slot> {
        let earlier =
            |&page: &u32| Some(self.pages[page as usize].earlier).filter(|&it| it != NONE);
        let groups = std::iter::successors(self.latest.get(&broker).copied(), earlier)
            .flat_map(|page| self.groups_of(page))
            .filter(|group| group.slots != NONE);
        groups.flat_map(move |group| {
            let members = (0..IDS_PER_GROUP).filter(move |&member| group.state(member) == RESTING);
            members.map(move |member| self.slots[group.slots].0[member])
        })
    }

    /// Resting orders are saved as [`IdState::NoOrder`], since their slots will be others.
    pub(crate) fn save(&self, writer: &mut Writer<'_>) -> io::Result<()> {
        let without_orders = |group: Group| {
            let resting = group.states & ANY_RESTING;
            group.states - resting + resting / RESTING * NO_ORDER
        };
        writer.put_all((0..).zip(&self.pages).map(|(number, page)| {
            let groups = self.groups_of(number);
            SavedPage {
                key: page.key,
                states: std::array::from_fn(|at| without_orders(groups[at])),
            }
        }))
    }

    pub(crate) fn load(&mut self, reader: &mut Reader<'_>) -> Result<(), CheckpointError> {
        // Adding this to a state carries into the bit of `RESTING`, unless the state is known.
        const HEADROOM: u64 = (RESTING - FINISHED - FINAL_STATUSES.len() as u64) * (u64::MAX / 0xf);
        while let Some(SavedPage { key, states }) = reader.take_next()? {
            let number = self.pages.len();
            let page = self.open_page(key.broker(), key);
            ensure(page == Some(number as u32))?;
            let groups = &mut self.groups[number * GROUPS_PER_PAGE..];
            for (group, states) in groups.iter_mut().zip(states) {
                ensure(states & ANY_RESTING == 0 && (states + HEADROOM) & ANY_RESTING == 0)?;
                group.states = states;
            }
        }
        Ok(())
    }

    /// The position of an ID that has been loaded, and waits for its resting order.
    pub(crate) fn key_without_order(&self, broker: BrokerId, id: ClientOrderId) -> Option<IdKey> {
        let key = self.key_of(broker, id)?;
        (self.groups[key.group()].state(key.member()) == NO_ORDER).then_some(key)
    }

    fn groups_of(&self, page: u32) -> &[Group] {
        &self.groups[page as usize * GROUPS_PER_PAGE..][..GROUPS_PER_PAGE]
    }

    /// Takes an ID into use, as [`IdState::NoOrder`].
    #[inline(always)]
    pub(crate) fn claim(&mut self, broker: BrokerId, id: ClientOrderId) -> Result<IdKey, Reason> {
        let page_key = PageKey::of(broker, id);
        let current = &self.current[usize::from(broker.0) % CURRENT_SIZE];
        let page = if current.key == page_key {
            current.page
        } else {
            self.open_page(broker, page_key).ok_or(Reason::Capacity)?
        };
        let key = IdKey::new(page, id);
        let group = &mut self.groups[key.group()];
        if group.state(key.member()) != UNUSED {
            return Err(Reason::Duplicate);
        }
        group.states |= NO_ORDER << (4 * key.member());
        Ok(key)
    }

    /// An ID's position, if it or another of its page has been used.
    #[inline(always)]
    fn key_of(&self, broker: BrokerId, id: ClientOrderId) -> Option<IdKey> {
        let page_key = PageKey::of(broker, id);
        let page = match self.cached_page(page_key) {
            Some(page) => page,
            None => self.uncached_page(page_key)?,
        };
        Some(IdKey::new(page, id))
    }

    /// What an ID stands for, if it has been used.
    #[inline]
    pub(crate) fn find(&self, broker: BrokerId, id: ClientOrderId) -> Option<IdState> {
        let key = self.key_of(broker, id)?;
        let group = self.groups[key.group()];
        match group.state(key.member()) {
            RESTING => Some(IdState::Resting(self.slots[group.slots].0[key.member()])),
            UNUSED => None,
            NO_ORDER => Some(IdState::NoOrder),
            finished => Some(IdState::Finished(
                FINAL_STATUSES[(finished - FINISHED) as usize],
            )),
        }
    }

    /// Where an ID's slot is noted if its order rests. If it does not, this is some other cell.
    #[inline(always)]
    pub(crate) fn cell_of(&self, broker: BrokerId, id: ClientOrderId) -> SlotCell {
        let Some(key) = self.key_of(broker, id) else {
            return SlotCell(0);
        };
        let first = self.groups[key.group()]
            .slots
            .wrapping_mul(IDS_PER_GROUP as u32);
        SlotCell(first + key.member() as u32)
    }

    /// Starts to read an ID's state.
    #[inline(always)]
    pub(crate) fn prefetch(&self, key: IdKey) {
        memory::prefetch_in(&self.groups, key.group());
    }

    #[inline(always)]
    pub(crate) fn prefetch_cell(&self, cell: SlotCell) {
        self.slots.prefetch(cell.0 / IDS_PER_GROUP as u32);
    }

    /// The slot in a cell, which may be stale.
    #[inline(always)]
    pub(crate) fn slot_in(&self, cell: SlotCell) -> Slot {
        let slots = self.slots.get(cell.0 / IDS_PER_GROUP as u32);
        slots.map_or(Slot(0), |slots| slots.0[cell.0 as usize % IDS_PER_GROUP])
    }

    #[inline(always)]
    pub(crate) fn set(&mut self, key: IdKey, id_state: IdState) {
        let member = key.member();
        let group = &mut self.groups[key.group()];
        let state = match id_state {
            IdState::NoOrder => NO_ORDER,
            IdState::Finished(status) => {
                let index = FINAL_STATUSES.iter().position(|&known| known == status);
                FINISHED + index.expect("an order ends filled, cancelled or expired") as u64
            }
            IdState::Resting(slot) => {
                if group.slots == NONE {
                    group.slots = self.slots.take();
                }
                self.slots[group.slots].0[member] = slot;
                RESTING
            }
        };
        let shift = 4 * member;
        group.states = group.states & !(0xf << shift) | state << shift;
        if state != RESTING && group.states & ANY_RESTING == 0 && group.slots != NONE {
            self.slots.release(group.slots);
            group.slots = NONE;
        }
    }

    #[inline]
    fn cached_page(&self, page_key: PageKey) -> Option<u32> {
        let entry = self.cache[page_key.cache_index()];
        (entry.key == page_key).then_some(entry.page)
    }

    #[cold]
    fn uncached_page(&self, page_key: PageKey) -> Option<u32> {
        self.page_of.get(&page_key).copied()
    }

    /// Finds or adds a page, and puts it in the caches.
    #[cold]
    fn open_page(&mut self, broker: BrokerId, page_key: PageKey) -> Option<u32> {
        let page = self
            .cached_page(page_key)
            .or_else(|| self.uncached_page(page_key))
            .or_else(|| self.add_page(broker, page_key))?;
        let entry = CacheEntry {
            key: page_key,
            page,
        };
        self.cache[page_key.cache_index()] = entry;
        self.current[usize::from(broker.0) % CURRENT_SIZE] = entry;
        Some(page)
    }

    fn add_page(&mut self, broker: BrokerId, page_key: PageKey) -> Option<u32> {
        if self.page_of.len() == self.max_pages {
            return None;
        }
        let page = self.pages.len() as u32;
        let earlier = self.latest.insert(broker, page).unwrap_or(NONE);
        self.pages.push(Page {
            key: page_key,
            earlier,
        });
        self.groups.extend([Group::BLANK; GROUPS_PER_PAGE]);
        self.page_of.insert(page_key, page);
        Some(page)
    }
}
