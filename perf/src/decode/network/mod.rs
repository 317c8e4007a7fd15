//! Finds the TCP segments and UDP datagrams under links, tunnels and IP.

mod demultiplexer;
mod fragments;
mod ip;
mod item;
mod link;
mod tunnel;

pub(super) use demultiplexer::Demultiplexer;
pub(super) use item::{Content, Datagram, Item, Unread};
