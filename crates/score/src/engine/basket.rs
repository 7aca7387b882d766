//! Any number of assets in the long run: exact where the chain is finite and small, else simulated.

use driftband_base::Result;
use driftband_model::policy::{Interval, Policy};
use driftband_model::problem::Method::{Auto, Dense, Power, Simulate};

use super::{Engine, Evaluation, Question, Rival, Setup, Support};
use crate::many::{self, ScoreOptions, limits};
use crate::simulate::{horizon, looking};

pub(super) const SUPPORT: &[Support] = &[
    Support::new(Question::Pair, Simulate).gpu(),
    Support::new(Question::PairAccount, Simulate).gpu(),
    Support::new(Question::Many, Auto).gpu(),
    Support::new(Question::Many, Power).gpu(),
    Support::new(Question::Many, Dense),
    Support::new(Question::Many, Simulate).gpu(),
];

/// The standard error, in basis points a year, of scores at other intervals and until a sale.
const SIDE_ERROR: f64 = 0.04;

pub struct BasketEngine<'a> {
    setup: Setup<'a>,
    pub options: ScoreOptions<'a>,
}

impl<'a> BasketEngine<'a> {
    pub fn new(setup: Setup<'a>) -> Self {
        let options = ScoreOptions::new(setup);
        Self { setup, options }
    }

    /// The scores of a policy if it were checked at each of these intervals. `own` is its evaluation.
    pub fn scores_at(
        &self,
        intervals: &[Interval],
        policy: &Policy,
        own: &Evaluation,
    ) -> Result<Vec<f64>> {
        let (problem, options) = (self.setup.problem, self.options);
        let exact = |&other: &Interval| {
            let other = problem.checked_every(other);
            let exact = many::exactly(&other, policy, options.for_comparison(), None)?;
            Ok(exact.map(|exact| exact.score.value))
        };
        if own.simulated.is_none()
            && let Some(scores) = intervals.iter().map(exact).collect::<Result<_>>()?
        {
            return Ok(scores);
        }
        // On common draws a difference is known much better than a score is.
        let year = problem.market.periods_per_year;
        let periods: Vec<usize> = intervals.iter().map(|other| other.periods(year)).collect();
        let error = SIDE_ERROR * problem.basis_point();
        let gains = looking::gains(problem, policy, &periods, error, options.seed)?;
        Ok(gains
            .iter()
            .map(|gain| own.score.value + gain.value)
            .collect())
    }
}

impl Engine for BasketEngine<'_> {
    fn setup(&self) -> Setup<'_> {
        self.setup
    }

    fn is_still(&self, policy: &Policy) -> bool {
        limits::is_still(&self.setup.problem.market, policy)
    }

    fn evaluate(&self, policies: &[Policy]) -> Result<Vec<Evaluation>> {
        many::rate(
            self.setup.problem,
            policies,
            self.options,
            self.setup.processor,
        )
    }

    fn estimate(&self, policy: &Policy) -> Result<Evaluation> {
        many::rate_apart(self.setup.problem, policy, None, self.options)
    }

    fn evaluate_rival(&self, rival: &Rival) -> Result<Evaluation> {
        let problem = (self.setup.problem).checked_every(Interval::Periods(rival.check_every));
        many::rate_apart(&problem, &rival.policy, rival.reset_every, self.options)
    }

    fn scores_over(
        &self,
        policies: [&Policy; 2],
        checks: usize,
    ) -> Result<Option<([f64; 2], f64)>> {
        let (problem, ScoreOptions { seed, progress, .. }) = (self.setup.problem, self.options);
        let (policies, error) = (
            policies.map(Policy::clone),
            SIDE_ERROR * problem.basis_point(),
        );
        let scores = horizon::from_target(problem, &policies, checks, error, seed, progress)?;
        let error = scores[0].error_against(&scores[1]);
        Ok(Some(([scores[0].value, scores[1].value], error)))
    }
}
