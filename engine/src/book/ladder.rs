//! The occupied prices of one side of a book: a tree of bitmaps, three deep and 64 wide.
//!
//! A ladder knows ranks, not prices: rank 0 is the most aggressive. A node exists only while a
//! queue below it has an order, so memory follows the prices in use and a search never visits an
//! empty one. A leaf stands for a run of 64 ranks. Its bitmap is kept apart from its queues, so
//! that the bitmaps of many books share cache lines.

use std::hint::select_unpredictable;
use std::num::NonZeroU64;

use lionrock_proto::Side;

use crate::memory::{prefetch, prefetch_in};
use crate::pool::{NONE, Pool};
use crate::table::{self, Table};

/// How many ranks a ladder has.
pub(super) const RANKS: u32 = 1 << 18;

/// The directions of a search: towards higher ranks, and towards lower ones.
pub(super) const BEHIND: bool = true;
pub(super) const AHEAD: bool = false;

/// How many leaves a ladder finds without a search.
const SHORTCUTS: usize = 4;

/// The orders at one price, as a linked list.
#[derive(Clone, Copy, Debug)]
pub(super) struct Queue {
    pub(super) shares: u64,
    pub(super) orders: u32,
    pub(super) head: u32,
    pub(super) tail: u32,
}

impl Queue {
    const EMPTY: Self = Self {
        shares: 0,
        orders: 0,
        head: NONE,
        tail: NONE,
    };
}

/// A queue's number: 64 times its leaf's, plus its position in the leaf.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct QueueIndex(u32);

impl QueueIndex {
    pub(super) const NONE: Self = Self(NONE);

    #[inline]
    fn new(leaf: u32, rank: u32) -> Self {
        Self(leaf * 64 + rank % 64)
    }

    #[inline]
    fn leaf(self) -> u32 {
        self.0 / 64
    }

    #[inline]
    fn low(self) -> u32 {
        self.0 % 64
    }
}

/// A rank, and its queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Place {
    pub(super) rank: u32,
    pub(super) queue: QueueIndex,
}

impl Place {
    /// Ranks behind every real place.
    const NOWHERE: Self = Self {
        rank: NONE,
        queue: QueueIndex::NONE,
    };

    #[inline]
    fn new(leaf: u32, rank: u32) -> Self {
        Self {
            rank,
            queue: QueueIndex::new(leaf, rank),
        }
    }
}

/// One side of one book. Its nodes are in [`Nodes`].
#[derive(Clone, Debug)]
pub(super) struct Ladder {
    root: u32,
    best: Place,
    /// The leaves that last took an order, each at its run's number modulo the length, or `NONE`.
    shortcuts: [u32; SHORTCUTS],
}

impl Default for Ladder {
    fn default() -> Self {
        Self {
            root: NONE,
            best: Place::NOWHERE,
            shortcuts: [NONE; SHORTCUTS],
        }
    }
}

impl Ladder {
    #[inline]
    pub(super) fn best(&self) -> Option<Place> {
        (self.best.rank != NONE).then_some(self.best)
    }
}

#[inline]
fn shortcut_of(rank: u32) -> usize {
    rank as usize / 64 % SHORTCUTS
}

/// Which of 64 children exist.
#[derive(Clone, Copy, Debug)]
struct Bitmap(u64);

impl Bitmap {
    #[inline]
    fn has(self, index: usize) -> bool {
        self.0 >> index & 1 == 1
    }

    /// The nearest child beyond `index`, or without one the first of all, in a direction.
    #[inline]
    fn nearest<const DIRECTION: bool>(self, index: Option<usize>) -> Option<usize> {
        let beyond = match index {
            None => !0,
            Some(at) if DIRECTION == BEHIND => !1 << at,
            Some(at) => (1 << at) - 1,
        };
        let bits = NonZeroU64::new(self.0 & beyond)?;
        let nearest = if DIRECTION == BEHIND {
            bits.trailing_zeros()
        } else {
            bits.ilog2()
        };
        Some(nearest as usize)
    }

    /// Returns whether the child is new.
    #[inline]
    fn occupy(&mut self, index: usize) -> bool {
        let is_new = !self.has(index);
        self.0 |= 1 << index;
        is_new
    }

    /// Returns whether that was the last child.
    #[inline]
    fn vacate(&mut self, index: usize) -> bool {
        self.0 &= !(1 << index);
        self.0 == 0
    }
}

/// A root, whose children are branches, or a branch, whose children are leaves.
#[derive(Clone, Copy, Debug)]
struct Branch {
    occupied: Bitmap,
    children: [u32; 64],
}

impl Branch {
    #[inline]
    fn child(&self, index: usize) -> Option<u32> {
        self.occupied.has(index).then(|| self.children[index])
    }
}

#[derive(Clone, Copy, Debug)]
#[repr(align(16))]
struct Leaf {
    occupied: Bitmap,
    /// Its ranks, divided by 64.
    run: u32,
    side: Side,
}

