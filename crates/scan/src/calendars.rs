//! Sorting assets onto a few calendars, so that no asset has a gap on its own calendar.
//!
//! Two assets of one calendar share a range of it, which can be found without comparing their dates.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

/// The calendars, the most followed first, and for each asset its calendar and the index of its first date.
pub(super) fn sort(assets: &[&[i64]]) -> (Vec<Vec<i64>>, Vec<(usize, usize)>) {
    // Assets with equal dates usually share one slice, so its address identifies them.
    let identity = |times: &[i64]| (times.as_ptr(), times.len());
    let mut groups = FxHashMap::<_, (usize, usize)>::default();
    for (asset, times) in assets.iter().enumerate() {
        groups.entry(identity(times)).or_insert((asset, 0)).1 += times.len();
    }
    // The most common dates go first, or a calendar with a stray date could claim their late listings.
    let mut order: Vec<(usize, usize)> = groups.into_values().collect();
    order.sort_by_key(|&(asset, rows)| (Reverse(rows), asset));

    let (mut calendars, mut chosen) = (Vec::<Vec<i64>>::new(), FxHashMap::default());
    for (asset, _) in order {
        let times = assets[asset];
        let fitting = (calendars.iter_mut()).position(|calendar| extend(calendar, times));
        let calendar = fitting.unwrap_or_else(|| {
            calendars.push(times.to_vec());
            calendars.len() - 1
        });
        chosen.insert(identity(times), calendar);
    }
    let place = |times: &&[i64]| {
        let calendar = chosen[&identity(times)];
        let start = |first: &i64| calendars[calendar].partition_point(|time| time < first);
        (calendar, times.first().map_or(0, start))
    };
    let places = assets.iter().map(place).collect();
    (calendars, places)
}

/// Adds these times to a calendar, if they overlap it and agree with it where they do.
fn extend(calendar: &mut Vec<i64>, times: &[i64]) -> bool {
    let (Some(&own), Some(&first)) = (calendar.first(), times.first()) else {
        return times.is_empty();
    };
    let before = times.partition_point(|&time| time < own);
    let from = calendar.partition_point(|&time| time < first);
    let shared = (times.len() - before).min(calendar.len() - from);
    let agree = shared > 0
        && times[before + shared - 1] == calendar[from + shared - 1]
        && times[before..][..shared] == calendar[from..][..shared];
    if agree {
        calendar.extend(&times[before + shared..]);
        calendar.splice(0..0, times[..before].iter().copied());
    }
    agree
}

/// Dates that follow each other in both of two assets.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct SharedRun {
    /// The first, as a row of each asset.
    pub starts: [usize; 2],
    pub rows: usize,
}

/// All the dates that two assets share.
pub(super) fn shared_runs([first, second]: [&[i64]; 2]) -> Vec<SharedRun> {
    const STRIDE: usize = 64;
    let (mut runs, [mut a, mut b]) = (Vec::new(), [0; 2]);
    while let (Some(&own), Some(&other)) = (first.get(a), second.get(b)) {
        if own < other {
            a += skipped(&first[a..], other);
        } else if other < own {
            b += skipped(&second[b..], own);
        } else {
            let (own, other) = (&first[a..], &second[b..]);
            let blocks = (own.as_chunks::<STRIDE>().0.iter()).zip(other.as_chunks::<STRIDE>().0);
            let whole = STRIDE * blocks.take_while(|(own, other)| own == other).count();
            let rest = own[whole..].iter().zip(&other[whole..]);
            let rows = whole + rest.take_while(|(own, other)| own == other).count();
            let starts = [a, b];
            runs.push(SharedRun { starts, rows });
            (a, b) = (a + rows, b + rows);
        }
    }
    runs
}

/// How many of these times come before `time`: usually a holiday or two, and at first maybe years.
fn skipped(times: &[i64], time: i64) -> usize {
    let near = times.get(..4).filter(|near| near[3] >= time);
    near.unwrap_or(times).partition_point(|&own| own < time)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn listings_and_delistings_share_a_calendar_and_a_gap_does_not() {
        let assets: [&[i64]; 5] = [&[3, 4, 6, 7], &[1, 3, 4], &[3, 6, 7], &[7, 9], &[]];
        let (calendars, places) = sort(&assets);
        assert_eq!(calendars, [vec![1, 3, 4, 6, 7, 9], vec![3, 6, 7]]);
        assert_eq!(places, [(0, 1), (0, 0), (1, 0), (0, 4), (0, 0)]);
        let run = |starts, rows| SharedRun { starts, rows };
        assert_eq!(
            shared_runs([assets[0], assets[2]]),
            [run([0, 0], 1), run([2, 1], 2)]
        );
    }
}
