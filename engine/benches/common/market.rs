//! The whole engine, driven as order entry drives it: commands in batches, events into buffers.

use std::hint::black_box;
use std::time::{Duration, Instant};

use lionrock_engine::{EVENTS_PER_STEP, Engine, EventSink, Events, Rulebook, Settings, TradingDay};
use lionrock_proto::ocgc::ExecType;
use lionrock_proto::record::{
    ClientEvent, Command, FirmId, MarketEvent, OrderKind, OrderRequest, OrderTerms, Party,
    SessionId,
};
use lionrock_proto::{
    BrokerId, ClientOrderId, Quantity, Security, SecurityCode, SpreadCode, SpreadTable, Tick,
    Timestamp,
};

use super::flow::{Action, LOT, Request};

const BROKERS: usize = 64;
/// Commands are made off the clock, so many at a time, and so are in the cache as a ring's are.
const BATCH: usize = 256;
/// How many events one call of [`Engine::run`] may give.
const ROOM: usize = 2048;
/// The only table that is long enough for a crash through 37,000 ticks.
const SPREAD: SpreadCode = SpreadCode::PartB;

struct Sink(Events);

impl EventSink for Sink {
    #[inline]
    fn has_room(&mut self) -> bool {
        self.0.client.len() + self.0.market.len() + 2 * EVENTS_PER_STEP <= ROOM
    }

    #[inline]
    fn report(&mut self, event: ClientEvent) {
        self.0.client.push(event);
    }

    #[inline]
    fn publish(&mut self, event: MarketEvent) {
        self.0.market.push(event);
    }
}

/// What the engine has done since the tally was last taken.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tally {
    /// The time spent in [`Engine::run`].
    pub(crate) time: Duration,
    pub(crate) longest_call: Duration,
    pub(crate) rejected: usize,
    pub(crate) traded_shares: u64,
    /// Orders that have been filled or have expired.
    pub(crate) ended: usize,
}

pub(crate) struct Market {
    engine: Engine,
    table: SpreadTable,
    sink: Sink,
    batch: Vec<Command>,
    /// Each order's current Client Order ID.
    names: Vec<ClientOrderId>,
    last_ids: [u32; BROKERS],
    now: Timestamp,
    tally: Tally,
    /// Whether each batch goes to [`Engine::prefetch`] first, on the clock.
    pub(crate) prefetch: bool,
}

impl Market {
    /// A market under the 2026 rules, with memory in place for so many resting orders and so many
    /// requests. Every security has auctions and volatility control, and last closed at `close`.
    pub(crate) fn new(securities: u16, close: Tick, resting: usize, requests: usize) -> Self {
        let table = SPREAD.table();
        let securities = (1..=securities).map(|code| {
            let mut it = Security::new(SecurityCode(code.into()), "BENCH", Quantity(LOT));
            (it.spread, it.previous_close) = (SPREAD, Some(table.price(close)));
            (it.pos, it.cas, it.vcm) = (true, true, true);
            it
        });
        let securities = Vec::from_iter(securities);
        let mut settings = Settings::default();
        settings.rulebook = Rulebook::named("2026").unwrap();
        // One run of prices is warm for every 16 orders, and a security here uses up to 8 runs.
        let warm = (resting + resting / 8).max(8 * 16 * securities.len());
        settings.warm_orders = settings.warm_orders.max(warm as u32);
        settings.warm_ids = settings.warm_ids.max((requests + 128 * BROKERS) as u32);
        let day = TradingDay::on(jiff::civil::date(2026, 9, 7)).unwrap();
        let mut sink = Sink(Events::default());
        sink.0
            .client
            .resize(ROOM, ClientEvent::Barrier(SessionId(1)));
        sink.0.market.resize(ROOM, MarketEvent::NewDay(day.start()));
        sink.0.clear();
        Self {
            engine: Engine::new(&securities, &settings, day),
            table,
            sink,
            batch: Vec::with_capacity(BATCH),
            names: vec![ClientOrderId(u32::MAX); requests],
            last_ids: [0; BROKERS],
            now: day.start(),
            tally: Tally::default(),
            prefetch: false,
        }
    }

