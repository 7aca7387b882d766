//! The one ledger: prices move, a strategy acts, and the figures add up.

use super::venue::{Venue, check_range, drift};
use super::{Performance, Strategy};
use crate::policy::{Check, Policy, Traded};
use crate::score::Habits;
use crate::{Result, simd};

/// One strategy's account, and its record so far.
pub(super) struct Ledger<'a> {
    venue: &'a Venue<'a>,
    strategy: Strategy,
    pub holdings: Vec<f64>,
    /// The weights that drift is measured from.
    pub centre: Vec<f64>,
    /// The working of the last check.
    pub check: Check,
    /// What has been traded at this close.
    pub traded: Traded,
    /// At the start, and after each close.
    wealth: Vec<f64>,
    total: Habits,
}

impl<'a> Ledger<'a> {
    /// Starts at these weights, free of charge.
    pub fn new(venue: &'a Venue<'a>, strategy: Strategy, weights: &[f64]) -> Self {
        let mut wealth = Vec::with_capacity(venue.history.periods() + 1);
        wealth.push(1.0);
        Self {
            venue,
            strategy,
            holdings: weights.to_vec(),
            centre: weights.to_vec(),
            check: Check::default(),
            traded: Traded::default(),
            wealth,
            total: Habits::default(),
        }
    }

    /// The close that is being traded, as a point of a curve.
    pub fn point(&self) -> usize {
        self.wealth.len()
    }

    pub fn value(&self) -> f64 {
        self.holdings.iter().sum()
    }

    /// Runs every period. `act` is called at each close, and sees only the prices that led to it.
    #[inline]
    pub fn follow(
        mut self,
        mut act: impl FnMut(&mut Self, &[f64]) -> Result<()>,
    ) -> Result<Performance> {
        let mut value = self.value();
        for relatives in self.venue.rows() {
            self.venue.progress.check()?;
            let gaps = self.holdings.iter().zip(&self.centre);
            let apart: f64 = gaps.map(|(held, share)| (held - share * value).abs()).sum();
            self.total.squared_drift += (0.5 * apart / value).powi(2);
            drift(&mut self.holdings, relatives);
            self.traded = Traded::default();
            act(&mut self, relatives)?;
            if self.traded.turnover > 0.0 {
                self.total.add(1.0, Habits::of_check(&self.traded));
            }
            value = self.value();
            check_range(value, || format!("the wealth of {}", self.strategy))?;
            self.wealth.push(value);
        }
        Ok(self.performance())
    }

    /// Checks the account against a policy.
    #[inline]
    pub fn apply(&mut self, policy: &Policy) {
        let value = self.value();
        // Most checks find nothing to do, and can tell so sooner.
        if (0..self.holdings.len()).any(|asset| policy.is_out(asset, self.holdings[asset] / value))
        {
            self.traded = (self.venue).on_paper(&mut self.check, policy, &mut self.holdings);
        }
    }

    fn performance(self) -> Performance {
        let (periods, year) = (self.wealth.len() - 1, self.venue.history.periods_per_year);
        let (years, final_wealth) = (periods as f64 / year, self.wealth[periods]);
        let mean = final_wealth.ln() / periods as f64;
        let surprises = simd::zip_map(
            &self.wealth[1..],
            &self.wealth[..periods],
            #[inline(always)]
            |after, before| simd::ln(after / before) - mean,
        );
        let (mut peak, mut lowest) = (1.0_f64, 1.0_f64);
        for &wealth in &self.wealth {
            peak = peak.max(wealth);
            lowest = lowest.min(wealth / peak);
        }
        Performance {
            strategy: self.strategy,
            final_wealth,
            growth_per_year: mean * year,
            volatility: (simd::dot(&surprises, &surprises) / (periods - 1) as f64 * year).sqrt(),
            max_drawdown: 1.0 - lowest,
            trades: self.total.trades,
            trades_per_year: self.total.trades / years,
            turnover_per_year: self.total.turnover / years,
            cost_per_year: self.total.cost / years,
            typical_drift: (self.total.squared_drift / periods as f64).sqrt(),
            wins: None,
            beaten_by_band: None,
            error_per_year: None,
            gap_error_per_year: None,
            wealth: self.wealth,
        }
    }
}
