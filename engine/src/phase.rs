//! Which requests a security takes at present.

use lionrock_proto::record::Period;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum AuctionKind {
    PreOpening,
    Closing,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Phase {
    Continuous,
    /// An auction collects orders.
    Auction {
        /// Whether they can still be amended and cancelled.
        cancellable: bool,
        kind: AuctionKind,
    },
    CancelOnly,
    Closed,
}

impl Phase {
    /// The phase, in this period, of a security that takes part in the period's auction.
    pub(crate) fn of_auction(period: Period) -> Self {
        let kind = match period {
            Period::PosInput | Period::PosNoCancel | Period::PosRandom => AuctionKind::PreOpening,
            Period::CasInput | Period::CasNoCancel | Period::CasRandom => AuctionKind::Closing,
            _ => return Self::Closed,
        };
        let cancellable = matches!(period, Period::PosInput | Period::CasInput);
        Self::Auction { cancellable, kind }
    }

    pub(crate) fn takes_amends(self) -> bool {
        matches!(
            self,
            Self::Continuous
                | Self::Auction {
                    cancellable: true,
                    ..
                }
        )
    }

    #[inline]
    pub(crate) fn takes_cancels(self) -> bool {
        self.takes_amends() || self == Self::CancelOnly
    }
}
