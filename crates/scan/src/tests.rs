//! Each accelerator and short cut of a scan, against the general way.

use driftband_base::Device;
use driftband_model::market::Means;
use driftband_model::policy::Interval;
use driftband_model::problem::{BASIS_POINT, FEWEST_PERIODS};
use driftband_read::{ReadOptions, Values};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::cluster::{self, Coordinator};
use super::overlap::Skip;
use super::panel::Panel;
use super::*;

/// A market with late listings, delistings, gaps, jumps, stale prices, a bad price and twins.
pub(crate) fn market(
    seed: u64,
    assets: usize,
    days: usize,
    options: &ReadOptions,
    as_returns: bool,
) -> Data {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut columns: Vec<Vec<f64>> = Vec::new();
    for asset in 0..assets {
        let (volatility, drift) = (rng.random_range(0.006..0.04), rng.random_range(-1e-3..1e-3));
        let (kind, mut price) = (rng.random_range(0..10), 100.0);
        let listed = match kind {
            0 | 1 => rng.random_range(1..days - 4)..days,
            2 => 0..rng.random_range(days / 3..days),
            _ => 0..days,
        };
        let mut value = |day: usize| {
            let mut relative = (drift + volatility * rng.random_range(-1.0..1.0_f64).atanh()).exp();
            match kind {
                3 if rng.random_bool(0.01) => relative *= rng.random_range(0.3..2.5),
                4 if rng.random_bool(0.4) => relative = 1.0,
                _ => {}
            }
            price *= relative;
            match (kind, if as_returns { relative } else { price }) {
                _ if !listed.contains(&day) => f64::NAN,
                (5, _) if rng.random_bool(0.03) => f64::NAN,
                _ if (asset, day) == (3, days / 4) => 0.0,
                (_, value) => value,
            }
        };
        let column = (0..days).map(&mut value).collect();
        columns.push(if asset % 7 == 6 {
            columns[asset - 5].clone()
        } else {
            column
        });
    }
    let names = (0..assets).map(|asset| format!("s{asset}")).collect();
    let dates = (0..days as i64)
        .map(|day| 86_400 * (16_440 + day / 5 * 7 + day % 5))
        .collect();
    let values = if as_returns {
        Values::Relatives
    } else {
        Values::Prices
    };
    Data::from_columns(names, Some(dates), columns, &options.clone().values(values)).unwrap()
}

fn on_cpu() -> Settings {
    Settings::default().device(Device::Cpu)
}

#[test]
fn a_pair_has_the_returns_that_alignment_gives() {
    let plain = ReadOptions::default;
    let readings = [
        plain(),
        plain().window(70),
        plain().cash(0.02).from("2015-03-02"),
    ];
    for (seed, (options, as_returns)) in (0..).zip(
        readings
            .iter()
            .flat_map(|options| [(options, false), (options, true)]),
    ) {
        let data = market(seed, 24, 160, options, as_returns);
        let (universe, assets) = (data.universe("scan").unwrap(), data.assets().len());
        let panel = Panel::new(universe, None).unwrap();
        for (a, b) in (0..assets).flat_map(|a| (a + 1..assets).map(move |b| (a, b))) {
            let history = universe.align(&[a, b]).ok();
            let history = history.filter(|history| history.periods() >= FEWEST_PERIODS);
            let (overlap, history) = match (panel.overlap([a as u32, b as u32]), history) {
                (Ok(overlap), Some(history)) => (overlap, history),
                (Err(Skip::TooFew | Skip::Faulty(_) | Skip::Other), None) => continue,
                (found, _) => panic!("{seed}: {a} and {b} give {:?}", found.err()),
            };
            assert_eq!(overlap.periods, history.periods(), "{seed}: {a} and {b}");
            assert_eq!(
                panel.periods_per_year(&overlap),
                history.periods_per_year,
                "{seed}: {a} and {b}"
            );
            for (logs, relatives) in overlap.fitted().into_iter().zip(&history.relatives) {
                let agree = |(log, relative): (&f64, &f64)| (log - relative.ln()).abs() < 1e-14;
                assert!(logs.iter().zip(relatives).all(agree), "{seed}: {a} and {b}");
            }
        }
    }
}

