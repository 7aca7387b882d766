//! The best of a two-asset grid over a horizon.
//!
//! Each candidate costs a whole recursion, so unless the grid is cheap or asked for, the search
//! starts at the no-cost optimum and climbs, in strides that shrink to the grid's own. Many pairs
//! advance together, so that a GPU gets them in one batch.

use std::collections::BTreeMap;
use std::time::Instant;

use driftband_base::{Device, Result};
use driftband_gpu::{Gpu, Processor};
use driftband_model::market::Steps;
use driftband_model::policy::Policy;
use driftband_model::problem::Settings;
use driftband_score::engine::{Engine, HorizonEngine, Setup};
use driftband_score::recursion::{Horizon, MOST_GPU_STATES, Size};
use driftband_score::{ROUNDING, Rule};
use rayon::prelude::*;

use crate::candidate::{Candidate, sample_by_band};
use crate::lattice::Grid;
use crate::{Found, Surface};

/// Unless the settings limit the states, candidates are merged down to this many states, and off a lattice are
/// exact up to four times as many.
const SEARCH_STATES: usize = 64;
/// A grid that one core can score in about this many seconds is scored whole.
const CHEAP_SECONDS: f64 = 2.0;
/// Targets scored on each side of the winner, when that is cheap.
const MARGIN: usize = 3;
/// How many of a surface's scores are compared with finer ones.
const SURFACE_SAMPLE: usize = 8;

/// A target's row of the grid, and a band's place in it.
type Place = (usize, usize);

/// What a search does next.
#[derive(Clone, Copy)]
enum Stage {
    Everything,
    FirstRow,
    /// With the stride between bands, once it is known.
    Ascent(Option<usize>),
    Over,
}

struct PairSearch<'a> {
    horizon: Horizon<'a>,
    rows: Vec<&'a [Rule]>,
    scores: BTreeMap<Place, f64>,
    stage: Stage,
}

/// The best rule for each of some pairs that differ only in their markets and costs, with its surface if
/// the settings ask. A pair that `is_alone`, and not part of a scan, may have a cheap grid scored whole
/// unasked, and its surface has every band even if the rule is given.
pub fn search_pairs(engines: &[HorizonEngine], is_alone: bool) -> Result<Vec<Found>> {
    let Some(Setup {
        problem,
        settings,
        processor,
        ..
    }) = engines.first().map(Engine::setup)
    else {
        return Ok(Vec::new());
    };
    let cpu = Processor::new(Device::Cpu, None)?;
    let processor = processor.unwrap_or(&cpu);
    let pairs: Vec<Horizon> = engines.iter().map(|engine| engine.horizon).collect();
    let grid = if is_alone {
        Grid::of_surface
    } else {
        Grid::new
    };
    let (grid, theta) = (grid(problem, settings)?, problem.theta());
    let rules = grid.rules(&grid.whole());
    let start = |&fine| PairSearch::new(fine, &rules, settings, is_alone);
    let mut searches: Vec<PairSearch> = pairs.par_iter().map(start).collect();
    loop {
        let places: Vec<Vec<Place>> = searches.par_iter_mut().map(PairSearch::next).collect();
        if places.iter().all(Vec::is_empty) {
            break;
        }
        let wanted: Vec<Vec<Rule>> = (searches.iter().zip(&places))
            .map(|(search, places)| places.iter().map(|&place| search.rule(place)).collect())
            .collect();
        let tasks = searches.iter().zip(&wanted);
        let tasks: Vec<Task> = tasks
            .map(|(one, rules)| (one.horizon, &rules[..]))
            .collect();
        let scores = score(&tasks, theta, processor)?;
        for ((search, places), scores) in searches.iter_mut().zip(places).zip(scores) {
            search.scores.extend(places.into_iter().zip(scores));
        }
    }
    let found = |search: &PairSearch| Found::new(search.winner(), search.scores.len());
    let mut all: Vec<Found> = searches.iter().map(found).collect();
    if settings.surface {
        let tasks: Vec<Task> = searches
            .iter()
            .map(|one| (one.horizon, &rules[..]))
            .collect();
        let wealths = (theta != 1.0).then(|| score(&tasks, 1.0, processor));
        let mut wealths = wealths.transpose()?.into_iter().flatten();
        for ((found, search), fine) in all.iter_mut().zip(&searches).zip(pairs) {
            found.surface = Some(search.surface(&rules, wealths.next(), fine, processor)?);
            found.finished = Instant::now();
        }
    }
    Ok(all)
}

