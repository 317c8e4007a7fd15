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

struct Sink {
    events: Events,
}

impl Sink {
    /// Filling it once puts its pages in place.
    fn new() -> Self {
        let mut events = Events::default();
        events
            .client
            .resize(ROOM, ClientEvent::Barrier(SessionId(1)));
        events
            .market
            .resize(ROOM, MarketEvent::NewDay(Timestamp(1)));
        events.clear();
        Self { events }
    }
}

impl EventSink for Sink {
    #[inline]
    fn has_room(&mut self) -> bool {
        self.events.client.len() + self.events.market.len() + 2 * EVENTS_PER_STEP <= ROOM
    }

    #[inline]
    fn report(&mut self, event: ClientEvent) {
        self.events.client.push(event);
    }

    #[inline]
    fn publish(&mut self, event: MarketEvent) {
        self.events.market.push(event);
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
    securities: Vec<Security>,
    table: SpreadTable,
    sink: Sink,
    batch: Vec<Command>,
    /// Each order's current Client Order ID.
    current_ids: Vec<ClientOrderId>,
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
            let mut security = Security::new(SecurityCode(code.into()), "BENCH", Quantity(LOT));
            security.spread = SPREAD;
            security.previous_close = Some(table.price(close));
            security.pos = true;
            security.cas = true;
            security.vcm = true;
            security
        });
        let securities = Vec::from_iter(securities);
        let mut settings = Settings::default();
        settings.rulebook = Rulebook::named("2026").unwrap();
        // One run of prices is warm for every 16 orders, and a security here uses up to 8 runs.
        let warm = (resting + resting / 8).max(8 * 16 * securities.len());
        settings.warm_orders = settings.warm_orders.max(warm as u32);
        settings.warm_ids = settings.warm_ids.max((requests + 128 * BROKERS) as u32);
        let day = TradingDay::on(jiff::civil::date(2026, 9, 7)).unwrap();
        Self {
            engine: Engine::new(&securities, &settings, day),
            securities,
            table,
            sink: Sink::new(),
            batch: Vec::with_capacity(BATCH),
            current_ids: vec![ClientOrderId(u32::MAX); requests],
            last_ids: [0; BROKERS],
            now: day.start(),
            tally: Tally::default(),
            prefetch: false,
        }
    }

    pub(crate) fn checkpoint(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.engine.write_checkpoint(&mut bytes).unwrap();
        bytes
    }

    /// An engine with the default warm sizes.
    pub(crate) fn new_engine(&self) -> Engine {
        Engine::new(&self.securities, &Settings::default(), self.engine.day())
    }

    /// The same, from a checkpoint.
    pub(crate) fn load(&self, checkpoint: &[u8]) -> Engine {
        Engine::from_checkpoint(&self.securities, &Settings::default(), checkpoint).unwrap()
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
        let kind = match request.action {
            Action::Limit | Action::Amend | Action::Cancel => OrderKind::EnhancedLimit,
            Action::Immediate => OrderKind::SpecialLimit,
            Action::Auction => OrderKind::AtAuctionLimit,
        };
        // Multiplying scatters consecutive orders over the brokers.
        let broker = (request.order.wrapping_mul(0x9e37_79b9) >> 16) as usize % BROKERS;
        self.last_ids[broker] += 1;
        let id = ClientOrderId(self.last_ids[broker]);
        let number = broker as u16 + 1;
        let mut terms = OrderTerms::new(kind, false);
        terms.set_party(Party::new(
            BrokerId(1000 + number),
            SessionId(number),
            FirmId(number),
        ));
        terms.client_order_id = id;
        terms.side = request.side;
        terms.security = SecurityCode(u32::from(request.security) + 1);
        terms.price = self.table.price(request.tick).into();
        terms.quantity = (request.shares + request.filled).into();
        let mut sent = OrderRequest::new(self.now, terms);
        let original = std::mem::replace(&mut self.current_ids[request.order as usize], id);
        if matches!(request.action, Action::Amend | Action::Cancel) {
            sent.original = original;
        }
        match request.action {
            Action::Limit | Action::Immediate | Action::Auction => Command::New(sent),
            Action::Amend => Command::Amend(sent),
            Action::Cancel => Command::Cancel(sent),
        }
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
            self.tally.count(black_box(&self.sink.events));
            self.sink.events.clear();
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
