//! A worker's orders: which requests are unanswered and which orders really rest, going by the
//! execution reports alone.

use std::collections::{BTreeMap, VecDeque};

use hashbrown::HashSet;
use lionrock_proto::ocgc::{
    self, BusinessRejectCode, ExecType, ExecutionReport, Frame, Message, Var,
};
use lionrock_proto::record::OrderKind;
use lionrock_proto::{BrokerId, ClientOrderId, OrderId, Quantity};

use super::audit::{Audit, Quote};
use super::id_map::IdMap;
use super::meter::{Meter, Nanos};
use crate::flow::{Action, Flow};
use crate::{Client, Error, Order};

/// A worker keeps about this many orders resting, over all its sessions.
const MAX_RESTING: usize = 20_000;
/// Further reasons for rejection are counted together.
const MAX_REASONS: usize = 50;

/// A request that has not been answered yet.
#[derive(Clone, Copy)]
struct Pending {
    id: ClientOrderId,
    due: Nanos,
    order: Order,
    /// The order that an amend or cancel is for.
    target: Option<OrderId>,
}

#[derive(Clone, Copy)]
struct Live {
    id: ClientOrderId,
    order: Order,
    open: Quantity,
}

#[derive(Default)]
struct Blotter {
    pending: VecDeque<Pending>,
    /// Orders that are free to be amended or cancelled. Those filled since are skipped when drawn.
    idle: Vec<OrderId>,
}

pub(super) struct Desk {
    pub(super) flow: Flow,
    blotters: Vec<Blotter>,
    live: IdMap<Live>,
    /// The brokers of all workers, so that a trade between two of them is counted once.
    our_brokers: HashSet<BrokerId>,
    pub(super) audit: Option<Audit>,
    pub(super) trades: u64,
    pub(super) rejects: BTreeMap<Vec<u8>, u64>,
}

impl Desk {
    pub(super) fn new(
        flow: Flow,
        sessions: usize,
        our_brokers: HashSet<BrokerId>,
        audit: Option<Audit>,
    ) -> Self {
        let blotters = (0..sessions).map(|_| Blotter::default()).collect();
        let live = IdMap::with_capacity_and_hasher(2 * MAX_RESTING, Default::default());
        Self {
            flow,
            blotters,
            live,
            our_brokers,
            audit,
            trades: 0,
            rejects: BTreeMap::new(),
        }
    }

    #[inline]
    pub(super) fn in_flight(&self, session: usize) -> usize {
        self.blotters[session].pending.len()
    }

    /// Queues a session's next request.
    #[inline]
    pub(super) fn send(
        &mut self,
        session: usize,
        client: &mut Client,
        due: Nanos,
    ) -> Result<(), Error> {
        let action = self.flow.action(self.live.len() >= MAX_RESTING);
        let drawn = if matches!(action, Action::Amend | Action::Cancel) {
            self.draw(session)
        } else {
            None
        };
        let (id, order) = match (action, drawn) {
            (Action::Amend, Some((_, live))) => {
                let order = self.flow.amended(live.order, live.open);
                (client.amend(live.id, &order)?, order)
            }
            (_, Some((_, live))) => (client.cancel(live.id, &live.order)?, live.order),
            (_, None) => {
                let order = if action == Action::Take {
                    self.flow.aggressive()
                } else {
                    self.flow.passive()
                };
                (client.new_order(&order)?, order)
            }
        };
        let target = drawn.map(|(order_id, _)| order_id);
        self.blotters[session].pending.push_back(Pending {
            id,
            due,
            order,
            target,
        });
        Ok(())
    }

    /// Queues a cancel for each of a session's resting orders, and returns how many.
    pub(super) fn cancel_all(&mut self, session: usize, client: &mut Client) -> Result<u64, Error> {
        let mut count = 0;
        while let Some((order_id, Live { id, order, .. })) = self.draw(session) {
            let id = client.cancel(id, &order)?;
            let pending = Pending {
                id,
                due: Nanos(0),
                order,
                target: Some(order_id),
            };
            self.blotters[session].pending.push_back(pending);
            count += 1;
        }
        Ok(count)
    }

    #[inline]
    fn draw(&mut self, session: usize) -> Option<(OrderId, Live)> {
        let idle = &mut self.blotters[session].idle;
        while !idle.is_empty() {
            let order_id = idle.swap_remove(self.flow.below(idle.len()));
            if let Some(live) = self.live.get(&order_id) {
                return Some((order_id, *live));
            }
        }
        None
    }

