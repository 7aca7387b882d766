//! Policies at the limits: one asset alone, assets that move alike, and bands that reach 0 or 1.

use driftband_base::options::names::{HORIZON, METHOD};
use driftband_base::{Error, Result, simd};
use driftband_model::market::certainty_equivalent;

use super::{Pair, Rating, SETTLED};
use crate::{ROUNDING, Rule, Score, Scorer, Solver, TradingStats};

/// How far from the target an open side may be closed. Beyond it a weight is under 1e-100.
const FURTHEST: f64 = 256.0;

impl Pair<'_> {
    /// The rating of a rule that an ordinary chain does not describe.
    pub(super) fn limiting_value(&self, rule: &Rule, scorer: Scorer) -> Result<Option<Rating>> {
        let (market, theta) = (&self.problem.market, self.problem.theta());
        // Without trades the weight stays put, or ends up at `end` and stays there.
        let idle = |end: f64| TradingStats {
            squared_drift: (end - rule.target).powi(2),
            ..TradingStats::default()
        };
        let untraded = |value: f64, end: f64| {
            let score = self.with_model_error(Score::new(value, ROUNDING));
            let stats = idle(end);
            Ok(Some(Rating { score, stats }))
        };
        if rule.target == 0.0 || rule.target == 1.0 || self.steps.is_still() {
            let value = market.alone(usize::from(rule.target == 0.0), theta);
            return untraded(value, rule.target);
        }
        let drift = self.plain_steps().mean;
        let end = if drift > 0.0 { 0.0 } else { 1.0 };
        let escapes = match (rule.top.is_infinite(), rule.bottom.is_infinite()) {
            (false, false) => return Ok(None),
            (true, true) => return untraded(self.never_traded(), end),
            (true, false) => drift > -1e-15,
            (false, true) => drift < 1e-15,
        };
        let end = if rule.top.is_infinite() { 0.0 } else { 1.0 };
        if escapes && theta == 0.0 {
            return untraded(self.never_traded(), end);
        }
        let mut rating = self.one_sided(rule, scorer)?;
        if escapes {
            rating.stats = idle(end);
        }
        Ok(Some(rating))
    }

    /// The score of never trading. Wealth then follows the better asset. A risk-averse holder gives most
    /// weight to the paths on which both do badly, and gets the score of their best geometric mix.
    fn never_traded(&self) -> f64 {
        let (market, theta) = (&self.problem.market, self.problem.theta());
        let mixed = |share: f64| {
            let logs = simd::zip_map(&market.logs[0], &market.logs[1], |first, second| {
                first + share * (second - first)
            });
            certainty_equivalent(&market.probabilities, &logs, theta)
        };
        let (mut low, mut high) = (0.0, 1.0);
        while theta < 0.0 && high - low > 1e-8 {
            let third = (high - low) / 3.0;
            if mixed(low + third) < mixed(high - third) {
                low += third
            } else {
                high -= third
            }
        }
        mixed(low).max(mixed(high))
    }

    /// Closes the open side further and further away, until that no longer matters.
    fn one_sided(&self, rule: &Rule, scorer: Scorer) -> Result<Rating> {
        let problem = |what: &str, or: &str| {
            Error::Data(format!(
                "a band of {} around {} reaches a weight of 0 or 1, so one side never trades and {what}; \
                 give a band under both weights, or {or}",
                rule.band, rule.target
            ))
        };
        if scorer.solver != Solver::Ladder {
            let remedy = format!("use {METHOD} ladder");
            return Err(problem("the portfolios are infinitely many", &remedy));
        }
        let mut earlier = f64::INFINITY;
        let mut distance = 8.0;
        while distance <= FURTHEST
            && distance / self.steps.lattice.unwrap_or(self.steps.step_at(4.0)) < 5e5
        {
            let closed = rule.closed(distance);
            let score = self.score(&closed, scorer)?;
            let change = (score.value - earlier).abs();
            let last = 2.0 * distance > FURTHEST;
            let wanted = match self.steps.lattice {
                Some(_) => 1e-12,
                None => SETTLED * self.problem.basis_point(),
            };
            if change <= wanted || (last && change <= self.problem.basis_point()) {
                let (score, stats) = (score.plus_error(change), self.occupancy(&closed)?.stats);
                return Ok(Rating { score, stats });
            }
            (earlier, distance) = (score.value, 2.0 * distance);
        }
        let remedy = format!("a {HORIZON}");
        Err(problem("the long-run growth does not settle", &remedy))
    }
}
