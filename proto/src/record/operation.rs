//! Acts of the exchange's operators.

use super::macros::{choices, records};
use super::{FirmId, Reason};
use crate::{BrokerId, SecurityCode, Timestamp, TradeId};

choices! {
    /// What an operator does, and which field of the [`Operation`] says to what.
    pub enum Action {
        /// Cancels a security's orders and refuses new ones (Rule 539).
        SuspendSecurity,
        /// Lets it trade again.
        ResumeSecurity,
        /// Cancels a broker's orders and refuses its requests (Rule 541).
        SuspendBroker,
        /// Takes its requests again.
        ResumeBroker,
        /// The same for every broker of a firm.
        SuspendFirm,
        /// Takes their requests again.
        ResumeFirm,
        /// Refuses short sales in a security (Rule 563E).
        StopShortSelling,
        /// Takes them again.
        ResumeShortSelling,
        /// Cancels the trade with this security and number.
        CancelTrade,
        /// Typhoon signal 8, or extreme conditions (Rule 571).
        RaiseTyphoon,
        /// Its end.
        LowerTyphoon,
        /// The black rainstorm warning.
        RaiseRainstorm,
        /// Its end.
        LowerRainstorm,
        /// Stops orders, amends, cancels and new trades until the market is resumed (Rule 572).
        HaltMarket,
        /// Ends a halt.
        ResumeMarket,
        /// Moves the end of continuous trading, and the close with it (Rule 573).
        EndTradingAt,
        /// Lifts a security's limits in the coming pre-opening auction (Rule 501G(3A)).
        FreeOpen,
        /// Lets its opening quotations of that day be any distance from the close (Rule 504).
        FreeQuote,
    }
}

records! {
    /// An operator's act. Fields that the action does not use are 0.
    pub struct Operation {
        /// The market time.
        pub time: Timestamp,
        /// The new end of trading.
        pub until: Timestamp,
        /// The security.
        pub security: SecurityCode,
        /// The trade.
        pub trade_id: TradeId,
        /// The broker.
        pub broker: BrokerId,
        /// The firm.
        pub firm: FirmId,
        /// What is done.
        pub action: Action,
        /// In the engine's answer, why it was refused.
        pub reason: Reason,
        reserved: [u8; 2],
    }
}

impl Operation {
    /// An operation that names nothing yet.
    pub fn new(time: Timestamp, action: Action) -> Self {
        Self {
            time,
            action,
            ..Self::default()
        }
    }
}