    #[inline]
    pub(super) fn receive(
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
            return self.report(session, report, meter, now).ok_or_else(|| {
                Error::Protocol(format!("a malformed {}", Message::ExecutionReport(*report)))
            });
        }
        let (number, reason) = match frame.message()? {
            Message::Reject(it) => (Some(it.reference_sequence_number), it.reason),
            // Its Reason is the milliseconds to wait, which would make a line of each.
            Message::BusinessMessageReject(it)
                if it.business_reject_code == BusinessRejectCode::THROTTLE =>
            {
                (
                    it.reference_sequence_number,
                    Some(Var::new("Over the throttle")),
                )
            }
            Message::BusinessMessageReject(it) => (it.reference_sequence_number, it.reason),
            _ => return Ok(()),
        };
        if let Some(request) = number.and_then(|it| self.answer(session, it.into(), meter, now)) {
            self.rejected(session, &request, reason);
        }
        Ok(())
    }

    #[inline]
    fn report(
        &mut self,
        session: usize,
        report: &ExecutionReport<'_>,
        meter: &mut Meter,
        now: Nanos,
    ) -> Option<()> {
        let request = self.answer(session, report.client_order_id.id()?, meter, now);
        if matches!(
            report.exec_type,
            ExecType::REJECTED | ExecType::AMEND_REJECTED | ExecType::CANCEL_REJECTED
        ) {
            self.rejected(session, &request?, report.reason);
            return Some(());
        }
        let (order_id, open) = (
            OrderId(report.order_id.id()?),
            report.leaves_quantity.quantity()?,
        );
        let mut due = None;
        if let (ExecType::ACCEPTED | ExecType::AMENDED, Some(request)) = (report.exec_type, request)
        {
            match request.target {
                Some(old) if old != order_id => self.set_open(old, Quantity::ZERO, None),
                Some(_) => {}
                None => {
                    due = (request.order.kind != OrderKind::AtAuctionLimit).then_some(request.due)
                }
            }
            if self
                .live
                .insert(
                    order_id,
                    Live {
                        id: request.id,
                        order: request.order,
                        open,
                    },
                )
                .is_none()
            {
                self.flow.add_resting(&request.order);
            }
            self.blotters[session].idle.push(order_id);
        }
        self.set_open(order_id, open, due);
        if report.exec_type == ExecType::TRADE {
            self.fill(report)?;
        }
        Some(())
    }

    /// Takes the oldest request, if this is its number. A session is answered in order.
    #[inline]
    fn answer(
        &mut self,
        session: usize,
        id: u64,
        meter: &mut Meter,
        now: Nanos,
    ) -> Option<Pending> {
        let pending = &mut self.blotters[session].pending;
        let request = *pending
            .front()
            .filter(|request| u64::from(request.id.0) == id)?;
        pending.pop_front();
        meter.answer(request.due, now);
        Some(request)
    }

    /// An order that an earlier run left behind is not known here, and is passed over.
    #[inline]
    fn set_open(&mut self, order_id: OrderId, open: Quantity, due: Option<Nanos>) {
        let Some(live) = self.live.get_mut(&order_id) else {
            return;
        };
        live.open = open;
        let order = live.order;
        if let Some(audit) = &mut self.audit {
            audit.reported(
                order_id,
                Quote {
                    price: order.price,
                    quantity: open,
                },
                due,
            );
        }
        if open == Quantity::ZERO {
            self.live.remove(&order_id);
            self.flow.remove_resting(&order);
        }
    }

    #[inline]
    fn fill(&mut self, report: &ExecutionReport<'_>) -> Option<()> {
        let other = BrokerId(report.counterparty_broker_id?.id()?.try_into().ok()?);
        if report.side == ocgc::Side::BUY || !self.our_brokers.contains(&other) {
            self.trades += 1;
            if let Some(audit) = &mut self.audit {
                let (price, quantity) = (
                    report.execution_price?.price()?,
                    report.execution_quantity?.quantity()?,
                );
                audit.filled(report.trade_match_id?.id()?, Quote { price, quantity });
            }
        }
        Some(())
    }

    #[cold]
    fn rejected(&mut self, session: usize, request: &Pending, reason: Option<Var<'_, 75>>) {
        self.blotters[session].idle.extend(request.target);
        let reason = reason.unwrap_or_default().as_bytes();
        match self.rejects.get_mut(reason) {
            Some(count) => *count += 1,
            None => {
                let reason = if self.rejects.len() < MAX_REASONS {
                    reason
                } else {
                    b"Other reasons"
                };
                *self.rejects.entry(reason.to_vec()).or_default() += 1;
            }
        }
    }
}
