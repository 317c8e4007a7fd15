//! The state that products share: each security's book, nominal price, totals and broker queues.

mod books;
mod index;
mod order_table;
mod queue;
mod state;
mod totals;

pub(super) use books::LevelChange;
pub(super) use index::{PerSecurity, SecurityIndex};
pub(super) use state::{MarketState, SecurityRef};
pub(super) use totals::turnover_of;
