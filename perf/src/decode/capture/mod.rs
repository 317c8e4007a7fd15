//! Takes the packets out of a pcap or pcapng capture.

mod fields;
mod parser;
mod pcap;
mod pcapng;
mod record;

pub(super) use parser::{CaptureParser, starts_file};
pub(super) use record::Record;
