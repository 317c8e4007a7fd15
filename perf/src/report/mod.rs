//! Latency over time, as HdrHistogram interval logs and as a page.

mod chart;
mod page;
mod timeline;

pub use page::Page;
pub(crate) use timeline::Interval;
pub use timeline::Timeline;
