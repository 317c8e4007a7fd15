//! Names for connections, and queues of them.

use std::collections::VecDeque;

/// Further clients wait in the kernel's queue until a connection closes.
pub(super) const MAX_CONNECTIONS: usize = 8192;

/// An open connection's place in the table. A later connection may have the same one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ConnectionId(pub(super) usize);

/// Counts connections from the start, and so tells apart those that have had the same ID.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Serial(pub(super) u64);

/// Connections that wait for their turn. None is in it twice, so it cannot fill.
pub(super) struct ConnectionQueue {
    order: VecDeque<ConnectionId>,
    is_queued: Box<[bool]>,
}

impl ConnectionQueue {
    pub(super) fn new() -> Self {
        Self {
            order: VecDeque::with_capacity(MAX_CONNECTIONS),
            is_queued: vec![false; MAX_CONNECTIONS].into(),
        }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.order.len()
    }

    #[inline]
    pub(super) fn push(&mut self, id: ConnectionId) {
        if !self.is_queued[id.0] {
            self.is_queued[id.0] = true;
            self.order.push_back(id);
        }
    }

    /// The connection may have closed since it was pushed.
    #[inline]
    pub(super) fn pop(&mut self) -> Option<ConnectionId> {
        let id = self.order.pop_front()?;
        self.is_queued[id.0] = false;
        Some(id)
    }
}
