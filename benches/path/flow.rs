//! Ready-made frames for some sessions, in about the mix that `lionrock load` sends.

use bytes::BytesMut;
use lionrock_proto::ocgc::{
    self, AmendRequest, Body, CancelRequest, CompId, EXCHANGE_SYMBOL, Header, NewOrder, OrderType,
    Str, XHKG,
};
use lionrock_proto::{Price, Quantity, Security, SecurityCode, Side, SpreadTable, Tick};
use rand::distr::weighted::WeightedIndex;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Over all sessions, about so many orders rest.
const MAX_RESTING: usize = 20_000;
/// Passive orders lie up to this many spreads from the centre, and others this far through it.
const DEPTH: i32 = 11;
const THROUGH: i32 = 2;
/// The nth security gets a share in proportion to n to the power of minus this.
const ZIPF_EXPONENT: f64 = 1.1;
const TIME: &str = "20260708-02:00:00.000000";

pub(crate) fn comp_id(session: usize) -> CompId {
    CompId::new(format!("S{session}"))
}

pub(crate) fn broker(session: usize) -> u16 {
    session as u16 + 1
}

struct Stock {
    code: SecurityCode,
    lot: Quantity,
    table: SpreadTable,
    centre: Tick,
}

#[derive(Clone, Copy)]
struct Order {
    id: u32,
    stock: usize,
    side: Side,
}

#[derive(Clone, Default)]
struct Session {
    /// The Logon is number 1.
    requests: u32,
    /// Those that have been filled since are refused when they are cancelled.
    resting: Vec<Order>,
}

pub(crate) struct Flow {
    random: ChaCha8Rng,
    stocks: Vec<Stock>,
    shares: WeightedIndex<f64>,
    sessions: Vec<Session>,
}

impl Flow {
    pub(crate) fn new(securities: &[Security], sessions: usize) -> Self {
        let stock = |security: &Security| {
            let table = security.spread.table();
            let centre = table.round(security.previous_close.unwrap_or(Price(200)), Side::Buy);
            Stock {
                code: security.code,
                lot: security.lot,
                table,
                centre,
            }
        };
        let weights = (1..=securities.len()).map(|rank| (rank as f64).powf(-ZIPF_EXPONENT));
        Self {
            random: ChaCha8Rng::seed_from_u64(1),
            stocks: securities.iter().map(stock).collect(),
            shares: WeightedIndex::new(weights).expect("there is a security"),
            sessions: vec![Session::default(); sessions],
        }
    }

    /// Appends a session's next request.
    pub(crate) fn request(&mut self, session: usize, out: &mut BytesMut) {
        let most_resting = MAX_RESTING / self.sessions.len();
        let depth = self
            .random
            .random_range(0..=DEPTH)
            .min(self.random.random_range(0..=DEPTH));
        let state = &mut self.sessions[session];
        state.requests += 1;
        let id = state.requests + 1;
        let choice = self.random.random_range(0..100);
        let is_taker = (47..54).contains(&choice);
        let is_new = is_taker
            || state.resting.is_empty()
            || choice < 47 && state.resting.len() < most_resting;
        if is_new {
            let order = Order {
                id,
                stock: self.random.sample(&self.shares),
                side: Side::BOTH[self.random.random_range(0..2)],
            };
            if !is_taker {
                state.resting.push(order);
            }
            let depth = if is_taker { -THROUGH } else { depth };
            return self.new_order(session, order, depth, out);
        }
        let place = self.random.random_range(0..state.resting.len());
        let original = state.resting.swap_remove(place);
        let order = Order { id, ..original };
        if (54..64).contains(&choice) {
            state.resting.push(order);
            self.amend(session, order, original.id, depth, out);
        } else {
            self.cancel(session, order, original.id, out);
        }
    }

    fn price(&self, order: Order, depth: i32) -> Price {
        let Stock { table, centre, .. } = &self.stocks[order.stock];
        let spreads = if order.side == Side::Buy {
            -1 - depth
        } else {
            depth
        };
        table.price(Tick(centre.0.saturating_add_signed(spreads)))
    }
}

/// Fills in the fields that all three messages have, and encodes the message.
macro_rules! encode {
    (
        $flow:ident, $session:ident, $order:ident, $out:ident,
        $name:ident { $($field:ident: $value:expr),* $(,)? }
    ) => {
        $name {
            client_order_id: Str::from_number($order.id),
            submitting_broker_id: Str::from_number(broker($session)),
            security_id: Str::from_number($flow.stocks[$order.stock].code.0),
            security_id_source: EXCHANGE_SYMBOL,
            security_exchange: Some(Str::new(XHKG)),
            transaction_time: Str::new(TIME),
            side: ocgc::Side::of($order.side, false),
            $($field: $value,)*
            ..$name::default()
        }
        .encode(&Header::new(comp_id($session), $order.id), $out)
    };
}

impl Flow {
    fn new_order(&self, session: usize, order: Order, depth: i32, out: &mut BytesMut) {
        encode!(
            self,
            session,
            order,
            out,
            NewOrder {
                order_type: OrderType::LIMIT,
                price: Some(self.price(order, depth).into()),
                order_quantity: self.stocks[order.stock].lot.into(),
                disclosure_instructions: 1,
                submitting_bcan: Some(Str::new("LRK001.100")),
            }
        );
    }

    fn amend(&self, session: usize, order: Order, original: u32, depth: i32, out: &mut BytesMut) {
        encode!(
            self,
            session,
            order,
            out,
            AmendRequest {
                original_client_order_id: Str::from_number(original),
                order_type: OrderType::LIMIT,
                price: Some(self.price(order, depth).into()),
                order_quantity: self.stocks[order.stock].lot.into(),
            }
        );
    }

    fn cancel(&self, session: usize, order: Order, original: u32, out: &mut BytesMut) {
        encode!(
            self,
            session,
            order,
            out,
            CancelRequest {
                original_client_order_id: Str::from_number(original)
            }
        );
    }
}
