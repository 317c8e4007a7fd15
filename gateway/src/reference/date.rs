//! Expiry dates. HKEX writes the day first; a spreadsheet set to America saves the month first.

use jiff::civil::Date;

use super::cell;
use super::error::ReadError;

/// Which of two numbers before the year is the day.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum DateOrder {
    DayFirst,
    MonthFirst,
}

impl DateOrder {
    /// The order shown by the first date of a column that can be read in only one way. `None` if
    /// there is no such date and the order matters.
    pub(super) fn of<'a>(column: impl Iterator<Item = &'a str>) -> Option<Self> {
        let mut matters = false;
        for text in column {
            match (read(text, Self::DayFirst), read(text, Self::MonthFirst)) {
                (Some(_), None) => return Some(Self::DayFirst),
                (None, Some(_)) => return Some(Self::MonthFirst),
                (day_first, month_first) => matters |= day_first != month_first,
            }
        }
        (!matters).then_some(Self::DayFirst)
    }
}

pub(super) fn parse(text: &str, order: DateOrder) -> Result<Option<Date>, ReadError> {
    if cell::is_nothing(text) {
        return Ok(None);
    }
    read(text, order).map(Some).ok_or_else(|| {
        let remedy = "write every date in the same way, as in 31/12/2026 or 2026-12-31";
        ReadError::not_a("a date", text, remedy)
    })
}

fn read(text: &str, order: DateOrder) -> Option<Date> {
    // A time of day, as in "2026-12-31 00:00:00", adds nothing.
    let text = match text.split_once(':') {
        Some((before, _)) => before.rsplit_once([' ', 'T'])?.0,
        None => text,
    };
    let mut parts = text
        .split(['/', '-', '.', ' ', ',', '年', '月', '日'])
        .filter(|part| !part.is_empty());
    let (year, month, day) = match [parts.next()?, parts.next()?, parts.next()?] {
        [year, month, day] if year.len() == 4 && year.parse::<i16>().is_ok() => (year, month, day),
        [day, month, year] if named_month(month).is_some() => (year, month, day),
        [month, day, year] if named_month(month).is_some() => (year, month, day),
        [day, month, year] if order == DateOrder::DayFirst => (year, month, day),
        [month, day, year] => (year, month, day),
    };
    if year.len() != 4 || parts.next().is_some() {
        return None;
    }
    let month = named_month(month).or_else(|| month.parse().ok())?;
    Date::new(year.parse().ok()?, month, day.parse().ok()?).ok()
}

fn named_month(text: &str) -> Option<i8> {
    let start = text.get(..3)?;
    let mut months = (1..).zip("jan feb mar apr may jun jul aug sep oct nov dec".split(' '));
    months.find_map(|(number, name)| name.eq_ignore_ascii_case(start).then_some(number))
}
