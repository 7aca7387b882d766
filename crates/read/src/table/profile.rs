//! What one column of numbers looks like.
//!
//! Size alone cannot say: a price may be near 1, and a return over 100%. What marks a price is
//! memory. It is close to the one before it, while a return says next to nothing about the next.

use crate::cadence::Cadence;

/// Fewer values than this say little about memory.
pub(super) const SHORT: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Look {
    Prices,
    Relatives,
    /// Returns, as fractions or as percent.
    Signed,
    /// Near 1 and drifting or still: a pegged price, or the relatives of cash.
    Pegged,
    /// Near 1, and could be prices or relatives.
    NearOne,
    /// Positive, but too jumpy for prices.
    Erratic,
}

/// Figures from a sample of one column.
#[derive(Default)]
pub(super) struct Profile {
    pub count: usize,
    pub median: f64,
    /// The median distance from the median, among values that differ from it.
    spread: f64,
    /// The median size of the values that are not zero.
    pub size: f64,
    first: f64,
    pub lowest: f64,
    highest: f64,
    /// The correlation of each value with the next, with outliers pulled in.
    pub memory: f64,
    /// The median factor between neighbours, 1 or more.
    step: f64,
}

pub(super) fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    match values.len() {
        0 => 0.0,
        count => {
            *values
                .select_nth_unstable_by((count - 1) / 2, f64::total_cmp)
                .1
        }
    }
}

impl Profile {
    pub fn of(column: &[f64]) -> Self {
        let values: Vec<f64> = column
            .iter()
            .copied()
            .filter(|value| value.is_finite())
            .collect();
        let Some(&first) = values.first() else {
            return Self::default();
        };
        let stride = values.len() / 300 + 1;
        let sample = || values.iter().copied().step_by(stride);
        let pairs = || values.windows(2).step_by(stride);
        let middle = median(sample());
        let spread = median(
            sample()
                .map(|value| (value - middle).abs())
                .filter(|&distance| distance > 0.0),
        );
        let centred = |value: f64| (value - middle).max(-4.0 * spread).min(4.0 * spread);
        let mean = sample().map(centred).sum::<f64>() / sample().count() as f64;
        let (mut together, mut apart) = (0.0, 0.0);
        for pair in pairs() {
            let (a, b) = (centred(pair[0]) - mean, centred(pair[1]) - mean);
            together += a * b;
            apart += (a * a + b * b) / 2.0;
        }
        Self {
            count: values.len(),
            median: middle,
            spread,
            size: median(sample().map(f64::abs).filter(|&size| size > 0.0)),
            first,
            lowest: values.iter().copied().fold(first, f64::min),
            highest: values.iter().copied().fold(first, f64::max),
            memory: if apart > 0.0 { together / apart } else { 1.0 },
            step: median(
                pairs()
                    .map(|pair| (pair[0] / pair[1]).max(pair[1] / pair[0]))
                    .filter(|step| step.is_finite()),
            ),
        }
    }

    pub fn look(&self, cadence: Option<Cadence>) -> Look {
        let is_short = self.count < SHORT;
        let remembers = !is_short && self.memory > 0.6;
        if self.lowest < 0.0 && self.median.abs() <= 3.0 * self.spread && !remembers {
            return Look::Signed;
        }
        let is_slow = cadence.is_some_and(|cadence| cadence >= Cadence::Quarterly);
        let near_one = (self.median - 1.0).abs() < if is_slow || is_short { 0.3 } else { 0.1 };
        if !near_one {
            let erratic = self.step > 1.6
                && !remembers
                && (self.median < 0.5 || !is_short)
                && !(is_slow && self.median > 20.0);
            return if erratic || self.median == 0.0 {
                Look::Erratic
            } else {
                Look::Prices
            };
        }
        let straddles = self.lowest < 1.0 && self.highest > 1.0;
        // Short samples understate memory, and by chance show some where there is none.
        let forgets = self.memory < 0.3_f64.max(2.0 / (self.count as f64).sqrt()).min(0.45);
        match cadence {
            _ if self.spread < 1e-3
                && (self.median - 1.0).abs() < 0.01
                && (remembers || self.spread == 0.0) =>
            {
                Look::Pegged
            }
            _ if remembers => Look::Prices,
            None if straddles && (is_short || forgets) => Look::Relatives,
            // A stablecoin has no memory either, but it hardly moves.
            Some(cadence)
                if straddles
                    && forgets
                    && !is_short
                    && (self.spread > 1e-3
                        || cadence == Cadence::Intraday && self.memory.abs() < 0.1) =>
            {
                Look::Relatives
            }
            _ if !straddles
                && (self.median - 1.0).abs() > 4.0 * self.spread
                && (self.median - 1.0).abs() > 0.03 =>
            {
                Look::Prices
            }
            Some(_) if is_short && self.first == 1.0 => Look::Prices,
            _ => Look::NearOne,
        }
    }
}
