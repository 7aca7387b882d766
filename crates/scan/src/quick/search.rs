//! The best candidate of the grid, from a few around a good guess. The score is smooth and has one peak.

use driftband_score::Rule;
use driftband_score::ladder::smooth::Reading;
use driftband_score::pair::{Case, History, Plan};

/// The candidates in a window, which fill the widest vectors, and the most targets that they are spread over.
const WINDOW: usize = 16;
const ROWS: usize = 3;
/// A search that has not ended after so many windows is left to the general one.
const MOST_WINDOWS: usize = 40;

pub(super) struct Found {
    pub rule: Rule,
    pub reading: Reading,
    pub candidates: usize,
}

/// What a window shows of one target's bands.
#[derive(Clone, Copy, Default)]
struct RowPeak {
    column: usize,
    reading: Reading,
    /// If the best band lies beyond the window: about which it is, and the most that it may score.
    beyond: Option<(usize, f64)>,
}

impl RowPeak {
    /// From the readings of a row's columns from `first` on, of the `columns` that it has.
    fn of(readings: &[Reading], first: usize, columns: usize) -> Self {
        let growth = |at: usize| readings[at].growth;
        let best = (0..readings.len()).fold(
            0,
            |best, at| if growth(at) > growth(best) { at } else { best },
        );
        let (column, last) = (first + best, readings.len() - 1);
        let is_at_border = (best == 0 && first > 0) || (best == last && column + 1 < columns);
        let beyond = is_at_border.then(|| {
            // By the parabola through the ends and the middle of the window.
            let (half, outward) = (last / 2, if best == 0 { -1.0 } else { 1.0 });
            let [middle, far] = [half, 2 * half].map(|back| growth(best.abs_diff(back)));
            let (rise, bend) = (growth(best) - middle, 2.0 * middle - growth(best) - far);
            let furthest = 2.0 + 0.25 * column as f64 / half as f64;
            let ahead = if bend > 0.0 {
                rise / bend - 0.5
            } else {
                f64::INFINITY
            };
            let next = column as f64 + outward * half as f64 * ahead.clamp(0.0, furthest);
            let gain = if ahead < furthest {
                rise * (ahead.max(0.0) + 0.5)
            } else {
                f64::INFINITY
            };
            (next.round() as usize, growth(best) + gain)
        });
        Self {
            column,
            reading: readings[best],
            beyond,
        }
    }
}

/// `rows` holds each target's candidates, whose bands are `spacing` apart.
pub(super) fn best(
    history: &mut History,
    plan: Plan,
    case: Case,
    rows: &[Vec<Rule>],
    spacing: f64,
) -> Option<Found> {
    let (height, centre) = (ROWS.min(rows.len()), 1.0 - plan.smoothing.share);
    let gap = rows
        .get(1)
        .map_or(0.0, |second| second[0].target - rows[0][0].target);
    let nearest = rows.partition_point(|row| row[0].target < centre - 0.5 * gap);
    // The window's first row, and the column in the middle of each of its rows.
    let mut top = nearest.saturating_sub(height / 2).min(rows.len() - height);
    let (mut middles, width) = (
        [(plan.band / spacing).round() as usize; ROWS],
        WINDOW.checked_div(height)?,
    );
    let (mut rules, mut readings) = ([rows[0][0]; WINDOW], [Reading::default(); WINDOW]);
    let mut candidates = 0;
    for _ in 0..MOST_WINDOWS {
        let (window, mut firsts, mut filled) = (&rows[top..top + height], [0; ROWS], 0);
        for ((row, first), middle) in window.iter().zip(&mut firsts).zip(middles) {
            let count = width.min(row.len());
            *first = middle.saturating_sub(width / 2).min(row.len() - count);
            rules[filled..][..count].copy_from_slice(&row[*first..][..count]);
            filled += count;
        }
        history.read(plan, case, &rules[..filled], &mut readings)?;
        candidates += filled;

        let (mut peaks, mut rest) = ([RowPeak::default(); ROWS], &readings[..]);
        for ((row, first), peak) in window.iter().zip(firsts).zip(&mut peaks) {
            *peak = RowPeak::of(rest.split_off(..width.min(row.len()))?, first, row.len());
        }
        let growth = |row: usize| peaks[row].reading.growth;
        let best = (0..height).fold(0, |best, row| {
            if growth(row) > growth(best) {
                row
            } else {
                best
            }
        });
        let may_win = |peak: &RowPeak| peak.beyond.is_some_and(|(_, most)| most >= growth(best));
        middles = peaks.map(|peak| peak.beyond.map_or(peak.column, |(column, _)| column));
        if peaks.iter().any(may_win) {
            continue;
        }
        // The next target out is passed over if a parabola puts it well under this one.
        let is_at_border = (best == 0 && top > 0) || (best == ROWS - 1 && top + ROWS < rows.len());
        let is_rising = || {
            let (rise, earlier) = (growth(best) - growth(1), growth(1) - growth(2 - best));
            3.0 * rise > earlier || peaks.iter().any(|peak| peak.beyond.is_some())
        };
        if !(is_at_border && is_rising()) {
            let RowPeak {
                column, reading, ..
            } = peaks[best];
            return Some(Found {
                rule: window[best][column],
                reading,
                candidates,
            });
        }
        let [first, second, third] = middles;
        (top, middles) = match best {
            0 => (top - 1, [(2 * first).saturating_sub(second), first, second]),
            _ => (top + 1, [second, third, (2 * third).saturating_sub(second)]),
        };
    }
    None
}
