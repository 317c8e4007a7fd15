//! A worker's orders: which requests are unanswered and which orders really rest, going by the
//! execution reports alone.

use std::collections::VecDeque;

use hashbrown::HashSet;
use lionrock_proto::ocgc::{self, BusinessRejectCode, ExecType, ExecutionReport, Frame, Message};
use lionrock_proto::omdc::{self, SessionSubId};
use lionrock_proto::record::OrderKind;
use lionrock_proto::{BrokerId, ClientOrderId, OrderId, Quantity};

use super::feed_check::{FeedCheck, Terms};
use super::id_map::IdMap;
use super::meter::Meter;
use super::nanos::Nanos;
use super::rejects::{Reason, Rejects};
use crate::feed::Update;
use crate::flow::{Action, Flow};
use crate::{Client, Error, Order};

/// A worker keeps about this many orders resting, over all its sessions.
const MAX_RESTING: usize = 20_000;

/// A request that has not been answered yet.
#[derive(Clone, Copy)]
struct PendingRequest {
    id: ClientOrderId,
    due: Nanos,
    order: Order,
    /// The order that an amend or cancel is for.
    target: Option<OrderId>,
}

#[derive(Clone, Copy)]
struct RestingOrder {
    id: ClientOrderId,
    order: Order,
    open: Quantity,
}

#[derive(Default)]
struct SessionOrders {
    pending: VecDeque<PendingRequest>,
    /// Orders that are free to be amended or cancelled. Those filled since are skipped when drawn.
    idle: Vec<OrderId>,
    /// Requests that were given up on, each of which may have left an order.
    in_doubt: u64,
}

/// Draws each request from the flow, and follows its order through the reports.
pub(super) struct OrderManager {
    flow: Flow,
    sessions: Vec<SessionOrders>,
    resting: IdMap<RestingOrder>,
    /// The brokers of all workers, so that a trade between two of them is counted once.
    our_brokers: HashSet<BrokerId>,
    feed_check: Option<FeedCheck>,
    trades: u64,
    rejects: Rejects,
}

impl OrderManager {
    pub(super) fn new(
        flow: Flow,
        sessions: usize,
        our_brokers: HashSet<BrokerId>,
        feed_check: Option<FeedCheck>,
    ) -> Self {
        Self {
            flow,
            sessions: (0..sessions).map(|_| SessionOrders::default()).collect(),
            resting: IdMap::with_capacity_and_hasher(2 * MAX_RESTING, Default::default()),
            our_brokers,
            feed_check,
            trades: 0,
            rejects: Rejects::default(),
        }
    }

    #[inline]
    pub(super) fn in_flight(&self, session: usize) -> usize {
        self.sessions[session].pending.len()
    }

    /// Records a session's requests in flight as unanswered. Its frames must not come here again.
    pub(super) fn give_up(&mut self, session: usize, meter: &mut Meter) {
        let now = meter.now();
        let orders = &mut self.sessions[session];
        for request in orders.pending.drain(..) {
            meter.record_unanswered(request.due, now);
            orders.in_doubt += 1;
        }
    }

    /// The most orders of a session that may rest, once it has nothing in flight.
    pub(super) fn open_orders(&self, session: usize) -> u64 {
        let orders = &self.sessions[session];
        let resting = orders
            .idle
            .iter()
            .filter(|&id| self.resting.contains_key(id));
        resting.count() as u64 + orders.in_doubt
    }

    /// Whether orders can be cancelled now, or have ended with the day.
    pub(super) fn period_takes_cancels(&self) -> bool {
        let period = self.flow.period();
        period.allows_auction_cancels()
            || matches!(
                period,
                SessionSubId::CONTINUOUS | SessionSubId::ORDER_CANCEL | SessionSubId::DAY_CLOSE
            )
    }

    pub(super) fn trades(&self) -> u64 {
        self.trades
    }

    /// Starts the trades, the rejects and the feed's latencies from nothing, after a warm-up.
    pub(super) fn forget_counts(&mut self) {
        self.trades = 0;
        self.rejects = Rejects::default();
        if let Some(feed_check) = &mut self.feed_check {
            feed_check.forget_times();
        }
    }

    pub(super) fn take_rejects(&mut self) -> Rejects {
        std::mem::take(&mut self.rejects)
    }

