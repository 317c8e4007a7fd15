//! The engine's state, and its loop over commands.

mod matching;
mod requests;

use std::collections::HashMap;
use std::sync::Arc;

use lionrock_proto::ocgc::OrderStatus;
use lionrock_proto::record::{BookChange, ClientEvent, Command, ExecutionId, Report};
use lionrock_proto::{OrderId, Price, Security, SecurityCode, Side, Timestamp};

use crate::book::Store;
use crate::checks::Checks;
use crate::ids::{Ids, Standing};
use crate::instrument::Instrument;
use crate::order::Order;
use crate::pool::NONE;
use crate::recent::Recent;
use crate::rulebook::Rulebook;
use crate::{EventSink, Settings};
use matching::Incoming;

/// The market in every security.
pub struct Engine {
    rules: Rulebook,
    instruments: Vec<Instrument>,
    /// By stock code, the place in `instruments`.
    listed: Vec<u32>,
    store: Store<Order>,
    ids: Ids,
    recent: Recent,
    max_orders: usize,
    now: Timestamp,
    last_order_id: OrderId,
    last_execution_id: ExecutionId,
    /// An order whose matching stopped for want of room.
    paused: Option<Incoming>,
}

impl Engine {
    /// A market with empty books. A code above [`SecurityCode::MAX`] is left out, and of two
    /// securities with one code the later counts.
    pub fn new(securities: &[Security], settings: &Settings) -> Self {
        let mut tables = HashMap::new();
        let mut listed = vec![NONE; SecurityCode::MAX.0 as usize + 1];
        let mut instruments = Vec::with_capacity(securities.len());
        for security in securities {
            let Some(place) = listed.get_mut(security.code.0 as usize) else { continue };
            *place = instruments.len() as u32;
            let spread = security.spread;
            let table = tables.entry(spread).or_insert_with(|| Arc::new(spread.table()));
            instruments.push(Instrument::new(security, Arc::clone(table)));
        }
        Self {
            rules: Rulebook::OF_2026,
            instruments,
            listed,
            store: Store::new(settings.warm_orders, settings.warm_orders / 16),
            ids: Ids::new(settings.warm_ids, settings.warm_orders, settings.max_ids),
            recent: Recent::new(),
            max_orders: settings.max_orders as usize,
            now: Timestamp(0),
            last_order_id: OrderId(0),
            last_execution_id: ExecutionId(0),
            paused: None,
        }
    }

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
            if let Some(incoming) = self.paused {
                self.paused = None;
                self.trade(incoming, sink);
            } else if let Some(command) = commands.next() {
                self.execute(&command, sink);
            } else {
                break;
            }
            worked = true;
        }
        worked
    }

    /// Whether a command has been cut short, and waits for the next [`run`](Self::run).
    pub fn is_busy(&self) -> bool {
        self.paused.is_some()
    }

    /// The orders that rest on one side of a security's book, in the order in which they trade.
    pub fn orders(&self, security: SecurityCode, side: Side) -> impl Iterator<Item = BookChange> {
        let book = self.place_of(security).map(|place| &self.instruments[place].book);
        let slots = book.into_iter().flat_map(move |book| self.store.slots(book, side));
        slots.map(|slot| self.store[slot].data.book_change(self.store[slot].open()))
    }

    /// A security's nominal price, if it has one.
    pub fn nominal_price(&self, security: SecurityCode) -> Option<Price> {
        self.instruments[self.place_of(security)?].nominal_price()
    }

    #[inline]
    fn execute(&mut self, command: &Command, sink: &mut impl EventSink) {
        if let Command::New(request) | Command::Amend(request) | Command::Cancel(request) = command
        {
            self.now = self.now.max(request.time);
        }
        match command {
            Command::New(request) => self.new_order(request, sink),
            Command::Amend(request) => self.amend(request, sink),
            Command::Cancel(request) => self.cancel(request, sink),
            Command::Barrier(session) => sink.report(ClientEvent::Barrier(*session)),
            _ => unreachable!("the engine and its records are released together"),
        }
    }

    #[inline]
    fn place_of(&self, security: SecurityCode) -> Option<usize> {
        let place = *self.listed.get(security.0 as usize)?;
        (place != NONE).then_some(place as usize)
    }

    #[inline]
    fn checks(&self, place: usize) -> Checks<'_> {
        Checks { rules: &self.rules, instrument: &self.instruments[place], store: &self.store }
    }

    #[inline]
    fn next_order_id(&mut self) -> OrderId {
        self.last_order_id.0 += 1;
        self.last_order_id
    }

    /// Gives a report its time and its number, and sends it.
    #[inline]
    fn send(&mut self, mut report: Report, sink: &mut impl EventSink) {
        self.last_execution_id.0 += 1;
        report.execution_id = self.last_execution_id;
        report.time = self.now;
        sink.report(ClientEvent::Report(report));
    }

    /// Notes that an order, which is not in the book, has ended.
    #[inline]
    fn finish(&mut self, order: &Order, status: OrderStatus) {
        self.ids.set(order.key, Standing::Finished(status));
        self.recent.keep(order);
    }
}
