//! What a report draws for one policy: its neighbours, how it trades, and how it depends on the fee.

mod landscape;

use driftband_base::{Error, Progress, Result};
use driftband_model::policy::{Cost, Interval, Policy, TOUCH};
use driftband_model::problem::{BASIS_POINT, Problem};
use driftband_score::engine::Evaluation;
use driftband_score::many::limits;
use driftband_score::mesh::Mesh;
use driftband_score::pair::Pair;
use driftband_score::{Rule, TradingStats, calendar, position, weight_at};
use driftband_search::flatness::{self, Point};
use driftband_search::lattice::{best_band, nearly_as_good};
use rayon::prelude::*;

pub(crate) use self::landscape::Landscape;
use crate::{Answer, CostModel, Data, Means, Method, Settings};

/// The fees for which the best band is found, in basis points.
const FEES: [f64; 8] = [1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 200.0];
/// The multiples of a larger portfolio's bands that are simulated.
const SCALES: [f64; 7] = [0.25, 0.35, 0.5, 0.7, 1.0, 1.4, 2.0];
/// An edge is moved until the rule gives up this much more, a year.
pub(crate) const FLATNESS_SHOWN: f64 = 5.0 * BASIS_POINT;
/// How many bands make the curve of cost against drift.
const CURVE_POINTS: i32 = 20;
/// The bins of the weight's histogram: odd, so that the target is in the middle of one.
const BINS: usize = 25;

/// Long-run figures, computed on the CPU. A part that does not apply is empty.
#[derive(Default)]
pub(crate) struct ChartData {
    /// Each asset's yearly volatility and score when held alone.
    pub alone: Vec<[f64; 2]>,
    /// The same volatility for the target's weights.
    pub volatility: f64,
    /// The score per period from which shortfalls are measured.
    pub ideal: f64,
    /// For two assets, what moving each edge gives up.
    pub edges: Option<[Vec<Point>; 2]>,
    pub landscape: Option<Landscape>,
    pub tradeoff: Option<Tradeoff>,
    /// The share of periods that start in each of some equal slices of the band, lowest weight first.
    pub occupancy: Option<Vec<f64>>,
    pub by_fee: Option<Vec<BestBand>>,
    /// For more than two assets, the figures with every edge multiplied by each of a few numbers.
    pub scaled: Option<Vec<(f64, Evaluation)>>,
    /// Why a part that applies could not be computed.
    pub omitted: Vec<String>,
}

/// What narrower and wider bands, and calendars, pay and how far they stray.
pub(crate) struct Tradeoff {
    pub own: Option<TradingStats>,
    pub bands: Vec<(f64, TradingStats)>,
    pub calendars: Vec<(Interval, TradingStats)>,
}

pub(crate) struct BestBand {
    /// The higher of the two fees, or the linear rate.
    pub fee: f64,
    pub band: f64,
    pub nearly_as_good: [f64; 2],
}

impl ChartData {
    /// `data` and `settings` are those that gave the answer.
    pub fn gather(data: &Data, settings: &Settings, answer: &Answer) -> Result<Self> {
        if data.assets() != answer.assets {
            return Err(Error::Usage(
                "a report needs the data and the settings that gave its answer".into(),
            ));
        }
        settings.run(|| {
            settings.progress.begin("drawing", 0);
            let (problem, _) = Problem::new(data, settings)?;
            let (market, year) = (&problem.market, problem.market.periods_per_year);
            let covariance = market.covariance();
            let alone = |at: usize| {
                let volatility = (year * covariance[(at, at)].max(0.0)).sqrt();
                [volatility, year * market.alone(at, problem.theta())]
            };
            let mut charts = Self {
                alone: (0..market.assets()).map(alone).collect(),
                volatility: problem.volatility(&answer.target),
                ideal: problem.ideal(&answer.target),
                ..Self::default()
            };
            let has_edges = answer.sole_asset().is_none() && answer.horizon.is_none();
            if market.assets() == 2 {
                if has_edges {
                    let progress = settings.progress.nested();
                    let curves = Mesh::new(&problem, None, &progress)
                        .and_then(|mesh| flatness::curves(&mesh, &answer.policy(), FLATNESS_SHOWN));
                    charts.edges = charts.attempt("how much the edges matter", curves)?;
                }
                if !answer.is_real_account {
                    charts.add_pair(&Pair::new(&problem, None), answer, settings)?;
                }
            } else if has_edges {
                charts.scaled = charts.attempt(
                    "narrower and wider bands",
                    scaled(&problem, &answer.policy(), settings),
                )?;
            }
            Ok(charts)
        })
    }

