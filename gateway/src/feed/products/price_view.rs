//! The price levels, nominal price, statistics and yield that Premium and Standard show. Each is
//! sent only when it differs from what receivers hold.

use std::mem;

use lionrock_proto::omdc::{
    AggregateOrderBookUpdate, Depth, LevelUpdate, NominalPrice, PriceLevel, UpdateAction, Yield,
};
use lionrock_proto::{List, Price, Side};

use super::market::{LevelChange, SecurityRef};
use crate::feed::transport::{ChannelGroup, Publisher};
use crate::journal::checkpoint::{Loader, Saver};

/// The most entries in one update: on each side, every level may go and another come.
const MAX_ENTRIES: usize = 40;

/// Which of a side's visible levels may differ from what receivers hold.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Stale {
    #[default]
    None,
    /// Only the totals at this rank, as after most requests.
    Level(u8),
    Any,
}

/// What one product's receivers hold of a security, and what has changed since.
#[derive(Default)]
#[repr(C)]
pub(super) struct PriceView {
    nominal_price: Price,
    bond_yield: i32,
    /// By side.
    stale: [Stale; 2],
    have_totals_changed: bool,
    /// By side. It comes last, so that the fields above share a cache line.
    depth: [Depth; 2],
}

impl PriceView {
    /// Receivers have the previous close from the reference data.
    pub(super) fn open_at(&mut self, previous_close: Price) {
        self.nominal_price = previous_close;
    }

    #[inline]
    pub(super) fn note_book_change(&mut self, change: LevelChange) {
        if change.rank >= Depth::TICKS as usize {
            return;
        }
        let stale = &mut self.stale[change.side as usize];
        let only_this = Stale::Level(change.rank as u8);
        *stale = if change.is_resized && [Stale::None, only_this].contains(stale) {
            only_this
        } else {
            Stale::Any
        };
    }

    /// Brings into the cache what a change to this side will use.
    #[inline]
    pub(super) fn prefetch(&self, side: Side) {
        let depth = self.depth[side as usize].levels();
        std::hint::black_box((self.nominal_price, depth.first().copied()));
    }

    #[inline]
    pub(super) fn note_totals_change(&mut self) {
        self.have_totals_changed = true;
    }

    pub(super) fn save(&self, out: &mut Saver) {
        out.put(&self.nominal_price);
        out.put(&self.bond_yield);
        out.put(&self.have_totals_changed);
        for (depth, stale) in self.depth.iter().zip(self.stale) {
            out.put(&(stale != Stale::None));
            out.put(&(depth.levels().len() as u8));
            for level in depth.levels() {
                out.put(&level.price);
                out.put(&level.quantity);
                out.put(&level.orders);
            }
        }
    }

    pub(super) fn load(input: &mut Loader<'_>) -> Option<Self> {
        let mut view = Self {
            nominal_price: input.take()?,
            bond_yield: input.take()?,
            have_totals_changed: input.take()?,
            ..Self::default()
        };
        for side in Side::BOTH {
            if input.take()? {
                view.stale[side as usize] = Stale::Any;
            }
            let count: u8 = input.take()?;
            let take_level = |_| {
                Some(PriceLevel {
                    price: input.take()?,
                    quantity: input.take()?,
                    orders: input.take()?,
                })
            };
            let levels: Vec<_> = (0..count).map(take_level).collect::<Option<_>>()?;
            view.depth[side as usize].update(side, levels, |_| {});
        }
        Some(view)
    }
}

/// Whether a product's Statistics have the volume-weighted average price.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Vwap {
    Shown,
    Zero,
}

/// Sends what brings one product's views up to date.
pub(super) struct ViewUpdater {
    channels: ChannelGroup,
    vwap: Vwap,
    /// Reused for each message.
    entries: Vec<LevelUpdate>,
}

