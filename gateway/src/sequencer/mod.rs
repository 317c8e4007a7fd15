//! The only writer of the command ring. It puts the exchange's own commands among the clients':
//! the market clock, the change of day, the operator's requests, planned faults and the crowd's
//! turns. It is polled on order entry's thread, so it adds no hop.

mod operator_request;
mod step;
mod timekeeper;

pub(crate) use step::{Agenda, Sequencer};
pub(crate) use timekeeper::{Pace, Timekeeper};
