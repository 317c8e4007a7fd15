//! Trades that brokers arrange: manual trades (Rules 518A to 527), and the taking of odd lots
//! (Rules 514 to 516A). They add to volume, and move no price.

use std::time::Duration;

use lionrock_proto::ocgc::{ExchangeTradeType, TradeKind};
use lionrock_proto::omdc::TradeType;
use lionrock_proto::record::{
    ClientEvent, Period, Reason, Role, Trade, TradeAction, TradeCapture, TradeOutcome,
};
use lionrock_proto::{BrokerId, Decimal, Price, Side};

use super::Engine;
use crate::EventSink;
use crate::checks::{Phase, require};
use crate::instrument::Status;
use crate::ledger::Captured;

/// Rule 540: how long after a suspension a manual trade can still be reported.
const GRACE: Duration = Duration::from_secs(15 * 60);

impl Engine {
    pub(super) fn capture(&mut self, request: &TradeCapture, sink: &mut impl EventSink) {
        let mut capture = *request;
        capture.time = self.now;
        if let Err(reason) = self.try_capture(capture, sink) {
            (capture.outcome, capture.reason) = (TradeOutcome::Refused, reason);
            sink.report(ClientEvent::Trade(capture));
        }
    }

    fn try_capture(
        &mut self,
        capture: TradeCapture,
        sink: &mut impl EventSink,
    ) -> Result<(), Reason> {
        self.trade_report_ids
            .claim(capture.own.broker, capture.report_id)?;
        self.in_good_standing(capture.own.broker, capture.own.firm)?;
        require(capture.reason == Reason::None, capture.reason)?;
        let place = self
            .place_of(capture.security)
            .ok_or(Reason::UnknownSecurity)?;
        match capture.action {
            TradeAction::Report => self.report_manual(capture, place, sink),
            TradeAction::TakeOddLot => self.take_odd_lot(capture, place, sink),
            _ => self.answer_as_buyer(capture, sink),
        }
    }

    fn report_manual(
        &mut self,
        mut capture: TradeCapture,
        place: usize,
        sink: &mut impl EventSink,
    ) -> Result<(), Reason> {
        let (checks, overseas) = (self.checks(place), capture.kind == TradeKind::OVERSEAS);
        let instrument = checks.instrument;
        match instrument.status {
            Status::SuspendedSince(since) if self.now < since + GRACE => {
                checks.spac(capture.own.firm)?
            }
            _ => checks.tradable(capture.own.firm)?,
        }
        let collecting = !self.halted && self.auction_phase() != Phase::Shut;
        require(
            checks.phase == Phase::Continuous || collecting,
            Reason::Period,
        )?;
        require(overseas || capture.side == Side::Sell, Reason::NotSeller)?;
        if !overseas {
            self.in_good_standing(capture.other.broker, capture.other.firm)
                .map_err(|_| Reason::Counterparty)?;
            checks.spac(capture.other.firm)?;
        }
        require(
            capture.quantity.shares().is_some_and(|it| it > 0),
            Reason::TradeQuantity,
        )?;
        let quantity = capture.quantity.quantity().ok_or(Reason::Size)?;
        require(
            capture.price.0 % Decimal::from(Price(1)).0 == 0,
            Reason::TradePrecision,
        )?;
        let price = capture
            .price
            .price()
            .and_then(Price::non_zero)
            .filter(|&it| it <= Price::MAX);
        let price = price.ok_or(Reason::TradePrice)?;
        checks.captured_short_sale(&capture)?;
        let exempt = [capture.own, capture.other]
            .iter()
            .any(|party| checks.is_liquidity_provider(party.broker));
        require(
            collecting || exempt || self.in_manual_range(place, price),
            Reason::TradePrice,
        )?;
        require(!self.ledger.is_full(), Reason::Capacity)?;

        let (lot, on_table) = (instrument.lot, instrument.table.tick(price).is_some());
        let negotiated = if capture.is_within_firm() {
            TradeType::MANUAL_DIRECT
        } else {
            TradeType::MANUAL
        };
        let trade_type;
        (capture.exchange_type, trade_type) = match capture.kind {
            TradeKind::OVERSEAS => (ExchangeTradeType::OVERSEAS, TradeType::OVERSEAS),
            TradeKind::LATE => (ExchangeTradeType::PREVIOUS_DAY, TradeType::LATE),
            _ if quantity < lot => (ExchangeTradeType::ODD_LOT, TradeType::ODD_LOT),
            _ if quantity.0.checked_rem(lot.0) != Some(0) => {
                (ExchangeTradeType::SPECIAL_LOT, negotiated)
            }
            _ if !on_table => (ExchangeTradeType::NON_STANDARD_PRICE, negotiated),
            _ => (ExchangeTradeType::MANUAL, negotiated),
        };
        let mut trade = self.new_trade(place, price, quantity, trade_type);
        trade.short_sale = capture.short_sale;
        self.conclude(capture, trade, place, sink);
        Ok(())
    }

