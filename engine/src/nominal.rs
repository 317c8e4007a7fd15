//! What the nominal price follows at each time of the day (Rule 101).

use lionrock_proto::record::Period;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NominalBasis {
    /// The IEP, or the price matched at, or the previous close.
    Opening,
    /// The last price, or a quotation that has passed it.
    Trading,
    /// The IEP, or the closing auction's reference price.
    Closing,
    /// The closing price.
    Closed,
}

impl NominalBasis {
    /// `period` is the timetable's, which an operator's halt does not change.
    #[inline(always)]
    pub(crate) fn of(period: Period) -> Self {
        match period {
            Period::NotOpen
            | Period::PosInput
            | Period::PosNoCancel
            | Period::PosRandom
            | Period::PosMatching
            | Period::Blocking => Self::Opening,
            Period::CasReference
            | Period::CasInput
            | Period::CasNoCancel
            | Period::CasRandom
            | Period::CasMatching => Self::Closing,
            Period::Closed => Self::Closed,
            _ => Self::Trading,
        }
    }
}