#[test]
fn the_quick_scan_finds_the_winners_of_the_general_search() {
    same_winners(&market(11, 9, 700, &ReadOptions::default(), false));
}

#[test]
fn the_quick_scan_does_so_on_short_histories_too() {
    same_winners(&market(12, 9, 90, &ReadOptions::default(), false));
}

fn same_winners(data: &Data) {
    let (options, mut quick_pairs) = (ScanOptions::default(), 0);
    for settings in [
        on_cpu(),
        on_cpu().cost(vec![0.01]).means(Means::Sample),
        on_cpu()
            .cost(vec![0.0003])
            .means(Means::Equal)
            .risk_aversion(3.0),
        on_cpu().target(vec![0.7]),
        on_cpu().target(vec![0.4]).risk_aversion(0.5),
        on_cpu().rebalance_to(1.0).timescale(4),
        on_cpu()
            .rebalance_to(0.5)
            .risk_aversion(7.0)
            .cost(vec![0.004]),
        on_cpu()
            .check_every(Interval::Weekly)
            .order_fee(3.0)
            .value(5e4),
    ] {
        let scanner = Scanner::new(data.universe("scan").unwrap(), &settings, &options).unwrap();
        for overlap in scanner
            .selection
            .pairs()
            .filter_map(|pair| scanner.overlap(pair).ok())
        {
            let year = scanner.panel.periods_per_year(&overlap);
            let Some(quick) = scanner.quick_winners(&overlap).first().copied().flatten() else {
                continue;
            };
            let overlaps = std::slice::from_ref(&overlap);
            let general = scanner.search(overlaps, None).unwrap()[0];
            let what = format!("{:?}: {quick:?} against {general:?}", overlap.pair);
            assert_eq!(
                (quick.target, quick.band),
                (general.target, general.band),
                "{what}"
            );
            let allowed = quick.score.error + general.score.error + 0.01 * BASIS_POINT / year;
            assert!(
                (quick.score.value - general.score.value).abs() <= allowed,
                "{what}"
            );
            assert!(quick.score.error * year <= 0.3 * BASIS_POINT, "{what}");
            assert!((quick.alone - general.alone).abs() < 1e-9, "{what}");
            assert!(
                (quick.trades - general.trades).abs() <= 1e-4 * general.trades,
                "{what}"
            );
            quick_pairs += 1;
        }
    }
    assert!(quick_pairs > 70, "{quick_pairs}");
}

/// A seeded question, of each kind of means, risk aversion and list in turn.
fn question(seed: u64) -> (Data, Settings, ScanOptions) {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut reading = ReadOptions::default();
    if rng.random_bool(0.2) {
        reading = reading.window(260);
    } else if rng.random_bool(0.2) {
        reading = reading.cash(0.03);
    }
    let data = market(seed, 15, 330, &reading, seed % 9 == 8);
    let mut settings =
        on_cpu().risk_aversion([1.0, 3.0, 0.5, 1.0, 7.0, 0.0, 2.0][seed as usize % 7]);
    settings = match seed % 4 {
        0 => settings,
        1 => settings.means(Means::Sample),
        2 => settings.means(Means::Equal),
        _ if seed % 7 == 5 => settings,
        _ => settings.target(vec![0.6]),
    };
    let mut options = ScanOptions::default()
        .top(rng.random_range(1..9))
        .each_once(rng.random_bool(0.4));
    match seed % 11 {
        1 => settings = settings.timescale(5),
        2 => settings = settings.grid(5, 8),
        3 => options = options.with(vec!["S1".into(), "s4".into()]),
        4 => options = options.holdout(60),
        5 => options = options.sweep_cost(vec![0.02, 0.001]),
        6 => options = options.min_periods(200).max_move(0.5),
        7 => {
            settings = settings
                .rebalance_to(1.0)
                .band(vec![0.05])
                .target(vec![0.5])
        }
        _ => {}
    }
    (
        data,
        settings,
        options.rank(if seed % 5 == 2 {
            Rank::Growth
        } else {
            Rank::Gain
        }),
    )
}

