//! What a rule is worth beside other rules, at other intervals, and until a sale.

use driftband_base::Result;
use driftband_model::market::Means;
use driftband_model::policy::{Interval, Policy, USUAL_BAND};
use driftband_model::problem::{Problem, RuleSpace};
use driftband_score::engine::{Evaluation, Rival};
use driftband_score::many::ScoreOptions;
use driftband_score::{ROUNDING, Score, TradingStats};
use rayon::prelude::*;
use serde::Serialize;

use crate::{Caveat, Part, Search};

/// The 5/25 rule's band for a small holding, as a share of its target.
const USUAL_SHARE: f64 = 0.25;

/// What an answer can be compared with. All keep its target, and place flows as it does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Comparison {
    /// What `optimize` would advise, beside a rule that was given.
    BestRule,
    /// The same, with one band and the given stop.
    BestBand,
    /// The best band whose trades go back to the target.
    BackToTarget,
    /// The best band whose trades stop at the edge.
    StopAtEdge,
    FivePointBand,
    /// Five points, or a quarter of the target if that is less.
    FiveTwentyFive,
    Calendar(Interval),
    /// Selling only to pay withdrawals.
    NeverSell,
    /// The same where there are no flows, and so no trades at all.
    NeverRebalance,
    /// Restoring the weights every period for free: a ceiling, if they are the best ones.
    NoCosts {
        is_ceiling: bool,
    },
}

impl Comparison {
    /// Whether people commonly follow this rule.
    pub fn is_usual(self) -> bool {
        self.is_usual_band()
            || matches!(
                self,
                Self::Calendar(_) | Self::NeverSell | Self::NeverRebalance
            )
    }

    pub(crate) fn is_usual_band(self) -> bool {
        matches!(self, Self::FivePointBand | Self::FiveTwentyFive)
    }

    fn has_band(self) -> bool {
        self.is_usual_band()
            || matches!(self, Self::BestBand | Self::BackToTarget | Self::StopAtEdge)
    }

    /// The rule, if it takes no search to find.
    fn fixed_policy(self, target: &[f64]) -> Option<Policy> {
        match self {
            Self::FivePointBand => Some(Policy::uniform(target, USUAL_BAND)),
            Self::FiveTwentyFive if target.len() > 2 => {
                let band = target
                    .iter()
                    .map(|weight| USUAL_BAND.min(USUAL_SHARE * weight));
                Some(Policy::banded(target.to_vec(), band.collect(), 0.0))
            }
            Self::Calendar(_) | Self::NeverSell | Self::NeverRebalance => {
                Some(Policy::never_rebalanced(target))
            }
            _ => None,
        }
    }

    /// The rules that this is the best of, if it is to be searched for beside `own`.
    fn rules(self, problem: &Problem, own: &Policy) -> Option<RuleSpace> {
        let stopping_at = |stop| RuleSpace {
            rebalance_to: Some(stop),
            ..RuleSpace::default()
        };
        let is_given = problem.given_policy().is_some();
        match self {
            Self::BestRule if is_given => Some(RuleSpace::any()),
            Self::BestBand if is_given => Some(stopping_at(own.rebalance_to)),
            Self::BackToTarget => Some(stopping_at(0.0)),
            Self::StopAtEdge => Some(stopping_at(1.0)),
            _ => None,
        }
    }
}

/// Monthly, quarterly and yearly, where the periods are short enough for them.
pub fn calendars(problem: &Problem) -> impl Iterator<Item = Interval> {
    let (year, named) = (problem.market.periods_per_year, Interval::NAMED[1..].iter());
    let fits = move |&(interval, _, per_year): &_| (year >= 0.99 * per_year).then_some(interval);
    named.filter_map(fits)
}

/// One row of the comparison, per period.
pub struct Row {
    pub kind: Comparison,
    /// For each asset, if the row is a band.
    pub band: Option<Vec<f64>>,
    pub score: Score,
    /// `None` for a bound, which is not a rule.
    pub stats: Option<TradingStats>,
    /// The standard error of its difference from the answer, if either was simulated.
    pub difference_error: Option<f64>,
}

