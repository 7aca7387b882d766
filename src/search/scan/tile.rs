//! The best policy for each of some pairs of a universe.

use std::time::Instant;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::gpu::Processor;
use crate::policy::{Cost, TOUCH};
use crate::problem::{Method, Problem, Settings};
use crate::score::pair::Pair;
use crate::score::{Goal, ROUNDING, Rule, Score, Scorer};
use crate::search::best::{self, Found, Search};
use crate::search::grid::Grid;
use crate::search::pair::{find, scorer};
use crate::{Error, Result};
use driftband_read::Universe;

/// The host memory that the pairs in one GPU batch may take, roughly.
const BATCH_BYTES: usize = 48 << 20;

/// One pair's result. Checkpoints store it, so its fields are part of their format.
#[derive(
    Clone, Copy, Debug, PartialEq, Serialize, Deserialize, bytemuck::Pod, bytemuck::Zeroable,
)]
#[repr(C)]
pub(crate) struct Row {
    /// Indices into the universe.
    pub pair: [u32; 2],
    pub periods: u32,
    pub candidates: u32,
    pub target: f64,
    pub band: f64,
    /// These four are yearly.
    pub growth: f64,
    pub gain: f64,
    pub trades: f64,
    pub error: f64,
}

/// The results for some pairs.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Tile {
    pub rows: Vec<Row>,
    /// The faulty pairs, each with its fault.
    pub skipped: Vec<([u32; 2], String)>,
    pub seconds: f64,
}

impl Tile {
    pub fn len(&self) -> usize {
        self.rows.len() + self.skipped.len()
    }
}

pub(crate) struct Scanner<'a> {
    universe: &'a Universe,
    settings: &'a Settings,
    /// For every asset of the universe.
    pub cost: Cost,
    pub processor: Processor,
    /// About how many candidates a pair has.
    candidates: usize,
}

impl<'a> Scanner<'a> {
    /// `pairs` is the size of the whole job, by which `auto` chooses a device.
    pub fn new(universe: &'a Universe, settings: &'a Settings, pairs: usize) -> Result<Self> {
        if matches!(settings.method, Method::Recursion | Method::Simulate)
            || settings.horizon.is_some()
        {
            return Err(Error::Usage("scan ranks pairs by long-run growth: use --method ladder, power or dense, with no horizon".into()));
        }
        settings.band_for(&settings.target_for(2)?.unwrap_or(vec![0.5; 2]))?;
        scorer(settings, None)?;
        let cost = settings.cost_for(universe.names().len(), universe.cash())?;
        let processor = Processor::new(settings.device)?;
        let candidates = settings.grid.map_or(400, |(targets, bands)| {
            targets as usize * bands as usize / 2
        });
        // A candidate takes the ladder about a tenth of a microsecond, and power iteration far more.
        let each = if settings.method == Method::Power {
            1e-4
        } else {
            1e-7
        };
        processor.gpu_for(each * candidates as f64 * pairs as f64);
        Ok(Self {
            universe,
            settings,
            cost,
            processor,
            candidates,
        })
    }

    pub fn tile(&self, pairs: &[[u32; 2]]) -> Result<Tile> {
        let started = Instant::now();
        let results: Vec<Result<Row>> =
            if self.settings.method != Method::Dense && self.processor.gpu_for(0.0).is_some() {
                let outcomes = if self.settings.chosen_independent() {
                    1 << 17
                } else {
                    self.universe.longest()
                };
                let size = (BATCH_BYTES / (48 * outcomes + 160 * self.candidates)).max(1);
                // Two batches at a time: the host prepares or checks one while the device scores the other.
                let rounds = pairs.chunks(2 * size).map(|round| {
                    round
                        .par_chunks(size)
                        .map(|batch| self.together(batch))
                        .collect()
                });
                rounds
                    .collect::<Result<Vec<Vec<_>>>>()?
                    .into_iter()
                    .flatten()
                    .flatten()
                    .collect()
            } else {
                pairs
                    .par_iter()
                    .with_max_len(8)
                    .map(|&pair| self.alone(pair, None))
                    .collect()
            };
        let mut tile = Tile::default();
        for (&pair, result) in pairs.iter().zip(results) {
            match result {
                Ok(row) => tile.rows.push(row),
                Err(Error::Data(fault)) => tile.skipped.push((pair, fault)),
                Err(other) => return Err(other),
            }
        }
        tile.seconds = started.elapsed().as_secs_f64();
        Ok(tile)
    }

