//! The same questions, put to every method and device that can answer them.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::Method::{Dense, Ladder, Power, Recursion, Simulate};
use crate::{Data, Method, ReadOptions, Result, ScanOptions, Settings};

/// One question.
pub(super) struct Workload {
    pub name: &'static str,
    pub data: Data,
    pub settings: Settings,
    /// The first is the one that the others are compared with.
    pub methods: &'static [Method],
    pub ask: fn(&Data, &Settings) -> Result<Trial>,
}

/// One run of a workload.
pub(super) struct Trial {
    pub candidates: f64,
    pub seconds: f64,
    /// Yearly growth rates, in an order that does not depend on the method.
    pub scores: Vec<f64>,
}

pub(super) fn all() -> Result<Vec<Workload>> {
    let settings = || Settings::default().cost(vec![0.005]);
    Ok(vec![
        Workload {
            name: "binomial market, 19x20 grid",
            data: Data::binomial(0.1, &ReadOptions::default())?,
            settings: settings().grid(19, 20),
            methods: &[Ladder, Power, Dense],
            ask: every_candidate,
        },
        Workload {
            name: "one pair, 9x10 grid, resolution 0.5",
            data: stocks(2)?,
            settings: settings().grid(9, 10).resolution(0.5),
            methods: &[Ladder, Power, Dense],
            ask: every_candidate,
        },
        Workload {
            name: "one pair, 99x200 grid, resolution 4",
            data: stocks(2)?,
            settings: settings().grid(99, 200).resolution(4.0),
            methods: &[Ladder],
            ask: every_candidate,
        },
        Workload {
            name: "scan of 66 pairs",
            data: stocks(12)?,
            settings: settings(),
            methods: &[Ladder],
            ask: every_pair,
        },
        Workload {
            name: "binomial market, 50 periods",
            data: Data::binomial(0.1, &ReadOptions::default())?,
            settings: settings().grid(19, 20).horizon(50).max_states(64),
            methods: &[Recursion],
            ask: every_candidate,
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
        },
    ])
}

fn every_candidate(data: &Data, settings: &Settings) -> Result<Trial> {
    let answer = crate::optimize(data, &settings.clone().surface(true))?;
    let scores = answer
        .surface
        .iter()
        .map(|point| point.growth_per_period * answer.periods_per_year)
        .collect();
    Ok(Trial {
        candidates: answer.candidates as f64,
        seconds: answer.seconds,
        scores,
    })
}

fn one_policy(data: &Data, settings: &Settings) -> Result<Trial> {
    let answer = crate::evaluate(data, settings)?;
    Ok(Trial {
        candidates: answer.candidates as f64,
        seconds: answer.seconds,
        scores: vec![answer.growth_per_year],
    })
}

fn every_pair(data: &Data, settings: &Settings) -> Result<Trial> {
    let mut scan = crate::scan(data, settings, &ScanOptions::default().top(usize::MAX))?;
    scan.pairs
        .sort_by(|a, b| (&a.asset_a, &a.asset_b).cmp(&(&b.asset_a, &b.asset_b)));
    Ok(Trial {
        candidates: scan.candidates as f64,
        seconds: scan.seconds,
        scores: scan.pairs.iter().map(|pair| pair.growth_per_year).collect(),
    })
}

/// Ten synthetic years of daily price relatives, with a common factor and fat tails.
pub(super) fn stocks(count: usize) -> Result<Data> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut shock = || rng.random_range(-0.999_999..0.999_999_f64).atanh();
    let common: Vec<f64> = (0..2520).map(|_| 0.0003 + 0.01 * shock()).collect();
    let column = |asset: usize| {
        common
            .iter()
            .map(|x| (x + (0.018 + 0.002 * (asset % 6) as f64) * shock()).exp())
            .collect()
    };
    let names = (0..count).map(|asset| format!("S{asset}")).collect();
    Data::from_columns(
        names,
        None,
        (0..count).map(column).collect(),
        &ReadOptions::default().values(crate::Values::Relatives),
    )
}
