//! Choosing the band's policy from the past.

use std::ops::Range;

use driftband_base::Result;
use driftband_gpu::Processor;
use driftband_model::policy::{Account, Check, Policy};
use driftband_model::problem::{Problem, Settings};
use driftband_read::History;
use driftband_score::engine::Evaluation;
use driftband_search as search;
use rayon::prelude::*;

use super::context::RunConfig;
use super::options::Schedule;

/// The years over which a better target can repay the move to it, if the account is never sold.
const YEARS_HELD: f64 = 20.0;

/// A policy, and the periods that it was fitted to. It takes over where they end.
#[derive(Clone, Debug)]
pub(super) struct Decision {
    pub past: Range<usize>,
    pub policy: Policy,
    /// How it does in the long run if the market is as fitted, with its shortfall per period.
    pub predicted: Option<(Evaluation, f64)>,
    /// The account that the fit saw, if that changes with time.
    pub account: Option<Account>,
    /// A better target, which was not worth the cost of moving to it.
    pub declined: Option<Vec<f64>>,
}

impl Decision {
    pub fn new(past: Range<usize>, policy: Policy) -> Self {
        Self {
            past,
            policy,
            predicted: None,
            account: None,
            declined: None,
        }
    }

    /// With what the model expects of it.
    pub fn rated(mut self, problem: &Problem, settings: &Settings) -> Result<Self> {
        let rating = search::estimate(problem, &self.policy, settings)?;
        let shortfall = problem.ideal(&self.policy.target) - rating.score.value;
        self.predicted = Some((rating, shortfall));
        Ok(self)
    }
}

/// The policy that the settings spell out, if they do. A stop or a scope that they leave open has
/// its default, unless they ask for the best.
pub(super) fn given_policy(settings: &Settings, assets: usize) -> Result<Option<Policy>> {
    let searches = settings.rebalance_to.is_some_and(|stop| stop.0.is_none());
    let (target, shape) = (
        settings.target_for(assets)?,
        settings.rule_space_for(assets)?,
    );
    Ok(target
        .filter(|_| !searches)
        .and_then(|target| shape.as_given(&target)))
}

/// What the fits of one run share. Each fit is given a copy of its own past only, so it cannot look ahead.
pub(super) struct Fitter<'a> {
    pub history: &'a History,
    pub config: &'a RunConfig,
    pub settings: &'a Settings,
    pub schedule: Schedule,
    pub given: Option<&'a Policy>,
    /// `None` keeps the fits on the CPU.
    pub processor: Option<&'a Processor>,
    /// Whether to say what the model expects of each policy.
    pub predicts: bool,
}

impl Fitter<'_> {
    /// The settings of one fit, whose progress is not shown.
    fn quiet(&self) -> Settings {
        (self.settings.clone()).progress(self.settings.progress.nested())
    }

    pub fn problem(&self, past: Range<usize>, account: &Account) -> Result<Problem> {
        let past = self.history.slice(past);
        let problem = Problem::from_history(&past, self.settings, account.cost_in_money())?;
        Ok(problem.in_account(account.clone()))
    }

    /// The one decision that there is, if the policy is given and nothing is to be predicted.
    pub fn given_decision(&self) -> Option<Decision> {
        let train = self.schedule.train;
        let is_rated = self.predicts && self.schedule.estimates();
        let policy = self.given.filter(|_| !is_rated)?;
        Some(Decision::new(train..train, policy.clone()))
    }

    fn search(&self, problem: &Problem, last: Option<&Policy>) -> Result<Policy> {
        match self.given {
            Some(policy) => Ok(policy.clone()),
            None => search::fit(problem, &self.quiet(), last, self.processor),
        }
    }

    fn finish(&self, mut decision: Decision, problem: &Problem) -> Result<Decision> {
        if self.predicts {
            decision = decision.rated(problem, &self.quiet())?;
        }
        self.settings.progress.advance(1).map(|()| decision)
    }

    /// Every fit at once, for an account that is the same on every date. `found` has the policies
    /// that a batch has already searched for.
    pub fn all(&self, found: &[Option<Policy>]) -> Result<Vec<Decision>> {
        let fit = |(at, past): (usize, Range<usize>)| {
            self.settings.progress.check()?;
            let found = found.get(at).cloned().flatten();
            if let Some(policy) = found.clone().filter(|_| !self.predicts) {
                return Ok(Decision::new(past, policy));
            }
            let problem = self.problem(past.clone(), &self.config.account)?;
            let policy = found.map_or_else(|| self.search(&problem, None), Ok)?;
            self.finish(Decision::new(past, policy), &problem)
        };
        let splits = self.schedule.splits(self.history.periods());
        splits.into_par_iter().enumerate().map(fit).collect()
    }

    /// One fit, for the account as it is when `past` ends. After the first, `now` has the policy
    /// in force and the holdings.
    pub fn in_account(
        &self,
        past: Range<usize>,
        account: Account,
        now: Option<(&Policy, &[f64])>,
    ) -> Result<Decision> {
        let decided = |policy| Decision {
            account: Some(account.clone()),
            ..Decision::new(past.clone(), policy)
        };
        if let Some((last, _)) = now.filter(|_| !has_a_long_run(&account)) {
            return Ok(decided(last.clone()));
        }
        let mut problem = self.problem(past.clone(), &account)?;
        let mut decision = decided(self.search(&problem, now.map(|now| now.0))?);
        let next_fit = self.schedule.refit as f64 / self.history.periods_per_year;
        let years = account.years_to_sale.unwrap_or(YEARS_HELD).max(next_fit);
        let target = &decision.policy.target;
        if let Some((last, holdings)) = now.filter(|now| now.0.target != *target)
            && !is_worth_moving(&problem, holdings, [&last.target, target], years)
        {
            problem.target = Some(last.target.clone());
            let kept = self.search(&problem, Some(last))?;
            decision.declined = Some(std::mem::replace(&mut decision.policy, kept).target);
        }
        self.finish(decision, &problem)
    }
}

/// Whether the long-run model, which holds an account's size fixed, applies. It does not if a year's
/// withdrawals take half of the account, one round of order fees a tenth, or tax nine tenths of a sale.
fn has_a_long_run(account: &Account) -> bool {
    let (value, cost) = (account.value.unwrap_or(1.0), account.cost_in_shares());
    let assets = || 0..account.gain.len();
    account.yearly_flow(value) > -0.5 * value
        && assets().map(|asset| cost.order_fee_of(asset)).sum::<f64>() < 0.1
        && assets().all(|asset| cost.selling(asset) < 0.9)
}

/// Whether the new target's better score over `years` repays the extra cost of trading to it. `targets`
/// are the old and the new.
fn is_worth_moving(problem: &Problem, holdings: &[f64], targets: [&[f64]; 2], years: f64) -> bool {
    let value: f64 = holdings.iter().sum();
    let [old, new] = targets.map(|target| {
        let mut weights: Vec<f64> = holdings.iter().map(|held| held / value).collect();
        let policy = Policy::uniform(target, 0.0);
        let moved = Check::default().run(&policy, &problem.cost, &mut weights, 0.0);
        let kept = moved.map_or(1.0, |moved| moved.kept());
        kept.ln() + problem.ideal(target) * problem.market.periods_per_year * years
    });
    new > old
}
