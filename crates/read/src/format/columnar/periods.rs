//! The periods of pandas, which Parquet stores as bare counts since 1970.

use crate::DAY;
use crate::cell::date::{self, Day};
use crate::cell::words;

#[derive(Clone, Copy)]
pub(super) enum Frequency {
    Seconds(i64),
    Weekdays,
    /// By the day they end on, with Sunday as 0.
    Weeks(i64),
    /// By their length, and the month from 1 that their year ends with.
    Months(i64, i32),
}

impl Frequency {
    pub fn of(code: &str) -> Option<Self> {
        const DAYS: [&str; 7] = ["SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"];
        let (unit, end) = code.split_once('-').unwrap_or((code, ""));
        let month = || words::month(&words::fold(end));
        Some(match unit {
            "s" | "S" => Self::Seconds(1),
            "min" | "T" => Self::Seconds(60),
            "h" | "H" => Self::Seconds(3600),
            "D" => Self::Seconds(DAY),
            "B" => Self::Weekdays,
            "W" => Self::Weeks(DAYS.iter().position(|&day| day == end)? as i64),
            "M" => Self::Months(1, 12),
            "Q" => Self::Months(3, month()?),
            "Y" | "A" => Self::Months(12, month()?),
            _ => return None,
        })
    }

    /// When a period is dated, in seconds since 1970. One of several days is dated by its last.
    pub fn moment(self, count: i64) -> Option<i64> {
        let small = || i32::try_from(count).ok().map(i64::from);
        let day = match self {
            Self::Seconds(length) => return count.checked_mul(length),
            Self::Weekdays => {
                // 1970 began on a Thursday.
                let since_monday = small()? + 3;
                7 * since_monday.div_euclid(5) + since_monday.rem_euclid(5) - 3
            }
            Self::Weeks(end) => 7 * small()? + end - 4,
            Self::Months(length, end) => {
                let last = length * (small()? + 1) + i64::from(end) - 13;
                let year = i32::try_from(1970 + last.div_euclid(12)).ok()?;
                let month = last.rem_euclid(12) as i32 + 1;
                let (Day::Period(_, day) | Day::Known(day)) = date::months(year, month, month)?
                else {
                    return None;
                };
                day.into()
            }
        };
        Some(day * DAY)
    }
}