impl ViewUpdater {
    pub(super) fn new(channels: ChannelGroup, vwap: Vwap) -> Self {
        Self {
            channels,
            vwap,
            entries: Vec::with_capacity(MAX_ENTRIES),
        }
    }

    #[inline]
    pub(super) fn update(
        &mut self,
        view: &mut PriceView,
        security: SecurityRef<'_>,
        out: &mut Publisher,
    ) {
        let security_code = security.code();
        self.update_depth(view, security, out);

        let nominal_price = security.nominal_price();
        if view.nominal_price != nominal_price {
            view.nominal_price = nominal_price;
            let message = NominalPrice {
                security_code,
                nominal_price,
            };
            out.push(self.channels, security_code.0, &message);
        }

        if mem::take(&mut view.have_totals_changed) {
            let mut statistics = security.totals().statistics(security_code);
            if self.vwap == Vwap::Zero {
                statistics.vwap = Price(0);
            }
            out.push(self.channels, security_code.0, &statistics);
        }

        let bond_yield = running_yield(security).unwrap_or(0);
        if view.bond_yield != bond_yield {
            view.bond_yield = bond_yield;
            let message = Yield {
                security_code,
                bond_yield,
            };
            out.push(self.channels, security_code.0, &message);
        }
    }

    /// Sends a Clear, after which the next update sends everything.
    pub(super) fn clear(
        &self,
        view: &mut PriceView,
        security: SecurityRef<'_>,
        out: &mut Publisher,
    ) {
        *view = PriceView {
            stale: [Stale::Any; 2],
            have_totals_changed: security.totals().trades() > 0,
            ..PriceView::default()
        };
        let clear = LevelUpdate {
            update_action: UpdateAction::CLEAR,
            ..LevelUpdate::default()
        };
        self.send_entries(security, &[clear], out);
    }

    #[inline]
    fn update_depth(
        &mut self,
        view: &mut PriceView,
        security: SecurityRef<'_>,
        out: &mut Publisher,
    ) {
        self.entries.clear();
        for side in Side::BOTH {
            let depth = &mut view.depth[side as usize];
            match mem::take(&mut view.stale[side as usize]) {
                Stale::None => {}
                Stale::Level(rank) => self
                    .entries
                    .extend(update_level(depth, security, side, rank)),
                Stale::Any => {
                    let levels = security.visible_levels(side);
                    depth.update(side, levels, |entry| self.entries.push(entry));
                }
            }
        }
        if !self.entries.is_empty() {
            self.send_entries(security, &self.entries, out);
        }
    }

    #[inline]
    fn send_entries(
        &self,
        security: SecurityRef<'_>,
        entries: &[LevelUpdate],
        out: &mut Publisher,
    ) {
        let message = AggregateOrderBookUpdate {
            security_code: security.code(),
            entries: List::new(entries),
        };
        out.push(self.channels, security.code().0, &message);
    }
}

/// Brings one level's totals up to date, and returns the entry that says so, if it is visible and
/// has changed.
#[inline]
fn update_level(
    depth: &mut Depth,
    security: SecurityRef<'_>,
    side: Side,
    rank: u8,
) -> Option<LevelUpdate> {
    let held = *depth.levels().get(usize::from(rank))?;
    let level = security
        .level(side, rank.into())
        .filter(|&level| level != held)?;
    let entry = LevelUpdate {
        aggregate_quantity: level.quantity,
        price: level.price,
        number_of_orders: level.orders,
        side: side.into(),
        price_level: rank + 1,
        update_action: UpdateAction::CHANGE,
    };
    depth.apply(&entry);
    Some(entry)
}

/// A bond's coupon over its nominal price, in thousandths of a percent.
#[inline]
fn running_yield(security: SecurityRef<'_>) -> Option<i32> {
    let coupon = u64::from(security.coupon()?.0);
    let price = u64::from(security.nominal_price().0);
    (coupon * 100_000).checked_div(price)?.try_into().ok()
}
