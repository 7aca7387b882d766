//! What helps to judge an answer: the best that any rule could do, and how much rests on the assumptions.

use driftband_base::Result;
use driftband_model::policy::Interval;
use driftband_model::problem::{Data, Method, Objective, Problem, Settings};
use driftband_score::Score;
use driftband_score::mesh::Mesh;
use rayon::prelude::*;
use serde::Serialize;

use crate::{Caveat, Part, Solution};

/// The risk aversions that are tried beside the default. Most holders of shares and bonds lie between.
const OTHER_AVERSIONS: [f64; 2] = [3.0, 6.0];
/// What risk has ordinarily earned over cash: about 5% a year for shares' volatility of 16%.
const ORDINARY_SHARPE_RATIO: f64 = 0.3;

/// The answer at another risk aversion.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct OtherAversion {
    /// Which one.
    pub risk_aversion: f64,
    /// The weights. For more than two assets they are the best if trading were free.
    pub target: Vec<f64>,
    /// For two assets, how far each weight may fall.
    pub band_below: Option<Vec<f64>>,
    /// For two assets, how far each weight may rise.
    pub band_above: Option<Vec<f64>>,
}

#[derive(Default)]
pub struct Context {
    /// For two assets in the long run, how far the answer's score is ahead of the best rule of any
    /// kind, which is zero or less unless it was simulated; and the error of that bound.
    pub lead_over_best: Option<Score>,
    /// If no risk aversion was given.
    pub other_aversions: Vec<OtherAversion>,
    /// The risk aversion at which a given target's risk is just right.
    pub implied_risk_aversion: Option<f64>,
    /// The periods in a month, and the variance ratio over it, if that is beyond chance.
    pub monthly_variance_ratio: Option<(usize, f64)>,
}

impl Context {
    /// Runs `solve`, and meanwhile works out the parts that do not depend on its solution. What
    /// has to be left out joins the `caveats`.
    pub fn beside(
        data: &Data,
        problem: &Problem,
        settings: &Settings,
        caveats: &mut Vec<Caveat>,
        solve: impl FnOnce() -> Result<Solution> + Send,
    ) -> Result<(Solution, Self)> {
        let (market, progress) = (&problem.market, settings.progress.nested());
        let is_long_run = problem.objective == Objective::LongRun;
        let best_possible = || Mesh::new(problem, None, &progress)?.best_possible();
        let best_possible = || (market.assets() == 2 && is_long_run).then(best_possible);
        let is_default_aversion = settings.risk_aversion.is_none() && !settings.paper;
        let tries_others = is_default_aversion && is_long_run && problem.given_policy().is_none();
        let other = |&risk_aversion: &f64| {
            let mut other =
                (settings.clone().risk_aversion(risk_aversion)).progress(progress.clone());
            (other.grid, other.resolution, other.surface) = (None, None, false);
            other_aversion(data, &other.method(Method::default()))
        };
        let others = OTHER_AVERSIONS
            .par_iter()
            .filter(|_| tries_others)
            .map(other);
        let (solution, (best, others)) = rayon::join(solve, || {
            rayon::join(best_possible, || others.collect::<Vec<_>>())
        });

        let (solution, mut context) = (solution?, Self::default());
        if let Some(best) = Part::BestPossible
            .or_left_out(best.transpose(), caveats)?
            .flatten()
        {
            context.lead_over_best = lead_over(best, problem, &solution);
            caveats.extend(
                context
                    .lead_over_best
                    .is_none()
                    .then_some(Caveat::CoarseMesh),
            );
        }
        for other in others {
            let other = Part::OtherAversion.or_left_out(other, caveats)?;
            context.other_aversions.extend(other);
        }
        let target = &solution.policy.target;
        if market.estimated && !target.contains(&1.0) {
            let implied = problem
                .target
                .as_ref()
                .map(|_| ORDINARY_SHARPE_RATIO / problem.volatility(target));
            context.implied_risk_aversion = implied.filter(|implied| implied.is_finite());
            if settings.timescale.is_none() && !problem.independent {
                let month = Interval::Monthly.periods(market.periods_per_year);
                context.monthly_variance_ratio =
                    Some(month).zip(market.surprising_spread(target, month));
            }
        }
        Ok((solution, context))
    }
}

/// `None` if the bound is too vague to be of use, or the solution beats it by more than their errors allow.
fn lead_over(best: Score, problem: &Problem, solution: &Solution) -> Option<Score> {
    let (own, bp) = (solution.evaluation.score, problem.basis_point());
    let shortfall = problem.ideal(&solution.policy.target) - own.value;
    let lead = own.value - best.value;
    if best.error > bp + 0.02 * shortfall.abs() || lead > best.error + 4.0 * own.error + 0.01 * bp {
        return None;
    }
    // An exact score is itself that of a rule, so where the two errors overlap it is the better bound.
    let is_exact = solution.evaluation.simulated.is_none();
    let value = if is_exact { lead.min(0.0) } else { lead };
    Some(Score { value, ..best })
}

/// For two assets, the whole rule. For more, a search would take as long as the answer's own.
fn other_aversion(data: &Data, settings: &Settings) -> Result<OtherAversion> {
    let (assets, problem) = (data.assets().len(), || Problem::new(data, settings));
    let (target, edges) = match settings.target_for(assets)? {
        _ if assets == 2 => {
            let policy = crate::fit(&problem()?.0, settings, None, None)?;
            (policy.target, Some((policy.below, policy.above)))
        }
        Some(target) => (target, None),
        None => {
            let (problem, _) = problem()?;
            (problem.market.best_weights(problem.theta()), None)
        }
    };
    let (band_below, band_above) = edges.unzip();
    Ok(OtherAversion {
        risk_aversion: settings.chosen_risk_aversion(),
        target,
        band_below,
        band_above,
    })
}
