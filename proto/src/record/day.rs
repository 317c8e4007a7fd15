//! The periods of the trading day.

use super::macros::{choices, records};
use crate::Timestamp;
use crate::omdc::{SessionState, SessionSubId};

choices! {
    /// A period of the day. POS is the pre-opening auction and CAS the closing auction.
    #[derive(serde::Serialize, serde::Deserialize)]
    #[serde(rename_all = "kebab-case")]
    pub enum Period {
        /// Before the day's first session.
        NotOpen,
        /// POS order input.
        PosInput,
        /// POS no-cancellation.
        PosNoCancel,
        /// POS random matching: orders are taken until a moment that is not announced.
        PosRandom,
        /// The POS is being matched.
        PosMatching,
        /// Between the POS and the morning.
        Blocking,
        /// Continuous trading before lunch.
        Morning,
        /// Lunch.
        Lunch,
        /// The last half hour of lunch, when orders can be cancelled.
        LunchCancel,
        /// Continuous trading after lunch.
        Afternoon,
        /// CAS reference price fixing.
        CasReference,
        /// CAS order input.
        CasInput,
        /// CAS no-cancellation.
        CasNoCancel,
        /// CAS random close.
        CasRandom,
        /// The CAS is being matched.
        CasMatching,
        /// After the close.
        Closed,
        /// Trading has been stopped, by the weather or by the exchange.
        Halted,
    }
}

/// What a period is called, in text and on the feed.
struct Names {
    word: &'static str,
    sub_id: SessionSubId,
    state: SessionState,
}

impl Period {
    /// A short name, such as `pos-input`.
    pub const fn word(self) -> &'static str {
        self.names().word
    }

    /// How the feed announces it. The code for lunch is an assumption.
    pub const fn feed_codes(self) -> (SessionSubId, SessionState) {
        let names = self.names();
        (names.sub_id, names.state)
    }

    const fn names(self) -> Names {
        use {SessionState as State, SessionSubId as Id};
        let (word, sub_id, state) = match self {
            Self::NotOpen => ("not-open", Id::NOT_YET_OPEN, State::UNKNOWN),
            Self::PosInput => ("pos-input", Id::POS_ORDER_INPUT, State::PRE_OPEN),
            Self::PosNoCancel => ("pos-no-cancel", Id::POS_NO_CANCELLATION, State::PRE_OPEN),
            Self::PosRandom => ("pos-random", Id::POS_RANDOM_MATCHING, State::PRE_OPEN),
            Self::PosMatching => ("pos-matching", Id::POS_MATCHING, State::PRE_OPEN),
            Self::Blocking => ("blocking", Id::BLOCKING, State::PRE_OPEN),
            Self::Morning => ("morning", Id::CONTINUOUS, State::OPEN),
            Self::Lunch => ("lunch", Id::CLOSE, State::CLOSED),
            Self::LunchCancel => ("lunch-cancel", Id::ORDER_CANCEL, State::OPEN),
            Self::Afternoon => ("afternoon", Id::CONTINUOUS, State::OPEN),
            Self::CasReference => ("cas-reference", Id::CAS_REFERENCE_PRICE, State::PRE_CLOSE),
            Self::CasInput => ("cas-input", Id::CAS_ORDER_INPUT, State::PRE_CLOSE),
            Self::CasNoCancel => ("cas-no-cancel", Id::CAS_NO_CANCELLATION, State::PRE_CLOSE),
            Self::CasRandom => ("cas-random", Id::CAS_RANDOM_CLOSE, State::PRE_CLOSE),
            Self::CasMatching => ("cas-matching", Id::CAS_MATCHING, State::PRE_CLOSE),
            Self::Closed => ("closed", Id::DAY_CLOSE, State::DAY_CLOSED),
            Self::Halted => ("halted", Id::INTERVENTION, State::HALTED),
        };
        Names {
            word,
            sub_id,
            state,
        }
    }
}

records! {
    /// The market's state from now on.
    #[derive(serde::Serialize, serde::Deserialize)]
    pub struct PeriodChange {
        /// When it began.
        pub start: Timestamp,
        /// The latest time at which it ends, or 0 if that is not known.
        pub end: Timestamp,
        /// The period.
        pub period: Period,
        /// Whether extended trading securities trade on although the others are at lunch.
        pub extended_trading: bool,
        /// Whether the day has left its usual timetable.
        pub off_schedule: bool,
        /// Whether the operator's halt goes on, so that nothing trades whatever the period.
        #[serde(default)]
        pub during_halt: bool,
        #[serde(skip)]
        reserved: [u8; 4],
    }
}