/// A rank's index in the root, in a branch and in a leaf.
struct Path {
    high: usize,
    middle: usize,
    low: usize,
}

#[inline]
fn path(rank: u32) -> Path {
    Path {
        high: (rank >> 12) as usize % 64,
        middle: (rank >> 6) as usize % 64,
        low: rank as usize % 64,
    }
}

/// The nodes of any number of ladders.
#[derive(Clone, Debug)]
pub(super) struct Nodes {
    branches: Pool<Branch>,
    leaves: Pool<Leaf>,
    /// 64 for each leaf.
    queues: Table<Queue>,
}

impl Nodes {
    pub(super) fn new(warm_leaves: u32) -> Self {
        let branch = Branch {
            occupied: Bitmap(0),
            children: [NONE; 64],
        };
        let leaf = Leaf {
            occupied: Bitmap(0),
            run: NONE,
            side: Side::Buy,
        };
        Self {
            branches: Pool::new(2 * warm_leaves, branch),
            leaves: Pool::new(warm_leaves, leaf),
            queues: table::filled(64 * warm_leaves as usize, Queue::EMPTY),
        }
    }

    pub(super) fn leaves_in_use(&self) -> usize {
        self.leaves.in_use()
    }

    #[inline]
    pub(super) fn queue(&self, queue: QueueIndex) -> &Queue {
        &self.queues[queue.0 as usize]
    }

    #[inline]
    pub(super) fn queue_mut(&mut self, queue: QueueIndex) -> &mut Queue {
        &mut self.queues[queue.0 as usize]
    }

    /// The side and the rank of a queue that has orders.
    #[inline]
    pub(super) fn position(&self, queue: QueueIndex) -> (Side, u32) {
        let leaf = &self.leaves[queue.leaf()];
        (leaf.side, leaf.run * 64 + queue.low())
    }

    /// The queue at a rank, if its leaf exists. It may be empty.
    #[inline(always)]
    pub(super) fn find(&self, ladder: &Ladder, rank: u32) -> Option<&Queue> {
        let leaf = match self.by_shortcut(ladder, rank) {
            Some(leaf) => leaf,
            None => self.search(ladder, rank)?,
        };
        Some(self.queue(QueueIndex::new(leaf, rank)))
    }

    #[inline]
    fn by_shortcut(&self, ladder: &Ladder, rank: u32) -> Option<u32> {
        let leaf = ladder.shortcuts[shortcut_of(rank)];
        (self.leaves.get(leaf)?.run == rank / 64).then_some(leaf)
    }

    #[cold]
    fn search(&self, ladder: &Ladder, rank: u32) -> Option<u32> {
        let Path { high, middle, .. } = path(rank);
        let branch = self.branches.get(ladder.root)?.child(high)?;
        self.branches[branch].child(middle)
    }

    /// The queue that a rank probably has, as far as the ladder alone can tell.
    #[inline]
    pub(super) fn guess(ladder: &Ladder, rank: u32) -> Option<QueueIndex> {
        let leaf = ladder.shortcuts[shortcut_of(rank)];
        (leaf != NONE).then(|| QueueIndex::new(leaf, rank))
    }

    /// Starts to read a queue and its leaf.
    #[inline]
    pub(super) fn prefetch(&self, queue: QueueIndex) {
        self.leaves.prefetch(queue.leaf());
        prefetch_in(&self.queues, queue.0 as usize);
    }

    /// Starts to read the root, on the way to a rank.
    pub(super) fn prefetch_root(&self, ladder: &Ladder, rank: u32) {
        if let Some(root) = self.branches.get(ladder.root) {
            prefetch(&root.occupied);
            prefetch(&root.children[path(rank).high]);
        }
    }

    /// Reads the root, and starts to read the branch on the way to a rank.
    pub(super) fn prefetch_branch(&self, ladder: &Ladder, rank: u32) {
        let Path { high, middle, .. } = path(rank);
        let root = self.branches.get(ladder.root);
        if let Some(branch) = root.and_then(|root| root.child(high)) {
            prefetch(&self.branches[branch].occupied);
            prefetch(&self.branches[branch].children[middle]);
        }
    }

    /// A rank's place, if its leaf exists and needs no search.
    #[inline(always)]
    pub(super) fn near_place(&self, ladder: &Ladder, rank: u32) -> Option<Place> {
        Some(Place::new(self.by_shortcut(ladder, rank)?, rank))
    }

    /// A rank's place, in a new leaf if need be. The caller then [occupies](Self::occupy) it.
    #[inline(always)]
    pub(super) fn open(&mut self, ladder: &mut Ladder, side: Side, rank: u32) -> Place {
        match self.near_place(ladder, rank) {
            Some(place) => place,
            None => Place::new(self.open_leaf(ladder, side, rank), rank),
        }
    }

