//! The occupied prices of one side of a book: a tree of bitmaps, three deep and 64 wide.
//!
//! A ladder knows ranks, not sides: rank 0 is the most aggressive price. A node exists only while
//! a queue below it has an order, so memory follows the prices in use and a search never visits an
//! empty one.

use std::num::NonZeroU64;

use crate::pool::{NONE, Pool};

/// How many ranks a ladder has.
pub(super) const RANKS: u32 = 1 << 18;

/// The directions of a search: towards higher ranks, and towards lower ones.
pub(super) const BEHIND: bool = true;
pub(super) const AHEAD: bool = false;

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

/// Where a queue is: its rank, and the leaf that holds it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Place {
    pub(super) rank: u32,
    leaf: u32,
}

impl Place {
    /// Ranks behind every real place.
    pub(super) const NOWHERE: Self = Self {
        rank: NONE,
        leaf: NONE,
    };
}

/// One side of one book. Its nodes are in [`Nodes`].
#[derive(Clone, Debug)]
pub(super) struct Ladder {
    root: u32,
    best: Place,
}

impl Default for Ladder {
    fn default() -> Self {
        Self {
            root: NONE,
            best: Place::NOWHERE,
        }
    }
}

impl Ladder {
    #[inline]
    pub(super) fn best(&self) -> Option<Place> {
        (self.root != NONE).then_some(self.best)
    }

    /// Most orders arrive near the best price, where no search is needed.
    #[inline]
    fn shares_best_leaf(&self, rank: u32) -> bool {
        rank / 64 == self.best.rank / 64
    }
}

#[derive(Clone, Copy, Debug)]
struct Node<C> {
    occupied: u64,
    children: [C; 64],
}

impl<C> Node<C> {
    #[inline]
    fn child(&self, index: usize) -> Option<&C> {
        (self.occupied >> index & 1 == 1).then(|| &self.children[index])
    }

    /// The nearest child beyond `index`, or without one the first of all, in a direction.
    #[inline]
    fn nearest<const DIRECTION: bool>(&self, index: Option<usize>) -> Option<usize> {
        let beyond = match index {
            None => !0,
            Some(at) if DIRECTION == BEHIND => !1 << at,
            Some(at) => (1 << at) - 1,
        };
        let bits = NonZeroU64::new(self.occupied & beyond)?;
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
        let before = self.occupied;
        self.occupied |= 1 << index;
        self.occupied != before
    }

    /// Returns whether that was the last child.
    #[inline]
    fn vacate(&mut self, index: usize) -> bool {
        self.occupied &= !(1 << index);
        self.occupied == 0
    }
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
    branches: Pool<Node<u32>>,
    leaves: Pool<Node<Queue>>,
}

impl Nodes {
    pub(super) fn new(warm_leaves: u32) -> Self {
        let branch = Node {
            occupied: 0,
            children: [NONE; 64],
        };
        let leaf = Node {
            occupied: 0,
            children: [Queue::EMPTY; 64],
        };
        Self {
            branches: Pool::new(2 * warm_leaves, branch),
            leaves: Pool::new(warm_leaves, leaf),
        }
    }

    #[inline]
    pub(super) fn queue(&self, place: Place) -> &Queue {
        &self.leaves[place.leaf].children[path(place.rank).low]
    }

    #[inline]
    pub(super) fn queue_mut(&mut self, place: Place) -> &mut Queue {
        &mut self.leaves[place.leaf].children[path(place.rank).low]
    }

    /// The queue at a rank, if it has orders.
    #[inline]
    pub(super) fn find(&self, ladder: &Ladder, rank: u32) -> Option<&Queue> {
        let Path { high, middle, low } = path(rank);
        let leaf = if ladder.shares_best_leaf(rank) {
            ladder.best.leaf
        } else {
            let branch = *self.branches.get(ladder.root)?.child(high)?;
            *self.branches[branch].child(middle)?
        };
        self.leaves[leaf].child(low)
    }

    /// Marks a rank as occupied. The caller puts an order in its queue.
    #[inline]
    pub(super) fn open(&mut self, ladder: &mut Ladder, rank: u32) -> Place {
        let leaf = if ladder.shares_best_leaf(rank) {
            ladder.best.leaf
        } else {
            self.open_leaf(ladder, rank)
        };
        self.leaves[leaf].occupy(path(rank).low);
        let place = Place { rank, leaf };
        if rank < ladder.best.rank {
            ladder.best = place;
        }
        place
    }

    fn open_leaf(&mut self, ladder: &mut Ladder, rank: u32) -> u32 {
        let Path { high, middle, .. } = path(rank);
        if ladder.root == NONE {
            ladder.root = self.branches.take();
        }
        if self.branches[ladder.root].occupy(high) {
            self.branches[ladder.root].children[high] = self.branches.take();
        }
        let branch = self.branches[ladder.root].children[high];
        let branch = &mut self.branches[branch];
        if branch.occupy(middle) {
            branch.children[middle] = self.leaves.take();
        }
        branch.children[middle]
    }

    /// Forgets a queue that has lost its last order.
    #[inline]
    pub(super) fn close(&mut self, ladder: &mut Ladder, place: Place) {
        if self.leaves[place.leaf].vacate(path(place.rank).low) {
            self.close_leaf(ladder, place);
        }
        if ladder.best.rank == place.rank {
            ladder.best = self.behind(ladder, place).unwrap_or(Place::NOWHERE);
        }
    }

    fn close_leaf(&mut self, ladder: &mut Ladder, place: Place) {
        let Path { high, middle, .. } = path(place.rank);
        self.leaves.release(place.leaf);
        let branch = self.branches[ladder.root].children[high];
        if self.branches[branch].vacate(middle) {
            self.branches.release(branch);
            if self.branches[ladder.root].vacate(high) {
                self.branches.release(ladder.root);
                ladder.root = NONE;
            }
        }
    }

    /// The next occupied place behind one that is occupied, or has only just been closed.
    #[inline]
    pub(super) fn behind(&self, ladder: &Ladder, place: Place) -> Option<Place> {
        match self.leaves[place.leaf].nearest::<BEHIND>(Some(path(place.rank).low)) {
            Some(low) => Some(Place {
                rank: place.rank / 64 * 64 + low as u32,
                leaf: place.leaf,
            }),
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
            let leaf = *self.branches[*root.child(high)?].child(middle)?;
            let low = self.leaves[leaf].nearest::<DIRECTION>(low)?;
            Some(Place {
                rank: (high << 12 | middle << 6 | low) as u32,
                leaf,
            })
        };
        let in_branch = |high: usize, middle: Option<usize>| {
            let middle = self.branches[*root.child(high)?].nearest::<DIRECTION>(middle)?;
            in_leaf(high, middle, None)
        };
        in_leaf(high, middle, Some(low))
            .or_else(|| in_branch(high, Some(middle)))
            .or_else(|| in_branch(root.nearest::<DIRECTION>(Some(high))?, None))
    }

    #[cfg(test)]
    pub(super) fn in_use(&self) -> usize {
        self.branches.in_use() + self.leaves.in_use()
    }
}
