//! The general search, which is that of `optimize` on smooth scores: it takes any option and any method, on either device.

use std::borrow::Borrow;

use driftband_base::{Progress, Result};
use driftband_gpu::{Gpu, Processor};
use driftband_model::policy::{Account, Policy, TOUCH};
use driftband_model::problem::Problem;
use driftband_score::engine::{Engine, EngineKind, HorizonEngine, Setup};
use driftband_score::mesh::Mesh;
use driftband_score::pair::{Pair, Surfaces};
use driftband_score::{Goal, ROUNDING, Rule, Score, Scorer};
use driftband_search::lattice::{self, Scores, WindowSearch};
use driftband_search::{Surface, horizon};
use rayon::prelude::*;

use super::overlap::Overlap;
use super::quick::Winner;
use super::scanner::Scanner;

impl Scanner<'_> {
    pub(super) fn is_over_horizon(&self) -> bool {
        self.scoring.choice.engine == EngineKind::Horizon
    }

    fn scorer<'a>(&self, processor: Option<&'a Processor>, progress: &'a Progress) -> Scorer<'a> {
        let solver = self.scoring.choice.solver();
        Scorer {
            solver,
            processor,
            progress,
        }
    }

    /// The pair's problem at this risk aversion, in the first case otherwise.
    fn problem(&self, overlap: &Overlap, risk_aversion: f64) -> Result<Problem> {
        let settings = self.settings.clone().risk_aversion(risk_aversion);
        let cost = self.cases.costs_of(overlap.pair).swap_remove(0);
        let mut problem = Problem::from_market(self.panel.market(overlap), &settings, cost)?;
        problem.rules.two_edges = false;
        Ok(problem)
    }

    /// The problems of all these pairs: those of the first in each case, then those of the second, and so on.
    fn problems<'o>(&self, overlaps: &[impl Borrow<Overlap<'o>> + Sync]) -> Result<Vec<Problem>> {
        let of_pair = |overlap: &Overlap| {
            let (mut problems, costs) = (Vec::new(), self.cases.costs_of(overlap.pair));
            for (place, &risk_aversion) in self.cases.risk_aversions.iter().enumerate() {
                let first = self.problem(overlap, risk_aversion)?;
                problems.extend(self.cases.at_risk_aversion(place).map(|at| {
                    let (case, cost) = (self.cases.get(at), costs[at % costs.len()].clone());
                    let mut problem = Problem {
                        account: Account::plain(&cost, 2),
                        cost,
                        check_every: case.check_every.periods(first.market.periods_per_year),
                        rebalance_to: case.rebalance_to,
                        ..first.clone()
                    };
                    problem.rules.rebalance_to = Some(case.rebalance_to);
                    problem
                }));
            }
            Ok(problems)
        };
        concat(overlaps.par_iter().map(|overlap| of_pair(overlap.borrow())))
    }

    fn pairs<'p>(&self, problems: &'p [Problem]) -> Vec<Pair<'p>> {
        let pair = |problem| Pair::new(problem, self.settings.resolution);
        problems.par_iter().map(pair).collect()
    }

    fn searches<'p>(&'p self, pairs: &'p [Pair<'p>]) -> Result<Vec<WindowSearch<'p>>> {
        let search = |pair| {
            WindowSearch::from_settings(pair, &self.scoring.grid, self.settings, Scores::Smooth)
        };
        pairs.par_iter().map(search).collect()
    }

    /// The winner of each pair in each case. All are searched in step, so that a dispatch holds them all.
    pub(super) fn search(
        &self,
        overlaps: &[Overlap],
        processor: Option<&Processor>,
    ) -> Result<Vec<Winner>> {
        let problems = self.problems(overlaps)?;
        let progress = &self.settings.progress.nested();
        if self.is_over_horizon() {
            let all = self.over_horizon(&problems, false, processor)?;
            return Ok(all.into_iter().map(|(winner, _)| winner).collect());
        }
        let pairs = self.pairs(&problems);
        let mut searches = self.searches(&pairs)?;
        let scorer = self.scorer(processor, progress);
        lattice::run_searches(&mut searches, Goal::Best, scorer, drop)?;
        (pairs.par_iter().zip(searches))
            .map(|(pair, mut search)| figures(pair, &mut search, Scorer::ladder(progress)))
            .collect()
    }

    /// Each pair's surface over the horizon, in each case.
    pub(super) fn horizon_surfaces(&self, overlaps: &[&Overlap]) -> Result<Vec<Surface>> {
        let processor = Some(&self.processor).filter(|_| self.is_on_gpu());
        let all = self.over_horizon(&self.problems(overlaps)?, true, processor)?;
        Ok(all.into_iter().filter_map(|(_, grid)| grid).collect())
    }

    /// A pair's long-run scores of these rules, in each case. See [`lattice::surfaces`] for `is_checked`.
    pub(super) fn surfaces(
        &self,
        overlap: &Overlap,
        rules: &[Rule],
        is_checked: bool,
        processor: Option<&Processor>,
    ) -> Result<Surfaces> {
        let (progress, costs) = (
            &self.settings.progress.nested(),
            self.cases.costs_of(overlap.pair),
        );
        let (axes, scorer) = (
            (&self.cases.stops[..], &costs[..]),
            self.scorer(processor, progress),
        );
        let mut all = Surfaces {
            scores: Vec::new(),
            error: 0.0,
        };
        for &risk_aversion in &self.cases.risk_aversions {
            let mut problem = self.problem(overlap, risk_aversion)?;
            for interval in &self.cases.intervals {
                problem.check_every = interval.periods(problem.market.periods_per_year);
                let pair = Pair::new(&problem, self.settings.resolution);
                let some =
                    lattice::surfaces(&pair, rules, axes, (self.settings, scorer), is_checked)?;
                all.scores.extend(some.scores);
                all.error = all.error.max(some.error);
            }
        }
        Ok(all)
    }

    /// Runs the first round of these pairs' searches on this device, only so that it can be timed.
    pub(super) fn race(&self, overlaps: &[Overlap], gpu: Option<&Gpu>) -> Result<()> {
        let problems = self.problems(overlaps)?;
        let pairs = self.pairs(&problems);
        let mut searches = self.searches(&pairs)?;
        let progress = &self.settings.progress.nested();
        self.scorer(None, progress).score_on(
            gpu,
            &lattice::next_jobs(&mut searches),
            Goal::Best,
        )?;
        Ok(())
    }

    /// What `optimize` finds over a horizon for each problem, and with `surface` every candidate.
    fn over_horizon(
        &self,
        problems: &[Problem],
        surface: bool,
        processor: Option<&Processor>,
    ) -> Result<Vec<(Winner, Option<Surface>)>> {
        let mut settings = self.settings.clone();
        (settings.progress, settings.surface) = (self.settings.progress.nested(), surface);
        let (settings, choice) = (&settings, self.scoring.choice);
        let engine = |problem| {
            HorizonEngine::new(Setup {
                problem,
                settings,
                choice,
                processor,
            })
        };
        let engines: Vec<HorizonEngine> = problems.iter().map(engine).collect::<Result<_>>()?;
        let all = horizon::search_pairs(&engines, false)?;
        let winners = engines.par_iter().zip(all).map(|(engine, found)| {
            let (problem, evaluation) = (engine.setup().problem, engine.estimate(&found.policy)?);
            let [first, second] = [0, 1].map(|asset| problem.market.alone(asset, problem.theta()));
            let target = found.policy.target[0];
            let winner = Winner {
                target,
                band: found.policy.narrowest_band(),
                candidates: found.candidates,
                score: evaluation.score,
                // One asset alone gains nothing, whatever the recursion's rounding.
                alone: match problem.target.is_none() && (target == 0.0 || target == 1.0) {
                    true => evaluation.score.value,
                    false => first.max(second),
                },
                trades: evaluation.stats.trades,
            };
            Ok((winner, found.surface))
        });
        winners.collect()
    }
}

