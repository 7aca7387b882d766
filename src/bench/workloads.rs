//! The same questions, put to every method and device that can answer them.

use std::time::Instant;

use driftband_scan::scan_and_save;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::Method::{self, Dense, Ladder, Power, Recursion, Simulate};
use crate::{Data, ReadOptions, Result, ScanOptions, Settings};

/// The periods in a year of the synthetic stocks.
const DAYS: f64 = 252.0;

/// One question.
pub(super) struct Workload {
    pub name: &'static str,
    pub data: Data,
    pub settings: Settings,
    /// The first is the one that the others are compared with.
    pub methods: &'static [Method],
    pub ask: fn(&Data, &Settings) -> Result<Outcome>,
    /// Large enough to fill a GPU, and so too large for a software adapter.
    pub is_large: bool,
}

/// One run of a workload.
pub(super) struct Outcome {
    pub candidates: f64,
    pub seconds: f64,
    /// Yearly growth rates, in an order that does not depend on the method.
    pub scores: Vec<f64>,
}

/// Scans and sweeps come first, since a slow machine may not reach the end.
pub(super) fn all() -> Result<Vec<Workload>> {
    let settings = || Settings::default().cost(vec![0.005]);
    Ok(vec![
        Workload {
            name: "scan of 66 pairs",
            data: stocks(12)?,
            settings: settings(),
            methods: &[Ladder],
            ask: every_pair,
            is_large: false,
        },
        Workload {
            name: "scan of 44,850 pairs",
            data: stocks(300)?,
            settings: settings(),
            methods: &[Ladder],
            ask: every_pair,
            is_large: true,
        },
        Workload {
            name: "scan of 4,950 pairs, risk aversion 3, to the edge",
            data: stocks(100)?,
            settings: settings().risk_aversion(3.0).rebalance_to(1.0),
            methods: &[Ladder],
            ask: every_pair,
            is_large: true,
        },
        Workload {
            name: "sweep of 3 pairs, 19x20 grid, 3 costs",
            data: stocks(3)?,
            settings: Settings::default().grid(19, 20).resolution(4.0),
            methods: &[Ladder],
            ask: every_surface,
            is_large: false,
        },
        Workload {
            name: "sweep of 66 pairs, 99x200 grid, 3 costs",
            data: stocks(12)?,
            settings: Settings::default().grid(99, 200).resolution(4.0),
            methods: &[Ladder],
            ask: every_surface,
            is_large: true,
        },
        Workload {
            name: "binomial market, 19x20 grid",
            data: Data::binomial(0.1, &ReadOptions::default())?,
            settings: settings().grid(19, 20),
            methods: &[Ladder, Power, Dense],
            ask: every_candidate,
            is_large: false,
        },
        Workload {
            name: "one pair, 9x10 grid, resolution 0.5",
            data: stocks(2)?,
            settings: settings().grid(9, 10).resolution(0.5),
            methods: &[Ladder, Power, Dense],
            ask: every_candidate,
            is_large: false,
        },
        Workload {
            name: "one pair, 99x200 grid, resolution 4",
            data: stocks(2)?,
            settings: settings().grid(99, 200).resolution(4.0),
            methods: &[Ladder],
            ask: every_candidate,
            is_large: false,
        },
        Workload {
            name: "binomial market, 50 periods",
            data: Data::binomial(0.1, &ReadOptions::default())?,
            settings: settings().grid(19, 20).horizon(50).max_states(64),
            methods: &[Recursion],
            ask: every_candidate,
            is_large: false,
        },
        Workload {
            name: "five assets, to 0.5 bp a year",
            data: stocks(5)?,
            settings: settings()
                .target(vec![0.2; 5])
                .band(vec![0.03])
                .standard_error(5e-5),
            methods: &[Simulate],
            ask: one_policy,
            is_large: false,
        },
    ])
}

fn every_candidate(data: &Data, settings: &Settings) -> Result<Outcome> {
    let answer = crate::optimize(data, &settings.clone().surface(true))?;
    let per_period = answer.surface.iter().map(|point| point.growth_per_period);
    let scores = Vec::from_iter(per_period.map(|growth| growth * answer.periods_per_year));
    Ok(Outcome {
        candidates: answer.candidates as f64,
        seconds: answer.seconds,
        scores,
    })
}

fn one_policy(data: &Data, settings: &Settings) -> Result<Outcome> {
    let answer = crate::evaluate(data, settings)?;
    Ok(Outcome {
        candidates: answer.candidates as f64,
        seconds: answer.seconds,
        scores: vec![answer.growth_per_year],
    })
}

fn every_pair(data: &Data, settings: &Settings) -> Result<Outcome> {
    let started = Instant::now();
    let scan = crate::scan(data, settings, &ScanOptions::default())?;
    let seconds = started.elapsed().as_secs_f64();
    let mut pairs = scan.ranked().collect::<Result<Vec<_>>>()?;
    pairs.sort_by(|a, b| (&a.asset_a, &a.asset_b).cmp(&(&b.asset_a, &b.asset_b)));
    Ok(Outcome {
        candidates: scan.candidates as f64,
        seconds,
        scores: pairs.iter().map(|pair| pair.growth_per_year).collect(),
    })
}

/// All that `scan --surface` does but write the file.
fn every_surface(data: &Data, settings: &Settings) -> Result<Outcome> {
    let (started, mut scores) = (Instant::now(), Vec::new());
    let options = ScanOptions::default().sweep_cost(vec![0.001, 0.005, 0.02]);
    scan_and_save(data, settings, &options, |_, surfaces| {
        for batch in surfaces {
            let growths = batch?
                .into_iter()
                .flat_map(|surface| surface.growth_per_period);
            scores.extend(growths.map(|growth| growth * DAYS));
        }
        Ok(())
    })?;
    Ok(Outcome {
        candidates: scores.len() as f64,
        seconds: started.elapsed().as_secs_f64(),
        scores,
    })
}

/// Ten synthetic years of daily price relatives, with a common factor and fat tails.
pub(super) fn stocks(count: usize) -> Result<Data> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut shock = || rng.random_range(-0.999_999..0.999_999_f64).atanh();
    let common: Vec<f64> = (0..2520).map(|_| 0.0003 + 0.01 * shock()).collect();
    let column = |asset: usize| {
        let volatility = 0.018 + 0.002 * (asset % 6) as f64;
        Vec::from_iter(common.iter().map(|x| (x + volatility * shock()).exp()))
    };
    let names = (0..count).map(|asset| format!("S{asset}")).collect();
    let options = ReadOptions::default().values(crate::Values::Relatives);
    Data::from_columns(names, None, (0..count).map(column).collect(), &options)
}
