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
//! let mut handler = Handler::join(&Source::default(), &[Stream::FullTick])?;
//! let mut books = Books::default();
//! while !handler.is_current() {
//!     handler.poll(Duration::from_millis(10), |channel, update| {
//!         books.apply(channel.id, &update);
//!     })?;
//! }
//! println!("{:?}", books.levels(SecurityCode(700), Side::Buy));
//! # Ok::<(), lionrock_perf::Error>(())
//! ```

mod books;
mod counts;
#[cfg(any(test, feature = "fuzzing"))]
#[doc(hidden)]
pub mod fuzzing;
mod handler;
mod line;
mod reference;
mod retransmission;
mod retransmission_client;
mod sequencer;
mod snapshot;
mod source;
mod span;
mod subscription;
#[cfg(test)]
mod tests;
mod update;

pub use books::{Books, RestingOrder};
pub use counts::Counts;
pub(crate) use handler::Extent;
pub use handler::Handler;
pub(crate) use line::RECEIVE_BUFFER;
pub(crate) use reference::{Listed, Market, announced_period};
pub use source::Source;
pub use update::Update;
