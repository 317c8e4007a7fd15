//! How messages reach receivers: channels, packets, lines A and B, heartbeats, refresh and
//! retransmission. OMD-C and OMD-D agree on all of this.
//!
//! It knows no product and no market data message, only its own control messages. Its user
//! describes channels in a [`Layout`], pushes messages to the [`Publisher`], and supplies a
//! [`ChannelState`] from which the [`Archive`] makes snapshots.

mod archive;
mod channel;
mod disaster_recovery;
mod flush_schedule;
mod history;
mod hours;
mod impairment;
mod layout;
#[cfg(test)]
mod memory_sink;
mod pacer;
mod packet_queue;
mod packets;
mod publisher;
mod refresh;
mod retransmission;
mod sender;
mod service;
mod settings;
#[cfg(test)]
mod tests;

pub(crate) use archive::{Archive, ChannelState};
pub(crate) use layout::{ChannelAddress, ChannelGroup, ChannelSet, Layout};
#[cfg(test)]
pub(crate) use memory_sink::MemorySink;
pub(crate) use pacer::Pacer;
pub(crate) use packets::Packets;
pub(crate) use publisher::Publisher;

pub(crate) use sender::RecordedNumbers;
pub(crate) use service::{Endpoints, Sinks, Transport};
pub(crate) use settings::TransportSettings;
