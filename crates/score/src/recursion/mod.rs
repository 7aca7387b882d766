//! A finite horizon, period by period.
//!
//! A pass carries `E[S^θ; portfolio]` for each achievable portfolio, which at `θ = 0` is its
//! probability and at `θ = 1` its expected wealth. It is exact while the portfolios fit, and
//! merges neighbours from then on. Merging moves mass and never drops any.

mod gpu;
mod many;
mod merge;
mod pair;
mod periods;
mod portfolios;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use driftband_base::options::names::RISK_AVERSION;
use driftband_base::{Error, Progress, Result};
use driftband_gpu::Gpu;
use driftband_model::policy::Policy;
use driftband_model::problem::Problem;
use rayon::prelude::*;

pub use self::gpu::MOST_GPU_STATES;
use self::many::ManyPass;
use self::pair::{PairModel, PairPass};
pub use self::periods::{Period, Periods};
use super::engine::Question;
use super::{Rule, Score, TradingStats};

/// Two restarts and the two points of one cell.
pub(crate) const FEWEST_STATES: usize = 4;
/// A pass with fewer states is too coarse to be judged by coarser ones.
const JUDGED_STATES: usize = 64;
/// A pruned pass on a line is compared with passes that have this many times fewer states.
const COARSER: [usize; 3] = [2, 3, 4];
/// A state that moves by less than this has only been rounded.
const STILL: f64 = 1e-15;

/// How many states a pass may keep.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size {
    /// It is exact up to this many,
    pub exact: usize,
    /// and from then on merges down to this many.
    pub merged: usize,
    /// For the draws that merge the states of three or more assets.
    pub seed: u64,
}

impl Size {
    /// The same, never holding more than `most`.
    pub fn at_most(self, most: usize) -> Self {
        Self {
            exact: self.exact.min(most),
            merged: self.merged.min(most),
            ..self
        }
    }
}

/// A pass's sums over the periods so far.
#[derive(Clone, Copy, Debug, Default)]
pub struct Totals {
    /// The logarithm of certainty-equivalent wealth.
    pub log: f64,
    /// How far random merging may have moved that.
    noise: f64,
    /// If they were asked for, which makes sense at `θ = 0`.
    stats: Option<TradingStats>,
    pub states: usize,
    pub peak_states: usize,
    pub pruned: bool,
    /// The last period's growth and stats, and whether it left a lone state where it was.
    last: (f64, TradingStats),
    steady: bool,
}

impl Totals {
    fn new(stats: bool) -> Self {
        Self {
            stats: stats.then(TradingStats::default),
            ..Self::default()
        }
    }

    /// Records the last period again, if every period is bound to be like it.
    fn repeat(&mut self) -> bool {
        if self.steady {
            self.record(self.last.0, self.last.1, self.states);
        }
        self.steady
    }

    fn record(&mut self, growth: f64, stats: TradingStats, states: usize) {
        self.log += growth;
        self.last = (growth, stats);
        if let Some(sums) = &mut self.stats {
            sums.add(1.0, stats);
        }
        self.states = states;
        self.peak_states = self.peak_states.max(states);
    }
}

/// One policy's recursion at one exponent.
pub trait Pass: Send + Sync {
    /// Goes on by one period.
    fn step(&mut self, progress: &Progress) -> Result<()>;

    fn totals(&self) -> Totals;
}

/// Refuses a wealth factor whose power `θ` would leave the range of `f64`.
fn check_exponent(theta: f64, largest_log: f64) -> Result<()> {
    if theta.abs().max(1.0) * largest_log < 600.0 {
        return Ok(());
    }
    Err(Error::Data(format!(
        "the utility of the worst period overflows; lower {RISK_AVERSION}, or look for a bad price"
    )))
}

/// What a policy gives over a horizon, per period.
#[derive(Clone, Copy, Debug, Default)]
pub struct Measure {
    pub score: Score,
    /// Zero unless they were asked for.
    pub stats: TradingStats,
    pub peak_states: usize,
    pub pruned: bool,
}

/// A problem over a horizon.
#[derive(Clone, Copy)]
pub struct Horizon<'a> {
    pub problem: &'a Problem,
    pub periods: usize,
    pub size: Size,
    pub progress: &'a Progress,
}

