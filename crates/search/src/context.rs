//! What helps to judge an answer: the best that any rule could do, and how much rests on the assumptions.

use driftband_base::Result;
use driftband_model::policy::Interval;
use driftband_model::problem::{Data, Method, Problem, Settings};
use driftband_score::Score;
use driftband_score::mesh::Mesh;
use rayon::prelude::*;

use super::answer::{Answer, OtherAversion, optional};
use super::two;

/// The risk aversions that are tried beside the default. Most holders of shares and bonds lie between.
const OTHER_AVERSIONS: [f64; 2] = [3.0, 6.0];
/// What risk has ordinarily earned over cash: about 5% a year for shares' volatility of 16%.
const ORDINARY_SHARPE_RATIO: f64 = 0.3;

/// The parts that do not depend on the answer, and so are worked out beside it.
pub(super) struct Context {
    best_possible: Option<Result<Score>>,
    other_aversions: Vec<Result<OtherAversion>>,
}

impl Context {
    pub fn gather(data: &Data, problem: &Problem, settings: &Settings) -> Self {
        let progress = settings.progress.nested();
        let is_long_run = settings.horizon.is_none();
        let best_possible = || {
            (problem.market.assets() == 2 && is_long_run)
                .then(|| Mesh::new(problem, None, &progress)?.best_possible())
        };
        let wonders = settings.risk_aversion.is_none()
            && !settings.paper
            && is_long_run
            && problem.given_policy().is_none();
        let other = |&risk_aversion: &f64| {
            let settings = Settings {
                grid: None,
                resolution: None,
                surface: false,
                ..settings.clone()
            };
            other_aversion(
                data,
                &settings
                    .risk_aversion(risk_aversion)
                    .method(Method::Auto)
                    .progress(progress.clone()),
            )
        };
        let others = || {
            OTHER_AVERSIONS
                .par_iter()
                .filter(|_| wonders)
                .map(other)
                .collect()
        };
        let (best_possible, other_aversions) = rayon::join(best_possible, others);
        Self {
            best_possible,
            other_aversions,
        }
    }

    pub fn add_to(self, answer: &mut Answer, problem: &Problem, settings: &Settings) -> Result<()> {
        let (market, year) = (&problem.market, answer.periods_per_year);
        if let Some(best) = optional(
            self.best_possible.transpose(),
            "the best possible",
            &mut answer.warnings,
        )?
        .flatten()
        {
            // The answer is itself a rule, so where the two errors overlap it is the better bound.
            let lead = answer.growth_per_period - best.value;
            let bp = problem.basis_point();
            let is_vague = best.error > bp + 0.02 * answer.shortfall_per_year.abs() / year;
            if is_vague || lead > best.error + 4.0 * answer.error_per_period + 0.01 * bp {
                answer.warnings.push(
                    "the best possible is left out: its mesh is too coarse for this market".into(),
                );
            } else {
                let lead = if answer.simulation.is_some() {
                    lead
                } else {
                    lead.min(0.0)
                };
                answer.best_possible_shortfall_per_year =
                    Some(answer.shortfall_per_year + lead * year);
                answer.best_possible_error_per_year = Some(best.error * year);
            }
        }
        for other in self.other_aversions {
            answer.other_risk_aversions.extend(optional(
                other,
                "another risk aversion",
                &mut answer.warnings,
            )?);
        }
        if !market.estimated || answer.sole_asset().is_some() {
            return Ok(());
        }
        if problem.target.is_some() {
            let weights = nalgebra::DVector::from_column_slice(&answer.target);
            let volatility = (year * weights.dot(&(market.covariance() * &weights))).sqrt();
            answer.implied_risk_aversion =
                Some(ORDINARY_SHARPE_RATIO / volatility).filter(|implied| implied.is_finite());
        }
        if settings.timescale.is_none() && !problem.independent {
            let month = Interval::Monthly.periods(year);
            answer.monthly_variance_ratio = market.surprising_spread(&answer.target, month);
            answer.suggested_timescale = answer.monthly_variance_ratio.map(|_| month);
        }
        Ok(())
    }
}

/// For two assets, the whole rule. For more, a search would take as long as the answer's own.
fn other_aversion(data: &Data, settings: &Settings) -> Result<OtherAversion> {
    let risk_aversion = settings.chosen_risk_aversion();
    let mut other = OtherAversion {
        risk_aversion,
        target: Vec::new(),
        band_below: None,
        band_above: None,
    };
    if let (Some(target), 3..) = (
        settings.target_for(data.assets().len())?,
        data.assets().len(),
    ) {
        return Ok(OtherAversion { target, ..other });
    }
    let (problem, _) = Problem::new(data, settings)?;
    if problem.market.assets() == 2 {
        let policy = two::fit(&problem, settings, None, None)?;
        (other.target, other.band_below, other.band_above) =
            (policy.target, Some(policy.below), Some(policy.above));
    } else {
        other.target = problem.market.best_weights(problem.theta());
    }
    Ok(other)
}