    fn add_pair(&mut self, pair: &Pair, answer: &Answer, settings: &Settings) -> Result<()> {
        if pair.steps.is_still() {
            return Ok(());
        }
        let (target, band) = (answer.target[0], answer.policy().narrowest_band());
        let progress = &settings.progress.nested();
        // Implied means make the holder's own target the best, so a map of targets would only flatter it.
        if pair.problem.means != Some(Means::Implied) {
            self.landscape = self.attempt(
                "the map of targets and bands",
                Landscape::around(pair, target, band, settings),
            )?;
        }
        if answer.sole_asset().is_some() {
            return Ok(());
        }
        let is_closed = band < target.min(1.0 - target) - TOUCH;
        let own = Some(Rule::new(target, band)).filter(|_| is_closed);
        self.tradeoff =
            self.attempt("cost against drift", tradeoff(pair, target, own, progress))?;
        if let Some(rule) = own.filter(|_| band > 0.0) {
            self.occupancy =
                self.attempt("where the weight spends its time", occupancy(pair, &rule))?;
        }
        self.by_fee = self.attempt("the best band for each fee", by_fee(pair, target, progress))?;
        Ok(())
    }

    /// An answer is not lost because a chart of its surroundings runs into a limit.
    fn attempt<T>(&mut self, what: &str, part: Result<T>) -> Result<Option<T>> {
        match part {
            Err(Error::Data(cause) | Error::Check(cause)) => {
                self.omitted
                    .push(format!("the report leaves out {what}: {cause}"));
                Ok(None)
            }
            other => other.map(Some),
        }
    }
}

fn tradeoff(pair: &Pair, target: f64, own: Option<Rule>, progress: &Progress) -> Result<Tradeoff> {
    let Problem { market, cost, .. } = pair.problem;
    let every = |periods| Ok(calendar::rate(market, cost, 0.0, target, periods)?.1);
    let intervals: Vec<Interval> = driftband_search::calendars(pair.problem).collect();
    let calendars: Vec<(Interval, TradingStats)> = (intervals.into_par_iter())
        .map(|interval| Ok((interval, every(interval.periods(market.periods_per_year))?)))
        .collect::<Result<_>>()?;
    let stats = |rule: Rule| {
        progress.check()?;
        if rule.band == 0.0 {
            every(1)
        } else {
            Ok(pair.occupancy(&rule)?.stats)
        }
    };
    // Wide enough to stray as far as the laziest calendar, whose band would be about 2.5 times its drift.
    let strays = calendars
        .iter()
        .map(|(_, stats)| 3.0 * stats.squared_drift.sqrt());
    let widest = strays
        .fold(own.map_or(0.5, |rule| 1.6 * rule.band), f64::max)
        .max(0.01)
        .min(0.95 * target.min(1.0 - target));
    let bands = (1..=CURVE_POINTS)
        .into_par_iter()
        .map(|step| widest * (f64::from(step) / f64::from(CURVE_POINTS)).powi(2))
        .map(|band| Ok((band, stats(Rule::new(target, band))?)))
        .collect::<Result<_>>()?;
    Ok(Tradeoff {
        own: own.map(stats).transpose()?,
        bands,
        calendars,
    })
}

fn scaled(
    problem: &Problem,
    policy: &Policy,
    settings: &Settings,
) -> Result<Vec<(f64, Evaluation)>> {
    let settings = settings
        .clone()
        .method(Method::Simulate)
        .progress(settings.progress.nested());
    let times = |scale: f64| (scale, policy.scaled(scale));
    SCALES
        .into_par_iter()
        .map(times)
        .filter(|(_, policy)| problem.flow > 0.0 || limits::unchecked(policy).is_empty())
        .map(|(scale, policy)| {
            Ok((
                scale,
                driftband_search::estimate(problem, &policy, &settings)?,
            ))
        })
        .collect()
}

fn occupancy(pair: &Pair, rule: &Rule) -> Result<Vec<f64>> {
    let points = pair.occupancy(rule)?.weights;
    // Off a lattice each point stands for its whole cell. Counting it in one bin would draw ripples.
    let reach = match (&points[..], pair.steps.lattice) {
        ([first, second, ..], None) => 0.5 * (position(first.0) - position(second.0)).abs(),
        _ => 0.0,
    };
    let place = |weight: f64| {
        (BINS as f64 * (0.5 + 0.5 * (weight - rule.target) / rule.band))
            .clamp(0.0, BINS as f64 - 1e-6)
    };
    let mut bins = vec![0.0; BINS];
    for (weight, share) in points {
        let from = place(weight_at(position(weight) + reach));
        let to = place(weight_at(position(weight) - reach)).max(from + 1e-7);
        for (bin, total) in bins
            .iter_mut()
            .enumerate()
            .take(to as usize + 1)
            .skip(from as usize)
        {
            *total += share * (to.min(bin as f64 + 1.0) - from.max(bin as f64)) / (to - from);
        }
    }
    Ok(bins)
}