    /// In how many points the feed differs from the reports as of now, or 0 if it is not checked.
    pub(super) fn feed_mismatches(&self) -> u64 {
        let orders_are_shown = matches!(
            self.flow.period(),
            SessionSubId::CONTINUOUS | SessionSubId::CLOSE | SessionSubId::ORDER_CANCEL
        );
        let feed_check = self.feed_check.as_ref();
        feed_check.map_or(0, |check| check.mismatches(orders_are_shown))
    }

    pub(super) fn into_feed_check(self) -> Option<FeedCheck> {
        self.feed_check
    }

    /// Queues a session's next request. With no order to amend or cancel, that is a new one.
    #[inline]
    pub(super) fn send(
        &mut self,
        session: usize,
        client: &mut Client,
        due: Nanos,
    ) -> Result<(), Error> {
        let action = self.flow.action(self.resting.len() >= MAX_RESTING);
        let drawn = match action {
            Action::Amend | Action::Cancel => self.draw_idle_order(session),
            Action::Rest | Action::Take => None,
        };
        let order = match drawn {
            Some((_, resting)) if action == Action::Amend => {
                self.flow.amended(resting.order, resting.open)
            }
            Some((_, resting)) => resting.order,
            None if action == Action::Take => self.flow.aggressive(),
            None => self.flow.passive(),
        };
        let id = match drawn {
            Some((_, resting)) if action == Action::Amend => client.amend(resting.id, &order)?,
            Some((_, resting)) => client.cancel(resting.id, &order)?,
            None => client.new_order(&order)?,
        };
        self.sessions[session].pending.push_back(PendingRequest {
            id,
            due,
            order,
            target: drawn.map(|(order_id, _)| order_id),
        });
        Ok(())
    }

    /// Queues a cancel for each of a session's resting orders.
    pub(super) fn cancel_all(
        &mut self,
        session: usize,
        client: &mut Client,
        meter: &mut Meter,
    ) -> Result<(), Error> {
        while let Some((order_id, resting)) = self.draw_idle_order(session) {
            let id = client.cancel(resting.id, &resting.order)?;
            self.sessions[session].pending.push_back(PendingRequest {
                id,
                due: Nanos::START,
                order: resting.order,
                target: Some(order_id),
            });
            meter.count_sent(1);
        }
        Ok(())
    }

    /// `arrival` is called only if the time is needed.
    #[inline]
    pub(super) fn handle_feed_update(
        &mut self,
        channel: u16,
        update: &Update<'_>,
        arrival: impl FnOnce() -> Nanos,
    ) {
        self.flow.follow_period(update);
        if let Update::Message(omdc::Message::Trade(trade)) = update {
            self.flow.follow_trade(trade.security_code, trade.price);
        }
        let Some(feed_check) = &mut self.feed_check else {
            return;
        };
        match update {
            Update::Message(message) => feed_check.handle_message(channel, message, arrival()),
            Update::Reset | Update::Refresh => feed_check.clear_channel(channel),
        }
    }

