//! Pairs that take the search of `optimize` itself: any option, any method, either device.

use driftband_base::{Device, Result};
use driftband_gpu::{Gpu, Processor};
use driftband_model::market::Market;
use driftband_model::policy::{Account, TOUCH};
use driftband_model::problem::{Problem, Settings};
use driftband_score::pair::Pair;
use driftband_score::{Goal, ROUNDING, Rule, Score, Scorer};
use driftband_search::best::{self, Found, Search};
use driftband_search::{Candidate, horizon};
use rayon::prelude::*;

use super::overlap::Overlap;
use super::quick::Winner;
use super::scanner::Scanner;

/// Every candidate, and the largest error in a sample of them.
type Surveyed = (Vec<Candidate>, f64);

impl Scanner<'_> {
    /// The pair's problem at each cost. The market is estimated once.
    pub(super) fn problems(&self, overlap: &Overlap) -> Result<Vec<Problem>> {
        let market = Market {
            names: overlap
                .pair
                .map(|asset| self.panel.name(asset).to_owned())
                .into(),
            probabilities: vec![1.0 / overlap.periods as f64; overlap.periods],
            logs: overlap.fitted().map(<[f64]>::to_vec).into(),
            cash: overlap.cash,
            periods_per_year: self.panel.periods_per_year(overlap),
            estimated: true,
            error: 0.0,
        };
        let mut costs = self.costs_of(overlap.pair);
        let mut problems = vec![Problem::from_market(
            market,
            self.settings,
            costs.remove(0),
        )?];
        for cost in costs {
            problems.push(problems[0].clone().in_account(Account::plain(&cost, 2)));
        }
        Ok(problems)
    }

    /// Each of one pair's problems as a walk, which is binned once, at the resolution that `chosen` gives.
    pub(super) fn walks<'p>(
        &self,
        problems: &'p [Problem],
        chosen: impl Fn(&Pair) -> f64,
    ) -> Result<Vec<Pair<'p>>> {
        let mut pairs = vec![Pair::new(&problems[0], self.settings.resolution)];
        if problems.len() > 1 && !pairs[0].steps.is_still() {
            pairs[0].steps.walk(chosen(&pairs[0]))?;
        }
        for problem in &problems[1..] {
            pairs.push(Pair {
                problem,
                steps: pairs[0].steps.clone(),
                ..pairs[0]
            });
        }
        Ok(pairs)
    }

    /// The winner of each pair at each cost. All are searched in step, so that a dispatch holds them all.
    pub(super) fn search(
        &self,
        overlaps: &[&Overlap],
        processor: Option<&Processor>,
    ) -> Result<Vec<Winner>> {
        if let Some(periods) = self.settings.horizon {
            let all = self.over_horizon(overlaps, (periods, false), processor)?;
            return Ok(all.into_iter().map(|(winner, _)| winner).collect());
        }
        let (settings, progress) = (self.settings, &self.settings.progress.nested());
        let problems: Vec<_> =
            (overlaps.par_iter().map(|overlap| self.problems(overlap))).collect::<Result<_>>()?;
        let pairs = (problems.par_iter())
            .map(|problems| self.walks(problems, |pair| pair.search_resolution()));
        let pairs: Vec<Pair> = pairs
            .collect::<Result<Vec<_>>>()?
            .into_iter()
            .flatten()
            .collect();
        let mut searches: Vec<Search> = (pairs.par_iter())
            .map(|pair| Search::usual(pair, &self.grid, settings))
            .collect::<Result<_>>()?;
        let scorer = Scorer {
            solver: driftband_score::Solver::of(self.method),
            processor,
            progress,
        };
        best::run(&mut searches, Goal::Best, scorer, drop)?;
        (pairs.par_iter().zip(searches))
            .map(|(pair, search)| figures(pair, &search.found, Scorer::ladder(progress)))
            .collect()
    }

    /// The first round of these pairs' searches, on this device, for its time alone.
    pub(super) fn race(&self, overlaps: &[Overlap], gpu: Option<&Gpu>) -> Result<()> {
        let problems: Vec<_> =
            (overlaps.iter().map(|overlap| self.problems(overlap))).collect::<Result<_>>()?;
        let pairs: Vec<Pair> = (problems.iter().flatten())
            .map(|problem| Pair::new(problem, self.settings.resolution))
            .collect();
        let mut searches: Vec<Search> = (pairs.iter())
            .map(|pair| Search::usual(pair, &self.grid, self.settings))
            .collect::<Result<_>>()?;
        let scorer = Scorer {
            solver: driftband_score::Solver::of(self.method),
            processor: None,
            progress: &self.settings.progress.nested(),
        };
        scorer
            .score_on(gpu, &best::next_jobs(&mut searches), Goal::Best)
            .map(drop)
    }

    /// What `optimize --horizon` finds for each pair at each cost, and with `surface` every candidate.
    pub(super) fn over_horizon(
        &self,
        overlaps: &[&Overlap],
        (periods, surface): (usize, bool),
        processor: Option<&Processor>,
    ) -> Result<Vec<(Winner, Option<Surveyed>)>> {
        let settings = Settings {
            progress: self.settings.progress.nested(),
            surface,
            ..self.settings.clone()
        };
        let problems: Vec<_> =
            (overlaps.par_iter().map(|overlap| self.problems(overlap))).collect::<Result<_>>()?;
        let problems: Vec<Problem> = problems.into_iter().flatten().collect();
        let cpu = Processor::new(Device::Cpu, None)?;
        let all = horizon::search_each(&problems, periods, &settings, processor.unwrap_or(&cpu))?;
        let winners = problems.iter().zip(all).map(|(problem, (found, rating))| {
            let [first, second] = [0, 1].map(|asset| problem.market.alone(asset, problem.theta()));
            let target = found.best.target[0];
            let winner = Winner {
                target,
                band: found.best.narrowest_band(),
                candidates: found.candidates,
                score: rating.score,
                // One asset alone gains nothing, whatever the recursion's rounding.
                alone: match problem.target.is_none() && (target == 0.0 || target == 1.0) {
                    true => rating.score.value,
                    false => first.max(second),
                },
                trades: rating.stats.trades,
            };
            (winner, found.surface)
        });
        Ok(winners.collect())
    }
}

/// The winner's figures, from the ladder on the CPU whatever found it.
fn figures(pair: &Pair, found: &Found, ladder: Scorer) -> Result<Winner> {
    let (score, trades) = if found.is_one_asset() || pair.steps.is_still() {
        let score = Score {
            error: ROUNDING,
            ..found.score
        };
        (pair.with_model_error(score), 0.0)
    } else if found.band == 0.0 || found.band >= found.target.min(1.0 - found.target) - 2.0 * TOUCH
    {
        // Limiting cases, which the shorter route below does not know.
        let rating = pair.rate(found.target, found.band, ladder)?;
        (rating.score, rating.stats.trades)
    } else {
        let rule = Rule::new(found.target, found.band);
        (
            pair.score_from(&rule, ladder, pair.search_resolution() / 2.0)?,
            pair.trades(&rule, ladder)?,
        )
    };
    Ok(Winner {
        target: found.target,
        band: found.band,
        candidates: found.candidates,
        score,
        alone: (pair.steps.base).max(pair.problem.market.alone(1, pair.problem.theta())),
        trades,
    })
}
