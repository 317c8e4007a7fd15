//! The engine's loop, which hands each command and each task to its procedure.
//!
//! A command is carried out in steps, each of which gives at most
//! [`EVENTS_PER_STEP`](crate::EVENTS_PER_STEP) events of each kind. What a step leaves for later
//! becomes a task, so the engine can stop between any two.

use lionrock_proto::record::{
    ClientEvent, Command, FaultKind, Injection, MarketEvent, OrderRequest, Period,
};

use super::Engine;
use super::task::Task;
use crate::EventSink;
use crate::variants::unhandled;

impl Engine {
    /// Carries out commands until there are no more or the sink has no room, and returns whether
    /// it did anything. A command that was cut short goes on at the next call, before any other
    /// is taken.
    #[inline]
    pub fn run(
        &mut self,
        commands: &mut impl Iterator<Item = Command>,
        sink: &mut impl EventSink,
    ) -> bool {
        let mut worked = false;
        while sink.has_room() {
            if self.is_busy() {
                self.run_next_step(sink);
            } else if let Some(command) = &commands.next() {
                sink.begin(command);
                self.take(command, sink);
            } else {
                break;
            }
            worked = true;
        }
        worked
    }

    /// Whether a command has been cut short, and waits for the next [`run`](Self::run).
    #[inline]
    pub fn is_busy(&self) -> bool {
        !(self.tasks.is_empty() && self.removals.is_empty())
    }

    /// Requests about orders go straight to their procedures, unless something is due first.
    #[inline(always)]
    fn take(&mut self, command: &Command, sink: &mut impl EventSink) {
        if let Command::New(request) | Command::Amend(request) | Command::Cancel(request) = command
            && request.time < self.timetable.next_due()
        {
            self.execute_request(command, request, sink);
        } else {
            self.take_any(command, sink);
        }
    }

    #[inline(always)]
    fn execute_request(
        &mut self,
        command: &Command,
        request: &OrderRequest,
        sink: &mut impl EventSink,
    ) {
        self.now = self.now.max(request.time);
        if matches!(command, Command::New(_)) {
            self.new_order(request, sink);
            self.read_ahead_of_arrival();
        } else if matches!(command, Command::Cancel(_)) {
            self.cancel(request, sink);
            self.read_ahead_of_departure();
        } else {
            self.amend(request, sink);
            self.read_ahead_of_departure();
            self.read_ahead_of_arrival();
        }
    }

    #[inline(never)]
    fn take_any(&mut self, command: &Command, sink: &mut impl EventSink) {
        if command.time() < self.timetable.next_due() {
            self.execute(command, sink);
        } else {
            // The task that is pushed last runs first.
            self.tasks.push(Task::Execute(*command));
            self.tasks.push(Task::Advance(command.time()));
        }
    }

    #[inline(never)]
    fn run_next_step(&mut self, sink: &mut impl EventSink) {
        if let Some(removal) = self.removals.pop_front() {
            return self.remove_queued(removal, sink);
        }
        match self.tasks.pop().expect("the engine is busy") {
            Task::Execute(command) => self.execute(&command, sink),
            Task::Advance(time) => self.advance(time, sink),
            Task::Pass(pass, index) => self.run_pass(pass, index, sink),
            Task::Announce(period) => self.announce_period(period, sink),
            Task::Match(slot, plan) => self.match_order(slot, &plan, sink),
            Task::Uncross(index, price) => self.uncross(index, price, sink),
            Task::EndAuction(index, price) => self.end_auction(index, price, sink),
            Task::ExpireOrders(index) => self.expire_next_order(index, sink),
            Task::ShowBook(index) => {
                self.show_book(index, sink);
                self.complete_update(index, sink);
            }
            Task::CallCbbcs(index) => self.call_next_cbbc(index, sink),
            Task::EnterQuoteSide(request, key) => self.enter_order(&request, Ok(key), sink),
            Task::CompleteUpdate(index) => self.complete_update(index, sink),
        }
    }

    fn execute(&mut self, command: &Command, sink: &mut impl EventSink) {
        self.now = self.now.max(command.time());
        match command {
            Command::New(request) | Command::Amend(request) | Command::Cancel(request) => {
                self.execute_request(command, request, sink);
            }
            Command::Barrier(session) => sink.report(ClientEvent::Barrier(*session)),
            Command::Clock(_) => {}
            Command::Operate(operation) => self.operate(operation, sink),
            Command::Trade(capture) => self.capture_trade(capture, sink),
            Command::MassCancel(request) => self.mass_cancel(request, sink),
            Command::Quote(request) => self.quote(request, sink),
            Command::QuoteCancel(request) => self.cancel_quote(request, sink),
            Command::Inject(fault) => self.inject(fault, sink),
            Command::SetLimits(limits) => self.limits.set(limits),
            Command::CloseTickers(code) => sink.publish(MarketEvent::TickersClosed(*code)),
            Command::News(part) => sink.publish(MarketEvent::News(*part)),
            Command::RecallTrade(trade) => self.recall_trade(trade),
            Command::RecallFill(fill) => self.ledger.recall_fill(fill),
            _ => unhandled(),
        }
    }

    /// A second Sequence Reset is the day's opening events over again. They describe an empty
    /// market, so later in the day the fault does nothing.
    fn inject(&mut self, fault: &Injection, sink: &mut impl EventSink) {
        sink.publish(MarketEvent::Injected(*fault));
        sink.report(ClientEvent::Injected(*fault));
        if fault.kind == FaultKind::SequenceReset && self.period() == Period::NotOpen {
            self.schedule_opening();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Events;
    use crate::variants::zeroed;

    #[test]
    fn every_command_has_a_handler() {
        for command in zeroed::commands() {
            let mut engine = Engine::for_zeroed_records();
            engine.run(&mut [command].into_iter(), &mut Events::default());
        }
    }
}
