//! The retransmission service: a TCP server from which a receiver asks for messages that it missed.

mod connection;
mod server;

pub(crate) use server::Served;
pub(super) use server::Server;
