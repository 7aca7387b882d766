//! A horizon's figures period by period, computed as they are read so that none are stored.

use driftband_base::{Progress, Result};
use driftband_model::policy::Policy;
use driftband_model::problem::Problem;
use serde::Serialize;

use super::{Horizon, Pass, Size};

/// How things stand at the end of one period.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Period {
    /// Counted from 1.
    pub period: usize,
    /// The mean of wealth, from 1.
    pub expected_wealth: f64,
    /// Its logarithm, which is there even when it overflows.
    pub log_expected_wealth: f64,
    /// The score, if this were the horizon.
    pub growth_per_period: f64,
    /// How many portfolios are kept.
    pub states: usize,
    /// Whether any that differ have been merged so far.
    pub pruned: bool,
}

/// What it takes to run an answer's recursion again.
#[derive(Clone, Debug)]
pub struct Periods {
    problem: Problem,
    policy: Policy,
    periods: usize,
    size: Size,
    progress: Progress,
}

impl Periods {
    pub fn new(horizon: Horizon, policy: Policy) -> Self {
        Self {
            problem: horizon.problem.clone(),
            policy,
            periods: horizon.periods,
            size: horizon.size,
            progress: horizon.progress.clone(),
        }
    }

    pub fn rows(&self) -> impl Iterator<Item = Result<Period>> {
        self.progress.begin("listing periods", self.periods as u64);
        let mut passes = Vec::new();
        let mut failed = false;
        (1..=self.periods).map_while(move |period| {
            let row = (!failed).then(|| self.row(period, &mut passes))?;
            failed = row.is_err();
            Some(row)
        })
    }

    /// Steps the passes: one for wealth, and one for the score unless that is the same.
    fn row(&self, period: usize, passes: &mut Vec<Box<dyn Pass>>) -> Result<Period> {
        if passes.is_empty() {
            let horizon = Horizon {
                problem: &self.problem,
                periods: self.periods,
                size: self.size,
                progress: &self.progress,
            };
            let theta = Some(self.problem.theta()).filter(|&theta| theta != 1.0);
            for theta in std::iter::once(1.0).chain(theta) {
                passes.push(horizon.pass(&self.policy, theta, false)?);
            }
        }
        for pass in &mut *passes {
            pass.step(&self.progress)?;
        }
        self.progress.advance(1)?;
        let [wealth, growth] = [0, passes.len() - 1].map(|pass| passes[pass].totals());
        Ok(Period {
            period,
            expected_wealth: wealth.log.exp(),
            log_expected_wealth: wealth.log,
            growth_per_period: growth.log / period as f64,
            states: wealth.states,
            pruned: wealth.pruned,
        })
    }
}
