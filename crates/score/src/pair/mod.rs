//! One two-asset policy, scored to a known error.
//!
//! Outcomes that lie on a lattice are used exactly. Others are put on finer and finer lattices
//! until the score settles, with the band's edges averaged over where they fall within a cell.

mod history;
mod limits;
mod surface;

use std::borrow::Cow;

use driftband_base::{Error, Progress, Result};
use driftband_model::market::{Spread, Steps, Walk};
use driftband_model::policy::Policy;
use driftband_model::problem::Problem;

pub use self::history::{Case, History, Plan, RULE_DETAIL, SEARCH_DETAIL};
pub use self::surface::{SURFACE_DETAIL, Surfaces, TIERS, check_stride, surface_error};
use super::chain::Chain;
use super::occupancy::Occupancy;
use super::{Goal, Job, Rule, Score, Scorer, TradingStats, dense, ladder};
use crate::Solver;
use crate::refine::{self, Refinement};

/// Lattices are refined until the score moves by less than this many basis points a year.
pub const SETTLED: f64 = 0.25;
/// Above this risk aversion, lattices are fitted to the portfolio and not to its first asset.
pub const LEANING_FROM: f64 = 5.0;
/// From this many outcomes, a market is smooth enough for refinement alone to show its error.
pub const MANY_OUTCOMES: usize = 200;
/// The most lattice points that the moves span in a search.
const MOST_MOVES: f64 = 1000.0;
/// The most lattice points in a band whose stats are computed; the time goes with their square.
const MOST_OCCUPIED: f64 = 40_000.0;
/// A chain with no more moves and states than these is quick to solve exactly, with no lattice.
const SMALL_CHAIN_MOVES: usize = 20_000;
const SMALL_CHAIN_STATES: usize = 300;

/// What a policy gives in the long run.
#[derive(Clone, Debug)]
pub struct Rating {
    pub score: Score,
    pub stats: TradingStats,
}

/// A two-asset problem as a random walk.
pub struct Pair<'a> {
    pub problem: &'a Problem,
    pub rebalance_to: f64,
    /// Weighted for the holder's risk aversion.
    pub steps: Steps,
    /// The lattice that the user asked for.
    pub resolution: Option<f64>,
}

impl<'a> Pair<'a> {
    pub fn new(problem: &'a Problem, resolution: Option<f64>) -> Self {
        let (market, theta) = (&problem.market, problem.theta());
        let steps = if problem.risk_aversion > LEANING_FROM {
            Steps::leaning(market, theta, typical_weight(problem, 1))
        } else {
            Steps::new(market, theta)
        };
        Self {
            problem,
            rebalance_to: problem.rebalance_to,
            steps,
            resolution,
        }
    }

    /// The same pair without the resolution that the user asked for.
    pub fn unpinned(&self) -> Self {
        Self {
            resolution: None,
            steps: self.steps.clone(),
            ..*self
        }
    }

