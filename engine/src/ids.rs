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
const RESTING: u64 = 2;
const FINISHED: u64 = 3;
const ENDINGS: [OrderStatus; 3] =
    [OrderStatus::FILLED, OrderStatus::CANCELLED, OrderStatus::EXPIRED];

#[derive(Clone, Copy)]
struct Page {
    states: [u64; GROUPS],
    /// Each group's entry in `Ids::slots`, while one of its orders rests.
    slots: [u32; GROUPS],
    /// The broker's page before this one.
    previous: u32,
}

impl Page {
    const BLANK: Self = Self { states: [UNUSED; GROUPS], slots: [NONE; GROUPS], previous: NONE };
}

/// A used Client Order ID's position, which saves looking it up again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct IdKey(u32);

impl IdKey {
    /// The page, the group within it, and the ID within that.
    #[inline]
    fn path(self) -> (u32, usize, usize) {
        let within = (self.0 % PAGE) as usize;
        (self.0 / PAGE, within / GROUP, within % GROUP)
    }
}

pub(crate) struct Ids {
    page_of: HashMap<u64, u32>,
    /// Each broker's latest page.
    latest: HashMap<BrokerId, u32>,
    pages: Pool<Page>,
    slots: Pool<[u32; GROUP]>,
    max_pages: usize,
}

impl Ids {
    pub(crate) fn new(warm_ids: u32, warm_orders: u32, max_ids: u32) -> Self {
        Self {
            page_of: HashMap::with_capacity((warm_ids / PAGE) as usize),
            latest: HashMap::with_capacity(4096),
            pages: Pool::new(warm_ids / PAGE, Page::BLANK),
            slots: Pool::new(warm_orders, [NONE; GROUP]),
            max_pages: (max_ids / PAGE) as usize,
        }
    }

    /// Forgets the day's IDs. No order rests.
    pub(crate) fn clear(&mut self) {
        self.page_of.drain().for_each(|(_, page)| self.pages.give_back(page));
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
        let groups = pages.flat_map(|page| page.slots).filter_map(|group| self.slots.get(group));
        groups.flatten().filter(|&&slot| slot != NONE).map(|&slot| Slot(slot))
    }

    /// Takes an ID into use, as [`Standing::Spent`].
    #[inline]
    pub(crate) fn claim(&mut self, broker: BrokerId, id: ClientOrderId) -> Result<IdKey, Reason> {
        let key = self.locate(broker, id).or_else(|| self.add_page(broker, id));
        let key = key.ok_or(Reason::Capacity)?;
        if self.state(key) != UNUSED {
            return Err(Reason::Duplicate);
        }
        self.set(key, Standing::Spent);
        Ok(key)
    }

    /// What an ID stands for, if it has been used.
    #[inline]
    pub(crate) fn find(&self, broker: BrokerId, id: ClientOrderId) -> Option<Standing> {
        let key = self.locate(broker, id)?;
        let (page, group, member) = key.path();
        match self.state(key) {
            UNUSED => None,
            SPENT => Some(Standing::Spent),
            RESTING => {
                Some(Standing::Resting(Slot(self.slots[self.pages[page].slots[group]][member])))
            }
            ended => Some(Standing::Finished(ENDINGS[(ended - FINISHED) as usize])),
        }
    }

    #[inline]
    pub(crate) fn set(&mut self, key: IdKey, standing: Standing) {
        let was_resting = self.state(key) == RESTING;
        let (page, group, member) = key.path();
        let page = &mut self.pages[page];
        let slots = &mut page.slots[group];
        let state = match standing {
            Standing::Spent => SPENT,
            Standing::Finished(status) => {
                let ending = ENDINGS.iter().position(|&ending| ending == status);
                FINISHED + ending.expect("an order ends filled, cancelled or expired") as u64
            }
            Standing::Resting(slot) => {
                if *slots == NONE {
                    *slots = self.slots.take();
                }
                self.slots[*slots][member] = slot.0;
                RESTING
            }
        };
        if was_resting && state != RESTING {
            self.slots[*slots][member] = NONE;
            if self.slots[*slots] == [NONE; GROUP] {
                self.slots.give_back(std::mem::replace(slots, NONE));
            }
        }
        let shift = 4 * member;
        page.states[group] = page.states[group] & !(0xf << shift) | state << shift;
    }

    #[inline]
    fn state(&self, key: IdKey) -> u64 {
        let (page, group, member) = key.path();
        self.pages[page].states[group] >> (4 * member) & 0xf
    }

    #[inline]
    fn locate(&self, broker: BrokerId, id: ClientOrderId) -> Option<IdKey> {
        self.page_of.get(&page_name(broker, id)).map(|page| IdKey(page * PAGE + id.0 % PAGE))
    }

    #[cold]
    fn add_page(&mut self, broker: BrokerId, id: ClientOrderId) -> Option<IdKey> {
        if self.page_of.len() == self.max_pages {
            return None;
        }
        let page = self.pages.take();
        let previous = self.latest.insert(broker, page).unwrap_or(NONE);
        self.pages[page] = Page { previous, ..Page::BLANK };
        self.page_of.insert(page_name(broker, id), page);
        self.locate(broker, id)
    }
}

#[inline]
fn page_name(broker: BrokerId, id: ClientOrderId) -> u64 {
    u64::from(broker.0) << 32 | u64::from(id.0 / PAGE)
}
