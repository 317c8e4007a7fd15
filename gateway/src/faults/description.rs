//! A fault in words.

use std::fmt;
use std::time::Duration;

use lionrock_proto::ocgc::CompId;
use lionrock_proto::record::Injection;

use super::kind::{Lines, MILLION, word};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Described {
    pub(crate) fault: Injection,
    /// That of its session, if it has one.
    pub(crate) comp_id: Option<CompId>,
}

impl fmt::Display for Described {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let fault = &self.fault;
        let time = |milliseconds: u32| Duration::from_millis(milliseconds.into());
        f.write_str(&word(fault.kind))?;
        if let Some(comp_id) = self.comp_id {
            write!(f, ", session {comp_id}")?;
        }
        if let Some(lines) = Lines::of(fault).words() {
            write!(f, ", {lines}")?;
        }
        if fault.server > 0 {
            write!(f, ", server {}", fault.server)?;
        }
        if fault.channel > 0 {
            write!(f, ", channel {}", fault.channel)?;
        }
        if (1..MILLION).contains(&fault.per_million) {
            let percent = f64::from(fault.per_million) / 1e4;
            write!(f, ", {percent}% by seed {}", fault.seed)?;
        }
        if fault.delay_ms > 0 {
            write!(f, ", delay {:?}", time(fault.delay_ms))?;
        }
        if fault.rate > 0 {
            write!(f, ", {} a second", fault.rate)?;
        }
        if fault.count > 0 {
            write!(f, ", count {}", fault.count)?;
        }
        if fault.duration_ms > 0 {
            write!(f, ", for {:?}", time(fault.duration_ms))?;
        }
        Ok(())
    }
}
