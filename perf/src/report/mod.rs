//! Latency over time, as HdrHistogram interval logs and as a page.

mod chart;
mod escaped;
mod page;

pub use crate::timeline::Timeline;
pub use page::Page;
