//! What one column of numbers looks like.
//!
//! Size alone cannot say: a price may be near 1, and a return over 100%. What marks a price is
//! autocorrelation. It is close to the one before it, while a return says next to nothing about the next.

use crate::cadence::Cadence;

/// Fewer values than this say little about autocorrelation.
pub(super) const SHORT: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Appearance {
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
    pub correlation: f64,
    /// The median factor between neighbours, 1 or more.
    step: f64,
}

/// The lower median, or 0 if there are no values.
pub(crate) fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    let Some(last) = values.len().checked_sub(1) else {
        return 0.0;
    };
    *values.select_nth_unstable_by(last / 2, f64::total_cmp).1
}

impl Profile {
    pub fn of(column: &[f64]) -> Self {
        let values = Vec::from_iter(column.iter().copied().filter(|value| value.is_finite()));
        let Some(&first) = values.first() else {
            return Self::default();
        };
        let stride = values.len() / 300 + 1;
        let sample = || values.iter().copied().step_by(stride);
        let pairs = || values.windows(2).step_by(stride);
        let middle = median(sample());
        let distances = sample().map(|value| (value - middle).abs());
        let spread = median(distances.filter(|&distance| distance > 0.0));
        let centred = |value: f64| (value - middle).max(-4.0 * spread).min(4.0 * spread);
        let mean = sample().map(centred).sum::<f64>() / sample().count() as f64;
        let (mut together, mut apart) = (0.0, 0.0);
        for pair in pairs() {
            let (a, b) = (centred(pair[0]) - mean, centred(pair[1]) - mean);
            together += a * b;
            apart += (a * a + b * b) / 2.0;
        }
        let steps = pairs().map(|pair| (pair[0] / pair[1]).max(pair[1] / pair[0]));
        Self {
            count: values.len(),
            median: middle,
            spread,
            size: median(sample().map(f64::abs).filter(|&size| size > 0.0)),
            first,
            lowest: values.iter().copied().fold(first, f64::min),
            highest: values.iter().copied().fold(first, f64::max),
            correlation: if apart > 0.0 { together / apart } else { 1.0 },
            step: median(steps.filter(|step| step.is_finite())),
        }
    }

    pub fn appearance(&self, cadence: Option<Cadence>) -> Appearance {
        let is_short = self.count < SHORT;
        let is_persistent = !is_short && self.correlation > 0.6;
        if self.lowest < 0.0 && self.median.abs() <= 3.0 * self.spread && !is_persistent {
            return Appearance::Signed;
        }
        let is_slow = cadence.is_some_and(|cadence| cadence >= Cadence::Quarterly);
        let from_one = (self.median - 1.0).abs();
        let near_one = from_one < if is_slow || is_short { 0.3 } else { 0.1 };
        if !near_one {
            let erratic = self.step > 1.6
                && !is_persistent
                && (self.median < 0.5 || !is_short)
                && !(is_slow && self.median > 20.0);
            return if erratic || self.median == 0.0 {
                Appearance::Erratic
            } else {
                Appearance::Prices
            };
        }
        let straddles = self.lowest < 1.0 && self.highest > 1.0;
        // Short samples understate autocorrelation, and by chance show some where there is none.
        let is_uncorrelated =
            self.correlation < 0.3_f64.max(2.0 / (self.count as f64).sqrt()).min(0.45);
        match cadence {
            _ if self.spread < 1e-3 && from_one < 0.01 && (is_persistent || self.spread == 0.0) => {
                Appearance::Pegged
            }
            _ if is_persistent => Appearance::Prices,
            None if straddles && (is_short || is_uncorrelated) => Appearance::Relatives,
            // A stablecoin has no autocorrelation either, but it hardly moves.
            Some(cadence)
                if straddles
                    && is_uncorrelated
                    && !is_short
                    && (self.spread > 1e-3
                        || cadence == Cadence::Intraday && self.correlation.abs() < 0.1) =>
            {
                Appearance::Relatives
            }
            _ if !straddles && from_one > 4.0 * self.spread && from_one > 0.03 => {
                Appearance::Prices
            }
            Some(_) if is_short && self.first == 1.0 => Appearance::Prices,
            _ => Appearance::NearOne,
        }
    }
}
