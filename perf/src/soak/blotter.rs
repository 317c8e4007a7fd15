//! One session's requests and orders, and the check that each request gets exactly one answer. It
//! has no socket and reads no clock.

use std::collections::BTreeMap;

use lionrock_proto::ocgc::{self, CompId, ExecType, ExecutionReport, Frame, Message};
use lionrock_proto::{BrokerId, ClientOrderId, OrderId, Quantity, Side};

use super::ledger::Ledger;
use super::{Plant, Report};
use crate::flow::{Action, Flow};
use crate::{Error, Order};

const MAX_PENDING: usize = 1000;
const MAX_RESTING: usize = 1000;

/// What all sessions write to.
pub(super) struct Shared {
    pub(super) flow: Flow,
    pub(super) ledger: Ledger,
    pub(super) report: Report,
    pub(super) plant: Option<Plant>,
}

impl Shared {
    /// Whether this flaw is to be planted now, which happens once.
    pub(super) fn plants(&mut self, plant: Plant) -> bool {
        self.plant.take_if(|it| *it == plant).is_some()
    }
}

#[derive(Clone, Copy)]
pub(super) struct Resting {
    id: ClientOrderId,
    pub(super) order: Order,
    pub(super) open: Quantity,
    /// Whether an amend or a cancel of it is unanswered.
    busy: bool,
}

/// What to send. An amend or a cancel has its order's present Client Order ID.
pub(super) enum Request {
    New,
    Amend(ClientOrderId),
    Cancel(ClientOrderId),
}

pub(super) struct Blotter {
    pub(super) comp_id: CompId,
    pub(super) broker: BrokerId,
    /// By sequence number: the order as it is to be, and the one that an amend or cancel is for.
    pending: BTreeMap<u32, (Order, Option<OrderId>)>,
    pub(super) resting: BTreeMap<OrderId, Resting>,
    last_execution_id: u64,
}

impl Blotter {
    pub(super) fn new(comp_id: CompId, broker: BrokerId) -> Self {
        let (pending, resting) = Default::default();
        Self {
            comp_id,
            broker,
            pending,
            resting,
            last_execution_id: 0,
        }
    }

    pub(super) fn awaits_answers(&self) -> bool {
        !self.pending.is_empty()
    }

    /// The first request that has no answer yet.
    pub(super) fn problem(&self) -> Option<String> {
        let number = self.pending.keys().next()?;
        Some(format!("{}'s message {number} got no answer", self.comp_id))
    }

    /// Draws a request, unless too many are unanswered. `send` returns its number.
    pub(super) fn send(
        &mut self,
        shared: &mut Shared,
        send: impl FnOnce(Request, &Order) -> Result<ClientOrderId, Error>,
    ) -> Result<(), Error> {
        let (
            Self {
                pending, resting, ..
            },
            flow,
        ) = (self, &mut shared.flow);
        if pending.len() >= MAX_PENDING {
            return Ok(());
        }
        let (action, at) = (
            flow.action(resting.len() >= MAX_RESTING),
            flow.below(resting.len().max(1)),
        );
        let drawn = resting
            .iter_mut()
            .nth(at)
            .filter(|(_, it)| !it.busy && matches!(action, Action::Amend | Action::Cancel));
        let target = drawn.as_ref().map(|&(&id, _)| id);
        let (request, order) = match drawn {
            Some((_, it)) => {
                it.busy = true;
                match action {
                    Action::Amend => (Request::Amend(it.id), flow.amended(it.order, it.open)),
                    _ => (Request::Cancel(it.id), it.order),
                }
            }
            None if action == Action::Take => (Request::New, flow.aggressive()),
            None => (Request::New, flow.passive()),
        };
        pending.insert(send(request, &order)?.0, (order, target));
        shared.report.requests += 1;
        Ok(())
    }

    /// Gives up a message that never reached the exchange.
    pub(super) fn lose(&mut self, number: u32, shared: &mut Shared) {
        shared.report.undelivered += u64::from(self.take(number).is_some());
    }

    fn take(&mut self, number: u32) -> Option<(Order, Option<OrderId>)> {
        let request = self.pending.remove(&number)?;
        request
            .1
            .and_then(|id| self.resting.get_mut(&id))
            .into_iter()
            .for_each(|it| it.busy = false);
        Some(request)
    }

