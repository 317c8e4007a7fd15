//! What an amend may change, and the terms that it leaves an order with.

use lionrock_proto::Quantity;
use lionrock_proto::record::{OrderKind, OrderTerms};

use crate::phase::Phase;

/// OCG-C refuses an amend to more shares than this, whatever the board lot.
pub(crate) const MAX_AMENDED: Quantity = Quantity(99_999_999);

/// An amend repeats the fields that express its order's kind. An odd lot cannot be amended.
#[inline(always)]
pub(crate) fn is_amendable_to(old: &OrderTerms, amend: &OrderTerms) -> bool {
    old.order_type == amend.order_type
        && old.time_in_force == amend.time_in_force
        && old.max_price_levels == amend.max_price_levels
        && old.kind != OrderKind::OddLot
}

/// Whether [`amended_terms`] is sure to give just what the amend says.
#[inline(always)]
pub(crate) fn inherits_nothing(old: &OrderTerms, amend: &OrderTerms) -> bool {
    old.kind == amend.kind
        && old.kind != OrderKind::AtAuctionLimit
        && old.all_or_nothing == amend.all_or_nothing
        && old.smp_id == amend.smp_id
        && (old.text == amend.text || !amend.text.is_empty())
}

/// An order's terms after an amend. An absent Text keeps the old one, and other absent fields are
/// cleared (an assumption).
#[inline(never)]
pub(crate) fn amended_terms(old: &OrderTerms, amend: &OrderTerms, phase: Phase) -> OrderTerms {
    let mut terms = *amend;
    // An order that was carried out of the pre-opening auction is a limit order now.
    let carried = old.kind == OrderKind::AtAuctionLimit && phase == Phase::Continuous;
    terms.kind = if carried { OrderKind::Limit } else { old.kind };
    terms.all_or_nothing = old.all_or_nothing;
    terms.smp_id = old.smp_id;
    if amend.text.is_empty() {
        terms.text = old.text;
    }
    terms
}