fn by_fee(pair: &Pair, target: f64, progress: &Progress) -> Result<Vec<BestBand>> {
    let (cost, rates) = (&pair.problem.cost, pair.problem.cost.rates());
    let own = rates.iter().copied().fold(0.0, f64::max);
    let others = FEES
        .iter()
        .map(|fee| fee * BASIS_POINT)
        .filter(|fee| (fee / own).ln().abs() > 0.1);
    let mut fees: Vec<f64> = others.chain(Some(own).filter(|&own| own > 0.0)).collect();
    fees.sort_by(f64::total_cmp);
    let best = |fee: f64| {
        // The fees keep their proportions. If all are zero, every asset but cash gets the new one.
        let rate = |(asset, rate): (usize, &f64)| match own > 0.0 {
            true => rate / own * fee,
            false if cost.cash == Some(asset) => 0.0,
            false => fee,
        };
        let cost = match cost.model() {
            CostModel::Linear => Cost::linear(fee),
            _ => Cost::exact(rates.iter().enumerate().map(rate).collect()),
        };
        let problem = Problem {
            cost,
            ..pair.problem.clone()
        };
        let pair = Pair {
            problem: &problem,
            ..pair.unpinned()
        };
        let band = best_band(&pair, target, progress)?;
        Ok(BestBand {
            fee,
            band,
            nearly_as_good: nearly_as_good(&pair, target, band, progress)?,
        })
    };
    fees.into_par_iter().map(best).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use driftband_read::ReadOptions;

    /// A nearly Brownian weight, for which the continuous theory is known.
    fn brownian() -> (Answer, ChartData) {
        let data = Data::binomial(0.004, &ReadOptions::default()).unwrap();
        let settings = Settings::default().target(vec![0.5]).band(vec![0.05]);
        let answer = crate::evaluate(&data, &settings).unwrap();
        let charts = ChartData::gather(&data, &settings, &answer).unwrap();
        (answer, charts)
    }

    #[test]
    fn a_brownian_weight_spends_its_time_in_a_triangle() {
        let bins = brownian().1.occupancy.unwrap();
        assert!((bins.iter().sum::<f64>() - 1.0).abs() < 1e-6);
        // The middle fifth of a triangle holds 1 − 0.8² of it.
        assert!(
            (bins[10..15].iter().sum::<f64>() - 0.36).abs() < 0.02,
            "{bins:?}"
        );
    }

    #[test]
    fn the_best_band_follows_the_cube_root_of_the_fee() {
        for best in brownian()
            .1
            .by_fee
            .unwrap()
            .iter()
            .filter(|best| best.fee <= 0.002)
        {
            let rule_of_thumb = (6.0 * 2.0 * best.fee / 16.0).cbrt();
            assert!(
                (best.band / rule_of_thumb - 1.0).abs() < 0.06,
                "{} at {}",
                best.band,
                best.fee
            );
        }
    }

    #[test]
    fn simulated_neighbours_agree_with_the_exact_chain() {
        let data = Data::read(
            &["tests/reference/markets/three.csv"],
            &ReadOptions::default(),
        )
        .unwrap();
        let settings = |band: f64| {
            Settings::default()
                .target(vec![0.4, 0.3, 0.3])
                .band(vec![band])
        };
        let answer = crate::evaluate(&data, &settings(0.05)).unwrap();
        let scaled = ChartData::gather(&data, &settings(0.05), &answer)
            .unwrap()
            .scaled
            .unwrap();
        assert_eq!(scaled.len(), SCALES.len());
        for (scale, Evaluation { stats, .. }) in scaled {
            let exact = crate::evaluate(&data, &settings(0.05 * scale)).unwrap();
            assert!(exact.simulation.is_none());
            assert!(
                (stats.cost / exact.cost_per_period - 1.0).abs() < 0.03,
                "{scale}"
            );
        }
    }

    #[test]
    fn the_charts_agree_with_the_answer() {
        let (answer, charts) = brownian();
        let map = charts.landscape.unwrap();
        let at = |values: &[f64], wanted: f64| {
            values
                .iter()
                .position(|value| (value - wanted).abs() < 1e-9)
                .unwrap()
        };
        let growth = map.growth[at(&map.targets, 0.5)][at(&map.bands, 0.05)];
        assert!((growth - answer.growth_per_year).abs() < 1e-9);
        assert!(
            (charts.tradeoff.unwrap().own.unwrap().cost / answer.cost_per_period - 1.0).abs()
                < 1e-9
        );
    }
}
