//! Each strategy's results through time, added up over runs, for the bootstrap to draw from.

use driftband_read::History;

use super::bootstrap::{BLOCKS, Lead};

/// Parts that add up to each strategy's yearly figure, summed over the runs.
///
/// Pairs share their assets and their years, so what they did on one date is one part. Sampled
/// paths share nothing, so each is a part of its own.
pub(super) struct Timeline {
    /// When each part is; `None` if each is a path.
    times: Option<Vec<i64>>,
    /// By strategy, then by part.
    parts: Vec<Vec<f64>>,
    runs: usize,
}

impl Timeline {
    pub fn new(strategies: usize, by_path: bool) -> Self {
        Self {
            times: (!by_path).then(Vec::new),
            parts: vec![Vec::new(); strategies],
            runs: 0,
        }
    }

    /// Adds a run's figures, by strategy and then by period.
    pub fn add<'a>(&mut self, traded: &History, figures: impl Iterator<Item = &'a [f64]>) {
        let per_year = traded.periods_per_year / traded.periods() as f64;
        self.runs += 1;
        let Some(times) = &mut self.times else {
            for (parts, figures) in self.parts.iter_mut().zip(figures) {
                parts.push(per_year * figures.iter().sum::<f64>());
            }
            return;
        };
        // Undated histories are taken to end together.
        let own =
            (traded.dates.clone()).unwrap_or_else(|| (-(traded.periods() as i64)..0).collect());
        let mut places = places_in(times, &own);
        if places.is_none() {
            let mut all = [&times[..], &own].concat();
            all.sort();
            all.dedup();
            let moved = places_in(&all, times).unwrap_or_default();
            for parts in &mut self.parts {
                let earlier = std::mem::replace(parts, vec![0.0; all.len()]);
                for (&place, part) in moved.iter().zip(earlier) {
                    parts[place] += part;
                }
            }
            (places, *times) = (places_in(&all, &own), all);
        }
        let places = places.unwrap_or_default();
        for (parts, figures) in self.parts.iter_mut().zip(figures) {
            for (&place, figure) in places.iter().zip(figures) {
                parts[place] += per_year * figure;
            }
        }
    }

    /// The mean figure of one strategy less that of another.
    pub fn lead(&self, [first, second]: [usize; 2], seed: u64) -> Lead {
        let gaps = self.parts[first].iter().zip(&self.parts[second]);
        let gaps = gaps.map(|(first, second)| (first - second) / self.runs as f64);
        // Paths are independent of one another, so their blocks can be short.
        let blocks = self.times.as_ref().map_or(100 * BLOCKS, |_| BLOCKS);
        Lead::of(&gaps.collect::<Vec<_>>(), blocks, seed)
    }
}

/// Where each of `wanted` is among `times`, if all are there. Both are in order.
fn places_in(times: &[i64], wanted: &[i64]) -> Option<Vec<usize>> {
    let mut at = 0;
    let place = |time: &i64| {
        at += times[at..].iter().position(|other| other == time)?;
        Some(at)
    };
    wanted.iter().map(place).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tests::history;

    #[test]
    fn runs_are_lined_up_by_date() {
        let mut timeline = Timeline::new(1, false);
        for (dates, figures) in [
            ([2, 4], [1.0, 2.0]),
            ([1, 4], [10.0, 20.0]),
            ([1, 2], [100.0, 200.0]),
        ] {
            let traded = History {
                dates: Some(dates.to_vec()),
                periods_per_year: 2.0,
                ..history(0, 2, 2)
            };
            timeline.add(&traded, [&figures[..]].into_iter());
        }
        assert_eq!(timeline.parts, [[110.0, 201.0, 22.0]]);
    }
}