fn counts(scan: &Scan) -> (usize, usize, usize, &str, &[String]) {
    let skips = scan
        .warnings
        .iter()
        .rposition(|line| line.starts_with("skipped"));
    let warnings = &scan.warnings[..skips.map_or(0, |last| last + 1)];
    (
        scan.scanned,
        scan.skipped_count,
        scan.left_out,
        &scan.assumptions.data,
        warnings,
    )
}

#[test]
fn pruning_never_changes_the_list() {
    let (mut pruned, mut scanned) = (0, 0);
    for seed in 0..44 {
        let (data, settings, options) = question(seed);
        let (whole, options) = (
            scan(&data, &settings, &options).unwrap(),
            options.top_only(true),
        );
        let top = scan(&data, &settings, &options).unwrap();
        assert_eq!(
            (&top.pairs, counts(&top)),
            (&whole.pairs, counts(&whole)),
            "seed {seed}"
        );
        assert_eq!(whole.pruned, 0);
        (pruned, scanned) = (pruned + top.pruned, scanned + top.scanned);

        // The same when each pass can keep only a few bounds.
        let scanner = Scanner::new(data.universe("scan").unwrap(), &settings, &options).unwrap();
        let (mut pass, mut list) = (BoundPass::new(&scanner, None).unwrap(), scanner.shortlist());
        pass.most = 5;
        pass.prune(&mut list).unwrap();
        assert_eq!(list.listed, whole.kept.listed, "seed {seed}");

        // No pair is above its bound, whether or not that would have changed this list.
        let mut pass = BoundPass::new(&scanner, None).unwrap();
        pass.most = usize::MAX / 2;
        let bounds = pass.run(|_| true).unwrap().keys;
        for row in whole.rows().map(Result::unwrap) {
            let own = bounds.iter().find(|bound| bound.pair == row.pair).unwrap();
            assert!(
                *own <= scanner.order.key(&row),
                "seed {seed}: {row:?} is above {}",
                own.value()
            );
        }
    }
    assert!(2 * pruned > scanned, "{pruned} of {scanned}");
}

#[test]
fn independent_assets_are_bounded_too() {
    let data = market(5, 12, 60, &ReadOptions::default(), false);
    for risk_aversion in [1.0, 3.0] {
        let settings = on_cpu().independent(true).risk_aversion(risk_aversion);
        let list = |top_only| {
            scan(
                &data,
                &settings,
                &ScanOptions::default().top(3).top_only(top_only),
            )
            .unwrap()
        };
        assert_eq!(list(true).pairs, list(false).pairs);
        assert!(list(true).pruned > 0);
    }
}

#[test]
fn tiles_on_workers_give_what_one_process_gives() {
    for seed in [0, 3, 4, 5, 6, 8, 10, 14, 16, 21, 27] {
        let (data, settings, options) = question(seed);
        let (alone, is_whole) = (scan(&data, &settings, &options).unwrap(), seed % 2 == 0);
        let options = options.top_only(true);
        let mut client = Coordinator::new(&data, &settings, options.clone(), is_whole).unwrap();
        let (blocks, mut held) = (client.assets().div_ceil(4), Vec::new());
        loop {
            for (i, j) in (0..blocks).flat_map(|i| (i..blocks).map(move |j| (i, j))) {
                let block = |at: usize| client.block(&data, 4 * at..4 * at + 4).unwrap();
                if i == j && 4 * i + 1 == client.assets() {
                    continue;
                }
                let tile = (block(i), (i < j).then(|| block(j)));
                let (result, ranked) =
                    cluster::work(&client.tile_request(), tile, &settings, &options).unwrap();
                client.add(result, &[]).unwrap();
                held.push(ranked);
            }
            if !client.end_round().unwrap() {
                break;
            }
        }
        if is_whole {
            let (order, borders) = (client.order, client.borders(3));
            let parts = cluster::partition(order, &held, &borders);
            let joined: Vec<Row> = parts.iter().flat_map(|part| order.sorted(part)).collect();
            assert_eq!(
                (parts.len(), joined),
                (3, alone.rows().map(Result::unwrap).collect()),
                "seed {seed}"
            );
        }
        let spread = client.finish(&data).unwrap();
        assert_eq!(
            (&spread.pairs, counts(&spread)),
            (&alone.pairs, counts(&alone)),
            "seed {seed}"
        );
    }
}
