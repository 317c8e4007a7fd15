//! A file for each subcommand, and one for each group of flags or job that two of them share.

mod access;
pub(crate) mod bench;
mod clock_flags;
pub(crate) mod completions;
mod counts;
pub(crate) mod ctl;
pub(crate) mod decode;
pub(crate) mod demo;
mod feed_flags;
mod inputs;
mod interruption;
pub(crate) mod key;
mod limit_flags;
pub(crate) mod load;
mod load_flags;
mod load_run;
mod market_flags;
mod night;
pub(crate) mod replay;
pub(crate) mod report;
pub(crate) mod rules;
pub(crate) mod scenario;
pub(crate) mod securities;
pub(crate) mod serve;
pub(crate) mod soak;
pub(crate) mod watch;
