//! Trades that brokers arrange: manual trades (Rules 518A to 527), and the taking of odd lots
//! (Rules 514 to 516A). They add to volume, and move no price.

use std::time::Duration;

use lionrock_proto::ocgc::{ExchangeTradeType, TradeKind};
use lionrock_proto::omdc::TradeType;
use lionrock_proto::record::{
    ClientEvent, LimitChecks, Period, Reason, Role, Trade, TradeAction, TradeCapture, TradeOutcome,
};
use lionrock_proto::{BrokerId, Decimal, Price, Quantity, Side};

use super::Engine;
use super::matching::Counterparty;
use crate::EventSink;
use crate::checks::require;
use crate::instrument::{Instrument, Status};
use crate::instruments::InstrumentIndex;
use crate::manual_trades::ManualTrade;
use crate::nominal::NominalBasis;
use crate::phase::Phase;
use crate::variants::unhandled;

/// Rules 540 and 542: how long after the suspension of its security, or of its buyer, a manual
/// trade can still be reported.
const REPORTING_GRACE: Duration = Duration::from_secs(15 * 60);

impl Engine {
    pub(super) fn capture_trade(&mut self, request: &TradeCapture, sink: &mut impl EventSink) {
        let mut capture = *request;
        capture.time = self.now;
        if let Err(reason) = self.try_capture_trade(capture, sink) {
            capture.outcome = TradeOutcome::Refused;
            capture.reason = reason;
            sink.report(ClientEvent::Trade(capture));
        }
    }

    fn try_capture_trade(
        &mut self,
        capture: TradeCapture,
        sink: &mut impl EventSink,
    ) -> Result<(), Reason> {
        self.manual_trades.claim_report_id(&capture)?;
        self.suspensions
            .check(capture.own.broker, capture.own.firm)?;
        require(capture.reason == Reason::None, capture.reason)?;
        let index = self
            .instruments
            .find(capture.security)
            .ok_or(Reason::UnknownSecurity)?;
        match capture.action {
            TradeAction::Report => self.report_manual(capture, index, sink),
            TradeAction::TakeOddLot => self.take_odd_lot(capture, index, sink),
            TradeAction::Reject | TradeAction::SupplyBcan => {
                self.answer_as_buyer(capture, index, sink)
            }
            _ => unhandled(),
        }
    }

    fn report_manual(
        &mut self,
        mut capture: TradeCapture,
        index: InstrumentIndex,
        sink: &mut impl EventSink,
    ) -> Result<(), Reason> {
        let checks = self.checks(index);
        let overseas = capture.kind == TradeKind::OVERSEAS;
        match checks.instrument.status {
            Status::Suspended if self.now < checks.instrument.suspended_since + REPORTING_GRACE => {
                checks.spac(capture.own.firm)?
            }
            _ => checks.tradable(capture.own.firm)?,
        }
        let in_auction = matches!(checks.phase, Phase::Auction { .. });
        require(
            checks.phase == Phase::Continuous || in_auction,
            Reason::Period,
        )?;
        require(overseas || capture.side == Side::Sell, Reason::NotSeller)?;
        if !overseas {
            let suspended_since = self.suspensions.since(capture.other);
            require(
                suspended_since.is_none_or(|since| self.now < since + REPORTING_GRACE),
                Reason::Counterparty,
            )?;
            checks.spac(capture.other.firm)?;
        }
        let quantity = manual_quantity(capture.quantity)?;
        if !quantity.0.is_multiple_of(checks.instrument.lot.0) {
            checks.part_lots_allowed()?;
        }
        let price = manual_price(capture.price)?;
        self.check_limits(capture.own.session, capture.checks, index, price, quantity)?;
        checks.manual_short_sale(&capture)?;
        let exempt = [capture.own, capture.other]
            .iter()
            .any(|party| checks.is_liquidity_provider(party.broker));
        require(
            in_auction || exempt || self.in_manual_range(index, price),
            Reason::TradePrice,
        )?;
        require(!self.manual_trades.is_full(), Reason::Capacity)?;

        capture.exchange_type = classify(&capture, checks.instrument, quantity, price);
        let trade_type = feed_type(&capture);
        let mut trade = self.new_trade(index, price, quantity, trade_type);
        trade.short_sale = capture.short_sale;
        self.accept_manual_trade(capture, trade, index, sink);
        Ok(())
    }