impl Horizon<'_> {
    /// The rule, if the policy holds both of two assets in a plain account.
    pub fn rule(&self, policy: &Policy) -> Option<Rule> {
        let is_mixed = matches!(policy.target[..], [first, _] if 0.0 < first && first < 1.0);
        (is_mixed && Question::of(self.problem).is_one_band_pair())
            .then(|| Rule::new(policy.target[0], policy.narrowest_band()))
    }

    /// How far [`measure`](Self::measure) advances the progress.
    pub fn units(&self, policy: &Policy) -> u64 {
        let passes = 1 + self.rule(policy).map_or(0, |_| COARSER.len());
        (passes * self.periods) as u64
    }

    pub fn pass(&self, policy: &Policy, theta: f64, stats: bool) -> Result<Box<dyn Pass>> {
        let Self { problem, size, .. } = *self;
        let Some(rule) = self.rule(policy) else {
            let pass = ManyPass::new(problem, policy, theta, size, self.periods, stats)?;
            return Ok(Box::new(pass));
        };
        let model = PairModel::new(problem, theta, size)?;
        Ok(Box::new(PairPass::new(&model, rule, stats)))
    }

    /// The score at this exponent with its error, and at `θ = 0` the stats too.
    pub fn measure(&self, policy: &Policy, theta: f64) -> Result<Measure> {
        let totals = self.finish(&mut *self.pass(policy, theta, theta == 0.0)?)?;
        let share = 1.0 / self.periods as f64;
        let value = share * totals.log;
        let pruning = match self.rule(policy) {
            Some(rule) if totals.pruned => self.pruning_error(&rule, theta, value)?,
            _ => {
                self.progress
                    .advance(self.units(policy) - self.periods as u64)?;
                share * totals.noise
            }
        };
        let error = pruning + Score::rounding(theta) + self.problem.market.error;
        Ok(Measure {
            score: Score { value, error },
            stats: totals.stats.unwrap_or_default().scaled(share),
            peak_states: totals.peak_states,
            pruned: totals.pruned,
        })
    }

    /// The scores of many two-asset rules, on a GPU or else the CPU. Advances the progress once for each.
    pub fn score(&self, gpu: Option<&Gpu>, rules: &[Rule], theta: f64) -> Result<Vec<f64>> {
        if let Some(gpu) = gpu {
            return Ok(Self::score_together(gpu, &[(*self, rules)], theta)?.concat());
        }
        let model = PairModel::new(self.problem, theta, self.size)?;
        let one = |rule: &Rule| {
            let value = self.value_on(&model, rule, &self.progress.nested())?;
            self.progress.advance(1).map(|()| value)
        };
        rules.par_iter().map(one).collect()
    }

    /// Roughly what one core needs to score one rule.
    pub fn seconds_per_rule(&self) -> f64 {
        let moves = self.problem.market.outcomes().min(self.size.merged / 2) + 4;
        (self.periods * self.size.merged * moves) as f64 * 5e-9
    }

    fn finish(&self, pass: &mut dyn Pass) -> Result<Totals> {
        for _ in 0..self.periods {
            pass.step(self.progress)?;
            self.progress.advance(1)?;
        }
        Ok(pass.totals())
    }

    fn value_on(&self, model: &Arc<PairModel>, rule: &Rule, progress: &Progress) -> Result<f64> {
        let totals =
            Horizon { progress, ..*self }.finish(&mut PairPass::new(model, *rule, false))?;
        Ok(totals.log / self.periods as f64)
    }

    fn value_with(&self, size: Size, rule: &Rule, theta: f64) -> Result<f64> {
        let model = PairModel::new(self.problem, theta, size)?;
        self.value_on(&model, rule, self.progress)
    }

    /// The error of merging: twice the most that the score moves with fewer states. With few outcomes it
    /// moves in jumps, so that a single comparison could be lucky.
    fn pruning_error(&self, rule: &Rule, theta: f64, value: f64) -> Result<f64> {
        if self.size.merged < JUDGED_STATES {
            let mut size = self.size;
            (size.exact, size.merged) = (JUDGED_STATES, JUDGED_STATES);
            let model = PairModel::new(self.problem, theta, size)?;
            let finer = self.value_on(&model, rule, &self.progress.nested())?;
            let error = Self { size, ..*self }.pruning_error(rule, theta, finer)?;
            return Ok((value - finer).abs() + error);
        }
        let change = |times: usize| {
            let size = self.size.at_most(self.size.merged / times);
            Ok(2.0 * (self.value_with(size, rule, theta)? - value).abs())
        };
        let changes = COARSER.into_par_iter().map(change);
        changes.try_reduce(|| 0.0, |a, b| Ok(a.max(b)))
    }
}
