//! How a column's numbers move, alone and against another's, for headings that may mislead.

use super::Table;
use super::profile::{Profile, SHORT, median};

/// The numbers in the last rows of a column, where every asset is most likely to have some.
pub(super) struct RecentValues(Vec<f64>);

fn usual_size(values: impl Iterator<Item = f64>) -> f64 {
    median(values.filter(|value| value.is_finite()).map(f64::abs))
}

impl RecentValues {
    pub fn of(table: &Table, column: usize) -> Self {
        let rows = &table.frame.rows;
        let rows = rows[rows.len().saturating_sub(250)..].iter();
        let number = |&row: &usize| table.number(row, column).unwrap_or(f64::NAN);
        Self(rows.map(number).collect())
    }

    fn steps(&self) -> impl Iterator<Item = f64> {
        self.0.windows(2).map(|pair| (pair[1] / pair[0]).ln())
    }

    /// Above zero, and on the move but never far from the number before.
    pub fn is_like_price(&self) -> bool {
        let (profile, step) = (Profile::of(&self.0), usual_size(self.steps()));
        profile.count >= SHORT
            && profile.lowest > 0.0
            && step > 0.0
            && (step < 0.05 || (step < 0.15 && profile.correlation > 0.6))
    }

    /// Whether each step is much like the last, as those of trailing dividends are.
    pub fn is_smoothed(&self) -> bool {
        Profile::of(&self.steps().collect::<Vec<_>>()).correlation > 0.6
    }

    /// Plainly no price, as a change or a count of trades is not.
    pub fn is_unlike_price(&self) -> bool {
        let profile = Profile::of(&self.0);
        profile.count >= SHORT
            && profile.correlation < 0.6
            && (profile.lowest < 0.0 || usual_size(self.steps()) > 0.1)
    }

    /// Whether these leap about and fall back as volume does, beside `prices` that do not.
    pub fn is_like_volume(&self, prices: &Self) -> bool {
        let step = usual_size(self.steps());
        let steps = Profile::of(&self.steps().collect::<Vec<_>>());
        let falls_back = steps.count >= 30 && steps.correlation < -0.2;
        let is_count = self.is_whole() && usual_size(self.0.iter().copied()) >= 1000.0;
        let calm = usual_size(prices.steps());
        step > if is_count && falls_back { 0.02 } else { 0.1 }
            && calm > 0.0
            && step > 3.0 * calm
            && !self.0.iter().chain(&prices.0).any(|&value| value < 0.0)
            && (falls_back || (is_count && steps.count < 30))
    }

    pub fn is_whole(&self) -> bool {
        (self.0.iter()).all(|value| value.is_nan() || value.fract() == 0.0)
    }

    /// Whether both are like prices, but neither near each other, as a high is to its close, nor
    /// in proportion, as a market capitalisation is.
    pub fn is_independent_of(&self, other: &Self) -> bool {
        let ratios = Self(self.0.iter().zip(&other.0).map(|(a, b)| a / b).collect());
        let step = usual_size(self.steps()).min(usual_size(other.steps()));
        self.is_like_price()
            && other.is_like_price()
            && usual_size(ratios.0.iter().map(|ratio| ratio.ln())) > (5.0 * step).max(0.03)
            && usual_size(ratios.steps()) > 0.25 * step
    }

    /// Whether these are the changes of `prices` in percent, with the rows in either order.
    pub fn is_percent_change_of(&self, prices: &Self) -> bool {
        let fits = |later: usize| {
            let pairs = self.0.windows(2).zip(prices.0.windows(2));
            let errors = pairs
                .map(|(own, price)| own[later] - 100.0 * (price[later] / price[1 - later] - 1.0));
            usual_size(errors) < 0.2 * usual_size(self.0.iter().copied())
        };
        prices.is_like_price() && (fits(0) || fits(1))
    }
}
