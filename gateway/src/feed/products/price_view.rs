//! The price levels, nominal price, statistics and yield that Premium and Standard show. Each is
//! sent only when it differs from what receivers hold.

use std::mem;

use lionrock_proto::omdc::{
    AggregateOrderBookUpdate, Depth, LevelUpdate, NominalPrice, UpdateAction, Yield,
};
use lionrock_proto::{List, Price, Side};

use super::market::SecurityRef;
use crate::feed::transport::{ChannelGroup, Publisher};

/// The most entries in one update: on each side, every level may go and another come.
const MAX_ENTRIES: usize = 40;

/// What one product's receivers hold of a security, and what has changed since.
#[derive(Default)]
pub(super) struct PriceView {
    /// By side.
    depth: [Depth; 2],
    nominal_price: Price,
    bond_yield: i32,
    /// By side.
    has_book_changed: [bool; 2],
    have_totals_changed: bool,
}

impl PriceView {
    /// Receivers have the previous close from the reference data.
    pub(super) fn open_at(&mut self, previous_close: Price) {
        self.nominal_price = previous_close;
    }

    #[inline]
    pub(super) fn note_book_change(&mut self, side: Side) {
        self.has_book_changed[side as usize] = true;
    }

    #[inline]
    pub(super) fn note_totals_change(&mut self) {
        self.have_totals_changed = true;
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
            has_book_changed: [true; 2],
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
            if mem::take(&mut view.has_book_changed[side as usize]) {
                let levels = security.visible_levels(side);
                view.depth[side as usize].update(side, levels, |entry| self.entries.push(entry));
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

/// A bond's coupon over its nominal price, in thousandths of a percent.
#[inline]
fn running_yield(security: SecurityRef<'_>) -> Option<i32> {
    let coupon = u64::from(security.coupon()?.0);
    let price = u64::from(security.nominal_price().0);
    (coupon * 100_000).checked_div(price)?.try_into().ok()
}
