//! What each Client Order ID of the day stands for.
//!
//! Brokers number their requests more or less consecutively, so IDs are kept in pages of 128: four
//! bits of state each, plus a slot number while the order rests. A finished ID then costs under a
//! byte, and a broker's next request finds its page in the cache.

use hashbrown::HashMap;
use lionrock_proto::ocgc::OrderStatus;
use lionrock_proto::record::Reason;
use lionrock_proto::{BrokerId, ClientOrderId};

use crate::book::Slot;
use crate::pool::{NONE, Pool};

const GROUP: usize = 16;
const GROUPS: usize = 8;
const PAGE: u32 = (GROUP * GROUPS) as u32;
const SHORTCUTS: usize = 1 << 14;

/// What a used Client Order ID stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Standing {
    /// No order: it was a cancel's, or was refused, or an amend has superseded it.
    Spent,
    Resting(Slot),
    Finished(OrderStatus),
}

/// The four bits of state: these three, or `FINISHED` plus an index into `ENDINGS`.
const UNUSED: u64 = 0;
const SPENT: u64 = 1;
const FINISHED: u64 = 2;
/// A bit of its own, so that one mask finds all of a group's resting orders.
const RESTING: u64 = 8;
const ANY_RESTING: u64 = RESTING * (u64::MAX / 0xf);
const ENDINGS: [OrderStatus; 3] = [
    OrderStatus::FILLED,
    OrderStatus::CANCELLED,
    OrderStatus::EXPIRED,
];

#[derive(Clone, Copy)]
#[repr(C, packed(4))]
struct Group {
    states: u64,
    /// Its entry in `Ids::slots`, while one of its orders rests.
    slots: u32,
}

impl Group {
    #[inline]
    fn state(self, member: usize) -> u64 {
        self.states >> (4 * member) & 0xf
    }
}

#[derive(Clone, Copy)]
struct Page {
    groups: [Group; GROUPS],
    /// The broker's page before this one.
    previous: u32,
}

impl Page {
    const BLANK: Self = Self {
        groups: [Group {
            states: UNUSED,
            slots: NONE,
        }; GROUPS],
        previous: NONE,
    };
}

/// A broker, and which 128 of its IDs.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct PageName(u64);

impl PageName {
    const NOBODYS: Self = Self(u64::MAX);

    #[inline]
    fn of(broker: BrokerId, id: ClientOrderId) -> Self {
        Self(u64::from(broker.0) << 32 | u64::from(id.0 / PAGE))
    }

    /// A broker's consecutive pages are neighbours; the golden ratio spreads the brokers evenly.
    #[inline]
    fn shortcut(self) -> usize {
        ((self.0 >> 32) as usize * (SHORTCUTS * 618 / 1000) + self.0 as u32 as usize) % SHORTCUTS
    }
}

/// A used Client Order ID's position, which saves looking it up again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct IdKey(u32);

impl IdKey {
    #[inline]
    fn new(page: u32, id: ClientOrderId) -> Self {
        Self(page * PAGE + id.0 % PAGE)
    }

    /// The page, the group within it, and the ID within that.
    #[inline]
    fn path(self) -> (u32, usize, usize) {
        let within = (self.0 % PAGE) as usize;
        (self.0 / PAGE, within / GROUP, within % GROUP)
    }
}

pub(crate) struct Ids {
    page_of: HashMap<PageName, u32>,
    /// The latest entries of `page_of`, which a hash would scatter over megabytes.
    shortcuts: Box<[(PageName, u32); SHORTCUTS]>,
    /// Each broker's latest page.
    latest: HashMap<BrokerId, u32>,
    pages: Pool<Page>,
    slots: Pool<[u32; GROUP]>,
    max_pages: usize,
}

impl Ids {
    pub(crate) fn new(warm_ids: u32, warm_orders: u32, max_ids: u32) -> Self {
        // Filling it once puts its memory in place.
        let mut page_of: HashMap<_, _> = (0..warm_ids / PAGE)
            .map(|page| (PageName(page.into()), page))
            .collect();
        page_of.clear();
        let shortcuts = vec![(PageName::NOBODYS, NONE); SHORTCUTS].into_boxed_slice();
        Self {
            page_of,
            shortcuts: shortcuts.try_into().ok().expect("the length is the same"),
            latest: HashMap::with_capacity(4096),
            pages: Pool::new(warm_ids / PAGE, Page::BLANK),
            slots: Pool::new(warm_orders, [NONE; GROUP]),
            max_pages: (max_ids / PAGE) as usize,
        }
    }