/// A pair, and some rules to score on it.
type Task<'a> = (Horizon<'a>, &'a [Rule]);

fn score(tasks: &[Task], theta: f64, processor: &Processor) -> Result<Vec<Vec<f64>>> {
    let score_on = |gpu: Option<&Gpu>, tasks: &[Task]| match gpu {
        Some(gpu) => Horizon::score_together(gpu, tasks, theta),
        None => (tasks.par_iter())
            .map(|(horizon, rules)| match rules {
                [] => Ok(Vec::new()),
                _ => horizon.score(None, rules, theta),
            })
            .collect(),
    };
    let (first, count) = (
        tasks[0].0,
        tasks.iter().map(|task| task.1.len() as u64).sum(),
    );
    let work = |gpu: Option<&Gpu>| {
        first.progress.begin("searching", count);
        score_on(gpu, tasks)
    };
    // Under `auto`, more states than a GPU keeps are work for the CPU.
    if first.size.merged > MOST_GPU_STATES || count == 0 {
        return work(None);
    }
    let seconds = |(horizon, rules): &Task| rules.len() as f64 * horizon.seconds_per_rule();
    processor.trial(tasks.iter().map(seconds).sum(), |gpu, share| {
        let progress = &first.progress.nested();
        let sample: Vec<Task> = (tasks.iter())
            .map(|&(horizon, rules)| {
                let count = (share * rules.len() as f64).ceil() as usize;
                (
                    Horizon {
                        progress,
                        ..horizon
                    },
                    &rules[..count.min(rules.len())],
                )
            })
            .collect();
        score_on(gpu, &sample).map(drop)
    })?;
    processor.work(work)
}

impl<'a> PairSearch<'a> {
    fn new(fine: Horizon<'a>, rules: &'a [Rule], settings: &Settings, is_alone: bool) -> Self {
        let steps = Steps::new(&fine.problem.market, fine.problem.theta());
        let exact = steps.lattice.map_or(4 * SEARCH_STATES, |_| usize::MAX);
        let size = match settings.max_states {
            Some(_) => fine.size,
            None => Size {
                merged: SEARCH_STATES,
                ..fine.size.at_most(exact)
            },
        };
        let mut search = Self {
            horizon: Horizon { size, ..fine },
            rows: rules.chunk_by(|a, b| a.target == b.target).collect(),
            scores: BTreeMap::new(),
            stage: Stage::FirstRow,
        };
        if settings.grid.is_some() || settings.surface || (is_alone && search.is_cheap(rules.len()))
        {
            search.stage = Stage::Everything;
        }
        search
    }

    /// The best of what was scored, or else the better asset alone.
    fn winner(&self) -> Policy {
        let problem = self.horizon.problem;
        let alone = [1, 0].map(|asset| problem.market.alone(asset, problem.theta()));
        let corner = usize::from(alone[1] >= alone[0]);
        let (target, band) = match (self.best(), &problem.target) {
            (Some(place), target)
                if target.is_some() || self.scores[&place] > alone[corner] + ROUNDING =>
            {
                (self.rule(place).target, self.rule(place).band)
            }
            (_, Some(target)) => (target[0], 0.0),
            (_, None) => (corner as f64, 0.0),
        };
        Policy::pair(target, band, problem.rebalance_to)
    }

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

    /// The best place so far. Bands too wide to be reached in time all tie, and the narrowest wins.
    fn best(&self) -> Option<Place> {
        let top = self.scores.values().copied().reduce(f64::max)?;
        let mut scores = self.scores.iter();
        scores.find_map(|(&place, &score)| (score >= top - ROUNDING).then_some(place))
    }

    /// The places to score next, all of them new; none once the search is over.
    fn next(&mut self) -> Vec<Place> {
        loop {
            let (places, stage) = match (self.stage, self.best()) {
                (Stage::Everything, _) => (self.whole(0..self.rows.len()), Stage::Over),
                (Stage::FirstRow, _) => (self.first_row(), Stage::Ascent(None)),
                (Stage::Ascent(stride), Some(best)) => self.ascend(best, stride),
                (Stage::Ascent(_) | Stage::Over, _) => return Vec::new(),
            };
            self.stage = stage;
            if !places.is_empty() {
                return places;
            }
        }
    }

