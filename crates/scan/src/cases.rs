//! The cases of a sweep: every combination of its risk aversions, intervals, stops and costs.

use std::ops::Range;

use driftband_base::Result;
use driftband_base::options::names::SWEEP_CHECK_EVERY;
use driftband_model::policy::{Cost, Interval};
use driftband_model::problem::{Settings, periods_between_checks};
use driftband_read::Universe;

use super::ScanOptions;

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
    /// Named intervals are ordered, and all are checked, at these `periods_per_year`.
    pub fn new(
        universe: &Universe,
        periods_per_year: f64,
        settings: &Settings,
        options: &ScanOptions,
    ) -> Result<Self> {
        let cost = |settings: &Settings| {
            let (assets, cash) = (universe.names().len(), universe.cash());
            let account = settings.lasting_account_of(assets, cash, periods_per_year, 2)?;
            Ok(account.cost_in_shares())
        };
        // A side that names only some assets takes the swept cost for the others.
        let at_rate =
            |rate| cost(&(settings.clone().cost(vec![rate])).for_assets(universe.names())?);
        let numbers =
            |swept: &Option<Vec<f64>>, plain| swept.as_deref().map_or(vec![plain], ascending);
        Ok(Self {
            risk_aversions: numbers(
                &options.sweep_risk_aversion,
                settings.chosen_risk_aversion(),
            ),
            intervals: match &options.sweep_check_every {
                Some(swept) => lengthening(swept, periods_per_year)?,
                None => vec![settings.check_every.unwrap_or(Interval::Periods(1))],
            },
            stops: numbers(&options.sweep_rebalance_to, settings.chosen_rebalance_to()),
            costs: match options.swept() {
                Some(rates) => rates.into_iter().map(at_rate).collect::<Result<_>>()?,
                None => vec![cost(settings)?],
            },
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

    /// How far apart the numbers of two cases are that differ by one step of the risk aversion, the interval,
    /// the stop or the cost.
    pub fn strides(&self) -> [usize; 4] {
        let (costs, stops) = (self.costs.len(), self.stops.len());
        [
            costs * stops * self.intervals.len(),
            costs * stops,
            costs,
            1,
        ]
    }

    /// The cases that have the risk aversion at this place.
    pub fn at_risk_aversion(&self, place: usize) -> Range<usize> {
        let stride = self.strides()[0];
        place * stride..(place + 1) * stride
    }

    /// What a pair pays at each cost.
    pub fn costs_of(&self, pair: [u32; 2]) -> Vec<Cost> {
        let assets = pair.map(|asset| asset as usize);
        self.costs.iter().map(|cost| cost.among(&assets)).collect()
    }
}

/// Each value once.
fn ascending(values: &[f64]) -> Vec<f64> {
    // Adding zero turns -0 into 0.
    let mut values: Vec<f64> = values.iter().map(|value| value + 0.0).collect();
    values.sort_by(f64::total_cmp);
    values.dedup();
    values
}

/// Each length once, the shortest first. Of intervals that come to the same, a number of periods is kept, or
/// else the longest name, since the others are shorter than a period.
fn lengthening(intervals: &[Interval], periods_per_year: f64) -> Result<Vec<Interval>> {
    let keyed = |&interval: &Interval| {
        let periods = periods_between_checks(SWEEP_CHECK_EVERY, interval, periods_per_year)?;
        Ok((periods, interval.per_year().unwrap_or(0.0) as u32, interval))
    };
    let mut all: Vec<_> = intervals.iter().map(keyed).collect::<Result<_>>()?;
    all.sort_by_key(|&(periods, per_year, _)| (periods, per_year));
    all.dedup_by_key(|(periods, ..)| *periods);
    Ok(all.into_iter().map(|(.., interval)| interval).collect())
}

#[doc(hidden)]
impl ScanOptions {
    /// The costs of a sweep, each once, ascending.
    pub fn swept(&self) -> Option<Vec<f64>> {
        self.sweep_cost.as_deref().map(ascending)
    }
}
