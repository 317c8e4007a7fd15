//! The messages of which only the latest counts, in the order that a snapshot has them (an
//! assumption).

use std::collections::BTreeMap;

use lionrock_proto::omdc::{Message, Packet, PacketBuilder, Str};
use lionrock_proto::{SecurityCode, Timestamp};

use crate::feed::transport::Packets;

/// Messages about the whole market come before any security's.
const WHOLE_MARKET: SecurityCode = SecurityCode(0);

/// The order of the kinds of message about one security, or about the whole market.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    MarketDefinition,
    CurrencyRate,
    SessionStatus,
    Turnover,
    News,
    SecurityDefinition,
    LiquidityProvider,
    SecurityStatus,
    VcmTrigger,
    ReferencePrice,
    EquilibriumPrice,
    Imbalance,
    /// Its orders or price levels, which are kept elsewhere.
    Book,
    BrokerQueue,
    NominalPrice,
    Statistics,
    Yield,
    ClosingPrice,
}

/// A message's place in a snapshot. A later message with the same place replaces it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Place {
    security: SecurityCode,
    rank: Rank,
    /// Tells two of one rank apart.
    detail: u64,
}

impl Place {
    pub(super) fn of_book(security: SecurityCode) -> Self {
        Self::new(security, Rank::Book)
    }

    fn new(security: SecurityCode, rank: Rank) -> Self {
        Self {
            security,
            rank,
            detail: 0,
        }
    }

    /// `None` for a message that snapshots leave out.
    fn of(message: &Message<'_>, arrival: u64) -> Option<Self> {
        let market = |rank, detail| Self {
            security: WHOLE_MARKET,
            rank,
            detail,
        };
        Some(match message {
            Message::MarketDefinition(it) => market(Rank::MarketDefinition, pack(&it.market_code)),
            Message::CurrencyRate(it) => market(Rank::CurrencyRate, pack(&it.currency_code)),
            Message::TradingSessionStatus(it) => market(Rank::SessionStatus, pack(&it.market_code)),
            Message::MarketTurnover(it) => {
                let detail = pack(&it.market_code) << 32 | pack(&it.currency_code);
                market(Rank::Turnover, detail)
            }
            Message::News(_) => market(Rank::News, arrival),
            Message::SecurityDefinition(it) => {
                Self::new(it.security_code, Rank::SecurityDefinition)
            }
            Message::LiquidityProvider(it) => Self::new(it.security_code, Rank::LiquidityProvider),
            Message::SecurityStatus(it) => Self::new(it.security_code, Rank::SecurityStatus),
            Message::VcmTrigger(it) => Self::new(it.security_code, Rank::VcmTrigger),
            Message::ReferencePrice(it) => Self::new(it.security_code, Rank::ReferencePrice),
            Message::IndicativeEquilibriumPrice(it) => {
                Self::new(it.security_code, Rank::EquilibriumPrice)
            }
            Message::OrderImbalance(it) => Self::new(it.security_code, Rank::Imbalance),
            Message::BrokerQueue(it) => Self {
                detail: it.side.0.into(),
                ..Self::new(it.security_code, Rank::BrokerQueue)
            },
            Message::NominalPrice(it) => Self::new(it.security_code, Rank::NominalPrice),
            Message::Statistics(it) => Self::new(it.security_code, Rank::Statistics),
            Message::Yield(it) => Self::new(it.security_code, Rank::Yield),
            Message::ClosingPrice(it) => Self::new(it.security_code, Rank::ClosingPrice),
            _ => return None,
        })
    }
}

/// A short code as a number, a byte for each letter.
fn pack<const N: usize>(code: &Str<N>) -> u64 {
    let letters = code.as_bytes().iter();
    letters.fold(0, |packed, &letter| packed << 8 | u64::from(letter))
}

/// One message, as a packet of its own.
#[derive(Default)]
pub(super) struct StoredMessage(Vec<u8>);

impl StoredMessage {
    pub(super) fn write(&self, out: &mut Packets) {
        if let Ok(packet) = Packet::parse(&self.0)
            && let Some(Ok(message)) = packet.raw_messages().next()
        {
            out.push_raw(message);
        }
    }
}

#[derive(Default)]
pub(super) struct LatestMessages {
    messages: BTreeMap<Place, StoredMessage>,
    /// Reused to encode each message.
    builder: PacketBuilder,
}

impl LatestMessages {
    /// `arrival` grows with each of the channel's messages.
    pub(super) fn insert(&mut self, message: &Message<'_>, arrival: u64) {
        let Some(place) = Place::of(message, arrival) else {
            return;
        };
        self.builder.clear();
        if message.push_to(&mut self.builder) {
            let stored = self.messages.entry(place).or_default();
            let packet = self.builder.finish(0, Timestamp(0));
            packet.clone_into(&mut stored.0);
        }
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (&Place, &StoredMessage)> {
        self.messages.iter()
    }
}
