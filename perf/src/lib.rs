//! What stands outside the exchange.