    /// Lets all happen that is due by this time of day.
    pub(crate) fn advance_to(&mut self, hour: u64, minute: u64) -> Tally {
        self.now = self.engine.day().start() + Duration::from_secs(3600 * hour + 60 * minute);
        self.batch.push(Command::Clock(self.now));
        self.run_batch();
        std::mem::take(&mut self.tally)
    }

    /// Plays requests that arrive `apart` in market time.
    pub(crate) fn play(&mut self, requests: &[Request], apart: Duration) -> Tally {
        for requests in requests.chunks(BATCH) {
            for request in requests {
                self.now = self.now + apart;
                let command = self.command(request);
                self.batch.push(command);
            }
            self.run_batch();
        }
        std::mem::take(&mut self.tally)
    }

    fn command(&mut self, request: &Request) -> Command {
        let (kind, command): (_, fn(_) -> _) = match request.action {
            Action::Limit => (OrderKind::EnhancedLimit, Command::New),
            Action::Immediate => (OrderKind::SpecialLimit, Command::New),
            Action::Auction => (OrderKind::AtAuctionLimit, Command::New),
            Action::Amend => (OrderKind::EnhancedLimit, Command::Amend),
            Action::Cancel => (OrderKind::EnhancedLimit, Command::Cancel),
        };
        // Multiplying scatters consecutive orders over the brokers.
        let broker = (request.order.wrapping_mul(0x9e37_79b9) >> 16) as usize % BROKERS;
        self.last_ids[broker] += 1;
        let (id, number) = (ClientOrderId(self.last_ids[broker]), broker as u16 + 1);
        let mut terms = OrderTerms::new(kind, false);
        terms.set_party(Party::new(
            BrokerId(1000 + number),
            SessionId(number),
            FirmId(number),
        ));
        (terms.client_order_id, terms.side) = (id, request.side);
        terms.security = SecurityCode(u32::from(request.security) + 1);
        terms.price = self.table.price(request.tick).into();
        terms.quantity = (request.shares + request.filled).into();
        let mut sent = OrderRequest::new(self.now, terms);
        let original = std::mem::replace(&mut self.names[request.order as usize], id);
        if matches!(request.action, Action::Amend | Action::Cancel) {
            sent.original = original;
        }
        command(sent)
    }

    fn run_batch(&mut self) {
        if self.prefetch {
            let start = Instant::now();
            self.engine.prefetch(&self.batch);
            self.tally.time += start.elapsed();
        }
        let mut commands = self.batch.drain(..);
        while commands.len() > 0 || self.engine.is_busy() {
            let start = Instant::now();
            run(&mut self.engine, &mut commands, &mut self.sink);
            let time = start.elapsed();
            self.tally.time += time;
            self.tally.longest_call = self.tally.longest_call.max(time);
            self.tally.count(black_box(&self.sink.0));
            self.sink.0.clear();
        }
    }
}

/// Stands apart so that a profile can tell the engine from its driver.
#[inline(never)]
fn run(engine: &mut Engine, commands: &mut impl Iterator<Item = Command>, sink: &mut Sink) {
    engine.run(commands, sink);
}

impl Tally {
    fn count(&mut self, events: &Events) {
        let refusals = [
            ExecType::REJECTED,
            ExecType::AMEND_REJECTED,
            ExecType::CANCEL_REJECTED,
        ];
        for event in &events.client {
            if let ClientEvent::Report(report) = event {
                self.rejected += usize::from(refusals.contains(&report.exec_type));
                let ends = [ExecType::TRADE, ExecType::EXPIRED].contains(&report.exec_type);
                self.ended += usize::from(ends && report.leaves == Quantity::ZERO);
            }
        }
        for event in &events.market {
            if let MarketEvent::Traded(trade) = event {
                self.traded_shares += u64::from(trade.quantity.0);
            }
        }
    }

    pub(crate) fn nanos_each(&self, count: usize) -> f64 {
        self.time.as_nanos() as f64 / count as f64
    }
}