    pub fn job<'b>(&'b self, walk: &'b Walk, rules: &'b [Rule]) -> Job<'b> {
        Job {
            walk,
            cost: &self.problem.cost,
            theta: self.problem.theta(),
            rebalance_to: self.rebalance_to,
            rules,
            smoothing: None,
        }
    }

    /// The pair's outcomes for smooth scores, if they are a history's and the user has not chosen the lattice.
    pub fn smooth_history(&self) -> Option<History> {
        let is_history = self.problem.market.estimated && self.steps.lattice.is_none();
        (is_history && self.resolution.is_none() && !self.steps.is_still())
            .then(|| History::of(self.problem))
    }

    /// The same, or any outcomes if the pair is not [plain](Self::is_plain).
    pub fn history(&self) -> Option<History> {
        if self.is_plain() || self.steps.is_still() {
            return self.smooth_history();
        }
        let mut history = History::of(self.problem);
        history.is_required = true;
        Some(history)
    }

    /// Whether it is checked every period and pays no order fee, as all but its [`History`] assume.
    pub fn is_plain(&self) -> bool {
        self.problem.check_every == 1 && self.problem.cost.order_fee == 0.0
    }

    pub fn case(&self) -> Case<'a> {
        Case {
            periods: self.problem.check_every,
            rebalance_to: self.rebalance_to,
            cost: &self.problem.cost,
        }
    }

    /// The resolution at which candidates are compared.
    pub fn search_resolution(&self) -> f64 {
        let (risk_aversion, estimated) =
            (self.problem.risk_aversion, self.problem.market.estimated);
        self.resolution
            .unwrap_or_else(|| usual_resolution(risk_aversion, estimated, &self.steps.spread()))
    }

    pub fn rate(&self, target: f64, band: f64, scorer: Scorer) -> Result<Rating> {
        let rule = Rule::new(target, band);
        if let Some(rating) = self.limiting_value(&rule, scorer)? {
            return Ok(rating);
        }
        let is_refined = self.steps.lattice.is_none() && self.resolution.is_none();
        if is_refined && scorer.solver != Solver::Power {
            // A band so narrow that few moves stay inside has a small chain, lattice or none.
            let Problem { market, cost, .. } = self.problem;
            let policy = Policy::pair(target, band, self.rebalance_to);
            let most_states = (SMALL_CHAIN_MOVES / market.outcomes()).clamp(1, SMALL_CHAIN_STATES);
            if let Some(chain) = Chain::of_policy(market, cost, &policy, most_states) {
                let score = self.with_model_error(dense::growth(&chain, self.problem.theta())?);
                let stats = chain.mean_stats(&dense::stationary(&chain)?);
                return Ok(Rating { score, stats });
            }
        }
        let stats = if scorer.solver == Solver::Dense && self.steps.lattice.is_some() {
            let chain = dense::chain(&self.job(&self.plain_steps().walk(1.0)?, &[]), &rule)?;
            chain.mean_stats(&dense::stationary(&chain)?)
        } else {
            self.occupancy(&rule)?.stats
        };
        let score = self.score(&rule, scorer)?;
        Ok(Rating { score, stats })
    }

    /// The score of a band that is under both weights.
    pub fn score(&self, rule: &Rule, scorer: Scorer) -> Result<Score> {
        let head_start = if scorer.is_cpu_ladder() { 4.0 } else { 0.5 };
        self.score_from(rule, scorer, head_start * self.search_resolution())
    }

    /// The same, where any refinement begins at resolution `start`.
    pub fn score_from(&self, rule: &Rule, scorer: Scorer, start: f64) -> Result<Score> {
        let snapped = || {
            let walk = self.steps.walk(self.search_resolution())?;
            Ok::<_, Error>(scorer.score_one(self.job(&walk, &[*rule]), Goal::Every)?[0])
        };
        let score = match (self.steps.lattice, self.resolution) {
            (Some(_), _) => snapped()?,
            (None, Some(_)) => {
                let coarse = snapped()?;
                let fine = self.refined(rule, Scorer::ladder(scorer.progress), start.max(2.0))?;
                let error = coarse.error + (coarse.value - fine.value).abs() + fine.error;
                Score { error, ..coarse }
            }
            (None, None) => self.refined(rule, scorer, start)?,
        };
        Ok(self.with_model_error(score))
    }

    /// Doubles the resolution until the score settles. The last change stands as its error.
    fn refined(&self, rule: &Rule, scorer: Scorer, start: f64) -> Result<Score> {
        let size = |resolution: f64| (rule.top - rule.bottom) / self.steps.step_at(resolution);
        // Away from logarithmic utility each score takes several climbs.
        let theta = self.problem.theta();
        let most_work = if theta == 0.0 { 1e8 } else { 3e7 };
        let moves = |resolution: f64| self.steps.span() / self.steps.step_at(resolution);
        let affordable = |resolution: f64| match scorer.solver {
            _ if scorer.is_cpu_ladder() => {
                let moves = moves(resolution);
                size(resolution) * moves < most_work && resolution <= 4096.0 && moves < 1e5
            }
            Solver::Ladder => moves(resolution) < 1000.0,
            _ => size(resolution) < 600.0 && resolution <= 256.0,
        };
        let mut resolution = start;
        while resolution > 1.0 && !affordable(2.0 * resolution) {
            resolution /= 2.0;
        }
        let solve = |halvings: i32| -> Result<_> {
            let resolution = resolution * 2_f64.powi(halvings);
            // One doubling is needed for an error, whatever it costs.
            if halvings > 1 && !affordable(resolution) {
                return Ok(None);
            }
            let score = self.averaged(rule, scorer, resolution)?;
            Ok(Some((score, self.blur(rule, resolution, scorer.progress)?)))
        };
        let first = Refinement::new(self.averaged(rule, scorer, resolution)?, f64::INFINITY);
        let tolerance = SETTLED * self.problem.basis_point();
        let last = first.until(|last| last.change <= tolerance, solve)?;
        Ok(last.score.plus_error(last.change))
    }

    /// A lattice misplaces the weight by up to half a step in each period between trades.
    fn blur(&self, rule: &Rule, resolution: f64, progress: &Progress) -> Result<f64> {
        if self.problem.market.outcomes() >= MANY_OUTCOMES {
            return Ok(0.0);
        }
        let walk = self.steps.walk(resolution)?;
        let deviations = 0.5 * (rule.top - rule.bottom) / self.steps.step_at(1.0);
        let (periods, quiet) = (deviations.powi(2).max(1.0), progress.nested());
        refine::blur(walk.step * periods.sqrt(), |distances| {
            let rules = distances.map(|distance| rule.widened(distance));
            let scores = Scorer::ladder(&quiet).score_one(self.job(&walk, &rules), Goal::Every)?;
            Ok([0, 1, 2].map(|at| scores[at].value))
        })
    }

    fn averaged(&self, rule: &Rule, scorer: Scorer, resolution: f64) -> Result<Score> {
        let walk = self.steps.walk(resolution)?;
        averaged(&self.job(&walk, &[]), rule, scorer)
    }

    /// Where the weight spends its time, for a band that is under both weights.
    pub fn occupancy(&self, rule: &Rule) -> Result<Occupancy> {
        let steps = self.plain_steps();
        let width = rule.top - rule.bottom;
        let pinned = self.resolution.map(|resolution| steps.step_at(resolution));
        let asked = steps.lattice.or(pinned);
        if asked.is_some_and(|step| width / step <= MOST_OCCUPIED) {
            let walk = steps.walk(self.search_resolution())?;
            return Ok(Occupancy::of(&self.job(&walk, &[]), rule, false));
        }
        let fine = steps.step_at(4.0 * self.search_resolution());
        let step = fine.max(width / 1500.0);
        let walk = steps.binned(step.min(steps.step_at(1.0)).max(width / MOST_OCCUPIED))?;
        let job = self.job(&walk, &[]);
        let (rules, shares) = placements(&job, rule);
        let mut mean = Occupancy::default();
        for (rule, share) in rules.iter().zip(shares) {
            mean.add(share, &Occupancy::of(&job, rule, true));
        }
        Ok(mean)
    }

    /// Trades per period alone, which is cheaper than all the stats.
    pub fn trades(&self, rule: &Rule, scorer: Scorer) -> Result<f64> {
        if self.rebalance_to == 1.0 || self.steps.lattice.is_some() || self.resolution.is_some() {
            return Ok(self.occupancy(rule)?.stats.trades);
        }
        let walk = self.plain_steps().walk(self.search_resolution())?;
        let (rules, shares) = placements(&self.job(&walk, &[]), rule);
        let times = ladder::cycle_times(self.job(&walk, &rules), scorer.progress)?;
        let rates = times.iter().zip(shares).map(|(time, share)| share / time);
        Ok(rates.sum())
    }

    pub fn with_model_error(&self, score: Score) -> Score {
        let on_lattice = score.plus_error(self.steps.lattice_error());
        on_lattice.plus_error(self.problem.market.error)
    }

    /// Under the plain probabilities, which stats always use.
    pub fn plain_steps(&self) -> Cow<'_, Steps> {
        if self.problem.theta() == 0.0 {
            Cow::Borrowed(&self.steps)
        } else {
            Cow::Owned(Steps::new(&self.problem.market, 0.0))
        }
    }
}

