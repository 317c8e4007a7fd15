//! Turns captured TCP segments into bytes in order, and gaps. It knows no protocol above TCP.

mod event;
mod holes;
mod reassembly;
mod segment;

pub(super) use event::{Event, Gap};
pub(super) use reassembly::Reassembler;
pub(super) use segment::Segment;
