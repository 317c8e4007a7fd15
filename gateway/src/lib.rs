//! The running exchange.

pub mod reference;
