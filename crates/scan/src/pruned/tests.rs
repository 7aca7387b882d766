//! Pruning in sweeps and in accounts, in one process and on a cluster's tiles, against scoring every pair.

use driftband_base::Device;
use driftband_model::market::Means;
use driftband_model::policy::Interval::{Monthly, Periods, Weekly};
use driftband_model::problem::{ByAsset, Data, Settings};
use driftband_read::ReadOptions;

use super::BoundPass;
use crate::cluster::{self, Coordinator};
use crate::scanner::Scanner;
use crate::tests::market;
use crate::{Rank, Scan, ScanOptions, scan};

const ASSETS: usize = 12;

fn on_cpu() -> Settings {
    Settings::default().device(Device::Cpu)
}

fn list(top: usize) -> ScanOptions {
    ScanOptions::default().top(top)
}

/// Each question has a market of its own.
fn questions() -> impl Iterator<Item = (Data, Settings, ScanOptions)> {
    let rising = Vec::from_iter((1..=ASSETS).map(|asset| 5e-4 * asset as f64));
    let with_fee = on_cpu().value(20_000.0).order_fee(2.0);
    let all = [
        (
            on_cpu(),
            list(3).sweep_risk_aversion(vec![3.0, 0.5, 1.0, 7.0]),
        ),
        (
            on_cpu().means(Means::Sample),
            list(2)
                .sweep_risk_aversion(vec![0.0, 2.0])
                .rank(Rank::Growth),
        ),
        (
            on_cpu().target(vec![0.6]),
            list(3)
                .each_once(true)
                .sweep_risk_aversion(vec![1.0, 4.0])
                .sweep_cost(vec![0.001, 0.01]),
        ),
        (
            on_cpu().timescale(5),
            list(2).sweep_risk_aversion(vec![1.0, 3.0]),
        ),
        (on_cpu(), list(4).sweep_rebalance_to(vec![0.0, 0.5, 1.0])),
        (
            on_cpu().risk_aversion(2.0),
            list(3)
                .each_once(true)
                .sweep_check_every(vec![Monthly, Periods(1), Weekly]),
        ),
        (with_fee.clone().check_every(Weekly), list(3).holdout(50)),
        (
            with_fee.sell_cost(rising),
            list(3).sweep_cost(vec![0.0, 0.005]),
        ),
    ];
    let question = |((settings, options), seed)| {
        (
            market(seed, ASSETS, 300, &ReadOptions::default(), false),
            settings,
            options,
        )
    };
    all.into_iter().zip(100..).map(question)
}

fn counts(scan: &Scan) -> [usize; 3] {
    [scan.scanned, scan.skipped_count, scan.left_out]
}

#[test]
fn pruning_changes_no_list_of_any_case() {
    let (mut pruned, mut scanned) = (0, 0);
    for (at, (data, settings, options)) in questions().enumerate() {
        let whole = scan(&data, &settings, &options).unwrap();
        let options = options.top_only(true);
        let top = scan(&data, &settings, &options).unwrap();
        assert_eq!(
            whole.pairs.len(),
            options.top * whole.kept.cases.count(),
            "{at}"
        );
        assert_eq!(
            (&top.pairs, counts(&top)),
            (&whole.pairs, counts(&whole)),
            "{at}"
        );
        (pruned, scanned) = (pruned + top.pruned, scanned + top.scanned);

        // The same when each pass can keep only a few bounds.
        let scanner = Scanner::new(data.universe("scan").unwrap(), &settings, &options).unwrap();
        let (mut pass, mut list) = (BoundPass::new(&scanner, None).unwrap(), scanner.shortlist());
        pass.most = 5;
        pass.prune(&mut list).unwrap();
        assert_eq!(list.listed, whole.kept.listed, "{at}");

        // No row is above either bound of its own risk aversion, whether or not that would have changed a list.
        let mut pass = BoundPass::new(&scanner, None).unwrap();
        for place in 0..pass.bounds.len() {
            pass.bound = pass.bounds[place];
            let (bounds, cases) = (
                pass.run(|_| true).unwrap().keys,
                scanner.cases.at_risk_aversion(place),
            );
            let rows = whole.rows().map(Result::unwrap);
            for row in rows.filter(|row| cases.contains(&(row.case as usize))) {
                let loose = bounds.iter().find(|bound| bound.pair == row.pair).unwrap();
                let bound = pass.tightened(*loose).unwrap();
                assert!(
                    bound <= scanner.order.key(&row),
                    "{at}: {row:?} is above {}",
                    bound.value()
                );
            }
        }
    }
    assert!(3 * pruned > scanned, "{pruned} of {scanned}");
}

/// A scan in tiles of 4 by 4 assets.
fn on_tiles(data: &Data, settings: &Settings, options: &ScanOptions) -> Scan {
    let mut client = Coordinator::new(data, settings, options.clone(), false).unwrap();
    let blocks = client.assets().div_ceil(4);
    loop {
        for (i, j) in (0..blocks).flat_map(|i| (i..blocks).map(move |j| (i, j))) {
            let block = |at: usize| client.block(data, 4 * at..4 * at + 4).unwrap();
            let tile = (block(i), (i < j).then(|| block(j)));
            let (result, _) =
                cluster::work(&client.tile_request(), tile, settings, options).unwrap();
            client.add(result, &[]).unwrap();
        }
        if !client.end_round().unwrap() {
            return client.finish(data).unwrap();
        }
    }
}

#[test]
fn tiles_give_the_lists_of_one_process() {
    for (at, (data, settings, options)) in questions().enumerate() {
        let options = options.top_only(true);
        let (alone, spread) = (
            scan(&data, &settings, &options).unwrap(),
            on_tiles(&data, &settings, &options),
        );
        assert_eq!(
            (&spread.pairs, counts(&spread)),
            (&alone.pairs, counts(&alone)),
            "{at}"
        );
    }
}

#[test]
fn tiles_pay_each_assets_own_fees() {
    let data = market(
        3,
        ASSETS - 1,
        120,
        &ReadOptions::default().cash(0.02),
        false,
    );
    // The list leaves out cash.
    let rising = Vec::from_iter((1..ASSETS).map(|asset| 1e-3 * asset as f64));
    let mut named = on_cpu().sell_cost(rising.clone());
    named.buy_cost = Some(ByAsset::named(&["S9".into(), "s1".into()], &[0.02, 0.03]));
    // Every pair is listed, so every fee matters.
    let every = list(100).top_only(true);
    for (settings, options) in [
        (on_cpu().buy_cost(rising.clone()), every.clone()),
        (named.clone().cost(rising), every.clone()),
        (named, every.sweep_cost(vec![0.0005, 0.01])),
    ] {
        let alone = scan(&data, &settings, &options).unwrap();
        assert_eq!(on_tiles(&data, &settings, &options).pairs, alone.pairs);
    }
}