    /// Marks a place as occupied. The caller puts an order in its queue.
    #[inline(always)]
    pub(super) fn occupy(&mut self, ladder: &mut Ladder, Place { rank, queue }: Place) {
        self.leaves[queue.leaf()]
            .occupied
            .occupy(queue.low() as usize);
        let best = &mut ladder.best;
        best.queue = select_unpredictable(rank < best.rank, queue, best.queue);
        best.rank = best.rank.min(rank);
    }

    #[cold]
    fn open_leaf(&mut self, ladder: &mut Ladder, side: Side, rank: u32) -> u32 {
        let Path { high, middle, .. } = path(rank);
        if ladder.root == NONE {
            ladder.root = self.branches.take();
        }
        if self.branches[ladder.root].occupied.occupy(high) {
            self.branches[ladder.root].children[high] = self.branches.take();
        }
        let branch = self.branches[ladder.root].children[high];
        if self.branches[branch].occupied.occupy(middle) {
            self.branches[branch].children[middle] = self.new_leaf(side, rank);
        }
        let leaf = self.branches[branch].children[middle];
        ladder.shortcuts[shortcut_of(rank)] = leaf;
        leaf
    }

    fn new_leaf(&mut self, side: Side, rank: u32) -> u32 {
        let leaf = self.leaves.take();
        assert!(leaf < NONE / 64, "a store has fewer than 2^32 queues");
        if self.queues.len() == 64 * leaf as usize {
            self.queues.extend([Queue::EMPTY; 64]);
        }
        self.leaves[leaf].run = rank / 64;
        self.leaves[leaf].side = side;
        leaf
    }

    /// Follows an order's leaving a queue, and forgets the queue if `is_empty`. Returns the side
    /// if its best rank has changed. In a thin book `is_empty` is a toss-up, so no branch takes it.
    #[inline(always)]
    pub(super) fn close_if(
        &mut self,
        is_empty: bool,
        ladders: &mut [Ladder; 2],
        queue: QueueIndex,
    ) -> Option<Side> {
        let leaf = &mut self.leaves[queue.leaf()];
        leaf.occupied.0 &= !(u64::from(is_empty) << queue.low());
        let side = leaf.side;
        let ladder = &mut ladders[side as usize];
        if leaf.occupied.0 == 0 {
            self.close_leaf(ladder, queue.leaf());
        }
        let closed = select_unpredictable(is_empty, queue, QueueIndex::NONE);
        if closed != ladder.best.queue {
            return None;
        }
        ladder.best = self.behind(ladder, ladder.best).unwrap_or(Place::NOWHERE);
        Some(side)
    }

    #[cold]
    fn close_leaf(&mut self, ladder: &mut Ladder, leaf: u32) {
        let rank = self.leaves[leaf].run * 64;
        let shortcut = &mut ladder.shortcuts[shortcut_of(rank)];
        if *shortcut == leaf {
            *shortcut = NONE;
        }
        self.leaves.release(leaf);
        let Path { high, middle, .. } = path(rank);
        let branch = self.branches[ladder.root].children[high];
        if self.branches[branch].occupied.vacate(middle) {
            self.branches.release(branch);
            if self.branches[ladder.root].occupied.vacate(high) {
                self.branches.release(ladder.root);
                ladder.root = NONE;
            }
        }
    }

    /// The next occupied place behind one that is occupied, or has only just been closed.
    #[inline]
    pub(super) fn behind(&self, ladder: &Ladder, place: Place) -> Option<Place> {
        let leaf = place.queue.leaf();
        let occupied = self.leaves[leaf].occupied;
        match occupied.nearest::<BEHIND>(Some(path(place.rank).low)) {
            Some(low) => Some(Place::new(leaf, place.rank / 64 * 64 + low as u32)),
            None => self.beyond::<BEHIND>(ladder, place.rank),
        }
    }

    /// The nearest occupied place beyond any rank, in a direction.
    pub(super) fn beyond<const DIRECTION: bool>(
        &self,
        ladder: &Ladder,
        rank: u32,
    ) -> Option<Place> {
        let Path { high, middle, low } = path(rank);
        let root = self.branches.get(ladder.root)?;
        let in_leaf = |high: usize, middle: usize, low: Option<usize>| {
            let leaf = self.branches[root.child(high)?].child(middle)?;
            let low = self.leaves[leaf].occupied.nearest::<DIRECTION>(low)?;
            Some(Place::new(leaf, (high << 12 | middle << 6 | low) as u32))
        };
        let in_branch = |high: usize, middle: Option<usize>| {
            let occupied = self.branches[root.child(high)?].occupied;
            in_leaf(high, occupied.nearest::<DIRECTION>(middle)?, None)
        };
        in_leaf(high, middle, Some(low))
            .or_else(|| in_branch(high, Some(middle)))
            .or_else(|| in_branch(root.occupied.nearest::<DIRECTION>(Some(high))?, None))
    }

    #[cfg(test)]
    pub(super) fn in_use(&self) -> usize {
        self.branches.in_use() + self.leaves.in_use()
    }
}
