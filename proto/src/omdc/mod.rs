//! OMD-C, HKEX's market data protocol for securities (version 1.45), in both directions.
//!
//! A message is a plain struct. Fillers and entry counts are not fields: the codec writes them and
//! skips them. Nothing allocates.
//!
//! ```
//! use lionrock_proto::omdc::{NominalPrice, Packet, PacketBuilder};
//! use lionrock_proto::{Price, SecurityCode, Timestamp};
//!
//! let mut builder = PacketBuilder::new();
//! let nominal = NominalPrice {
//!     security_code: SecurityCode(700),
//!     nominal_price: Price(461_200),
//! };
//! assert!(builder.push(&nominal));
//!
//! let packet = Packet::parse(builder.finish(1, Timestamp(0)))?;
//! let message = packet.messages().next().expect("one message")?;
//! assert_eq!(message.to_string(), "Nominal Price: SecurityCode=700, NominalPrice=461.200");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod body;
mod book;
mod builder;
mod channels;
mod control;
mod depth;
mod layout;
mod message;
mod packet;
mod prices;
mod reference;
mod types;

pub use body::{Body, DecodeError, RawMessage};
pub use book::*;
pub use builder::PacketBuilder;
pub use channels::{Channel, ChannelMap, Stream};
pub use control::*;
pub use depth::{Depth, PriceLevel};
pub use message::Message;
pub use packet::Packet;
pub use prices::*;
pub use reference::*;
pub use types::*;
