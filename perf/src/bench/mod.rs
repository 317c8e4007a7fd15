//! The exchange against a bare TCP echo, in turns, so that the ratios hold on a noisy host.

mod advice;
mod fix_report;
mod quickfix;
mod report;
mod run;
mod summary;
mod venue;

pub use fix_report::FixFigures;
pub use report::{MulticastEcho, Report, Stages};
pub use run::{USUAL_ROUNDS, run};
pub use venue::{Ran, Venue};
