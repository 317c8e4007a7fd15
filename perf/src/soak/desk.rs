//! One session of the soak: it sends, survives whatever happens to its connection, and checks that
//! each request gets exactly one answer.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use lionrock_proto::ocgc::{self, ExecType, ExecutionReport, Frame, Message};
use lionrock_proto::{BrokerId, ClientOrderId, OrderId, Quantity, Side};

use super::ledger::Ledger;
use super::{Plant, Report};
use crate::flow::{Action, Flow};
use crate::{Client, Error, Login, Order};

/// With requests unanswered and nothing heard for this long, the connection is taken to be dead.
const SILENCE: Duration = Duration::from_millis(400);
const RETRY: Duration = Duration::from_millis(20);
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

pub(super) struct Desk {
    client: Client,
    login: Login,
    /// While it has no connection, when it tries again.
    retry: Option<Instant>,
    last_heard: Instant,
    blotter: Blotter,
}

#[derive(Default)]
struct Blotter {
    /// By sequence number: the order as it is to be, and the one that an amend or cancel is for.
    pending: BTreeMap<u32, (Order, Option<OrderId>)>,
    resting: BTreeMap<OrderId, Resting>,
    last_execution_id: u64,
}

impl Desk {
    pub(super) fn open(lookup: SocketAddr, login: &Login) -> Result<Self, Error> {
        let client = Client::connect(lookup, login)?;
        Ok(Self {
            client,
            login: login.clone(),
            retry: None,
            last_heard: Instant::now(),
            blotter: Blotter::default(),
        })
    }

    pub(super) fn close(self) -> Result<(), Error> {
        self.client.log_out()
    }

    pub(super) fn resting(&self) -> &BTreeMap<OrderId, Resting> {
        &self.blotter.resting
    }

    /// What it is still waiting for.
    pub(super) fn problem(&self) -> Option<String> {
        let comp_id = self.login.comp_id;
        let unanswered = self
            .blotter
            .pending
            .keys()
            .next()
            .map(|number| format!("{comp_id}'s message {number} got no answer"));
        self.retry.map(|_| format!("{comp_id} cannot log on again")).or(unanswered)
    }

    pub(super) fn send(&mut self, shared: &mut Shared) -> Result<(), Error> {
        let (Blotter { pending, resting, .. }, flow) = (&mut self.blotter, &mut shared.flow);
        if self.retry.is_some() || pending.len() >= MAX_PENDING {
            return Ok(());
        }
        if pending.is_empty() {
            self.last_heard = Instant::now();
        }
        let (action, at) =
            (flow.action(resting.len() >= MAX_RESTING), flow.below(resting.len().max(1)));
        let drawn = resting
            .iter_mut()
            .nth(at)
            .filter(|(_, it)| !it.busy && matches!(action, Action::Amend | Action::Cancel));
        let (id, request) = match drawn {
            Some((&order_id, it)) => {
                it.busy = true;
                let order = if action == Action::Amend {
                    flow.amended(it.order, it.open)
                } else {
                    it.order
                };
                let id = if action == Action::Amend {
                    self.client.amend(it.id, &order)
                } else {
                    self.client.cancel(it.id, &order)
                };
                (id?, (order, Some(order_id)))
            }
            None => {
                let order = if action == Action::Take { flow.aggressive() } else { flow.passive() };
                (self.client.new_order(&order)?, (order, None))
            }
        };
        pending.insert(id.0, request);
        shared.report.requests += 1;
        Ok(())
    }

    /// Writes and reads, or tries to log on again.
    pub(super) fn exchange(&mut self, lookup: SocketAddr, shared: &mut Shared) {
        let (client, blotter, login, now) =
            (&mut self.client, &mut self.blotter, &self.login, Instant::now());
        if self.retry.is_some_and(|retry| now >= retry) {
            self.retry = Some(now + RETRY);
            if let Ok(lost) = client.reconnect(lookup, login) {
                shared.report.undelivered +=
                    lost.filter(|&number| blotter.take(number).is_some()).count() as u64;
                shared.report.reconnections += 1;
                (self.retry, self.last_heard) = (None, Instant::now());
            }
        }
        if self.retry.is_some() {
            return;
        }
        match client
            .flush()
            .and_then(|_| client.poll(|frame| blotter.receive(frame, login, shared)))
        {
            Ok(0) if blotter.pending.is_empty() || now < self.last_heard + SILENCE => {}
            Ok(1..) => self.last_heard = now,
            Err(error @ Error::Protocol(_)) => {
                shared.report.violation(format_args!("{}: {error}", login.comp_id));
                self.retry = Some(now);
            }
            _ => self.retry = Some(now),
        }
    }
}

impl Blotter {
    fn take(&mut self, number: u32) -> Option<(Order, Option<OrderId>)> {
        let request = self.pending.remove(&number)?;
        request
            .1
            .and_then(|id| self.resting.get_mut(&id))
            .into_iter()
            .for_each(|it| it.busy = false);
        Some(request)
    }

    fn receive(&mut self, frame: &Frame<'_>, login: &Login, shared: &mut Shared) {
        let Ok(message) = frame.message() else {
            return shared
                .report
                .violation(format_args!("{} got a message that cannot be decoded", login.comp_id));
        };
        let result = match &message {
            Message::ExecutionReport(report) => {
                self.report(report, frame.header().poss_resend, login.broker, shared)
            }
            Message::Reject(it) => self.refused(Some(it.reference_sequence_number), shared),
            Message::BusinessMessageReject(it) => {
                self.refused(it.reference_sequence_number, shared)
            }
            _ => Err("it is unexpected"),
        };
        if let Err(problem) = result {
            shared.report.violation(format_args!("{}: {problem}: {message}", login.comp_id));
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
        broker: BrokerId,
        shared: &mut Shared,
    ) -> Result<(), &'static str> {
        const MALFORMED: &str = "a field is missing or malformed";
        let execution_id = report.execution_id.id().ok_or(MALFORMED)?;
        match (resent, execution_id > self.last_execution_id) {
            (true, false) => return Ok(()),
            (false, true) => self.last_execution_id = execution_id,
            _ => return Err("its Execution ID is out of order"),
        }
        let number = report.client_order_id.id().and_then(|it| it.try_into().ok());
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
                    Resting { id: ClientOrderId(number.unwrap_or(0)), order, open, busy: false },
                );
                shared.flow.count_resting(&order, 1);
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
                let side = if report.side == ocgc::Side::BUY { Side::Buy } else { Side::Sell };
                shared.ledger.filled(match_id, side, (price, shares), [broker, other]);
            }
            _ => {}
        }
        self.resting.get_mut(&order_id).ok_or("it is about an order that is not live")?.open = open;
        if open == Quantity::ZERO {
            self.remove(order_id, shared);
        }
        Ok(())
    }

    fn remove(&mut self, id: OrderId, shared: &mut Shared) {
        self.resting
            .remove(&id)
            .into_iter()
            .for_each(|it| shared.flow.count_resting(&it.order, -1));
    }
}
