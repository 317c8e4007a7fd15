//! Which channels a feed has, and where each is sent.

use std::net::SocketAddrV4;
use std::num::NonZeroU32;
use std::ops::Range;

/// A channel's ID and its two destinations.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ChannelAddress {
    pub(crate) id: u16,
    pub(crate) line_a: SocketAddrV4,
    pub(crate) line_b: SocketAddrV4,
}

/// Injected faults treat these differently.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ChannelKind {
    RealTime,
    Refresh,
    DisasterRecovery,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct ChannelDescription {
    pub(super) address: ChannelAddress,
    pub(super) kind: ChannelKind,
}

/// A real-time channel, and the channel that repeats its snapshots.
pub(super) struct ChannelPair {
    pub(super) real_time: ChannelDescription,
    pub(super) refresh: Option<ChannelDescription>,
}

/// A feed's real-time channels, in the order in which their part-filled packets are sent.
#[derive(Default)]
pub(crate) struct Layout {
    channels: Vec<ChannelPair>,
    may_wait: ChannelSet,
}

impl Layout {
    /// Adds real-time channels that share one stream of messages. `refresh_of` gives each one's
    /// refresh channel.
    pub(crate) fn add_group(
        &mut self,
        real_time: impl IntoIterator<Item = ChannelAddress>,
        refresh_of: impl Fn(u16) -> Option<ChannelAddress>,
    ) -> ChannelGroup {
        let first = self.channels.len();
        for address in real_time {
            self.channels.push(ChannelPair {
                real_time: ChannelDescription {
                    address,
                    kind: ChannelKind::RealTime,
                },
                refresh: refresh_of(address.id).map(|address| ChannelDescription {
                    address,
                    kind: ChannelKind::Refresh,
                }),
            });
        }
        self.group_from(first)
    }

    /// Lets a group's messages wait a little under load, so that they share packets.
    pub(crate) fn allow_waiting(&mut self, group: ChannelGroup) {
        for index in group.indices() {
            self.may_wait.insert(index);
        }
    }

    pub(super) fn may_wait(&self) -> ChannelSet {
        self.may_wait
    }

    pub(super) fn add_disaster_recovery(&mut self, address: ChannelAddress) -> ChannelGroup {
        let first = self.channels.len();
        self.channels.push(ChannelPair {
            real_time: ChannelDescription {
                address,
                kind: ChannelKind::DisasterRecovery,
            },
            refresh: None,
        });
        self.group_from(first)
    }

    pub(super) fn channels(&self) -> &[ChannelPair] {
        &self.channels
    }

    fn group_from(&self, first: usize) -> ChannelGroup {
        let fits = self.channels.len() <= ChannelSet::CAPACITY;
        assert!(fits, "a feed has too many real-time channels");
        let count = (self.channels.len() - first) as u32;
        ChannelGroup {
            first: first as u32,
            count: NonZeroU32::new(count).expect("a group has a channel"),
        }
    }
}

/// Consecutive channels of a [`Layout`], among which instruments are dealt out.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ChannelGroup {
    first: u32,
    count: NonZeroU32,
}

impl ChannelGroup {
    fn indices(self) -> Range<usize> {
        self.first as usize..(self.first + self.count.get()) as usize
    }

    /// The index in the layout of the channel that carries an instrument.
    #[inline]
    pub(super) fn index_for(self, instrument: u32) -> usize {
        (self.first + instrument % self.count) as usize
    }
}

/// Some of a [`Layout`]'s channels, as a bit for each index.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ChannelSet(u64);

impl ChannelSet {
    pub(super) const CAPACITY: usize = u64::BITS as usize;

    pub(crate) fn has_any_of(self, group: ChannelGroup) -> bool {
        group.indices().any(|index| self.0 & (1 << index) != 0)
    }

    #[inline]
    pub(super) fn is_empty(self) -> bool {
        self.0 == 0
    }

    #[inline]
    pub(super) fn insert(&mut self, index: usize) {
        self.0 |= 1 << index;
    }

    #[inline]
    pub(super) fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    #[inline]
    pub(super) fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    /// The first index from `start` on, wrapping round at the end.
    #[inline]
    pub(super) fn first_from(self, start: usize) -> Option<usize> {
        let distance = self.0.rotate_right(start as u32).trailing_zeros();
        (!self.is_empty()).then_some((start + distance as usize) % Self::CAPACITY)
    }

    /// In ascending order.
    #[inline]
    pub(super) fn indices(mut self) -> impl Iterator<Item = usize> {
        std::iter::from_fn(move || {
            let index = self.first_from(0)?;
            self.0 &= self.0 - 1;
            Some(index)
        })
    }
}
