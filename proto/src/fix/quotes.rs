//! Market makers' two-sided quotes.

use super::error::Problem;
use super::tags;
use super::visitor::{Group, Layout, Role, Visitor};
use crate::Decimal;
use crate::ocgc::{self, QuoteCancel, QuoteStatusReport, Str};

const VALUE_CHECKS: Group = Group::new(tags::NO_VALUE_CHECKS, &[1869, 1870], 2);
const QUOTE_ENTRIES: Group = Group::new(tags::NO_QUOTE_ENTRIES, &[48, 22, 207], 1);
const PRICE_CHECK: u8 = 1;
const NOTIONAL_CHECK: u8 = 2;
const SKIP: u8 = 0;
const CHECK: u8 = 1;

/// Enters or updates a bid and an offer together. FIX lets its sizes and prices be absent.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Quote<'a> {
    /// All but the sizes and prices.
    quote: ocgc::Quote<'a>,
    bid_size: Option<Decimal>,
    offer_size: Option<Decimal>,
    bid_price: Option<Decimal>,
    offer_price: Option<Decimal>,
}

impl<'a> Quote<'a> {
    /// Its binary form, or the binary name of a size or price that is absent.
    pub fn whole(&self) -> Result<ocgc::Quote<'a>, &'static str> {
        Ok(ocgc::Quote {
            bid_size: self.bid_size.ok_or("Bid Size")?,
            offer_size: self.offer_size.ok_or("Offer Size")?,
            bid_price: self.bid_price.ok_or("Bid Price")?,
            offer_price: self.offer_price.ok_or("Offer Price")?,
            ..self.quote
        })
    }
}

impl<'a> From<ocgc::Quote<'a>> for Quote<'a> {
    fn from(quote: ocgc::Quote<'a>) -> Self {
        Self {
            quote,
            bid_size: Some(quote.bid_size),
            offer_size: Some(quote.offer_size),
            bid_price: Some(quote.bid_price),
            offer_price: Some(quote.offer_price),
        }
    }
}

impl<'a> Layout<'a> for Quote<'a> {
    fn visit(&mut self, v: &mut impl Visitor<'a>) {
        let m = &mut self.quote;
        v.required(&tags::BID_ID, &mut m.quote_bid_id);
        v.required(&tags::OFFER_ID, &mut m.quote_offer_id);
        v.optional(&tags::QUOTE_TYPE, &mut m.quote_type);
        v.parties(|v| {
            v.broker(&mut m.submitting_broker_id);
            v.party(Role::Location, &mut m.broker_location_id);
            v.party(Role::Investor, &mut m.submitting_bcan);
        });
        v.instrument(
            &mut m.security_id,
            &mut m.security_id_source,
            &mut m.security_exchange,
        );
        v.optional(&tags::TEXT, &mut m.text);
        v.optional(&tags::SIDE, &mut m.side);
        v.optional(&tags::POSITION_EFFECT, &mut m.position_effect);
        v.optional(&tags::ORDER_RESTRICTIONS, &mut m.order_restrictions);
        v.optional(&tags::BID_SIZE, &mut self.bid_size);
        v.optional(&tags::OFFER_SIZE, &mut self.offer_size);
        v.optional(&tags::BID_PX, &mut self.bid_price);
        v.optional(&tags::OFFER_PX, &mut self.offer_price);
        v.required(&tags::TRANSACT_TIME, &mut m.transaction_time);
        value_checks(v, &mut m.execution_instructions);
    }
}

/// The group that stands for Execution Instructions: an entry for each check that is skipped.
fn value_checks<'a>(v: &mut impl Visitor<'a>, instructions: &mut Option<Str<21>>) {
    let given = instructions.unwrap_or_default();
    let mut skips_price = given.as_bytes().contains(&b'0');
    let mut skips_notional = given.as_bytes().contains(&b'1');
    let first = if skips_price {
        PRICE_CHECK
    } else {
        NOTIONAL_CHECK
    };
    let mut count = usize::from(skips_price) + usize::from(skips_notional);
    v.group(&VALUE_CHECKS, &mut count, |v, index| {
        let mut check = [first, NOTIONAL_CHECK][index];
        let mut action = Some(SKIP);
        v.required(&tags::VALUE_CHECK_TYPE, &mut check);
        v.optional(&tags::VALUE_CHECK_ACTION, &mut action);
        match check {
            PRICE_CHECK => skips_price = action == Some(SKIP),
            NOTIONAL_CHECK => skips_notional = action == Some(SKIP),
            _ => v.refuse(&tags::VALUE_CHECK_TYPE, Problem::Value),
        }
        if !matches!(action, None | Some(SKIP | CHECK)) {
            v.refuse(&tags::VALUE_CHECK_ACTION, Problem::Value);
        }
    });
    *instructions = match (skips_price, skips_notional) {
        (false, false) => None,
        (true, false) => Some(Str::new("0")),
        (false, true) => Some(Str::new("1")),
        (true, true) => Some(Str::new("0 1")),
    };
}

impl<'a> Layout<'a> for QuoteCancel {
    fn visit(&mut self, v: &mut impl Visitor<'a>) {
        v.required(&tags::QUOTE_MSG_ID, &mut self.quote_message_id);
        v.parties(|v| {
            v.broker(&mut self.submitting_broker_id);
            v.party(Role::Location, &mut self.broker_location_id);
        });
        v.single(&QUOTE_ENTRIES, self.security_id.is_some(), |v| {
            v.optional_instrument(
                &mut self.security_id,
                &mut self.security_id_source,
                &mut self.security_exchange,
            );
        });
        v.required(&tags::QUOTE_CANCEL_TYPE, &mut self.quote_cancel_type);
    }
}

impl<'a> Layout<'a> for QuoteStatusReport<'a> {
    fn visit(&mut self, v: &mut impl Visitor<'a>) {
        v.optional(&tags::QUOTE_MSG_ID, &mut self.quote_message_id);
        v.optional(&tags::BID_ID, &mut self.quote_bid_id);
        v.optional(&tags::OFFER_ID, &mut self.quote_offer_id);
        v.optional(&tags::QUOTE_TYPE, &mut self.quote_type);
        v.parties(|v| {
            v.broker(&mut self.submitting_broker_id);
            v.party(Role::Location, &mut self.broker_location_id);
        });
        v.optional_instrument(
            &mut self.security_id,
            &mut self.security_id_source,
            &mut self.security_exchange,
        );
        v.required(&tags::TRANSACT_TIME, &mut self.transaction_time);
        v.optional(&tags::QUOTE_STATUS, &mut self.quote_status);
        v.optional(&tags::QUOTE_CANCEL_TYPE, &mut self.quote_cancel_type);
        v.optional(&tags::REJECT_TEXT, &mut self.reason);
        v.optional(&tags::QUOTE_REJECT_REASON, &mut self.quote_reject_code);
    }
}
