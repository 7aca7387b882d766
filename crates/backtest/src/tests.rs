//! The strategies against brute force, and the walk forward against look-ahead.

use driftband_base::Progress;
use driftband_model::ledger::{Ledger, grow};
use driftband_model::market::Market;
use driftband_model::policy::{Account, Check, Cost, Policy};
use driftband_read::{ReadOptions, Values};

use super::context::BacktestContext;
use super::options::Schedule;
use super::record::Record;
use super::*;

/// A seeded, undated daily history.
pub(super) fn history(seed: u64, assets: usize, periods: usize) -> History {
    let market = Market::random(seed, assets, periods);
    History {
        names: market.names,
        relatives: market
            .logs
            .iter()
            .map(|column| column.iter().map(|x| (3.0 * x).exp()).collect())
            .collect(),
        dates: None,
        start: None,
        periods_per_year: 252.0,
        cash: None,
        notes: Vec::new(),
        warnings: Vec::new(),
    }
}

fn data(history: &History) -> Data {
    let options = ReadOptions::default().values(Values::Relatives);
    Data::from_columns(
        history.names.clone(),
        None,
        history.relatives.clone(),
        &options,
    )
    .unwrap()
}

fn config(cost: &Cost, assets: usize) -> RunConfig {
    RunConfig {
        account: Account::plain(cost, assets),
        lots: Default::default(),
        delay: 0,
        risk_aversion: 1.0,
        target: None,
    }
}

fn final_wealth(record: Result<Record>) -> f64 {
    record.unwrap().performance.final_wealth
}

fn costs(assets: usize) -> [Cost; 2] {
    [
        Cost::exact([0.03, 0.002, 0.01][..assets].to_vec()),
        Cost::linear(0.04),
    ]
}

/// Follows each expert on its own: at every close one stays and one goes to each of `moves`.
fn every_expert(
    context: &BacktestContext,
    mut holdings: Vec<f64>,
    period: usize,
    age: usize,
    moves: &dyn Fn(&[f64]) -> Vec<Vec<f64>>,
) -> f64 {
    let Some(relatives) = context.rows().nth(period) else {
        return holdings.iter().sum();
    };
    grow(&mut holdings, relatives);
    let (chance, destinations) = (0.5 / age as f64, moves(&holdings));
    let moved = destinations.iter().map(|to| {
        let mut after = holdings.clone();
        context.on_paper(&mut Check::default(), &Policy::uniform(to, 0.0), &mut after);
        every_expert(context, after, period + 1, 1, moves) * chance / destinations.len() as f64
    });
    moved.sum::<f64>()
        + (1.0 - chance) * every_expert(context, holdings, period + 1, age + 1, moves)
}

#[test]
fn scrp_and_switching_equal_the_sum_over_every_set_of_dates() {
    // 18 periods are more cohorts than one vector holds.
    for (assets, periods) in [(2, 18), (3, 9)] {
        for cost in costs(assets) {
            let (history, progress) = (history(1, assets, periods), Progress::default());
            let config = config(&cost, history.names.len());
            let context = BacktestContext::new(&history, &config, &progress).unwrap();
            let equal = context.equal_weights();
            let exact = every_expert(&context, equal.clone(), 0, 1, &|_| vec![equal.clone()]);
            let found = final_wealth(cohorts::scrp(&context));
            assert!((found - exact).abs() < 1e-13, "scrp {cost:?}");

            let others = |holdings: &[f64]| {
                let empty = (0..assets).filter(|&asset| holdings[asset] == 0.0);
                empty.map(|asset| context.all_in(asset)).collect()
            };
            let from =
                |asset| equal[0] * every_expert(&context, context.all_in(asset), 0, 1, &others);
            let exact: f64 = (0..assets).map(from).sum();
            let found = final_wealth(cohorts::switching(&context));
            assert!((found - exact).abs() < 1e-13, "switching {cost:?}");
        }
    }
}

#[test]
fn a_mixture_of_pairs_is_the_mean_of_its_experts_under_the_check() {
    let by_side = Cost::by_side(&[0.01, 0.002], &[0.04, 0.02]);
    for (seed, cost) in (0..).zip(costs(2).into_iter().chain([by_side])) {
        let (history, progress) = (history(seed, 2, 400), Progress::default());
        let config = config(&cost, history.names.len());
        let context = BacktestContext::new(&history, &config, &progress).unwrap();
        for experts in [mixture::cover_experts(2), mixture::iyengar_experts()] {
            let alone = |expert: &Policy| {
                let mut holdings = expert.target.clone();
                for relatives in context.rows() {
                    grow(&mut holdings, relatives);
                    context.on_paper(&mut Check::default(), expert, &mut holdings);
                }
                holdings.iter().sum::<f64>() / experts.len() as f64
            };
            let mixed = final_wealth(mixture::of_policies(&context, Strategy::Cover, &experts));
            let exact: f64 = experts.iter().map(alone).sum();
            assert!((mixed / exact - 1.0).abs() < 1e-12, "{cost:?}");
        }
    }
}