impl Row {
    /// To the holder's target if there is one, else to the best weights.
    pub(crate) fn without_costs(problem: &Problem, own: &Evaluation) -> Self {
        let (market, theta) = (&problem.market, problem.theta());
        let weights = (problem.target.clone()).unwrap_or_else(|| market.best_weights(theta));
        // Drifting from a target that is not the best can beat holding it.
        let is_ceiling = problem.target.is_none() || problem.means == Some(Means::Implied);
        Self {
            kind: Comparison::NoCosts { is_ceiling },
            band: None,
            score: Score {
                value: market.frictionless(&weights, theta),
                error: market.error + ROUNDING,
            },
            stats: None,
            difference_error: (own.simulated.as_ref()).map(|_| own.score.error - market.error),
        }
    }
}

/// The same account, checked at another interval.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Looking {
    /// The time between checks, and so between flows.
    pub check_every: Interval,
    /// The shortfall then.
    pub shortfall_per_year: f64,
}

/// Shortfalls from the target until everything is sold, which the long run cannot see.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct UntilSale {
    /// How long that is.
    pub years: f64,
    /// The shortfall of the answer's policy.
    pub shortfall_per_year: f64,
    /// That of selling only to pay withdrawals.
    pub never_sell_shortfall_per_year: f64,
    /// How far their difference may be off.
    pub error_per_year: f64,
}

/// How far the edges can move and stay within 1 bp a year of the best.
#[derive(Clone, Copy)]
pub enum NearlyAsGood {
    /// The narrowest and the widest band of a pair.
    Band([f64; 2]),
    /// For each of a pair's two edges, below and then above: the nearest and the furthest.
    Edges([[f64; 2]; 2]),
    /// The least and the most that all the edges can be multiplied by.
    Scale([f64; 2]),
}

#[derive(Default)]
pub struct Comparisons {
    /// The last is always the one without costs.
    pub rows: Vec<Row>,
    pub looking: Vec<Looking>,
    pub until_sale: Option<UntilSale>,
    pub nearly_as_good: Option<NearlyAsGood>,
}

/// A row's rule, and its figures.
type Evaluated = ((Comparison, Policy), Evaluation);

/// The bands that are to be evaluated in one batch with `own`.
pub(crate) fn paired_bands(engine: &dyn Search, own: &Policy) -> Vec<(Comparison, Policy)> {
    let is_paired = |kind: &Comparison| is_paired(engine, *kind) && !engine.is_still(own);
    (engine.comparisons().into_iter().filter(is_paired))
        .filter_map(|kind| Some((kind, kind.fixed_policy(&own.target)?)))
        .filter(|(kind, policy)| engine.shows(*kind, policy, own))
        .collect()
}

fn is_paired(engine: &dyn Search, kind: Comparison) -> bool {
    engine.pairs_bands() && kind.is_usual_band()
}

/// Every comparison of `own`, given the evaluations of it and of its [`paired_bands`].
pub(crate) fn all(
    engine: &dyn Search,
    own: &Policy,
    evaluation: &Evaluation,
    paired: Vec<Evaluated>,
    caveats: &mut Vec<Caveat>,
) -> Result<Comparisons> {
    let (problem, progress) = (engine.setup().problem, &engine.setup().settings.progress);
    let mut all = Comparisons::default();
    if !engine.is_still(own) {
        let mut kinds = engine.comparisons();
        kinds.retain(|&kind| !is_paired(engine, kind));
        progress.begin("comparing", kinds.len() as u64);
        let row = |&kind| {
            let row = evaluated(engine, kind, own);
            progress.advance(1).and(row)
        };
        let rows = || kinds.par_iter().map(row).collect::<Vec<_>>();
        let is_searched = problem.given_policy().is_none();
        let range = || {
            if is_searched {
                engine.nearly_as_good(own)
            } else {
                Ok(None)
            }
        };
        let ((rows, looking), (sale, range)) = rayon::join(
            || rayon::join(rows, || looking(engine, own, evaluation)),
            || rayon::join(|| until_sale(engine, own), range),
        );

        let mut evaluated = paired;
        for (kind, row) in kinds.into_iter().zip(rows) {
            evaluated.extend(Part::Row(kind).or_left_out(row, caveats)?.flatten());
        }
        caveats.extend(simulation_caveats(engine, evaluation, &evaluated));
        let row = |((kind, policy), rival): Evaluated| Row {
            kind,
            band: kind.has_band().then(|| policy.band()),
            score: rival.score,
            stats: Some(rival.stats),
            difference_error: evaluation.error_against(&rival, is_paired(engine, kind)),
        };
        all.rows.extend(evaluated.into_iter().map(row));
        for other in looking {
            all.looking
                .extend(Part::OtherInterval.or_left_out(other, caveats)?);
        }
        all.until_sale = Part::UntilSale.or_left_out(sale, caveats)?.flatten();
        all.nearly_as_good = Part::NearlyAsGood.or_left_out(range, caveats)?.flatten();
    } else {
        caveats.extend(simulation_caveats(engine, evaluation, &[]));
    }
    all.rows.push(Row::without_costs(problem, evaluation));
    Ok(all)
}

