//! The general search, which is that of `optimize`: it takes any option and any method, on either device.

use driftband_base::{Progress, Result};
use driftband_gpu::{Gpu, Processor};
use driftband_model::policy::{Account, TOUCH};
use driftband_model::problem::Problem;
use driftband_score::engine::{Engine, EngineKind, HorizonEngine, Setup};
use driftband_score::pair::Pair;
use driftband_score::{Goal, ROUNDING, Rule, Score, Scorer};
use driftband_search::lattice::{self, BestBand, WindowSearch, surface_error, surface_resolution};
use driftband_search::{Surface, horizon};
use rayon::prelude::*;

use super::overlap::Overlap;
use super::quick::Winner;
use super::scanner::Scanner;

impl Scanner<'_> {
    fn is_over_horizon(&self) -> bool {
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

    /// The pair's problem at each cost. The market is estimated once.
    pub(super) fn problems(&self, overlap: &Overlap) -> Result<Vec<Problem>> {
        let market = self.panel.market(overlap);
        let mut costs = self.cases.costs_of(overlap.pair);
        let first = Problem::from_market(market, self.settings, costs.remove(0))?;
        let mut problems = vec![first];
        for cost in costs {
            problems.push(problems[0].clone().in_account(Account::plain(&cost, 2)));
        }
        Ok(problems)
    }

    /// The problems of all these pairs: those of the first at each cost, then those of the second, and so on.
    fn all_problems(&self, overlaps: &[Overlap]) -> Result<Vec<Problem>> {
        concat(overlaps.par_iter().map(|overlap| self.problems(overlap)))
    }

    /// Each of those problems as a walk. A pair's costs share one binning, at the `resolution` given for it.
    fn walks<'p>(
        &self,
        problems: &'p [Problem],
        resolution: impl Fn(&Pair) -> f64 + Sync,
    ) -> Result<Vec<Pair<'p>>> {
        concat(problems.par_chunks(self.cases.count()).map(|problems| {
            let mut pairs = vec![Pair::new(&problems[0], self.settings.resolution)];
            if problems.len() > 1 && !pairs[0].steps.is_still() {
                pairs[0].steps.walk(resolution(&pairs[0]))?;
            }
            for problem in &problems[1..] {
                pairs.push(Pair {
                    problem,
                    steps: pairs[0].steps.clone(),
                    ..pairs[0]
                });
            }
            Ok(pairs)
        }))
    }

    /// The winner of each pair at each cost. All are searched in step, so that a dispatch holds them all.
    pub(super) fn search(
        &self,
        overlaps: &[Overlap],
        processor: Option<&Processor>,
    ) -> Result<Vec<Winner>> {
        let problems = self.all_problems(overlaps)?;
        let progress = &self.settings.progress.nested();
        if self.is_over_horizon() {
            let all = self.over_horizon(&problems, false, processor)?;
            return Ok(all.into_iter().map(|(winner, _)| winner).collect());
        }
        let pairs = self.walks(&problems, |pair| pair.search_resolution())?;
        let search = |pair| WindowSearch::from_settings(pair, &self.scoring.grid, self.settings);
        let mut searches: Vec<WindowSearch> =
            pairs.par_iter().map(search).collect::<Result<_>>()?;
        let scorer = self.scorer(processor, progress);
        lattice::run_searches(&mut searches, Goal::Best, scorer, drop)?;
        (pairs.par_iter().zip(searches))
            .map(|(pair, search)| figures(pair, &search.best, Scorer::ladder(progress)))
            .collect()
    }

    /// Every candidate of each pair at each cost. In the long run, only pairs that are `checked` get an error.
    pub(super) fn score_grids(
        &self,
        overlaps: &[Overlap],
        checked: &[bool],
    ) -> Result<Vec<Surface>> {
        let problems = self.all_problems(overlaps)?;
        let progress = &self.settings.progress.nested();
        let processor = Some(&self.processor).filter(|_| self.is_on_gpu());
        if self.is_over_horizon() {
            let all = self.over_horizon(&problems, true, processor)?;
            return Ok(all.into_iter().filter_map(|(_, grid)| grid).collect());
        }
        let scorer = self.scorer(processor, progress);
        let (settings, grid) = (self.settings, &self.scoring.grid);
        let resolution = |pair: &Pair| surface_resolution(pair, settings, scorer);
        let pairs = self.walks(&problems, resolution)?;
        let is_free = settings.target.is_none();
        let search = |pair| WindowSearch::new(pair, grid, resolution(pair), true, is_free);
        let mut searches: Vec<WindowSearch> =
            pairs.par_iter().map(search).collect::<Result<_>>()?;
        lattice::run_searches(&mut searches, Goal::Every, scorer, drop)?;
        let finish = |(at, search): (usize, WindowSearch)| {
            let candidates = search.candidates();
            let error = match checked[at / self.cases.count()] {
                true => surface_error(&pairs[at], &candidates, settings)?,
                false => 0.0,
            };
            Ok(Surface { candidates, error })
        };
        searches.into_par_iter().enumerate().map(finish).collect()
    }

    /// Runs the first round of these pairs' searches on this device, only so that it can be timed.
    pub(super) fn race(&self, overlaps: &[Overlap], gpu: Option<&Gpu>) -> Result<()> {
        let problems = overlaps.iter().map(|overlap| self.problems(overlap));
        let problems: Vec<_> = problems.collect::<Result<_>>()?;
        let walk = |problem| Pair::new(problem, self.settings.resolution);
        let pairs: Vec<Pair> = problems.iter().flatten().map(walk).collect();
        let search = |pair| WindowSearch::from_settings(pair, &self.scoring.grid, self.settings);
        let mut searches: Vec<WindowSearch> = pairs.iter().map(search).collect::<Result<_>>()?;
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

/// The winner's figures, from the ladder on the CPU whatever found it.
fn figures(pair: &Pair, found: &BestBand, ladder: Scorer) -> Result<Winner> {
    let (target, band) = (found.target, found.band);
    let (score, trades) = if found.is_one_asset() || pair.steps.is_still() {
        let (value, error) = (found.score.value, ROUNDING);
        (pair.with_model_error(Score { value, error }), 0.0)
    } else if band == 0.0 || band >= target.min(1.0 - target) - 2.0 * TOUCH {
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