/// An asset's weight in the target, or if there is none, in the best portfolio when trading is free.
pub(crate) fn typical_weight(problem: &Problem, asset: usize) -> f64 {
    match &problem.target {
        Some(target) => target[asset],
        None => problem.market.best_weights(problem.theta())[asset],
    }
}

/// A lattice's error grows with risk aversion, so its resolution does too.
pub fn history_resolution(risk_aversion: f64) -> f64 {
    4.0 * (risk_aversion / 3.0).clamp(1.0, 16.0).sqrt()
}

/// The resolution of a search, unless one is given.
pub fn usual_resolution(risk_aversion: f64, estimated: bool, spread: &Spread) -> f64 {
    // A few outcomes are not smoothed by their number, as a history's are.
    let wanted = history_resolution(risk_aversion) * if estimated { 1.0 } else { 4.0 };
    // Great risk aversion puts nearly all the weight on one outcome, and the deviation shrinks.
    let affordable = MOST_MOVES * spread.step_at(1.0) / spread.span();
    wanted.min(affordable.max(1.0))
}

/// The mean score of a rule's [`placements`] on a job's lattice.
pub(crate) fn averaged(job: &Job, rule: &Rule, scorer: Scorer) -> Result<Score> {
    let (rules, shares) = placements(job, rule);
    let progress = &scorer.progress.nested();
    let quiet = Scorer { progress, ..scorer };
    let scores = quiet.score_one(job.with(&rules), Goal::Every)?;
    let terms = || scores.iter().zip(&shares);
    let value = terms().map(|(score, share)| share * score.value).sum();
    let error = terms().map(|(score, share)| share * score.error).sum();
    Ok(Score { value, error })
}

/// The distinct bands that a rule snaps to as its edges slide by up to half a cell each way, with
/// the share of the slide that gives each. Their mean is free of the first-order error of snapping.
fn placements(job: &Job, rule: &Rule) -> (Vec<Rule>, Vec<f64>) {
    let step = job.walk.step;
    let starts = job.restarts(rule).into_iter();
    let reaches = starts.flat_map(|start| rule.reach(start, step));
    let mut cuts: Vec<f64> = reaches.map(|reach| reach.round() - reach).collect();
    cuts.extend([-0.5, 0.5]);
    cuts.sort_by(f64::total_cmp);
    let spans = cuts.windows(2).filter(|cut| cut[1] - cut[0] > 1e-7);
    let total: f64 = spans.clone().map(|cut| cut[1] - cut[0]).sum();
    let middle = |cut: &[f64]| rule.widened(0.5 * (cut[0] + cut[1]) * step);
    spans
        .map(|cut| (middle(cut), (cut[1] - cut[0]) / total))
        .unzip()
}
