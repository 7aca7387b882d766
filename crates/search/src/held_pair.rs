//! A problem in which only two assets are held, so that the exact engines for a pair can answer it.

use driftband_base::Result;
use driftband_model::policy::Policy;
use driftband_model::problem::{Method, Problem, Settings};
use driftband_score::engine::{EngineKind, Setup};
use driftband_score::many::{ChainUse, ScoreOptions, limits};

use crate::ascent::{Candidates, over_all_assets};
use crate::{Caveat, Row, Solution};

pub(crate) struct HeldPair<'a> {
    whole: Setup<'a>,
    held: Vec<usize>,
    problem: Problem,
    settings: Settings,
}

impl<'a> HeldPair<'a> {
    pub fn of(whole: Setup<'a>) -> Option<Self> {
        if whole.choice.engine != EngineKind::Basket {
            return None;
        }
        let (problem, rules) = (whole.problem, &whole.problem.rules);
        let start = || Candidates::new(problem, ScoreOptions::new(whole)).start();
        let policy = problem.given_policy().unwrap_or_else(start);
        let (held, simulates) = (policy.held(), simulates(whole));
        // Where one of two can dwindle for ever, the long run is longer than any simulation.
        let dwindles = problem.flow == 0.0 && !limits::unchecked(&policy).is_empty();
        // For a pair, one side of each asset fixes both edges. Among more assets it does not.
        let is_one_sided =
            problem.market.assets() > 2 && rules.below.is_some() != rules.above.is_some();
        if held.len() != 2 || (simulates && !dwindles) || is_one_sided {
            return None;
        }
        let mut settings = whole.settings.clone();
        if simulates {
            settings.method = Method::default();
        }
        if let Some(band) = settings.band.as_ref().filter(|band| band.len() > 1) {
            let band = held.iter().map(|&asset| band[asset]).collect();
            settings = settings.band(band);
        }
        Some(Self {
            whole,
            problem: problem.among(&held),
            held,
            settings,
        })
    }

    pub fn fit(&self, last: Option<&Policy>) -> Result<Policy> {
        let last = last.filter(|last| last.held() == self.held);
        let last = last.map(|last| last.among(&self.held));
        let policy = crate::fit(
            &self.problem,
            &self.settings,
            last.as_ref(),
            self.whole.processor,
        )?;
        Ok(self.widened(&policy))
    }

    pub fn solve(&self) -> Result<Solution> {
        let setup = Setup::new(&self.problem, &self.settings, self.whole.processor)?;
        let mut solution = crate::solve(setup)?;
        solution.policy = self.widened(&solution.policy);
        let rows = &mut solution.comparisons.rows;
        for band in rows.iter_mut().filter_map(|row| row.band.as_mut()) {
            *band = self.over_all_assets(band);
        }
        // Without costs, the best weights may hold assets that costs ruled out.
        rows.pop();
        rows.push(Row::without_costs(self.whole.problem, &solution.evaluation));
        if simulates(self.whole) {
            let real_account = setup.choice.real_account;
            solution.caveats.push(Caveat::NotSimulated { real_account });
        }
        Ok(solution)
    }

    fn over_all_assets(&self, values: &[f64]) -> Vec<f64> {
        over_all_assets(values, &self.held, self.whole.problem.market.assets())
    }

    /// The pair's policy, over all the assets.
    fn widened(&self, policy: &Policy) -> Policy {
        let target = self.over_all_assets(&policy.target);
        let [below, above] = self.whole.problem.rules.edges(&target);
        Policy {
            below: below.unwrap_or_else(|| self.over_all_assets(&policy.below)),
            above: above.unwrap_or_else(|| self.over_all_assets(&policy.above)),
            target,
            ..*policy
        }
    }
}

fn simulates(setup: Setup) -> bool {
    setup.choice.chain_use() == ChainUse::Never
}
