//! An OMD-C feed handler. It merges lines A and B, finds gaps, and recovers by retransmission or
//! from refresh, so that its caller sees each channel's messages once and in order.
//!
//! ```no_run
//! use std::time::Duration;
//!
//! use lionrock_perf::feed::{Books, Handler, Source};
//! use lionrock_proto::omdc::Stream;
//! use lionrock_proto::{SecurityCode, Side};
//!
//! let (mut handler, mut books) = (Handler::join(&Source::default(), &[Stream::FullTick])?, Books::default());
//! while !handler.is_current() {
//!     handler.poll(Duration::from_millis(10), |channel, update| books.apply(channel.id, &update))?;
//! }
//! println!("{:?}", books.levels(SecurityCode(700), Side::Buy));
//! # Ok::<(), lionrock_perf::Error>(())
//! ```

mod books;
#[cfg(any(test, feature = "fuzzing"))]
#[doc(hidden)]
pub mod fuzzing;
mod handler;
mod line;
mod reference;
mod retransmission;
mod sequencer;
mod snapshot;
#[cfg(test)]
mod tests;

use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use lionrock_proto::omdc::{ChannelMap, Message};

pub use books::{Books, RestingOrder};
pub use handler::Handler;
pub(crate) use line::RECEIVE_BUFFER;
pub(crate) use reference::{Listed, Market, learn};

/// Where a feed is found. The default is `lionrock serve`'s.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Source {
    /// Its groups and ports.
    pub channels: ChannelMap,
    /// The address of the interface on which it arrives.
    pub interface: Ipv4Addr,
    /// The retransmission server, and our user name there. Without it, gaps are left to refresh.
    pub retransmission: Option<(SocketAddr, String)>,
}

impl Default for Source {
    fn default() -> Self {
        Self {
            channels: ChannelMap::default(),
            interface: Ipv4Addr::LOCALHOST,
            retransmission: Some((
                (Ipv4Addr::LOCALHOST, ChannelMap::RETRANSMISSION_PORT).into(),
                "lionrock".into(),
            )),
        }
    }
}

impl Source {
    /// A feed that says nothing for this long is not there, since heartbeats come more often.
    pub const SILENCE: Duration = Duration::from_secs(5);

    /// The error for a feed from which nothing comes.
    pub fn silence(&self) -> crate::Error {
        let (port, interface) = (self.channels.first_port(), self.interface);
        crate::Error::Feed(format!(
            "nothing came from the feed at port {port} on {interface}. Give --feed-port as \
             `lionrock serve` printed it, and --feed-interface this host's address on that network"
        ))
    }
}

/// What a handler tells its caller about a channel.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Update<'a> {
    /// The next message, in real time or of a snapshot.
    Message(&'a Message<'a>),
    /// A day begins. All that the channel has said is void.
    Reset,
    /// Messages were missed for good. All that the channel has said is void, and a snapshot
    /// follows; it has no trades.
    Refresh,
}

/// What a handler has met so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Real-time messages handed over.
    pub messages: u64,
    /// Runs of messages that came on neither line.
    pub gaps: u64,
    /// Retransmission requests.
    pub requests: u64,
    /// Snapshots that were applied.
    pub refreshes: u64,
    /// Packets and messages that could not be read.
    pub malformed: u64,
}
