//! The soak test: many accelerated days, with load, the feed handler and faults, checked
//! throughout.

#[cfg(feature = "simulation")]
mod auditor;
mod blotter;
mod context;
mod faults;
mod ledger;
mod observer;
mod plant;
mod report;
mod run;
mod session;
mod settings;
mod timetable;

#[cfg(feature = "simulation")]
#[doc(hidden)]
pub use auditor::Auditor;
pub use plant::Plant;
pub use report::Report;
pub use run::run;
pub use settings::Settings;
