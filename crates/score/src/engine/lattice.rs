//! Two assets with one band and a proportional cost, in the long run: a random walk on a lattice.

use driftband_base::Result;
use driftband_model::policy::Policy;
use driftband_model::problem::Method::{Dense, Ladder, Power};

use super::{Engine, Evaluation, Question, Rival, Setup, Support};
use crate::pair::Pair;
use crate::{Scorer, calendar};

pub(super) const SUPPORT: &[Support] = &[
    Support::new(Question::Pair, Ladder)
        .grid()
        .resolution()
        .gpu(),
    Support::new(Question::Pair, Power)
        .grid()
        .resolution()
        .gpu(),
    Support::new(Question::Pair, Dense).grid().resolution(),
];

pub struct LatticeEngine<'a> {
    setup: Setup<'a>,
    pub pair: Pair<'a>,
}

impl<'a> LatticeEngine<'a> {
    pub fn new(setup: Setup<'a>) -> Self {
        let pair = Pair::new(setup.problem, setup.settings.resolution);
        Self { setup, pair }
    }

    /// The pair for rules with this stop, free to choose its own lattices.
    pub fn pair_stopping_at(&self, rebalance_to: f64) -> Pair<'a> {
        Pair {
            rebalance_to,
            ..self.pair.unpinned()
        }
    }
}

impl Engine for LatticeEngine<'_> {
    fn setup(&self) -> Setup<'_> {
        self.setup
    }

    fn is_still(&self, policy: &Policy) -> bool {
        policy.target.contains(&1.0) || self.pair.steps.is_still()
    }

    fn evaluate(&self, policies: &[Policy]) -> Result<Vec<Evaluation>> {
        let scorer = self.setup.scorer();
        let one = |policy: &Policy| rate(&self.pair, policy, scorer);
        policies.iter().map(one).collect()
    }

    fn evaluate_rival(&self, rival: &Rival) -> Result<Evaluation> {
        let (problem, policy) = (self.setup.problem, &rival.policy);
        let Some(checks) = rival.reset_every else {
            let progress = self.setup.settings.progress.nested();
            let pair = self.pair_stopping_at(policy.rebalance_to);
            return rate(&pair, policy, Scorer::ladder(&progress));
        };
        let (market, cost, periods) = (&problem.market, &problem.cost, checks * rival.check_every);
        let (score, stats) =
            calendar::rate(market, cost, problem.theta(), policy.target[0], periods)?;
        Ok(Evaluation::new(self.pair.with_model_error(score), stats))
    }
}

fn rate(pair: &Pair, policy: &Policy, scorer: Scorer) -> Result<Evaluation> {
    let rating = pair.rate(policy.target[0], policy.narrowest_band(), scorer)?;
    Ok(rating.into())
}