    /// Rule 526: between the lowest of the previous close less 24 spreads or the percentage, and
    /// today's lowest bid or ask, and the mirror image above.
    fn in_manual_range(&self, place: usize, price: Price) -> bool {
        let checks = self.checks(place);
        let instrument = checks.instrument;
        Side::BOTH.into_iter().all(|side| {
            let floors = instrument
                .previous_close
                .into_iter()
                .flat_map(|close| checks.floors(close, side));
            let quoted = instrument
                .today
                .quoted
                .map(|it| side.worse(it.low, it.high));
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
        place: usize,
        sink: &mut impl EventSink,
    ) -> Result<(), Reason> {
        let checks = self.checks(place);
        checks.tradable(capture.own.firm)?;
        require(checks.phase == Phase::Continuous, Reason::Period)?;
        let slot = self.odd_lots.get(&capture.order_id).copied();
        let slot = slot
            .filter(|&it| self.place_of_order(it) == place)
            .ok_or(Reason::UnknownOrder)?;
        let order = self.store[slot].data;
        let (terms, special) = (order.terms, order.quantity > checks.instrument.lot);
        let agrees = (terms.side.opposite(), terms.price, terms.quantity)
            == (capture.side, capture.price, capture.quantity)
            && [BrokerId(0), terms.broker].contains(&capture.other.broker);
        require(agrees, Reason::Mismatch)?;
        require(terms.broker != capture.own.broker, Reason::Counterparty)?;
        checks.captured_short_sale(&capture)?;
        require(!self.ledger.is_full(), Reason::Capacity)?;

        capture.other = terms.party();
        let role = if special {
            Role::SpecialLot
        } else {
            Role::OddLot
        };
        capture.exchange_type = role.exchange_type().unwrap_or_default();
        let order = self.fill_resting(slot, place, order.quantity, sink);
        let mut trade = self.new_trade(place, order.price, order.quantity, TradeType::ODD_LOT);
        trade.short_sale = capture.short_sale || terms.short_sale;
        self.report_fill(
            &order,
            &trade,
            role,
            (capture.own.broker, capture.is_within_firm()),
            sink,
        );
        self.conclude(capture, trade, place, sink);
        Ok(())
    }

    fn conclude(
        &mut self,
        mut capture: TradeCapture,
        trade: Trade,
        place: usize,
        sink: &mut impl EventSink,
    ) {
        capture.match_id = trade.trade_id.match_id(trade.security);
        self.keep_capture(capture, trade);
        self.tell_both_sides(capture, TradeOutcome::Accepted, sink);
        self.publish_trade(trade, sink);
        self.settle(place, sink);
    }

    pub(super) fn keep_capture(&mut self, capture: TradeCapture, trade: Trade) {
        self.ledger.captured.insert(
            capture.match_id,
            Captured {
                capture,
                trade,
                session: self.session(),
            },
        );
    }

    /// The buyer of a manual trade rejects it, or gives its investor's number.
    fn answer_as_buyer(
        &mut self,
        request: TradeCapture,
        sink: &mut impl EventSink,
    ) -> Result<(), Reason> {
        let found = self.ledger.captured.get(&request.match_id).filter(|it| {
            it.capture.action == TradeAction::Report
                && it.capture.kind != TradeKind::OVERSEAS
                && it.capture.other.broker == request.own.broker
        });
        let Captured {
            capture,
            trade,
            session,
        } = *found.ok_or(Reason::UnknownTrade)?;
        let essence = |it: &TradeCapture| (it.security, it.price, it.quantity);
        require(essence(&capture) == essence(&request), Reason::Mismatch)?;
        let mut answer = capture.mirrored();
        (answer.action, answer.report_id, answer.location) =
            (request.action, request.report_id, request.location);
        if request.action == TradeAction::SupplyBcan {
            (answer.time, answer.outcome) = (self.now, TradeOutcome::Accepted);
            sink.report(ClientEvent::Trade(answer));
            return Ok(());
        }
        // Rule 527: a trade within one firm is for the exchange to cancel.
        require(
            !capture.is_within_firm() && session == self.session(),
            Reason::TradeStands,
        )?;
        self.ledger.captured.remove(&request.match_id);
        self.tell_both_sides(answer, TradeOutcome::RejectedByBuyer, sink);
        self.publish_annulment(trade, sink);
        Ok(())
    }

    /// The owner of an odd lot hears by execution report instead.
    pub(super) fn tell_both_sides(
        &self,
        mut capture: TradeCapture,
        outcome: TradeOutcome,
        sink: &mut impl EventSink,
    ) {
        (capture.time, capture.outcome) = (self.now, outcome);
        sink.report(ClientEvent::Trade(capture));
        if capture.action != TradeAction::TakeOddLot
            && ![BrokerId(0), capture.own.broker].contains(&capture.other.broker)
        {
            sink.report(ClientEvent::Trade(capture.mirrored()));
        }
    }

    /// The period with which the current session began.
    fn session(&self) -> Period {
        match self.period {
            Period::PosNoCancel | Period::PosRandom => Period::PosInput,
            Period::LunchCancel => Period::Lunch,
            Period::CasNoCancel | Period::CasRandom => Period::CasInput,
            period => period,
        }
    }
}
