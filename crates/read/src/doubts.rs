//! Moves that are possible but more often a flaw in the data.

use std::ops::Range;

use super::series::{Flag, Flaw, Series};
use super::sort;
use super::table::median;
use super::warnings::Concern;

/// This many unchanged periods in a row are a price carried forward, not a quiet market.
const STALE: usize = 10;
/// So are this many prices in a row that are each held for four periods or more.
const HELD: usize = 8;
/// A move is compared with this many periods on either side.
const AROUND: usize = 250;
/// Relatives that are never suspect. Shares split by as little as 21 for 20, but do not merge by so little.
const ORDINARY: Range<f64> = 0.957..1.21;

impl Series {
    /// What is suspect in these rows, in order.
    pub fn doubts_in(&self, rows: Range<usize>) -> Vec<Flag> {
        let lead = usize::from(self.is_prices());
        let used = (rows.start + lead).min(rows.end)..rows.end;
        if used.is_empty() {
            return Vec::new();
        }
        let start = used.start.saturating_sub(AROUND).max(lead);
        let wider = &self.values[start - lead..self.values.len().min(used.end + AROUND)];
        let relatives: Vec<f64> = match self.is_prices() {
            true => wider.windows(2).map(|pair| pair[1] / pair[0]).collect(),
            false => wider.to_vec(),
        };
        let periods = used.start - start..used.end - start;
        let mut found = jumps(&relatives, periods.clone());
        let unchanged = stale(&relatives[periods.clone()]).into_iter();
        found.extend(unchanged.map(|(at, flaw)| (at + periods.start, flaw)));

        let is_split = |flag: &Flag| matches!(flag.problem, Flaw::ListedSplit(_));
        let is_in_use =
            |flag: &&Flag| if is_split(flag) { &used } else { &rows }.contains(&flag.at);
        let listed = self.doubts.iter().filter(is_in_use);
        let found = found.into_iter().map(|(at, problem)| Flag {
            at: at + start,
            line: self.lines.get(at + start),
            problem,
        });
        let mut doubts: Vec<Flag> = listed.cloned().chain(found).collect();
        sort::by_key(&mut doubts, |flag| flag.at);
        doubts.dedup_by(|later, earlier| later.at == earlier.at && is_split(earlier));
        doubts
    }
}

impl Flaw {
    /// Its kind, and a size by which to find the worst of that kind.
    pub fn severity(&self) -> (Concern, f64) {
        match *self {
            Self::ListedSplit(ratio) => (Concern::Split, 1e3 + ratio),
            Self::Split(relative) => (Concern::Split, relative.ln().abs()),
            Self::Spike(relative) => (Concern::BadTick, relative.ln().abs()),
            Self::Jump(relative) => (Concern::Jump, relative.ln().abs()),
            Self::Stale(periods) | Self::Filled(periods, _) => (Concern::Stale, periods as f64),
            Self::Repeated { .. } | Self::Unfinished => (Concern::Repeated, 0.0),
            _ => (Concern::Unusable, 0.0),
        }
    }
}

/// Finds long runs of unchanged prices, or else many short ones. Each comes with the period that ends it.
fn stale(relatives: &[f64]) -> Vec<(usize, Flaw)> {
    let mut found = Vec::new();
    // Only to save time: most histories have fewer unchanged prices than any of these flaws needs.
    let all = relatives.iter().filter(|&&x| x == 1.0).count();
    if all < STALE && 2 * all < relatives.len() {
        return found;
    }
    let (mut end, mut unchanged) = (0, 0);
    // The current stretch of held prices: how many prices, how many unchanged periods, and its last period.
    let mut stretch = (0, 0, 0);
    let mut longest = stretch;
    for run in relatives.chunk_by(|a, b| (*a == 1.0) == (*b == 1.0)) {
        end += run.len();
        match (run[0] == 1.0, run.len()) {
            (false, 1) => {}
            (true, length @ 3..STALE) => stretch = (stretch.0 + 1, stretch.1 + length, end - 1),
            (true, length @ STALE..) => {
                found.push((end - 1, Flaw::Stale(length)));
                stretch = (0, 0, 0);
            }
            _ => stretch = (0, 0, 0),
        }
        if run[0] == 1.0 && run.len() < STALE {
            unchanged += run.len();
        }
        longest = longest.max(stretch);
    }
    if relatives.len() >= 12 && 20 * unchanged >= 11 * relatives.len() {
        found.push((end - 1, Flaw::Filled(all, relatives.len())));
    } else if let (prices @ HELD.., unchanged, last) = longest {
        found.push((last, Flaw::Filled(unchanged, unchanged + prices)));
    }
    found
}