    pub(super) fn receive(&mut self, frame: &Frame<'_>, shared: &mut Shared) {
        let Ok(message) = frame.message() else {
            return shared.report.violation(format_args!(
                "{} got a message that cannot be decoded",
                self.comp_id
            ));
        };
        let result = match &message {
            Message::ExecutionReport(report) => {
                self.report(report, frame.header().poss_resend, shared)
            }
            Message::Reject(it) => self.refused(Some(it.reference_sequence_number), shared),
            Message::BusinessMessageReject(it) => {
                self.refused(it.reference_sequence_number, shared)
            }
            _ => Err("it is unexpected"),
        };
        if let Err(problem) = result {
            shared
                .report
                .violation(format_args!("{}: {problem}: {message}", self.comp_id));
        }
    }

    fn answer(
        &mut self,
        number: Option<u32>,
        shared: &mut Shared,
    ) -> Result<(Order, Option<OrderId>), &'static str> {
        let number = number.unwrap_or(0);
        let request = self.take(number);
        if shared.plants(Plant::NoAnswer) {
            self.pending.extend(request.map(|it| (number, it)));
        } else if shared.plants(Plant::TwoAnswers) {
            return self.answer(Some(number), shared);
        }
        request.ok_or("it answers a request that has been answered, or was never sent")
    }

    fn refused(&mut self, number: Option<u32>, shared: &mut Shared) -> Result<(), &'static str> {
        shared.report.rejected += 1;
        self.answer(number, shared).map(drop)
    }

    fn report(
        &mut self,
        report: &ExecutionReport<'_>,
        resent: bool,
        shared: &mut Shared,
    ) -> Result<(), &'static str> {
        const MALFORMED: &str = "a field is missing or malformed";
        let execution_id = report.execution_id.id().ok_or(MALFORMED)?;
        match (resent, execution_id > self.last_execution_id) {
            (true, false) => return Ok(()),
            (false, true) => self.last_execution_id = execution_id,
            _ => return Err("its Execution ID is out of order"),
        }
        let number = report
            .client_order_id
            .id()
            .and_then(|it| it.try_into().ok());
        if matches!(
            report.exec_type,
            ExecType::REJECTED | ExecType::AMEND_REJECTED | ExecType::CANCEL_REJECTED
        ) {
            return self.refused(number, shared);
        }
        let (order_id, open) = report
            .order_id
            .id()
            .map(OrderId)
            .zip(report.leaves_quantity.quantity())
            .ok_or(MALFORMED)?;
        match report.exec_type {
            ExecType::ACCEPTED | ExecType::AMENDED => {
                let (order, target) = self.answer(number, shared)?;
                target.into_iter().for_each(|id| self.remove(id, shared));
                self.resting.insert(
                    order_id,
                    Resting {
                        id: ClientOrderId(number.unwrap_or(0)),
                        order,
                        open,
                        busy: false,
                    },
                );
                shared.flow.add_resting(&order);
            }
            ExecType::CANCELLED if report.exec_restatement_reason.is_none() => {
                _ = self.answer(number, shared)?
            }
            ExecType::TRADE => {
                let fill = || {
                    let other = BrokerId(report.counterparty_broker_id?.id()?.try_into().ok()?);
                    Some((
                        report.trade_match_id?.id()?,
                        report.execution_price?.price()?,
                        report.execution_quantity?.quantity()?,
                        other,
                    ))
                };
                let (match_id, price, mut shares, other) = fill().ok_or(MALFORMED)?;
                if self
                    .resting
                    .get(&order_id)
                    .is_none_or(|it| it.open.0.checked_sub(shares.0) != Some(open.0))
                {
                    return Err("the fill does not account for what is left of its order");
                }
                shares.0 += u32::from(shared.plants(Plant::Fill));
                let side = if report.side == ocgc::Side::BUY {
                    Side::Buy
                } else {
                    Side::Sell
                };
                shared
                    .ledger
                    .filled(match_id, side, (price, shares), [self.broker, other]);
            }
            _ => {}
        }
        self.resting
            .get_mut(&order_id)
            .ok_or("it is about an order that is not live")?
            .open = open;
        if open == Quantity::ZERO {
            self.remove(order_id, shared);
        }
        Ok(())
    }

    fn remove(&mut self, id: OrderId, shared: &mut Shared) {
        self.resting
            .remove(&id)
            .into_iter()
            .for_each(|it| shared.flow.remove_resting(&it.order));
    }
}
