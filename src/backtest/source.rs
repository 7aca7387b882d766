//! The histories that a backtest runs on: a portfolio's own, those of pairs, or sampled paths.

use std::collections::BTreeSet;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{BacktestOptions, Pairs, RunKind};
use crate::policy::Cost;
use crate::problem::{Data, Settings, check_asset_count};
use crate::{Error, Result};
use driftband_read::{History, Input, OutcomeTable, Universe, counted};

/// Every pair of 1,000 assets.
const MOST_PAIRS: usize = 500_000;

pub(super) enum Source<'a> {
    /// Each run is some of the universe's assets.
    Portfolios {
        universe: &'a Universe,
        runs: Vec<Vec<usize>>,
        kind: RunKind,
    },
    /// Each run has a seed of its own, so that it is the same whatever else is run.
    Paths {
        table: &'a OutcomeTable,
        periods: usize,
        seeds: Vec<u64>,
    },
}

impl<'a> Source<'a> {
    pub fn new(
        data: &'a Data,
        settings: &Settings,
        options: &BacktestOptions,
        train: usize,
    ) -> Result<Self> {
        let names = data.assets();
        if options.pairs.is_none() || names.len() < 2 {
            check_asset_count(names).map_err(|error| match error {
                Error::Usage(message) => Error::Usage(format!(
                    "{message}; to backtest pairs, give --pairs all or --pairs 10"
                )),
                other => other,
            })?;
        }
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(settings.seed);
        Ok(match (&data.input, options.pairs) {
            (Input::Outcomes(table), _) => Self::Paths {
                table,
                periods: train + options.chosen_periods(),
                seeds: (0..options.chosen_paths()).map(|_| rng.random()).collect(),
            },
            (Input::Histories(universe), None) => Self::Portfolios {
                universe,
                runs: vec![(0..names.len()).collect()],
                kind: RunKind::History,
            },
            (Input::Histories(universe), Some(pairs)) => Self::Portfolios {
                universe,
                runs: choose(pairs, names.len(), &mut rng)?,
                kind: RunKind::Pairs,
            },
        })
    }

    pub fn kind(&self) -> RunKind {
        match self {
            Self::Portfolios { kind, .. } => *kind,
            Self::Paths { .. } => RunKind::Paths,
        }
    }

    pub fn runs(&self) -> usize {
        match self {
            Self::Portfolios { runs, .. } => runs.len(),
            Self::Paths { seeds, .. } => seeds.len(),
        }
    }

    /// The cost of trading all the assets.
    pub fn cost(&self, settings: &Settings) -> Result<Cost> {
        match self {
            Self::Portfolios { universe, .. } => {
                settings.cost_for(universe.names().len(), universe.cash())
            }
            Self::Paths { table, .. } => settings.cost_for(table.names.len(), table.cash),
        }
    }

    /// A run's part of the cost of trading all the assets.
    pub fn cost_in(&self, run: usize, whole: &Cost) -> Cost {
        match self {
            Self::Portfolios { runs, .. } => whole.among(&runs[run]),
            Self::Paths { .. } => whole.clone(),
        }
    }

    pub fn names(&self, run: usize) -> Vec<String> {
        match self {
            Self::Portfolios { universe, runs, .. } => runs[run]
                .iter()
                .map(|&asset| universe.names()[asset].clone())
                .collect(),
            Self::Paths { table, .. } => table.names.clone(),
        }
    }

    pub fn history(&self, run: usize) -> Result<History> {
        match self {
            Self::Portfolios { universe, runs, .. } => universe.align(&runs[run]),
            Self::Paths {
                table,
                periods,
                seeds,
            } => Ok(sample(table, *periods, seeds[run])),
        }
    }
}

/// Different pairs, in the order of the assets.
fn choose(pairs: Pairs, assets: usize, rng: &mut Xoshiro256PlusPlus) -> Result<Vec<Vec<usize>>> {
    let all = assets * (assets - 1) / 2;
    let wanted = if let Pairs::Random(wanted) = pairs {
        wanted
    } else {
        all
    };
    if wanted > all {
        return Err(Error::Usage(format!(
            "--pairs {wanted} is too many: {assets} assets make {}, so give fewer, or all",
            counted(all, "pair")
        )));
    }
    if wanted > MOST_PAIRS {
        return Err(Error::Usage(format!(
            "that is {}, and --pairs may be at most {MOST_PAIRS}: give a smaller number",
            counted(wanted, "pair")
        )));
    }
    if wanted == all {
        return Ok((0..assets)
            .flat_map(|first| (first + 1..assets).map(move |second| vec![first, second]))
            .collect());
    }
    let mut chosen = BTreeSet::new();
    while chosen.len() < wanted {
        let [a, b] = [(); 2].map(|()| rng.random_range(0..assets as u64) as usize);
        if a != b {
            chosen.insert(vec![a.min(b), a.max(b)]);
        }
    }
    Ok(chosen.into_iter().collect())
}

/// Independent draws from a table.
fn sample(table: &OutcomeTable, periods: usize, seed: u64) -> History {
    let mut total = 0.0;
    let running = |probability: &f64| {
        total += probability;
        total
    };
    let cumulative: Vec<f64> = table.probabilities.iter().map(running).collect();
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let draw = |_| {
        // In (0, total], so that an outcome with no probability is never drawn.
        let point = (1.0 - rng.random::<f64>()) * total;
        cumulative.partition_point(|&below| below < point)
    };
    let outcomes: Vec<usize> = (0..periods).map(draw).collect();
    History {
        names: table.names.clone(),
        relatives: table
            .relatives
            .iter()
            .map(|column| outcomes.iter().map(|&outcome| column[outcome]).collect())
            .collect(),
        dates: None,
        start: None,
        periods_per_year: table.periods_per_year,
        cash: table.cash,
        notes: Vec::new(),
    }
}
