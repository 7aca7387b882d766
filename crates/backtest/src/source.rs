//! The histories that a backtest runs on: a portfolio's own, those of pairs, or sampled paths.

use std::collections::BTreeSet;

use driftband_base::options::names::PAIRS;
use driftband_base::{Error, Result};
use driftband_model::policy::Account;
use driftband_model::problem::{Data, Settings, check_asset_count};
use driftband_read::{History, Input, OutcomeTable, Universe, counted};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{BacktestOptions, Pairs, RunKind};

/// Every pair of 1,000 assets.
const MAX_PAIRS: usize = 500_000;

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

/// Refuses too few assets, or too many for one portfolio.
pub(super) fn check_assets(data: &Data, options: &BacktestOptions) -> Result<()> {
    if options.pairs.is_some() && data.assets().len() >= 2 {
        return Ok(());
    }
    check_asset_count(data.assets()).map_err(|error| match error {
        Error::Usage(message) => Error::Usage(format!(
            "{message}; to backtest pairs, give {PAIRS} all or {PAIRS} 10"
        )),
        other => other,
    })
}

impl<'a> Source<'a> {
    pub fn new(
        data: &'a Data,
        settings: &Settings,
        options: &BacktestOptions,
        train: usize,
    ) -> Result<Self> {
        let assets = data.assets().len();
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(settings.seed);
        Ok(match &data.input {
            Input::Outcomes(table) => Self::Paths {
                table,
                periods: train + options.chosen_periods(),
                seeds: (0..options.chosen_paths()).map(|_| rng.random()).collect(),
            },
            Input::Histories(universe) => {
                let (runs, kind) = match options.pairs {
                    None => (vec![(0..assets).collect()], RunKind::History),
                    Some(pairs) => (choose(pairs, assets, &mut rng)?, RunKind::Pairs),
                };
                Self::Portfolios {
                    universe,
                    runs,
                    kind,
                }
            }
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

    /// The account that holds all the assets.
    pub fn account(&self, settings: &Settings, periods_per_year: f64) -> Result<Account> {
        let (assets, cash) = match self {
            Self::Portfolios { universe, .. } => (universe.names().len(), universe.cash()),
            Self::Paths { table, .. } => (table.names.len(), table.cash),
        };
        let is_pairs = self.kind() == RunKind::Pairs;
        let held = if is_pairs { 2 } else { assets };
        settings.lasting_account_of(assets, cash, periods_per_year, held)
    }

    /// A run's part of the account that holds all the assets.
    pub fn account_in(&self, run: usize, whole: &Account) -> Account {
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
    let wanted = match pairs {
        Pairs::Random(wanted) => wanted,
        Pairs::All => all,
    };
    if wanted > all {
        return Err(Error::Usage(format!(
            "{PAIRS} {wanted} is too many: {assets} assets make {}, so give fewer, or all",
            counted(all, "pair")
        )));
    }
    if wanted > MAX_PAIRS {
        return Err(Error::Usage(format!(
            "that is {}, and {PAIRS} may be at most {MAX_PAIRS}: give a smaller number",
            counted(wanted, "pair")
        )));
    }
    if wanted == all {
        let with = |first| (first + 1..assets).map(move |second| vec![first, second]);
        return Ok((0..assets).flat_map(with).collect());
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
    let add = |probability: &f64| {
        total += probability;
        total
    };
    let cumulative: Vec<f64> = table.probabilities.iter().map(add).collect();
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let draw = |_| {
        // In (0, total], so that an outcome with no probability is never drawn.
        let point = (1.0 - rng.random::<f64>()) * total;
        cumulative.partition_point(|&below| below < point)
    };
    let outcomes: Vec<usize> = (0..periods).map(draw).collect();
    let drawn = |column: &Vec<f64>| outcomes.iter().map(|&outcome| column[outcome]).collect();
    History {
        names: table.names.clone(),
        relatives: table.relatives.iter().map(drawn).collect(),
        dates: None,
        start: None,
        periods_per_year: table.periods_per_year,
        cash: table.cash,
        notes: Vec::new(),
        warnings: Vec::new(),
    }
}