    /// Forgets the day's IDs. No order rests.
    pub(crate) fn clear(&mut self) {
        self.page_of
            .drain()
            .for_each(|(_, page)| self.pages.release(page));
        self.shortcuts.fill((PageName::NOBODYS, NONE));
        self.latest.clear();
    }

    /// The brokers that have used an ID today.
    pub(crate) fn brokers(&self) -> impl Iterator<Item = BrokerId> {
        self.latest.keys().copied()
    }

    /// A broker's resting orders, in no particular order.
    pub(crate) fn resting(&self, broker: BrokerId) -> impl Iterator<Item = Slot> {
        let latest = self.latest.get(&broker).map(|&page| &self.pages[page]);
        let pages = std::iter::successors(latest, |page| self.pages.get(page.previous));
        let groups = pages
            .flat_map(|page| page.groups)
            .filter(|group| group.slots != NONE);
        groups.flat_map(move |group| {
            let members = (0..GROUP).filter(move |&member| group.state(member) == RESTING);
            members.map(move |member| Slot(self.slots[group.slots][member]))
        })
    }

    /// Takes an ID into use, as [`Standing::Spent`].
    #[inline(always)]
    pub(crate) fn claim(&mut self, broker: BrokerId, id: ClientOrderId) -> Result<IdKey, Reason> {
        let name = PageName::of(broker, id);
        let page = self.shortcut(name).or_else(|| self.open_page(broker, name));
        let key = IdKey::new(page.ok_or(Reason::Capacity)?, id);
        let (page, group, member) = key.path();
        let group = &mut self.pages[page].groups[group];
        if group.state(member) != UNUSED {
            return Err(Reason::Duplicate);
        }
        group.states |= SPENT << (4 * member);
        Ok(key)
    }

    /// What an ID stands for, if it has been used.
    #[inline(always)]
    pub(crate) fn find(&self, broker: BrokerId, id: ClientOrderId) -> Option<Standing> {
        let name = PageName::of(broker, id);
        let page = self
            .shortcut(name)
            .or_else(|| self.page_of.get(&name).copied())?;
        let (page, group, member) = IdKey::new(page, id).path();
        let group = self.pages[page].groups[group];
        match group.state(member) {
            RESTING => Some(Standing::Resting(Slot(self.slots[group.slots][member]))),
            UNUSED => None,
            SPENT => Some(Standing::Spent),
            ended => Some(Standing::Finished(ENDINGS[(ended - FINISHED) as usize])),
        }
    }

    #[inline(always)]
    pub(crate) fn set(&mut self, key: IdKey, standing: Standing) {
        let (page, group, member) = key.path();
        let group = &mut self.pages[page].groups[group];
        let state = match standing {
            Standing::Spent => SPENT,
            Standing::Finished(status) => {
                let ending = ENDINGS.iter().position(|&ending| ending == status);
                FINISHED + ending.expect("an order ends filled, cancelled or expired") as u64
            }
            Standing::Resting(slot) => {
                if group.slots == NONE {
                    group.slots = self.slots.take();
                }
                self.slots[group.slots][member] = slot.0;
                RESTING
            }
        };
        let shift = 4 * member;
        group.states = group.states & !(0xf << shift) | state << shift;
        if group.states & ANY_RESTING == 0 && group.slots != NONE {
            self.slots
                .release(std::mem::replace(&mut group.slots, NONE));
        }
    }

    #[inline]
    fn shortcut(&self, name: PageName) -> Option<u32> {
        let (known, page) = self.shortcuts[name.shortcut()];
        (known == name).then_some(page)
    }

    /// Finds or adds a page, and gives it its shortcut.
    #[cold]
    fn open_page(&mut self, broker: BrokerId, name: PageName) -> Option<u32> {
        let page = self
            .page_of
            .get(&name)
            .copied()
            .or_else(|| self.add_page(broker, name))?;
        self.shortcuts[name.shortcut()] = (name, page);
        Some(page)
    }

    fn add_page(&mut self, broker: BrokerId, name: PageName) -> Option<u32> {
        if self.page_of.len() == self.max_pages {
            return None;
        }
        let page = self.pages.take();
        let previous = self.latest.insert(broker, page).unwrap_or(NONE);
        self.pages[page] = Page {
            previous,
            ..Page::BLANK
        };
        self.page_of.insert(name, page);
        Some(page)
    }
}
