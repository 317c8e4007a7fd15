//! Work that a command leaves for a later step.

use lionrock_proto::record::{Command, OrderRequest, Period, Reason};
use lionrock_proto::{Price, Tick, Timestamp};

use crate::book::Slot;
use crate::ids::IdKey;
use crate::instruments::InstrumentIndex;
use crate::vcm::VcmBand;

#[derive(Clone, Copy, Debug)]
pub(super) enum Task {
    Execute(Command),
    /// Lets all happen that is due by this time.
    Advance(Timestamp),
    /// Does a pass's work for one security, and then goes on to the next.
    Pass(Pass, InstrumentIndex),
    Announce(Period),
    /// Goes on with an incoming order that was paused between two fills.
    Match(Slot, MatchPlan),
    /// Makes an auction's next trade at this price.
    Uncross(InstrumentIndex, Price),
    /// Ends an auction, or the security's day, at this price.
    EndAuction(InstrumentIndex, Option<Price>),
    /// Expires the next of a security's orders that the close has left.
    ExpireOrders(InstrumentIndex),
    /// Shows a book that the pre-opening auction has left.
    ShowBook(InstrumentIndex),
    /// Stops the next contract that this security's trades have called.
    CallCbbcs(InstrumentIndex),
    EnterQuoteSide(OrderRequest, IdKey),
    CompleteUpdate(InstrumentIndex),
}

/// Work that the timetable has for every security, in ascending order of code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Pass {
    List,
    StartPos,
    NarrowPos,
    MatchPos,
    ClearPosLimits,
    Open,
    StartCas,
    NarrowCas,
    Close,
}

/// How to match an order that has passed every check and is not yet in the book.
#[derive(Clone, Copy, Debug)]
pub(super) struct MatchPlan {
    pub(super) index: InstrumentIndex,
    /// Where what is left of it rests.
    pub(super) tick: Tick,
    /// The furthest price at which it trades, if it meets anything.
    pub(super) reach: Option<Tick>,
    /// The volatility band that was in force when it arrived.
    pub(super) vcm_band: Option<VcmBand>,
}

/// A resting order that is about to leave its book.
#[derive(Clone, Copy, Debug)]
pub(super) struct Removal {
    pub(super) slot: Slot,
    pub(super) reason: Reason,
}
