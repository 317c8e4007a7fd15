//! What falls due when during one trading day. A period includes its start and excludes its end.

mod hours;
mod plan;
mod schedule;
mod weather;

pub(crate) use plan::DayEvent;
pub(crate) use schedule::Timetable;
pub(crate) use weather::{Signal, Weather};
