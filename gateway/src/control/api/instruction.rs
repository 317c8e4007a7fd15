//! What an operator can tell the market to do.

use jiff::civil::Time;
use lionrock_proto::{BrokerId, SecurityCode, TradeId};

/// Each becomes one command to the engine, so it is journalled and replays.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Instruction {
    Suspend(Scope),
    Resume(Scope),
    CancelTrade {
        security: SecurityCode,
        trade_id: TradeId,
    },
    /// Lifts a security's limits in the coming pre-opening auction.
    FreeOpen(SecurityCode),
    /// Lifts the range of its opening quotations on that day.
    FreeQuote(SecurityCode),
    RaiseSignal(WeatherSignal),
    LowerSignal(WeatherSignal),
    /// Moves the end of today's continuous trading, and the close with it.
    EndTradingAt(Time),
}

/// What is suspended or resumed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scope {
    Security(SecurityCode),
    Broker(BrokerId),
    /// Every broker of the firm that this one belongs to.
    FirmOf(BrokerId),
    /// Short sales in one security.
    ShortSelling(SecurityCode),
    Market,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum WeatherSignal {
    /// Typhoon signal 8, or extreme conditions.
    Typhoon,
    /// The black rainstorm warning.
    Rainstorm,
}
