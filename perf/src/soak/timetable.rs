//! The times of day at which a soak holds the exchange's clock and trades.

use serde_json::Value;

/// A session of continuous trading has so many stops, each with this many times an auction's share.
const SESSION_STOPS: u32 = 8;
const SESSION_WEIGHT: u32 = 3;

pub(super) struct Stop {
    second_of_day: u32,
    /// Its share of the day's real time.
    pub(super) weight: u32,
    /// Whether all is compared afterwards.
    pub(super) is_checked: bool,
}

impl Stop {
    /// As `HH:MM:SS`.
    pub(super) fn time(&self) -> String {
        let hour = self.second_of_day / 3600;
        let minute = self.second_of_day / 60 % 60;
        let second = self.second_of_day % 60;
        format!("{hour:02}:{minute:02}:{second:02}")
    }
}

/// One stop for each period that lasts at all, and several for a session. The last is the close.
/// `status` is the control API's.
pub(super) fn stops(status: &Value) -> Vec<Stop> {
    let periods = status["timetable"]
        .as_array()
        .map_or(&[][..], Vec::as_slice);
    let mut stops = Vec::new();
    // The first period is the time before the day opens.
    for (period, next) in periods.iter().zip(periods.iter().skip(1)).skip(1) {
        let start = start_second(period);
        let length = start_second(next).saturating_sub(start);
        if length == 0 {
            continue;
        }
        if period["period"] == "morning" || period["period"] == "afternoon" {
            stops.extend((0..SESSION_STOPS).map(|index| Stop {
                second_of_day: start + length * index / SESSION_STOPS,
                weight: SESSION_WEIGHT,
                is_checked: index + 1 == SESSION_STOPS,
            }));
        } else {
            stops.push(Stop {
                second_of_day: start,
                weight: 1,
                is_checked: false,
            });
        }
    }
    if let Some(close) = periods.last() {
        stops.push(Stop {
            second_of_day: start_second(close),
            weight: 1,
            is_checked: true,
        });
    }
    stops
}

fn start_second(period: &Value) -> u32 {
    let time = period["from"].as_str().unwrap_or_default();
    time.split(':')
        .fold(0, |sum, part| sum * 60 + part.parse().unwrap_or(0))
}
