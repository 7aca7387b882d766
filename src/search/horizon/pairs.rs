//! The best of a two-asset grid over a horizon.
//!
//! Each candidate costs a whole recursion, so unless the grid is cheap or asked for, the search
//! starts at the no-cost optimum and climbs, in strides that shrink to the grid's own.

use std::collections::BTreeMap;

use rayon::prelude::*;

use crate::Result;
use crate::gpu::{Device, Gpu, Processor};
use crate::market::Steps;
use crate::policy::Policy;
use crate::problem::Settings;
use crate::score::recursion::{FEWEST_STATES, Horizon, MOST_GPU_STATES, Size};
use crate::score::{ROUNDING, Rule};
use crate::search::answer::Candidate;
use crate::search::grid::Grid;

/// Without `--max-states`, candidates are merged down to this many states, and off a lattice are
/// exact up to four times as many.
const SEARCH_STATES: usize = 64;
/// Candidates that one core can score in about this many seconds are not worth saving.
const CHEAP_SECONDS: f64 = 2.0;
/// Targets scored on each side of the winner, when that is cheap.
const MARGIN: usize = 3;
/// How many of a surface's scores are compared with finer ones.
const SURFACE_SAMPLE: usize = 8;

/// A target's row of the grid, and a band's place in it.
type Place = (usize, usize);

/// The outcome of a search.
pub(super) struct Searched {
    pub best: Policy,
    pub candidates: usize,
    /// Every candidate, and the largest error in a sample of them.
    pub surface: Option<(Vec<Candidate>, f64)>,
}

struct Survey<'a> {
    horizon: Horizon<'a>,
    processor: &'a Processor,
    rows: Vec<&'a [Rule]>,
    scores: BTreeMap<Place, f64>,
}

pub(super) fn search(
    fine: Horizon,
    settings: &Settings,
    processor: &Processor,
) -> Result<Searched> {
    let (problem, theta) = (fine.problem, fine.problem.theta());
    let on_lattice = Steps::new(&problem.market, theta).lattice.is_some();
    let size = match settings.max_states {
        Some(_) => fine.size,
        None => Size {
            merged: SEARCH_STATES,
            ..fine.size.at_most(if on_lattice {
                usize::MAX
            } else {
                4 * SEARCH_STATES
            })
        },
    };
    let grid = Grid::new(problem, settings)?;
    let rules = grid.rules(&grid.whole());
    let mut survey = Survey {
        horizon: Horizon { size, ..fine },
        processor,
        rows: rules.chunk_by(|a, b| a.target == b.target).collect(),
        scores: BTreeMap::new(),
    };
    if settings.grid.is_some() || settings.surface || survey.is_cheap(rules.len()) {
        survey.visit(survey.whole(0..survey.rows.len()))?;
    } else {
        survey.ascend()?;
    }

    let alone = [1, 0].map(|asset| problem.market.alone(asset, theta));
    let corner = usize::from(alone[1] >= alone[0]);
    let (target, band) = match (survey.best(), &problem.target) {
        (Some(place), target)
            if target.is_some() || survey.scores[&place] > alone[corner] + ROUNDING =>
        {
            (survey.rule(place).target, survey.rule(place).band)
        }
        (_, Some(target)) => (target[0], 0.0),
        (_, None) => (corner as f64, 0.0),
    };
    let surface = || survey.surface(&rules, fine);
    Ok(Searched {
        best: Policy::pair(target, band, problem.rebalance_to),
        candidates: survey.scores.len(),
        surface: settings.surface.then(surface).transpose()?,
    })
}

