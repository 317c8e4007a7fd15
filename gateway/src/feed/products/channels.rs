//! OMD-C's channel map, in the transport's terms.

use lionrock_proto::omdc::{Channel, ChannelMap, Stream};

use crate::feed::transport::{ChannelAddress, ChannelGroup, Layout};

/// The products whose messages may wait under load, to share a packet.
const MAY_WAIT: [Stream; 4] = [
    Stream::Premium,
    Stream::Standard,
    Stream::BrokerQueue,
    Stream::OddLot,
];

/// Adds a stream's channels, each with its refresh channel.
pub(super) fn add_stream(layout: &mut Layout, map: &ChannelMap, stream: Stream) -> ChannelGroup {
    let refresh_of = |id| map.refresh(&map.get(id)?).map(address);
    let group = layout.add_group(map.real_time(stream).map(address), refresh_of);
    if MAY_WAIT.contains(&stream) {
        layout.allow_waiting(group);
    }
    group
}

pub(crate) fn disaster_recovery_channel(map: &ChannelMap) -> ChannelAddress {
    let channel = map.real_time(Stream::DisasterRecovery).next();
    address(channel.expect("every map has this channel"))
}

fn address(channel: Channel) -> ChannelAddress {
    ChannelAddress {
        id: channel.id,
        line_a: channel.line_a,
        line_b: channel.line_b,
    }
}