    #[inline]
    pub(super) fn handle_frame(
        &mut self,
        session: usize,
        frame: &Frame<'_>,
        meter: &mut Meter,
        now: Nanos,
    ) -> Result<(), Error> {
        // Nothing is missed here, so what may have been sent before has been.
        if frame.header().poss_resend {
            return Ok(());
        }
        if let Ok(report) = &frame.decode::<ExecutionReport<'_>>() {
            return self
                .handle_report(session, report, meter, now)
                .ok_or_else(|| {
                    Error::Protocol(format!("a malformed {}", Message::ExecutionReport(*report)))
                });
        }
        let (number, reason) = match frame.message()? {
            Message::Reject(reject) => (Some(reject.reference_sequence_number), reject.reason),
            Message::BusinessMessageReject(reject) => {
                // A throttle's Reason is the milliseconds to wait, which would make a line of each.
                let reason = if reject.business_reject_code == BusinessRejectCode::THROTTLE {
                    Some(Reason::new("Over the throttle"))
                } else {
                    reject.reason
                };
                (reject.reference_sequence_number, reason)
            }
            _ => return Ok(()),
        };
        if let Some(number) = number
            && let Some(request) = self.take_answered(session, number.into(), meter, now)
        {
            self.handle_reject(session, &request, reason);
        }
        Ok(())
    }

    /// Returns `None` if the report is malformed.
    #[inline]
    fn handle_report(
        &mut self,
        session: usize,
        report: &ExecutionReport<'_>,
        meter: &mut Meter,
        now: Nanos,
    ) -> Option<()> {
        let request = self.take_answered(session, report.client_order_id.id()?, meter, now);
        if matches!(
            report.exec_type,
            ExecType::REJECTED | ExecType::AMEND_REJECTED | ExecType::CANCEL_REJECTED
        ) {
            self.handle_reject(session, &request?, report.reason);
            return Some(());
        }
        let order_id = OrderId(report.order_id.id()?);
        let open = report.leaves_quantity.quantity()?;
        let mut due = None;
        if matches!(report.exec_type, ExecType::ACCEPTED | ExecType::AMENDED)
            && let Some(request) = request
        {
            self.add_resting(session, order_id, &request, open);
            // Only a new order is timed to the feed, and not in an auction, which withholds it.
            if request.target.is_none() && request.order.kind != OrderKind::AtAuctionLimit {
                due = Some(request.due);
            }
        }
        self.set_open(order_id, open, due);
        if report.exec_type == ExecType::TRADE {
            self.handle_fill(report)?;
        }
        Some(())
    }

    /// Returns `None` if the report is malformed.
    #[inline]
    fn handle_fill(&mut self, report: &ExecutionReport<'_>) -> Option<()> {
        let counterparty = BrokerId(report.counterparty_broker_id?.id()?.try_into().ok()?);
        // A trade between two of our brokers is counted by its buyer.
        if report.side != ocgc::Side::BUY && self.our_brokers.contains(&counterparty) {
            return Some(());
        }
        self.trades += 1;
        if let Some(feed_check) = &mut self.feed_check {
            let terms = Terms {
                price: report.execution_price?.price()?,
                quantity: report.execution_quantity?.quantity()?,
            };
            feed_check.handle_fill(report.trade_match_id?.id()?, terms);
        }
        Some(())
    }

    #[cold]
    fn handle_reject(
        &mut self,
        session: usize,
        request: &PendingRequest,
        reason: Option<Reason<'_>>,
    ) {
        if let Some(target) = request.target {
            self.sessions[session].idle.push(target);
        }
        self.rejects.count(reason.unwrap_or_default());
    }

    /// Takes the oldest request and times it, if this is its number. A session is answered in
    /// order.
    #[inline]
    fn take_answered(
        &mut self,
        session: usize,
        id: u64,
        meter: &mut Meter,
        now: Nanos,
    ) -> Option<PendingRequest> {
        let pending = &mut self.sessions[session].pending;
        let request = *pending
            .front()
            .filter(|request| u64::from(request.id.0) == id)?;
        pending.pop_front();
        meter.record_answer(request.due, now);
        Some(request)
    }

    /// Takes one at random, which is then no longer idle.
    #[inline]
    fn draw_idle_order(&mut self, session: usize) -> Option<(OrderId, RestingOrder)> {
        let idle = &mut self.sessions[session].idle;
        while !idle.is_empty() {
            let order_id = idle.swap_remove(self.flow.below(idle.len()));
            if let Some(resting) = self.resting.get(&order_id) {
                return Some((order_id, *resting));
            }
        }
        None
    }

    /// Notes an accepted order or amend. An amend may give its order another Order ID.
    #[inline]
    fn add_resting(
        &mut self,
        session: usize,
        order_id: OrderId,
        request: &PendingRequest,
        open: Quantity,
    ) {
        if let Some(old_id) = request.target
            && old_id != order_id
        {
            self.set_open(old_id, Quantity::ZERO, None);
        }
        let resting = RestingOrder {
            id: request.id,
            order: request.order,
            open,
        };
        let replaced = self.resting.insert(order_id, resting);
        if replaced.is_none() {
            self.flow.add_resting(&request.order);
        }
        self.sessions[session].idle.push(order_id);
    }

    /// An order that an earlier run left behind is not known here, and is ignored.
    #[inline]
    fn set_open(&mut self, order_id: OrderId, open: Quantity, due: Option<Nanos>) {
        let Some(resting) = self.resting.get_mut(&order_id) else {
            return;
        };
        resting.open = open;
        let order = resting.order;
        if let Some(feed_check) = &mut self.feed_check {
            let terms = Terms {
                price: order.price,
                quantity: open,
            };
            feed_check.handle_report(order_id, terms, due);
        }
        if open == Quantity::ZERO {
            self.resting.remove(&order_id);
            self.flow.remove_resting(&order);
        }
    }
}