    /// Bands in widening steps, for the target that is best at no cost.
    fn first_row(&self) -> Vec<Place> {
        let problem = self.horizon.problem;
        let centre = match &problem.target {
            Some(target) => target[0],
            None => problem.market.best_weights(problem.theta())[0],
        };
        let off = |row: &usize| (self.rows[*row][0].target - centre).abs();
        let nearest = (0..self.rows.len()).min_by(|a, b| off(a).total_cmp(&off(b)));
        // No band beats trading for free, so a corner there is the answer here.
        let Some(row) = nearest.filter(|_| 0.0 < centre && centre < 1.0) else {
            return Vec::new();
        };
        let columns = std::iter::successors(Some(0), |column| Some(column + 1 + column / 3));
        let last = self.rows[row].len() - 1;
        let columns = columns.take_while(|&column| column < last).chain([last]);
        columns.map(|column| (row, column)).collect()
    }

    fn ascend(&self, best: Place, stride: Option<usize>) -> (Vec<Place>, Stage) {
        let new = |mut places: Vec<Place>| {
            places.retain(|place| !self.scores.contains_key(place));
            places.sort_unstable();
            places.dedup();
            places
        };
        let stride = stride.unwrap_or((best.1 / 6).max(1));
        let around = new(self.around(best, stride));
        if !around.is_empty() {
            return (around, Stage::Ascent(Some(stride)));
        } else if stride > 1 {
            return (around, Stage::Ascent(Some(stride.div_ceil(3))));
        }
        // With few outcomes the score is jagged, and may have a higher peak nearby.
        let nearby = self.whole(best.0.saturating_sub(MARGIN)..best.0 + MARGIN + 1);
        let is_worth = !self.horizon.problem.market.estimated && self.is_cheap(nearby.len() / 4);
        match new(nearby) {
            nearby if is_worth && !nearby.is_empty() => (nearby, Stage::Ascent(Some(1))),
            _ => (Vec::new(), Stage::Over),
        }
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

    /// Every candidate, all of which have been scored, and the largest error in a sample. Without
    /// `wealths` the scores themselves are at `θ = 1`.
    fn surface(
        &self,
        rules: &[Rule],
        wealths: Option<Vec<f64>>,
        fine: Horizon,
        processor: &Processor,
    ) -> Result<Surface> {
        let problem = fine.problem;
        let growths: Vec<f64> = self.scores.values().copied().collect();
        let wealths = wealths.unwrap_or_else(|| growths.clone());
        let point = |((rule, growth), wealth): ((&Rule, f64), f64)| Candidate {
            expected_wealth: Some((fine.periods as f64 * wealth).exp()),
            ..Candidate::new(rule.target, rule.band, growth)
        };
        let surface: Vec<Candidate> = rules.iter().zip(growths).zip(wealths).map(point).collect();

        let sample = sample_by_band(surface.iter().collect(), 1..SURFACE_SAMPLE + 1);
        let policy =
            |point: &Candidate| Policy::pair(point.target, point.band, problem.rebalance_to);
        let units = sample.iter().map(|point| fine.units(&policy(point))).sum();
        fine.progress.begin("checking the surface", units);
        let error = |point: &Candidate| {
            let score = fine.measure(&policy(point), problem.theta())?.score;
            Ok::<_, driftband_base::Error>(
                (score.value - point.growth_per_period).abs() + score.error,
            )
        };
        let errors = sample.into_par_iter().map(error);
        let mut error = errors.try_reduce(|| 0.0, |a, b| Ok(a.max(b)))?;
        // A GPU merges from the first period, which moves a few rules that a sample would miss.
        if processor.device() == Device::Gpu {
            // Compare with twice the states if they fit, since passes with fewer may all err alike.
            let own = self.horizon.size;
            let fits = 2 * own.merged <= MOST_GPU_STATES;
            let merged = if fits { 2 * own.merged } else { own.merged / 2 };
            let size = Size { merged, ..own };
            let other = Horizon {
                size,
                progress: &fine.progress.nested(),
                ..self.horizon
            };
            let again =
                processor.work(|gpu: Option<&Gpu>| other.score(gpu, rules, problem.theta()))?;
            let changes = surface
                .iter()
                .zip(again)
                .map(|(point, again)| point.growth_per_period - again);
            error = changes.fold(error, |error, change| error.max(2.0 * change.abs()));
        }
        Ok(Surface {
            candidates: surface,
            error,
        })
    }
}
