//! One session's requests and orders, and the check that each request gets exactly one answer. It
//! has no socket and reads no clock.

use std::collections::BTreeMap;

use lionrock_proto::ocgc::{self, CompId, ExecType, ExecutionReport, Frame, Message};
use lionrock_proto::{BrokerId, ClientOrderId, OrderId, Quantity, Side};

use super::context::Context;
use super::ledger::{Fill, Terms};
use super::plant::Plant;
use crate::flow::Action;
use crate::{Error, Order};

const MAX_PENDING: usize = 1000;
const MAX_RESTING: usize = 1000;

/// What is wrong with a message.
type Violation = &'static str;

const MALFORMED: Violation = "a field is missing or malformed";

/// What to send. An amend or a cancel has its order's present Client Order ID.
pub(super) enum Request {
    New,
    Amend(ClientOrderId),
    Cancel(ClientOrderId),
}

#[derive(Clone, Copy)]
struct PendingRequest {
    /// The order as it is to be.
    order: Order,
    /// The order that an amend or cancel is for.
    target: Option<OrderId>,
}

#[derive(Clone, Copy)]
pub(super) struct RestingOrder {
    id: ClientOrderId,
    pub(super) order: Order,
    pub(super) open: Quantity,
    /// Whether an amend or a cancel of it is unanswered.
    has_pending_request: bool,
}

pub(super) struct Blotter {
    comp_id: CompId,
    broker: BrokerId,
    /// By sequence number, which is also the Client Order ID.
    pending: BTreeMap<u32, PendingRequest>,
    resting: BTreeMap<OrderId, RestingOrder>,
    last_execution_id: u64,
}

impl Blotter {
    pub(super) fn new(comp_id: CompId, broker: BrokerId) -> Self {
        Self {
            comp_id,
            broker,
            pending: BTreeMap::new(),
            resting: BTreeMap::new(),
            last_execution_id: 0,
        }
    }

    #[cfg(feature = "simulation")]
    pub(super) fn broker(&self) -> BrokerId {
        self.broker
    }

    #[cfg(feature = "simulation")]
    pub(super) fn clear(&mut self) {
        *self = Self::new(self.comp_id, self.broker);
    }

    pub(super) fn resting(&self) -> &BTreeMap<OrderId, RestingOrder> {
        &self.resting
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
        context: &mut Context,
        send: impl FnOnce(Request, &Order) -> Result<ClientOrderId, Error>,
    ) -> Result<(), Error> {
        if self.pending.len() >= MAX_PENDING {
            return Ok(());
        }
        let flow = &mut context.flow;
        let action = flow.action(self.resting.len() >= MAX_RESTING);
        let index = flow.below(self.resting.len().max(1));
        let drawn = match action {
            Action::Amend | Action::Cancel => self.reserve_order(index),
            Action::Rest | Action::Take => None,
        };
        let (request, order) = match drawn {
            Some((_, resting)) if action == Action::Amend => (
                Request::Amend(resting.id),
                flow.amended(resting.order, resting.open),
            ),
            Some((_, resting)) => (Request::Cancel(resting.id), resting.order),
            None if action == Action::Take => (Request::New, flow.aggressive()),
            None => (Request::New, flow.passive()),
        };
        let ClientOrderId(number) = send(request, &order)?;
        let target = drawn.map(|(order_id, _)| order_id);
        self.pending
            .insert(number, PendingRequest { order, target });
        context.report.requests += 1;
        Ok(())
    }

    /// Gives up a message that never reached the exchange.
    pub(super) fn mark_undelivered(&mut self, number: u32, context: &mut Context) {
        if self.take_pending(number).is_some() {
            context.report.undelivered += 1;
        }
    }

    pub(super) fn handle_frame(&mut self, frame: &Frame<'_>, context: &mut Context) {
        let comp_id = self.comp_id;
        let Ok(message) = frame.message() else {
            let detail = format!("{comp_id} got a message that cannot be decoded");
            context.report.add_violation(detail);
            return;
        };
        let result = match &message {
            Message::ExecutionReport(report) => {
                self.handle_report(report, frame.header().poss_resend, context)
            }
            Message::Reject(reject) => {
                self.handle_reject(reject.reference_sequence_number, context)
            }
            Message::BusinessMessageReject(reject) => {
                self.handle_reject(reject.reference_sequence_number.unwrap_or(0), context)
            }
            _ => Err("it is unexpected"),
        };
        if let Err(violation) = result {
            let detail = format!("{comp_id}: {violation}: {message}");
            context.report.add_violation(detail);
        }
    }

    fn handle_reject(&mut self, number: u32, context: &mut Context) -> Result<(), Violation> {
        context.report.rejected += 1;
        self.take_answered(number, context)?;
        Ok(())
    }