    fn problem(&self, pair: [u32; 2]) -> Result<(Problem, usize)> {
        self.settings.progress.check()?;
        let assets = pair.map(|asset| asset as usize);
        let history = self.universe.align(&assets)?;
        Ok((
            Problem::from_history(&history, self.settings, self.cost.among(&assets))?,
            history.periods(),
        ))
    }

    fn alone(&self, assets: [u32; 2], processor: Option<&Processor>) -> Result<Row> {
        let solve = || {
            let (problem, periods) = self.problem(assets)?;
            let pair = Pair::new(&problem, self.settings.resolution);
            let progress = &self.settings.progress.nested();
            let found = find(
                &pair,
                self.settings,
                Scorer {
                    progress,
                    ..scorer(self.settings, processor)?
                },
            )?;
            self.row(assets, periods, &pair, &found)
        };
        let row = solve();
        self.settings.progress.advance(1)?;
        match row {
            // On the CPU, a score that will not converge is this pair's fault alone.
            Err(Error::Check(fault)) if processor.is_none() => Err(Error::Data(fault)),
            row => row,
        }
    }

    /// Searches many pairs in step, so that each dispatch holds them all.
    fn together(&self, pairs: &[[u32; 2]]) -> Result<Vec<Result<Row>>> {
        let settings = self.settings;
        let problems: Vec<Result<(Problem, usize)>> =
            pairs.par_iter().map(|&pair| self.problem(pair)).collect();
        let solve = || {
            let sound: Vec<_> = pairs
                .iter()
                .zip(&problems)
                .filter_map(|(&assets, problem)| Some((assets, problem.as_ref().ok()?)))
                .collect();
            let Some((_, (first, _))) = sound.first() else {
                return Ok(Vec::new());
            };
            let grid = Grid::new(first, settings)?;
            let walks: Vec<Pair> = sound
                .par_iter()
                .map(|(_, (problem, _))| Pair::new(problem, settings.resolution))
                .collect();
            let mut searches: Vec<Search> = walks
                .par_iter()
                .map(|pair| Search::usual(pair, &grid, settings))
                .collect::<Result<_>>()?;
            let progress = &settings.progress.nested();
            best::run(
                &mut searches,
                Goal::Best,
                Scorer {
                    progress,
                    ..scorer(settings, Some(&self.processor))?
                },
                drop,
            )?;
            let rows = sound.par_iter().zip(&walks).zip(searches);
            rows.map(|((&(assets, &(_, periods)), pair), search)| {
                self.row(assets, periods, pair, &search.found)
            })
            .collect()
        };
        match solve() {
            // Some pair is too large for the method: take them one by one to find which.
            Err(Error::Data(_)) => Ok(pairs
                .iter()
                .map(|&pair| self.alone(pair, Some(&self.processor)))
                .collect()),
            rows => {
                let mut rows = rows?.into_iter();
                settings.progress.advance(pairs.len() as u64)?;
                Ok(problems
                    .into_iter()
                    .filter_map(|problem| problem.map(|_| rows.next()).transpose())
                    .collect())
            }
        }
    }

    /// The winner's figures, from the ladder on the CPU whatever found it.
    fn row(&self, assets: [u32; 2], periods: usize, pair: &Pair, found: &Found) -> Result<Row> {
        let (market, progress) = (&pair.problem.market, &self.settings.progress.nested());
        let alone = pair.steps.base.max(market.alone(1, pair.problem.theta()));
        let (score, trades) = if found.is_one_asset() || pair.steps.is_still() {
            (
                pair.with_model_error(Score {
                    error: ROUNDING,
                    ..found.score
                }),
                0.0,
            )
        } else if found.band == 0.0
            || found.band >= found.target.min(1.0 - found.target) - 2.0 * TOUCH
        {
            // Limiting cases, which the quick route below does not know.
            let rating = pair.rate(found.target, found.band, Scorer::ladder(progress))?;
            (rating.score, rating.habits.trades)
        } else {
            let (rule, ladder) = (
                Rule::new(found.target, found.band),
                Scorer::ladder(progress),
            );
            (
                pair.score_from(&rule, ladder, pair.search_resolution() / 2.0)?,
                pair.trades(&rule, ladder)?,
            )
        };
        if !(score.value + score.error + trades + alone).is_finite() {
            return Err(Error::Data(
                "the score overflowed; lower --risk-aversion, or look for a bad price".into(),
            ));
        }
        let year = market.periods_per_year;
        Ok(Row {
            pair: assets,
            periods: periods as u32,
            candidates: found.candidates as u32,
            target: found.target,
            band: found.band,
            growth: score.value * year,
            gain: (score.value - alone) * year,
            trades: trades * year,
            error: score.error * year,
        })
    }
}
