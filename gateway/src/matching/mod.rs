//! The engine between its rings. Each command and event is journalled before it goes on.

mod matcher;
mod outputs;

pub(crate) use matcher::{Matcher, NewMarket};
pub(crate) use outputs::Outputs;