/// The suspect moves among `periods` of the relatives. NaN is passed over.
fn jumps(relatives: &[f64], periods: Range<usize>) -> Vec<(usize, Flaw)> {
    let mut found = Vec::new();
    let mut usual = None;
    let mut rebound = None;
    let is_unusual = |(relative, _): &(&f64, usize)| !ORDINARY.contains(*relative);
    let unusual = relatives[periods.clone()]
        .iter()
        .zip(periods)
        .filter(is_unusual);
    for (&relative, at) in unusual {
        if relative.is_nan() || rebound == Some(at) {
            continue;
        }
        let is_large = !(0.8..1.25).contains(&relative)
            && relative.ln().abs() >= 10.0 * *usual.get_or_insert_with(|| usual_move(relatives));
        let undone = |next: &f64| (relative * next).ln().abs() < 0.15 * relative.ln().abs();
        let flaw = if is_large && relatives.get(at + 1).is_some_and(undone) {
            rebound = Some(at + 1);
            Flaw::Spike(relative)
        } else if is_large && is_split_ratio(relative) {
            Flaw::Split(relative)
        } else if is_large && factor(relative) > 1.8 {
            Flaw::Jump(relative)
        } else if is_isolated(relatives, at) {
            Flaw::Split(relative)
        } else {
            continue;
        };
        found.push((at, flaw));
    }
    found
}

/// The size of a move either way, 1 or more.
fn factor(relative: f64) -> f64 {
    relative.max(1.0 / relative)
}

/// Whether a move is isolated, as a split is. It must be far larger than its neighbours, and either a fall
/// over three times any other move or far larger than 99 in 100 of them. A crash fails this because large
/// moves follow it, and a leap on a company's results because there have been others.
fn is_isolated(relatives: &[f64], at: usize) -> bool {
    let size = factor(relatives[at]);
    let around = |reach: usize| {
        let after = &relatives[at + 1..relatives.len().min(at + 1 + reach)];
        relatives[at.saturating_sub(reach)..at].iter().chain(after)
    };
    // The first test is only quicker than the second, and nearly every move fails it.
    if around(2).any(|&other| factor(other) - 1.0 > (size - 1.0) / 4.0) {
        return false;
    }
    let is_usual_ratio = [1.1, 1.2, 1.25, 4.0 / 3.0, 1.5]
        .iter()
        .any(|ratio| (size / ratio).ln().abs() < 0.12 * size.ln());
    let rival = size.powf(if is_usual_ratio { 1.0 / 4.5 } else { 1.0 / 6.0 });
    let beyond = |reach, factor: f64| {
        let inverse = 1.0 / factor;
        around(reach).filter(move |&&other| other > factor || other < inverse)
    };
    let moved = || beyond(AROUND, 1.0).count();
    let is_unmatched =
        relatives[at] < 0.9 && beyond(AROUND, size.powf(0.3)).next().is_none() && moved() >= 100;
    is_unmatched
        || (beyond(2, rival).next().is_none() && {
            let moved = moved();
            moved >= 20 && beyond(AROUND, rival).nth(1 + moved / 100).is_none()
        })
}

/// The median size of a move, in logarithms, among periods that moved.
fn usual_move(relatives: &[f64]) -> f64 {
    let sample = relatives.iter().step_by(relatives.len() / 500 + 1);
    let sizes = sample.map(|r| r.ln().abs()).filter(|&size| size > 0.0);
    match sizes.clone().nth(2) {
        // With fewer than three moves, the jump itself would set the scale.
        None => 0.0,
        Some(_) => median(sizes),
    }
}

/// Whether a move is 3 for 2 or a whole number for 1, give or take a day's ordinary move. Shares
/// leap by half on news far more often than they merge 2 for 3, so such a rise must stand alone.
fn is_split_ratio(relative: f64) -> bool {
    let factor = factor(relative);
    let near = |ratio: f64, slack: f64| (factor / ratio - 1.0).abs() < slack;
    (relative < 1.0 && near(1.5, 0.025)) || (factor > 1.5 && near(factor.round(), 0.06))
}
