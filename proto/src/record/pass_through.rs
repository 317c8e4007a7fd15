//! Faults and news, which pass through the engine unchanged so that the journal has them in order.

use super::macros::{choices, records};
use super::{SessionId, ShortText};
use crate::Timestamp;

choices! {
    /// A kind of fault that can be injected.
    #[derive(serde::Serialize, serde::Deserialize)]
    #[serde(rename_all = "kebab-case")]
    pub enum FaultKind {
        /// Ends every fault.
        Clear,
        /// Packets are not sent.
        Drop,
        /// Packets are sent twice.
        Duplicate,
        /// Packets go after the next one.
        Reorder,
        /// Packets go late.
        Delay,
        /// A line sends nothing.
        Silence,
        /// A session's connection closes with no Logout.
        Disconnect,
        /// Its connection is forgotten and left open.
        HalfOpen,
        /// Some of its outbound numbers are skipped.
        SkipSequence,
        /// Its latest reports come again under new numbers.
        PossResend,
        /// Its requests wait.
        DelayOrders,
        /// Its new orders are rejected.
        RejectOrders,
        /// It gets another throttle.
        Throttle,
        /// The primary gateway goes down.
        GatewayFailover,
        /// The whole site goes down, and comes back as the secondary one.
        SiteFailover,
        /// The feed starts its day again, before the open.
        SequenceReset,
        /// A line cuts the same messages into other packets.
        Repack,
        /// One retransmission server goes down.
        RetransmissionDown,
    }
}

records! {
    /// A fault that is injected. Fields that its kind does not use are 0.
    #[derive(serde::Serialize, serde::Deserialize)]
    pub struct Injection {
        /// The market time.
        pub time: Timestamp,
        /// Chooses the packets that are hit.
        pub seed: u64,
        /// How many in a million are.
        pub per_million: u32,
        /// It ends after so many packets or requests, unless this is 0.
        pub count: u32,
        /// It ends after so much real time, unless this is 0.
        pub duration_ms: u32,
        /// How long a packet or a request is held up.
        pub delay_ms: u32,
        /// The throttle, in requests a second.
        pub rate: u32,
        /// The session.
        pub session: SessionId,
        /// The channel, or 0 for all.
        pub channel: u16,
        /// What goes wrong.
        pub kind: FaultKind,
        /// Whether it is on line A, and on line B.
        pub lines: [bool; 2],
        /// The retransmission server, counted from 1.
        #[serde(default)]
        pub server: u8,
        #[serde(skip)]
        reserved: [u8; 4],
    }

    /// A piece of a news item's JSON.
    #[derive(serde::Serialize, serde::Deserialize)]
    pub struct NewsPart {
        /// The market time.
        pub time: Timestamp,
        /// The piece.
        pub text: ShortText<94>,
        /// Whether it is the first.
        pub first: bool,
        /// Whether it is the last.
        pub last: bool,
    }
}

impl NewsPart {
    /// The pieces of a text that has no zero byte.
    pub fn split(time: Timestamp, text: &[u8]) -> impl Iterator<Item = Self> {
        let pieces = text.chunks(size_of::<ShortText<94>>());
        let count = pieces.len();
        pieces.enumerate().map(move |(at, piece)| Self {
            time,
            text: ShortText::verbatim(piece),
            first: at == 0,
            last: at + 1 == count,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chinese_news_survives_being_split() {
        let text = "業績".repeat(40);
        let parts = NewsPart::split(Timestamp(0), text.as_bytes());
        let pieces = Vec::from_iter(parts.map(|part| part.text.get().unwrap().to_vec()));
        assert_eq!((pieces.len(), pieces.concat()), (3, text.into_bytes()));
    }
}
