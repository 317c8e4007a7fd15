//! The load generator: many sessions, a seeded mix of requests, and a check of the feed.

mod acknowledger;
mod echo;
mod feed_check;
mod halt;
mod id_map;
mod limits;
mod meter;
mod multicaster;
mod nanos;
mod order_manager;
mod recorder;
mod rejects;
mod report;
mod run;
mod schedule;
mod settings;
mod sockets;
mod sweep;
mod tally;
mod teardown;
mod threads;
mod worker;

pub use crate::latency::Latency;
pub(crate) use acknowledger::measure_acknowledger;
pub use limits::Limits;
pub use report::{Echo, Report};
pub use run::{Progress, compare_with_echo, run};
pub(crate) use run::{learn_market, multicasting_echo, run_on};
pub use settings::{Rate, Settings};
pub use sweep::Sweep;
