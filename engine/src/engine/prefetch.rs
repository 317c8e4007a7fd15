//! Reading ahead of commands, so that their waits for memory overlap with the work on earlier ones.
//!
//! A cancel finds its ID's page, then its slot, its order and the order's neighbours, each from the
//! one before. In a large market each is a cache miss, and a command is too long for the processor
//! to see into the next. So [`Engine::prefetch`] notes what a batch names, and each request then
//! starts one step of that chain for each of a few requests behind it.

use lionrock_proto::record::{Command, OrderTerms};
use lionrock_proto::{BrokerId, ClientOrderId, Price, SecurityCode, Side, Tick};

use super::Engine;
use super::matching::is_immediate;
use crate::book::Slot;
use crate::forecast::CAPACITY;
use crate::ids::SlotCell;
use crate::instrument::Instrument;
use crate::order::Order;

/// How many requests of a kind lie between two steps. They take longer than a read from memory.
const STEP: usize = 3;
/// With up to so many runs of prices in use, the securities and their queues stay in the cache.
const CACHED_PRICE_RUNS: usize = 512;

/// The note on a new order or an amend. That on an amend or a cancel, a departure, is first its
/// broker and Client Order ID, then their cell in the table of IDs, and then the slot in that.
#[derive(Clone, Copy)]
struct Arrival {
    security: SecurityCode,
    side: Side,
    /// Whether it takes from the other side, and will not rest.
    takes: bool,
    /// Its price in thousandths, which the second step replaces by its tick.
    level: u32,
}

impl Arrival {
    #[inline(always)]
    fn of(terms: &OrderTerms) -> Self {
        Self {
            security: terms.security,
            side: terms.side,
            takes: is_immediate(terms),
            level: terms.price.price().unwrap_or_default().0,
        }
    }

    #[inline(always)]
    fn to_note(self) -> u64 {
        let high = self.security.0 << 2 | u32::from(self.takes) << 1 | self.side as u32;
        u64::from(high) << 32 | u64::from(self.level)
    }

    #[inline(always)]
    fn from_note(note: u64) -> Self {
        let high = (note >> 32) as u32;
        Self {
            security: SecurityCode(high >> 2),
            side: Side::BOTH[high as usize & 1],
            takes: high & 2 != 0,
            level: note as u32,
        }
    }
}