fn concat<T: Send>(parts: impl ParallelIterator<Item = Result<Vec<T>>>) -> Result<Vec<T>> {
    let parts: Vec<Vec<T>> = parts.collect::<Result<_>>()?;
    Ok(parts.into_iter().flatten().collect())
}

/// The winner's figures, on the CPU whatever found it.
fn figures(pair: &Pair, search: &mut WindowSearch, ladder: Scorer) -> Result<Winner> {
    let found = search.best.clone();
    let (target, band) = (found.target, found.band);
    let is_open = band >= target.min(1.0 - target) - 2.0 * TOUCH;
    let (score, trades) = if found.is_one_asset() || pair.steps.is_still() {
        let (value, error) = (found.score.value, ROUNDING);
        (pair.with_model_error(Score { value, error }), 0.0)
    } else if !(is_open || (band == 0.0 && pair.is_plain()))
        && let Some((score, trades)) = search.rate_smoothly()
    {
        (score.plus_error(pair.problem.market.error), trades)
    } else if !pair.is_plain() {
        let mesh = Mesh::new(pair.problem, None, ladder.progress)?;
        let policy = Policy::pair(target, band, pair.rebalance_to);
        (mesh.score(&policy)?, mesh.stats(&policy, 1)?.trades)
    } else if band == 0.0 || is_open {
        // No band, or one that reaches a corner: limiting cases, which only `rate` handles.
        let rating = pair.rate(target, band, ladder)?;
        (rating.score, rating.stats.trades)
    } else {
        let rule = Rule::new(target, band);
        let score = pair.score_from(&rule, ladder, pair.search_resolution() / 2.0)?;
        (score, pair.trades(&rule, ladder)?)
    };
    Ok(Winner {
        target,
        band,
        candidates: found.candidates,
        score,
        alone: (pair.steps.base).max(pair.problem.market.alone(1, pair.problem.theta())),
        trades,
    })
}