    /// Rule 526: between the lowest of the previous close less 24 spreads or the percentage, and
    /// today's lowest bid or ask, and the mirror image above.
    fn in_manual_range(&self, index: InstrumentIndex, price: Price) -> bool {
        let checks = self.checks(index);
        let instrument = checks.instrument;
        Side::BOTH.into_iter().all(|side| {
            let floors = instrument
                .previous_close()
                .into_iter()
                .flat_map(|close| checks.floors(close, side));
            let quoted = instrument
                .today
                .quoted
                .map(|range| side.worse(range.low, range.high));
            let limit = floors
                .map(|tick| instrument.table.price(tick))
                .chain(quoted)
                .reduce(|a, b| side.worse(a, b));
            limit.is_none_or(|limit| !side.is_better(limit, price))
        })
    }

    fn take_odd_lot(
        &mut self,
        mut capture: TradeCapture,
        index: InstrumentIndex,
        sink: &mut impl EventSink,
    ) -> Result<(), Reason> {
        let checks = self.checks(index);
        checks.tradable(capture.own.firm)?;
        require(checks.phase == Phase::Continuous, Reason::Period)?;
        let slot = self
            .odd_lots
            .find(capture.order_id)
            .filter(|&slot| self.instrument_of(slot) == index)
            .ok_or(Reason::UnknownOrder)?;
        let order = self.store[slot];
        let terms = order.terms;
        let agrees = terms.side.opposite() == capture.side
            && terms.price == capture.price
            && terms.quantity == capture.quantity
            && [BrokerId(0), terms.broker].contains(&capture.other.broker);
        require(agrees, Reason::Mismatch)?;
        require(terms.broker != capture.own.broker, Reason::Counterparty)?;
        let notional_only = capture.checks.without(LimitChecks::PRICE);
        self.check_limits(
            capture.own.session,
            notional_only,
            index,
            order.price,
            order.quantity,
        )?;
        checks.manual_short_sale(&capture)?;
        require(!self.manual_trades.is_full(), Reason::Capacity)?;

        capture.other = terms.party();
        let role = if order.quantity >= checks.instrument.lot {
            Role::SpecialLot
        } else {
            Role::OddLot
        };
        capture.exchange_type = role.exchange_type().unwrap_or_default();
        self.fill_resting(slot, index, order.quantity, sink);
        let mut trade = self.new_trade(index, order.price, order.quantity, TradeType::ODD_LOT);
        trade.short_sale = capture.short_sale || terms.short_sale;
        let taker = Counterparty {
            broker: capture.own.broker,
            same_firm: capture.is_within_firm(),
        };
        self.report_fill(slot, &trade, role, taker, sink);
        self.accept_manual_trade(capture, trade, index, sink);
        Ok(())
    }

    fn accept_manual_trade(
        &mut self,
        mut capture: TradeCapture,
        trade: Trade,
        index: InstrumentIndex,
        sink: &mut impl EventSink,
    ) {
        capture.match_id = trade.trade_id.match_id(trade.security);
        self.record_manual_trade(capture, trade);
        self.report_to_both_sides(capture, TradeOutcome::Accepted, sink);
        self.publish_trade(trade, sink);
        self.complete_update(index, sink);
    }

    pub(super) fn record_manual_trade(&mut self, capture: TradeCapture, trade: Trade) {
        self.manual_trades.insert(ManualTrade {
            capture,
            trade,
            session: self.session_start_period(),
        });
    }

