//! Puts one asset's rows in order of time.

use std::sync::Arc;

use super::dates::Stamp;
use crate::DAY;
use crate::cadence::{Cadence, weekday};

pub(super) struct Timeline {
    /// Rows of the grid, oldest first.
    pub rows: Vec<usize>,
    /// The time of each, which may repeat; positions if there are no dates. Unless the rows are
    /// intraday these are midnights, so that markets in different zones meet on the same date.
    pub times: Arc<[i64]>,
    pub is_dated: bool,
    /// The file had them neither oldest first nor newest first.
    pub shuffled: bool,
    /// The last row is a later quote on the same day as the one before it.
    pub ends_unfinished: bool,
}

impl Timeline {
    /// `members` are places in `rows` and in `stamps`.
    pub fn new(rows: &[usize], members: &[usize], stamps: Option<&[Option<Stamp>]>) -> Self {
        let in_order = |times| Self {
            rows: members.iter().map(|&place| rows[place]).collect(),
            times,
            is_dated: stamps.is_some(),
            shuffled: false,
            ends_unfinished: false,
        };
        let Some(stamps) = stamps else {
            return in_order((0..members.len() as i64).collect());
        };
        if let Some(times) = ascending_days(members, stamps) {
            return in_order(times.into());
        }
        let stamped = |&place: &usize| Some((stamps[place]?, rows[place]));
        let mut dated: Vec<(Stamp, usize)> = members.iter().filter_map(stamped).collect();
        let instant = |(stamp, _): &(Stamp, usize)| stamp.local - i64::from(stamp.offset);
        let shuffled =
            !dated.is_sorted_by_key(instant) && !dated.iter().rev().is_sorted_by_key(instant);
        dated.sort_by_key(instant);

        let mut instants: Vec<i64> = dated.iter().map(instant).collect();
        instants.dedup();
        let mut ends_unfinished = false;
        let times: Arc<[i64]> = if Cadence::of(&instants) == Cadence::Intraday {
            dated.iter().map(instant).collect()
        } else {
            // Midnight UTC marks a date, even when another zone's clock shows the evening before.
            let in_utc = instants.iter().all(|time| time % DAY == 0);
            let clock = |one: &(Stamp, usize)| if in_utc { instant(one) } else { one.0.local };
            let is_early = is_a_day_early(dated.iter().map(clock));
            let shift = if is_early { DAY / 2 } else { 0 };
            let day = |entry: &(Stamp, usize)| (clock(entry) + shift).div_euclid(DAY) * DAY;
            dated.sort_by_key(day);
            ends_unfinished =
                matches!(&dated[..], [.., a, b] if day(a) == day(b) && instant(a) < instant(b));
            dated.iter().map(day).collect()
        };
        Self {
            rows: dated.iter().map(|entry| entry.1).collect(),
            times,
            is_dated: true,
            shuffled,
            ends_unfinished,
        }
    }
}

/// The times, if they are plain days in order already.
fn ascending_days(members: &[usize], stamps: &[Option<Stamp>]) -> Option<Vec<i64>> {
    let mut times = Vec::with_capacity(members.len());
    let mut last = i64::MIN;
    for &place in members {
        let Stamp { local, offset } = stamps[place]?;
        if offset != 0 || local % DAY != 0 || local <= last {
            return None;
        }
        times.push(local);
        last = local;
    }
    Some(times)
}

/// Midnights east of Greenwich, written in UTC, fall on the evenings of Sunday to Thursday. In
/// London only the summer ones do.
fn is_a_day_early(times: impl Iterator<Item = i64>) -> bool {
    let mut evenings = [0; 7];
    for time in times.filter(|time| time.rem_euclid(DAY) >= DAY / 2) {
        evenings[weekday(time) as usize] += 1;
    }
    evenings[6] > 20 * evenings[4] && evenings[0] > 0
}
