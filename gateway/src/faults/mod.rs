//! Faults on demand: how they are asked for, planned and described, and how long they last. Order
//! entry and the feed each carry out their own.

mod description;
mod history;
mod kind;
mod plan;
mod request;
mod schedule;
mod window;

pub(crate) use description::Described;
pub(crate) use history::{FaultHistory, PastFault};
pub(crate) use kind::{Lines, MILLION, Target, target_of, word};
pub use plan::FaultPlan;
pub(crate) use request::{FaultRequest, check_target};
pub(crate) use schedule::Schedule;
pub(crate) use window::FaultWindow;
