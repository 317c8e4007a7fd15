//! Which days the market trades. Outside the years listed here, every weekday does.

use jiff::civil::{Date, Weekday};
use lionrock_proto::Timestamp;

/// One year's exceptions, each written as month × 100 + day.
struct Year {
    number: i16,
    /// The weekdays on which the market is closed.
    holidays: &'static [u16],
    half_days: &'static [u16],
}

const YEARS: &[Year] = &[
    Year {
        number: 2025,
        holidays: &[
            101, 129, 130, 131, 404, 418, 421, 501, 505, 701, 1001, 1007, 1029, 1225, 1226,
        ],
        half_days: &[128, 1224, 1231],
    },
    Year {
        number: 2026,
        holidays: &[
            101, 217, 218, 219, 403, 406, 407, 501, 525, 619, 701, 1001, 1019, 1225,
        ],
        half_days: &[216, 1224, 1231],
    },
    Year {
        number: 2027,
        holidays: &[
            101, 208, 209, 326, 329, 405, 513, 609, 701, 916, 1001, 1008, 1227,
        ],
        half_days: &[205, 1224, 1231],
    },
];

/// How far the search for a trading day goes.
const MAX_SEARCH_DAYS: usize = 30;

/// A day on which the market opens.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TradingDay {
    /// Its date in Hong Kong.
    pub date: Date,
    /// Whether it has no afternoon.
    pub half_day: bool,
}

impl TradingDay {
    /// The day, unless it is a weekend, a holiday, or outside the years 1971 to 2500.
    pub fn on(date: Date) -> Option<Self> {
        let key = date.month() as u16 * 100 + date.day() as u16;
        let year = YEARS.iter().find(|year| year.number == date.year());
        let holiday = year.is_some_and(|year| year.holidays.contains(&key));
        let half_day = year.is_some_and(|year| year.half_days.contains(&key));
        let weekend = matches!(date.weekday(), Weekday::Saturday | Weekday::Sunday);
        if weekend || holiday {
            return None;
        }
        Self::new(date, half_day)
    }

    /// The day on a date, whatever the calendar says of it. `None` outside the years 1971 to 2500.
    pub fn new(date: Date, half_day: bool) -> Option<Self> {
        (1971..=2500)
            .contains(&date.year())
            .then_some(Self { date, half_day })
    }

    /// A sentence for the user, if the holidays of its year are not known.
    pub fn calendar_warning(self) -> Option<String> {
        let year = self.date.year();
        let is_known = YEARS.iter().any(|known| known.number == year);
        (!is_known).then(|| {
            format!(
                "the holiday calendar does not cover {year}, so every weekday of it is a full \
                 trading day"
            )
        })
    }

    /// The trading day after this one.
    pub fn next(self) -> Option<Self> {
        std::iter::successors(self.date.tomorrow().ok(), |date| date.tomorrow().ok())
            .take(MAX_SEARCH_DAYS)
            .find_map(Self::on)
    }

    /// The midnight with which it begins.
    pub fn start(self) -> Timestamp {
        Timestamp::from_hong_kong(self.date.into()).unwrap_or_default()
    }

    /// The last trading day on or before a date.
    pub fn latest(date: Date) -> Option<Self> {
        std::iter::successors(Some(date), |date| date.yesterday().ok())
            .take(MAX_SEARCH_DAYS)
            .find_map(Self::on)
    }
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;

    #[test]
    fn the_latest_trading_day_skips_weekends_and_holidays() {
        let latest = |day| TradingDay::latest(day).map(|day| (day.date, day.half_day));
        assert_eq!(
            latest(date(2026, 12, 21)),
            Some((date(2026, 12, 21), false))
        );
        assert_eq!(latest(date(2026, 12, 27)), Some((date(2026, 12, 24), true)));
        assert_eq!(latest(date(2026, 4, 7)), Some((date(2026, 4, 2), false)));
        assert_eq!(
            latest(date(2028, 12, 25)),
            Some((date(2028, 12, 25), false))
        );
    }
}
