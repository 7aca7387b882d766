//! The cases of a sweep: every combination of its risk aversions, intervals, stops and costs.

use driftband_base::options::names::{COST, SWEEP_COST};
use driftband_base::{Error, Result};
use driftband_model::policy::{Cost, Interval};
use driftband_model::problem::Settings;
use driftband_read::Universe;

use super::ScanOptions;

/// The most costs in a sweep.
const MOST_COSTS: usize = 100;

/// Each axis ascends, and has one value unless it is swept. Cases are numbered with the cost changing
/// fastest, then the stop, the interval and the risk aversion, so that neighbours share the most work.
#[derive(Clone, Debug)]
pub struct Cases {
    pub risk_aversions: Vec<f64>,
    pub intervals: Vec<Interval>,
    pub stops: Vec<f64>,
    /// The fees of every asset, with any order fee as a share of wealth.
    pub costs: Vec<Cost>,
}

/// One combination.
#[derive(Clone, Copy, Debug)]
pub struct Case<'a> {
    pub risk_aversion: f64,
    pub check_every: Interval,
    pub rebalance_to: f64,
    pub cost: &'a Cost,
}

impl Cases {
    pub fn new(universe: &Universe, settings: &Settings, options: &ScanOptions) -> Result<Self> {
        Ok(Self {
            risk_aversions: vec![settings.chosen_risk_aversion()],
            intervals: vec![settings.check_every.unwrap_or(Interval::Periods(1))],
            stops: vec![settings.chosen_rebalance_to()],
            costs: costs(universe, settings, options)?,
        })
    }

    pub fn count(&self) -> usize {
        self.risk_aversions.len() * self.intervals.len() * self.stops.len() * self.costs.len()
    }

    pub fn get(&self, case: usize) -> Case<'_> {
        let (cost, rest) = (case % self.costs.len(), case / self.costs.len());
        let (stop, rest) = (rest % self.stops.len(), rest / self.stops.len());
        Case {
            risk_aversion: self.risk_aversions[rest / self.intervals.len()],
            check_every: self.intervals[rest % self.intervals.len()],
            rebalance_to: self.stops[stop],
            cost: &self.costs[cost],
        }
    }

    /// What a pair pays at each cost.
    pub fn costs_of(&self, pair: [u32; 2]) -> Vec<Cost> {
        let assets = pair.map(|asset| asset as usize);
        self.costs.iter().map(|cost| cost.among(&assets)).collect()
    }
}

fn costs(universe: &Universe, settings: &Settings, options: &ScanOptions) -> Result<Vec<Cost>> {
    let cost = |settings: &Settings| settings.cost_for(universe.names().len(), universe.cash());
    let Some(rates) = options.swept() else {
        return Ok(vec![cost(settings)?]);
    };
    if settings.cost.is_some() {
        return Err(Error::Usage(format!(
            "{SWEEP_COST} takes the place of {COST}: give only one of them"
        )));
    }
    if !(1..=MOST_COSTS).contains(&rates.len()) {
        return Err(Error::Usage(format!(
            "{SWEEP_COST} has {} costs: give 1 to {MOST_COSTS}",
            rates.len()
        )));
    }
    let at_rate = |rate| cost(&settings.clone().cost(vec![rate]));
    rates.into_iter().map(at_rate).collect()
}

#[doc(hidden)]
impl ScanOptions {
    /// The costs of a sweep, each once, ascending.
    pub fn swept(&self) -> Option<Vec<f64>> {
        let mut rates = self.sweep_cost.clone()?;
        rates.sort_by(f64::total_cmp);
        rates.dedup();
        Some(rates)
    }
}