    /// The buyer of a manual trade rejects it, or gives its investor's number.
    fn answer_as_buyer(
        &mut self,
        request: TradeCapture,
        index: InstrumentIndex,
        sink: &mut impl EventSink,
    ) -> Result<(), Reason> {
        let found = self.manual_trades.get(request.match_id).filter(|trade| {
            trade.capture.action == TradeAction::Report
                && trade.capture.kind != TradeKind::OVERSEAS
                && trade.capture.other.broker == request.own.broker
        });
        let ManualTrade {
            capture,
            trade,
            session,
        } = *found.ok_or(Reason::UnknownTrade)?;
        let agrees = capture.security == request.security
            && capture.price == request.price
            && capture.quantity == request.quantity;
        require(agrees, Reason::Mismatch)?;
        let mut answer = capture.mirrored();
        answer.action = request.action;
        answer.report_id = request.report_id;
        answer.location = request.location;
        if request.action == TradeAction::SupplyBcan {
            answer.time = self.now;
            answer.outcome = TradeOutcome::Accepted;
            sink.report(ClientEvent::Trade(answer));
            return Ok(());
        }
        // Rule 527: a trade within one firm is for the exchange to cancel.
        require(
            !capture.is_within_firm() && self.may_still_reject(index, session),
            Reason::TradeStands,
        )?;
        self.manual_trades.remove(request.match_id);
        self.report_to_both_sides(answer, TradeOutcome::RejectedByBuyer, sink);
        self.publish_trade_cancel(trade, sink);
        Ok(())
    }

    /// The owner of an odd lot hears by execution report instead.
    pub(super) fn report_to_both_sides(
        &self,
        mut capture: TradeCapture,
        outcome: TradeOutcome,
        sink: &mut impl EventSink,
    ) {
        capture.time = self.now;
        capture.outcome = outcome;
        sink.report(ClientEvent::Trade(capture));
        if capture.action != TradeAction::TakeOddLot
            && ![BrokerId(0), capture.own.broker].contains(&capture.other.broker)
        {
            sink.report(ClientEvent::Trade(capture.mirrored()));
        }
    }

    /// A buyer has until the trade's session ends; in an extended trading security, until that
    /// stops trading for the day (Rule 501E(3)).
    fn may_still_reject(&self, index: InstrumentIndex, session: Period) -> bool {
        let flags = &self.instruments[index].flags;
        if !flags.extended_trading {
            return session == self.session_start_period();
        }
        match self.nominal_basis() {
            NominalBasis::Opening | NominalBasis::Trading => true,
            NominalBasis::Closing => flags.cas,
            NominalBasis::Closed => false,
        }
    }

    /// The period with which the current session began.
    fn session_start_period(&self) -> Period {
        match self.period {
            Period::PosNoCancel | Period::PosRandom => Period::PosInput,
            Period::LunchCancel => Period::Lunch,
            Period::CasNoCancel | Period::CasRandom => Period::CasInput,
            period => period,
        }
    }
}

fn manual_quantity(quantity: Decimal) -> Result<Quantity, Reason> {
    let positive = quantity.shares().is_some_and(|shares| shares > 0);
    require(positive, Reason::TradeQuantity)?;
    quantity.quantity().ok_or(Reason::Size)
}

/// A manual trade's price need not be on the spread table.
fn manual_price(price: Decimal) -> Result<Price, Reason> {
    let thousandth = Decimal::from(Price(1));
    require(price.0 % thousandth.0 == 0, Reason::TradePrecision)?;
    let price = price.price().and_then(Price::non_zero);
    price
        .filter(|&price| price <= Price::MAX)
        .ok_or(Reason::TradePrice)
}

/// The Exchange Trade Type of a manual trade.
fn classify(
    capture: &TradeCapture,
    instrument: &Instrument,
    quantity: Quantity,
    price: Price,
) -> ExchangeTradeType {
    match capture.kind {
        TradeKind::OVERSEAS => ExchangeTradeType::OVERSEAS,
        TradeKind::LATE => ExchangeTradeType::PREVIOUS_DAY,
        _ if quantity < instrument.lot => ExchangeTradeType::ODD_LOT,
        _ if quantity.0.checked_rem(instrument.lot.0) != Some(0) => ExchangeTradeType::SPECIAL_LOT,
        _ if instrument.table.tick(price).is_none() => ExchangeTradeType::NON_STANDARD_PRICE,
        _ => ExchangeTradeType::MANUAL,
    }
}

/// How the feed shows a manual trade that has been classified.
fn feed_type(capture: &TradeCapture) -> TradeType {
    match capture.exchange_type {
        ExchangeTradeType::OVERSEAS => TradeType::OVERSEAS,
        ExchangeTradeType::PREVIOUS_DAY => TradeType::LATE,
        ExchangeTradeType::ODD_LOT => TradeType::ODD_LOT,
        _ if capture.is_within_firm() => TradeType::MANUAL_DIRECT,
        _ => TradeType::MANUAL,
    }
}
