//! The order book and the trading rules.
