//! Typed instructions and queries. Start at [`Control`], which has an accessor for each subject.
//!
//! Control holds no state of the market. It asks each step, through its mailbox, for a copy of what
//! it needs, so every call blocks. Queries run side by side. Instructions run one at a time, and
//! each returns once it has taken effect, on the feed too.
//!
//! Each result serialises to the JSON that `docs/control.md` describes.

mod binary_messages;
mod books;
mod clock;
mod control;
mod crowd;
mod faults;
mod fix_messages;
mod format;
mod frame_scanner;
mod instruction;
mod market;
mod messages;
mod metrics;
mod monitor;
mod news;
mod old_trades;
mod orders;
mod participants;
mod process;
mod refusal;
mod reload;
mod reset;
mod retry;
mod securities;
mod sessions;
mod status;
mod submitter;
mod trace_entry;
mod trades;

pub(crate) use control::{Control, ControlParts};
pub(crate) use instruction::{Instruction, Scope, WeatherSignal};
pub(crate) use metrics::{LatencyHistogram, Metrics};
#[cfg(test)]
pub(crate) use news::NewsItem;
pub(crate) use orders::{NewOrder, OrderType};
pub(crate) use participants::Participants;
pub(crate) use refusal::Refusal;
pub(crate) use reload::{Reloaded, Reloader};
pub(crate) use reset::Resetter;
