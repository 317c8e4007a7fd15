//! Sockets and ports, and the copies of their traffic that are kept for the operator.

pub(crate) mod feed_claim;
pub(crate) mod listener;
pub(crate) mod multicast;
mod pcap;
pub(crate) mod port;
pub(crate) mod socket;
pub(crate) mod tap;
pub(crate) mod trace;