/// A row with a schedule and draws of its own, if it applies.
fn evaluated(engine: &dyn Search, kind: Comparison, own: &Policy) -> Result<Option<Evaluated>> {
    let problem = engine.setup().problem;
    let policy = match kind.rules(problem, own) {
        Some(rules) => engine.find_among(rules, &own.target)?,
        None => kind.fixed_policy(&own.target),
    };
    let Some(policy) = policy else {
        return Ok(None);
    };
    let (mut check_every, mut reset_every) = (problem.check_every, None);
    if let Comparison::Calendar(interval) = kind {
        let periods = interval.periods(problem.market.periods_per_year);
        // Between the dates there is nothing to do but to place flows.
        check_every = if problem.flow == 0.0 {
            periods
        } else {
            check_every.min(periods)
        };
        reset_every = Some((periods as f64 / check_every as f64).round() as usize);
    } else if !engine.shows(kind, &policy, own) {
        return Ok(None);
    }
    let rival = Rival {
        policy,
        check_every,
        reset_every,
    };
    let evaluation = engine.evaluate_rival(&rival)?;
    Ok(Some(((kind, rival.policy), evaluation)))
}

fn yearly_shortfall(problem: &Problem, own: &Policy, score: f64) -> f64 {
    (problem.ideal(&own.target) - score) * problem.market.periods_per_year
}

/// At the named intervals next to the account's own: looking more often, and less.
fn looking(engine: &dyn Search, own: &Policy, evaluation: &Evaluation) -> Vec<Result<Looking>> {
    let problem = engine.setup().problem;
    let periods = |interval: &Interval| interval.periods(problem.market.periods_per_year);
    let named = || Interval::NAMED.iter().map(|named| named.0);
    let shorter = named().rfind(|other| periods(other) < problem.check_every);
    let longer = named().find(|other| periods(other) > problem.check_every);
    let scores = engine.at_intervals(shorter.into_iter().chain(longer).collect(), own, evaluation);
    let row = |(check_every, score)| Looking {
        check_every,
        shortfall_per_year: yearly_shortfall(problem, own, score),
    };
    scores.into_iter().map(|score| score.map(row)).collect()
}

fn until_sale(engine: &dyn Search, own: &Policy) -> Result<Option<UntilSale>> {
    let problem = engine.setup().problem;
    let (account, year) = (&problem.account, problem.market.periods_per_year);
    let Some(years) = account
        .years_to_sale
        .filter(|&years| account.tax > 0.0 && years > 0.0)
    else {
        return Ok(None);
    };
    let checks = ((years * year / problem.check_every as f64).round() as usize).max(1);
    let scores = engine.scores_over([own, &Policy::never_rebalanced(&own.target)], checks)?;
    Ok(scores.map(|([score, never_sell], error)| UntilSale {
        years,
        shortfall_per_year: yearly_shortfall(problem, own, score),
        never_sell_shortfall_per_year: yearly_shortfall(problem, own, never_sell),
        error_per_year: error * year,
    }))
}

/// Where a simulation fell short. Only the answer and the bands paired with it were to reach the wanted error.
fn simulation_caveats(engine: &dyn Search, own: &Evaluation, rows: &[Evaluated]) -> Vec<Caveat> {
    let rows = rows.iter().map(|((kind, _), rival)| (Some(*kind), rival));
    let (mut caveats, mut reached) = (Vec::new(), 0.0_f64);
    for (kind, evaluation) in std::iter::once((None, own)).chain(rows) {
        match evaluation.simulated.as_ref().map(|run| &run.estimate) {
            Some(estimate) if estimate.unsettled => caveats.push(Caveat::Unsettled(kind)),
            Some(estimate) if kind.is_none_or(|kind| is_paired(engine, kind)) => {
                reached = reached.max(estimate.score.error());
            }
            _ => {}
        }
    }
    let wanted = ScoreOptions::new(engine.setup()).wanted_error(engine.setup().problem);
    caveats.extend((reached > wanted).then_some(Caveat::StoppedEarly { reached, wanted }));
    caveats
}