    fn handle_report(
        &mut self,
        report: &ExecutionReport<'_>,
        poss_resend: bool,
        context: &mut Context,
    ) -> Result<(), Violation> {
        // No request has the number 0.
        let number = report.client_order_id.id();
        let number = number.and_then(|id| id.try_into().ok()).unwrap_or(0);
        let is_cancel_reject = matches!(
            report.exec_type,
            ExecType::AMEND_REJECTED | ExecType::CANCEL_REJECTED
        );
        // By FIX it has no Execution ID, so only its request tells whether it is a repeat.
        if is_cancel_reject && report.execution_id.is_empty() {
            if poss_resend && !self.pending.contains_key(&number) {
                return Ok(());
            }
            return self.handle_reject(number, context);
        }
        let execution_id = report.execution_id.id().ok_or(MALFORMED)?;
        let is_new = execution_id > self.last_execution_id;
        match (poss_resend, is_new) {
            (true, false) => return Ok(()),
            (_, true) => self.last_execution_id = execution_id,
            (false, false) => return Err("its Execution ID is out of order"),
        }
        if is_cancel_reject || report.exec_type == ExecType::REJECTED {
            return self.handle_reject(number, context);
        }
        let order_id = OrderId(report.order_id.id().ok_or(MALFORMED)?);
        let open = report.leaves_quantity.quantity().ok_or(MALFORMED)?;
        match report.exec_type {
            ExecType::ACCEPTED | ExecType::AMENDED => {
                let request = self.take_answered(number, context)?;
                if let Some(replaced) = request.target {
                    self.remove_order(replaced, context);
                }
                let resting = RestingOrder {
                    id: ClientOrderId(number),
                    order: request.order,
                    open,
                    has_pending_request: false,
                };
                self.resting.insert(order_id, resting);
                context.flow.add_resting(&request.order);
            }
            ExecType::CANCELLED if report.exec_restatement_reason.is_none() => {
                self.take_answered(number, context)?;
            }
            ExecType::TRADE => self.handle_fill(report, order_id, open, context)?,
            _ => {}
        }
        let resting = self.resting.get_mut(&order_id);
        let resting = resting.ok_or("it is about an order that is not live")?;
        resting.open = open;
        if open == Quantity::ZERO {
            self.remove_order(order_id, context);
        }
        Ok(())
    }

    /// `open` is what the report says is left of the order.
    fn handle_fill(
        &self,
        report: &ExecutionReport<'_>,
        order_id: OrderId,
        open: Quantity,
        context: &mut Context,
    ) -> Result<(), Violation> {
        let match_id = report.trade_match_id.and_then(|id| id.id());
        let match_id = match_id.ok_or(MALFORMED)?;
        let mut fill = self.read_fill(report).ok_or(MALFORMED)?;
        let left = |resting: &RestingOrder| resting.open.0.checked_sub(fill.terms.quantity.0);
        if self.resting.get(&order_id).and_then(left) != Some(open.0) {
            return Err("the fill does not account for what is left of its order");
        }
        if context.take_plant(Plant::Fill) {
            fill.terms.quantity.0 += 1;
        }
        let side = if report.side == ocgc::Side::BUY {
            Side::Buy
        } else {
            Side::Sell
        };
        context.ledger.add_fill(match_id, side, fill);
        Ok(())
    }

    fn read_fill(&self, report: &ExecutionReport<'_>) -> Option<Fill> {
        Some(Fill {
            terms: Terms {
                price: report.execution_price?.price()?,
                quantity: report.execution_quantity?.quantity()?,
            },
            broker: self.broker,
            counterparty: BrokerId(report.counterparty_broker_id?.id()?.try_into().ok()?),
        })
    }

    fn take_answered(
        &mut self,
        number: u32,
        context: &mut Context,
    ) -> Result<PendingRequest, Violation> {
        let mut request = self.take_pending(number);
        if context.take_plant(Plant::NoAnswer)
            && let Some(request) = request
        {
            self.pending.insert(number, request);
        }
        if context.take_plant(Plant::TwoAnswers) {
            request = self.take_pending(number);
        }
        request.ok_or("it answers a request that has been answered, or was never sent")
    }

    /// Its order may then be amended or cancelled again.
    fn take_pending(&mut self, number: u32) -> Option<PendingRequest> {
        let request = self.pending.remove(&number)?;
        if let Some(target) = request.target
            && let Some(resting) = self.resting.get_mut(&target)
        {
            resting.has_pending_request = false;
        }
        Some(request)
    }

    /// Marks the resting order at this index as having a request pending, unless it has one.
    fn reserve_order(&mut self, index: usize) -> Option<(OrderId, RestingOrder)> {
        let (&order_id, resting) = self.resting.iter_mut().nth(index)?;
        if resting.has_pending_request {
            return None;
        }
        resting.has_pending_request = true;
        Some((order_id, *resting))
    }

    fn remove_order(&mut self, id: OrderId, context: &mut Context) {
        if let Some(resting) = self.resting.remove(&id) {
            context.flow.remove_resting(&resting.order);
        }
    }
}