#[test]
fn no_weights_on_a_fine_grid_beat_those_of_hindsight() {
    for (seed, assets) in (0..16).map(|seed| (seed, 2 + seed as usize % 2)) {
        let (history, progress) = (history(seed, assets, 150), Progress::default());
        let cost = Cost::exact(vec![0.002 * seed as f64; assets]);
        let config = config(&cost, history.names.len());
        let context = BacktestContext::new(&history, &config, &progress).unwrap();
        let wealth =
            |weights: &[f64]| final_wealth(runner::rival(&context, Strategy::EveryPeriod, weights));
        let best = wealth(&hindsight::best_constant_weights(&context).unwrap());
        for expert in mixture::cover_experts(assets) {
            assert!(
                wealth(&expert.target) <= best * (1.0 + 1e-7),
                "seed {seed}: {:?}",
                expert.target
            );
        }
    }
}

#[test]
fn splits_expand_or_slide() {
    let schedule = Schedule {
        train: 100,
        refit: 150,
        window: None,
    };
    assert_eq!(schedule.splits(400), [0..100, 0..250]);
    assert_eq!(
        Schedule {
            window: Some(120),
            ..schedule
        }
        .splits(401),
        [0..100, 130..250, 280..400]
    );
}

#[test]
fn later_prices_change_no_earlier_decision() {
    let settings = Settings::default()
        .cost(vec![0.005])
        .means(driftband_model::market::Means::Sample)
        .risk_aversion(4.0);
    let expanding = BacktestOptions::default().train(100).refit(50);
    for options in [expanding.clone(), expanding.window(80)] {
        let original = history(2, 2, 300);
        let before = backtest(&data(&original), &settings, &options).unwrap();
        // The first period that the fit at 200 must not see, and one in the middle of a stretch.
        for cut in [200, 222] {
            let mut changed = original.clone();
            changed.relatives[0][cut..]
                .iter_mut()
                .for_each(|x| *x *= 1.02);
            let after = backtest(&data(&changed), &settings, &options).unwrap();
            for (old, new) in before.fits.iter().zip(&after.fits) {
                assert_eq!(
                    (&old.target, &old.band) == (&new.target, &new.band),
                    old.period <= cut,
                    "fit at {}",
                    old.period
                );
            }
            for (old, new) in before
                .strategies
                .iter()
                .zip(&after.strategies)
                .filter(|(old, _)| !old.strategy.is_hindsight())
            {
                assert_eq!(
                    old.wealth[..=cut - 100],
                    new.wealth[..=cut - 100],
                    "{}",
                    old.strategy
                );
            }
            assert_eq!(
                before.weights[0][..=cut - 100],
                after.weights[0][..=cut - 100]
            );
        }
    }
}

#[test]
fn a_refit_trades_only_from_outside_the_new_band() {
    let mut history = history(0, 2, 4);
    history.relatives = vec![vec![1.5, 1.0, 1.0, 1.0], vec![1.0; 4]];
    let (cost, progress) = (Cost::linear(0.01), Progress::default());
    let config = config(&cost, history.names.len());
    let context = BacktestContext::new(&history, &config, &progress).unwrap();
    let decision = |end, target, band| Decision::new(0..end, Policy::pair(target, band, 0.0));
    // The weight of 0.6 is outside the first band just as the second takes over, and outside the third.
    let later = [
        Some(decision(11, 0.55, 0.1)),
        None,
        Some(decision(13, 0.3, 0.1)),
        None,
    ];
    let next = |ledger: &Ledger, _: &Decision| Ok(later[ledger.periods - 1].clone());
    let (record, log) = band::trade(&context, decision(10, 0.5, 0.05), true, next).unwrap();
    assert_eq!(
        log.trades
            .iter()
            .map(|trade| trade.period)
            .collect::<Vec<_>>(),
        [13]
    );
    assert!((record.performance.final_wealth - 1.25 * (1.0 - 0.01 * 0.3)).abs() < 1e-15);
}

#[test]
fn fees_come_out_of_the_portfolio_and_nothing_goes_negative() {
    for (seed, assets) in [(3, 2), (4, 3), (5, 5)] {
        let data = data(&history(seed, assets, 120));
        let policy = Settings::default()
            .target(vec![1.0 / assets as f64; assets])
            .band(vec![0.03])
            .rebalance_to(0.5);
        let run = |fee: f64| {
            backtest(
                &data,
                &policy.clone().cost(vec![fee]),
                &BacktestOptions::default().train(0),
            )
            .unwrap()
        };
        let (free, dear) = (run(0.0), run(0.5));
        assert!(dear.weights.iter().flatten().all(|&weight| weight > 0.0));
        for (free, dear) in free.strategies.iter().zip(&dear.strategies) {
            assert!(dear.wealth.iter().all(|&wealth| wealth > 0.0) && free.cost_per_year == 0.0);
            // In a mixture fees also change which experts have the money.
            if dear.strategy < Strategy::Cover {
                assert!(
                    (free.growth_per_year - dear.cost_per_year - dear.growth_per_year).abs()
                        < 1e-11,
                    "{}",
                    dear.strategy
                );
            }
        }
    }
}

#[test]
fn a_cancelled_backtest_stops() {
    let settings = Settings::default();
    settings.progress.cancel();
    let result = backtest(
        &data(&history(0, 3, 50)),
        &settings,
        &BacktestOptions::default().train(20).pairs(Pairs::All),
    );
    assert!(matches!(result, Err(Error::Interrupted)));
}