impl Survey<'_> {
    fn rule(&self, (row, column): Place) -> Rule {
        self.rows[row][column]
    }

    fn is_cheap(&self, candidates: usize) -> bool {
        candidates as f64 * self.horizon.seconds_per_rule() < CHEAP_SECONDS
    }

    fn whole(&self, rows: std::ops::Range<usize>) -> Vec<Place> {
        let rows = rows.start..rows.end.min(self.rows.len());
        rows.flat_map(|row| (0..self.rows[row].len()).map(move |column| (row, column)))
            .collect()
    }

    /// The first of the best. Bands too wide to be reached in time all tie, and the narrowest wins.
    fn best(&self) -> Option<Place> {
        let top = self.scores.values().copied().reduce(f64::max)?;
        let mut scores = self.scores.iter();
        scores.find_map(|(&place, &score)| (score >= top - ROUNDING).then_some(place))
    }

    fn score(&self, rules: &[Rule], theta: f64) -> Result<Vec<f64>> {
        let seconds = rules.len() as f64 * self.horizon.seconds_per_rule();
        // Under `auto`, more states than a GPU keeps are work for the CPU.
        if self.horizon.size.merged > MOST_GPU_STATES {
            self.horizon.progress.begin("searching", rules.len() as u64);
            return self.horizon.score(None, rules, theta);
        }
        self.processor.trial(seconds, |gpu, share| {
            let quiet = Horizon {
                progress: &self.horizon.progress.nested(),
                ..self.horizon
            };
            let count = (share * rules.len() as f64).ceil() as usize;
            quiet
                .score(gpu, &rules[..count.min(rules.len())], theta)
                .map(drop)
        })?;
        self.processor.work(|gpu| {
            self.horizon.progress.begin("searching", rules.len() as u64);
            self.horizon.score(gpu, rules, theta)
        })
    }

    /// Scores those of the places that are new, and says whether there were any.
    fn visit(&mut self, mut places: Vec<Place>) -> Result<bool> {
        places.retain(|place| !self.scores.contains_key(place));
        places.sort_unstable();
        places.dedup();
        if places.is_empty() {
            return Ok(false);
        }
        let rules: Vec<Rule> = places.iter().map(|&place| self.rule(place)).collect();
        let scores = self.score(&rules, self.horizon.problem.theta())?;
        self.scores.extend(places.into_iter().zip(scores));
        Ok(true)
    }

    fn ascend(&mut self) -> Result<()> {
        let problem = self.horizon.problem;
        let centre = match &problem.target {
            Some(target) => target[0],
            None => problem.market.best_weights(problem.theta())[0],
        };
        let off = |row: &usize| (self.rows[*row][0].target - centre).abs();
        let nearest = (0..self.rows.len()).min_by(|a, b| off(a).total_cmp(&off(b)));
        // No band beats trading for free, so a corner there is the answer here.
        let Some(row) = nearest.filter(|_| 0.0 < centre && centre < 1.0) else {
            return Ok(());
        };
        let columns = std::iter::successors(Some(0), |column| Some(column + 1 + column / 3));
        let last = self.rows[row].len() - 1;
        let columns = columns.take_while(|&column| column < last).chain([last]);
        self.visit(columns.map(|column| (row, column)).collect())?;

        let mut stride = self.best().map_or(1, |(_, column)| (column / 6).max(1));
        while let Some(best) = self.best() {
            if self.visit(self.around(best, stride))? {
                continue;
            }
            if stride > 1 {
                stride = stride.div_ceil(3);
                continue;
            }
            // With few outcomes the score is jagged, and may have a higher peak nearby.
            let nearby = self.whole(best.0.saturating_sub(MARGIN)..best.0 + MARGIN + 1);
            if problem.market.estimated
                || !self.is_cheap(nearby.len() / 4)
                || !self.visit(nearby)?
            {
                break;
            }
        }
        Ok(())
    }

    /// The next target on each side, and two strides of bands.
    fn around(&self, (row, column): Place, stride: usize) -> Vec<Place> {
        let rows = row.saturating_sub(1)..self.rows.len().min(row + 2);
        let columns = (0..5).map(|step| (column + step * stride).saturating_sub(2 * stride));
        rows.flat_map(|row| {
            let last = self.rows[row].len() - 1;
            columns.clone().map(move |column| (row, column.min(last)))
        })
        .collect()
    }

    /// Every candidate, all of which have been scored, and the largest error in a sample.
    fn surface(&self, rules: &[Rule], fine: Horizon) -> Result<(Vec<Candidate>, f64)> {
        let problem = fine.problem;
        let growths: Vec<f64> = self.scores.values().copied().collect();
        let wealths = if problem.theta() == 1.0 || rules.is_empty() {
            growths.clone()
        } else {
            self.score(rules, 1.0)?
        };
        let point = |((rule, growth), wealth): ((&Rule, f64), f64)| Candidate {
            expected_wealth: Some((fine.periods as f64 * wealth).exp()),
            ..Candidate::new(rule.target, rule.band, growth)
        };
        let surface: Vec<Candidate> = rules.iter().zip(growths).zip(wealths).map(point).collect();

        // The sample leans toward narrow bands, which trade most.
        let mut by_band: Vec<&Candidate> = surface.iter().collect();
        by_band.sort_by(|a, b| a.band.total_cmp(&b.band));
        let pick = |at: usize| by_band.get(by_band.len() * at.pow(2) / (SURFACE_SAMPLE + 1).pow(2));
        let sample: Vec<_> = (1..=SURFACE_SAMPLE).filter_map(pick).collect();
        let policy =
            |point: &Candidate| Policy::pair(point.target, point.band, problem.rebalance_to);
        let units = sample.iter().map(|point| fine.units(&policy(point))).sum();
        fine.progress.begin("checking the surface", units);
        let error = |point: &&Candidate| {
            let score = fine.measure(&policy(point), problem.theta())?.score;
            Ok::<_, crate::Error>((score.value - point.growth_per_period).abs() + score.error)
        };
        let errors = sample.into_par_iter().map(error);
        let mut error = errors.try_reduce(|| 0.0, |a, b| Ok(a.max(b)))?;
        // A GPU merges from the first period, which moves a few rules that a sample would miss.
        if self.processor.device() == Device::Gpu {
            let size = self
                .horizon
                .size
                .at_most((self.horizon.size.merged / 2).max(FEWEST_STATES));
            let coarse = Horizon {
                size,
                progress: &fine.progress.nested(),
                ..self.horizon
            };
            let rough = self
                .processor
                .work(|gpu: Option<&Gpu>| coarse.score(gpu, rules, problem.theta()))?;
            let changes = surface
                .iter()
                .zip(rough)
                .map(|(point, rough)| point.growth_per_period - rough);
            error = changes.fold(error, |error, change| error.max(2.0 * change.abs()));
        }
        Ok((surface, error))
    }
}