impl Engine {
    /// Has what these commands will use brought into the cache in time. It changes no outcome, and
    /// only pays when several commands are waiting: call it on up to a few hundred, just before
    /// they are [`run`](Self::run) or [restored](Self::restore).
    pub fn prefetch<'a>(&self, commands: impl IntoIterator<Item = &'a Command>) {
        let is_large = self.is_large();
        let mut departures = 0;
        let mut arrivals = 0;
        for command in commands.into_iter().take(CAPACITY - 3 * STEP) {
            let (Command::New(request) | Command::Amend(request) | Command::Cancel(request)) =
                command
            else {
                continue;
            };
            // Each note is written, and kept only if it is wanted, which needs no branch.
            let name = u64::from(request.terms.broker.0) << 32 | u64::from(request.original.0);
            self.departures.set(departures, name);
            departures += usize::from(!matches!(command, Command::New(_)));
            if is_large {
                self.arrivals
                    .set(arrivals, Arrival::of(&request.terms).to_note());
                arrivals += usize::from(!matches!(command, Command::Cancel(_)));
            }
        }
        self.departures.begin(departures);
        self.arrivals.begin(arrivals);

        for position in 0..departures {
            let name = self.departures.get(position);
            let broker = BrokerId((name >> 32) as u16);
            let cell = self.ids.cell_of(broker, ClientOrderId(name as u32));
            self.departures.set(position, cell.0.into());
        }
        // The last requests read past the end.
        for position in departures..departures + 3 * STEP {
            self.departures.set(position, 0);
        }

        // The first requests have none before them, so their steps are taken here.
        let first = |steps: usize| 0..(steps * STEP).min(departures.max(arrivals));
        for position in first(3) {
            self.prefetch_cell(position);
            self.prefetch_security(position);
        }
        for position in first(2) {
            self.prefetch_order(position);
            self.prefetch_queue(position);
        }
        for position in first(1) {
            self.prefetch_around_order(position);
            self.prefetch_in_queue(position);
        }
    }

    #[inline(always)]
    fn is_large(&self) -> bool {
        self.store.price_runs() > CACHED_PRICE_RUNS
    }

    /// The slot that the order of the next amend or cancel probably has.
    #[inline(always)]
    pub(super) fn expected_slot(&self) -> Option<Slot> {
        Some(Slot(self.departures.next_note()? as u32))
    }

    /// Called as a command has been restored, which reads much of what running it does.
    #[inline]
    pub(super) fn read_ahead_after(&mut self, command: &Command) {
        if let Command::Amend(_) | Command::Cancel(_) = command {
            self.read_ahead_of_departure();
        }
        if let Command::New(_) | Command::Amend(_) = command {
            self.read_ahead_of_arrival();
        }
    }

    /// Called as an amend or a cancel ends, so that the waits overlap with choosing the next.
    #[inline(always)]
    pub(super) fn read_ahead_of_departure(&mut self) {
        if let Some(position) = self.departures.advance() {
            self.prefetch_around_order(position + STEP);
            self.prefetch_order(position + 2 * STEP);
            self.prefetch_cell(position + 3 * STEP);
        }
    }

    #[inline(always)]
    fn prefetch_cell(&self, position: usize) {
        self.ids
            .prefetch_cell(SlotCell(self.departures.get(position) as u32));
    }

    /// Replaces the note of a cell by the slot in it.
    #[inline(always)]
    fn prefetch_order(&self, position: usize) {
        let slot = self
            .ids
            .slot_in(SlotCell(self.departures.get(position) as u32));
        self.departures.set(position, slot.0.into());
        self.store.prefetch(slot);
    }

    /// Reads an order, and starts to read all else that its ending touches.
    #[inline(always)]
    fn prefetch_around_order(&self, position: usize) {
        let slot = Slot(self.departures.get(position) as u32);
        if let Some(Order { terms, key, .. }) = self.store.prefetch_around(slot) {
            self.recent.prefetch(terms.broker, terms.client_order_id);
            self.ids.prefetch(*key);
            if self.is_large() {
                self.instruments.prefetch(terms.security);
            }
        }
    }

    /// Called as a new order or an amend ends.
    #[inline(always)]
    pub(super) fn read_ahead_of_arrival(&mut self) {
        if let Some(position) = self.arrivals.advance() {
            self.prefetch_arrivals_after(position);
        }
    }

    #[inline(never)]
    fn prefetch_arrivals_after(&self, position: usize) {
        self.prefetch_security(position + 3 * STEP);
        self.prefetch_queue(position + 2 * STEP);
        self.prefetch_in_queue(position + STEP);
    }

    #[inline(always)]
    fn arrival(&self, position: usize) -> Option<(Arrival, &Instrument)> {
        if position >= self.arrivals.len() {
            return None;
        }
        let arrival = Arrival::from_note(self.arrivals.get(position));
        let index = self.instruments.find(arrival.security)?;
        Some((arrival, &self.instruments[index]))
    }

    #[inline(always)]
    fn prefetch_security(&self, position: usize) {
        let arrival = Arrival::from_note(self.arrivals.get(position));
        self.instruments.prefetch(arrival.security);
    }

    #[inline(always)]
    fn prefetch_queue(&self, position: usize) {
        let Some((mut arrival, instrument)) = self.arrival(position) else {
            return;
        };
        let book = &instrument.today.book;
        if arrival.takes {
            instrument.prefetch_for_trade();
            let side = arrival.side.opposite();
            if let Some(best) = book.best(side) {
                self.store.prefetch_queue(book, side, best);
            }
        } else {
            let tick = instrument
                .table
                .tick(Price(arrival.level))
                .unwrap_or_default();
            self.store.prefetch_queue(book, arrival.side, tick);
            arrival.level = tick.0;
            self.arrivals.set(position, arrival.to_note());
        }
    }

    #[inline(always)]
    fn prefetch_in_queue(&self, position: usize) {
        let Some((arrival, instrument)) = self.arrival(position) else {
            return;
        };
        let book = &instrument.today.book;
        if !arrival.takes {
            self.store
                .prefetch_tail(book, arrival.side, Tick(arrival.level));
        } else if let Some(slot) = self.store.first(book, arrival.side.opposite()) {
            self.store.prefetch(slot);
        }
    }
}
