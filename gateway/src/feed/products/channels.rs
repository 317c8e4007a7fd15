//! OMD-C's channel map, in the transport's terms.

use lionrock_proto::omdc::{Channel, ChannelMap, Stream};

use crate::feed::transport::{ChannelAddress, ChannelGroup, Layout};

/// Adds a stream's channels, each with its refresh channel.
pub(super) fn add_stream(layout: &mut Layout, map: &ChannelMap, stream: Stream) -> ChannelGroup {
    let refresh_of = |id| map.refresh(&map.get(id)?).map(address);
    layout.add_group(map.real_time(stream).map(address), refresh_of)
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
