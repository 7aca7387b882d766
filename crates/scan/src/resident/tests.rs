//! The resident scan against the CPU's, and its rule and cost against the one check.

use driftband_base::{Device, Error};
use driftband_gpu::{Kernel, Launch, assert_constants, assert_layout, layout};
use driftband_model::market::{Market, Means};
use driftband_model::policy::{Check, CostModel, Policy};
use driftband_model::problem::Data;
use driftband_read::{ReadOptions, Values};
use driftband_shaders::{SCAN_ADVANCE, SCAN_PAIRS, SCAN_SHORTLIST, SCAN_SWEEP, SCAN_VARIANCES};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::layout::{Run, Span};
use super::variances::Block;
use super::*;
use crate::ScanOptions;

const PERIODS: usize = 400;

/// Four assets, of which the last two start late or end early.
fn panel() -> Vec<Column> {
    let logs = Market::random(3, 4, PERIODS).logs.into_iter();
    let column = |(logs, used): (Vec<f64>, std::ops::Range<usize>)| Column {
        first: used.start,
        logs: logs[used.clone()].iter().map(|x| 2.0 * x).collect(),
        used,
        ..Column::default()
    };
    logs.zip([0..PERIODS, 0..PERIODS, 70..PERIODS, 20..350])
        .map(column)
        .collect()
}

/// A pair on its shared dates, but for so many of the first.
fn slice(panel: &[Column], pair: [u32; 2], skipped: usize) -> PairSlice {
    let [a, b] = pair.map(|asset| &panel[asset as usize]);
    let start = a.used.start.max(b.used.start) + skipped;
    PairSlice {
        pair,
        starts: [a, b].map(|column| (start - column.first) as u32),
        periods: (a.used.end.min(b.used.end) - start) as u32,
        later: 0,
        periods_per_year: 252.0,
    }
}

/// Every pair on all its shared dates, and one of them again on fewer.
fn slices(panel: &[Column]) -> Vec<PairSlice> {
    let pairs = (0..4).flat_map(|a| (a + 1..4).map(move |b| [a, b]));
    pairs
        .map(|pair| slice(panel, pair, 0))
        .chain([slice(panel, [1, 3], 40)])
        .collect()
}

fn logs_of<'a>(panel: &'a [Column], slice: &PairSlice) -> [&'a [f64]; 2] {
    [0, 1].map(|at| {
        &panel[slice.pair[at] as usize].logs[slice.starts[at] as usize..][..slice.periods as usize]
    })
}

fn on_cpu(panel: &[Column], slice: &PairSlice, settings: &Settings) -> Result<Row> {
    let relatives = logs_of(panel, slice).map(|logs| logs.iter().map(|x| x.exp()).collect());
    let options = ReadOptions::default().values(Values::Relatives);
    let data = Data::from_columns(
        vec!["a".into(), "b".into()],
        None,
        relatives.into(),
        &options,
    )?;
    let found = &crate::scan(
        &data,
        &settings.clone().device(Device::Cpu),
        &ScanOptions::default(),
    )?
    .pairs[0];
    Ok(Row {
        target: found.target,
        band: found.band,
        growth: found.growth_per_year,
        gain: found.gain_per_year,
        trades: found.trades_per_year,
        error: found.error_per_year,
        ..Row::default()
    })
}

fn resident(gpu: &Gpu, settings: &Settings, shard: usize) -> Resident {
    let (panel, costs) = (panel(), [settings.cost_for(4, None).unwrap()]);
    let columns: Vec<&Column> = panel.iter().collect();
    Resident::in_shards(gpu, &columns, &costs, settings, shard)
        .unwrap()
        .unwrap()
}

fn statuses(gpu: &Gpu, settings: &Settings, shard: usize, filter: RowFilter) -> Vec<PairStatus> {
    let panel = panel();
    let rescore = |slice: &PairSlice| Ok(vec![on_cpu(&panel, slice, settings)?]);
    resident(gpu, settings, shard)
        .score(&slices(&panel), filter, &rescore)
        .unwrap()
}

fn assert_agrees(gpu: &Gpu, settings: Settings) {
    let (panel, mut alike) = (panel(), 0);
    for (slice, status) in
        slices(&panel)
            .iter()
            .zip(statuses(gpu, &settings, usize::MAX, RowFilter::ALL))
    {
        let cpu = on_cpu(&panel, slice, &settings).unwrap();
        let what = format!("{status:?} against {cpu:?} with {settings:?}");
        let PairStatus::Scored(row) = status else {
            panic!("{what}")
        };
        assert!(
            (row.growth - cpu.growth)
                .abs()
                .max((row.gain - cpu.gain).abs())
                < 0.2e-4,
            "{what}"
        );
        if (row.target, row.band) == (cpu.target, cpu.band) {
            assert!(
                (row.trades - cpu.trades).abs() <= 0.005 * cpu.trades,
                "{what}"
            );
            alike += 1;
        }
    }
    // Two policies can tie to within rounding, but seldom do.
    assert!(alike >= 5, "{alike} with {settings:?}");
}

#[test]
fn the_gpu_finds_what_the_cpu_does_for_any_holder_and_rule() {
    let usual = Settings::default;
    for settings in [
        usual().risk_aversion(0.0),
        usual().risk_aversion(0.5).means(Means::Equal),
        usual().risk_aversion(12.0),
        usual().rebalance_to(1.0),
        usual().target(vec![0.7]).risk_aversion(3.0),
        usual().grid(9, 20).resolution(2.0).means(Means::Sample),
        usual()
            .grid(9, 20)
            .band(vec![0.05])
            .cost(vec![0.01])
            .cost_model(CostModel::Linear),
    ] {
        assert_agrees(&Gpu::for_tests(), settings);
    }
}

#[test]
fn biased_arithmetic_changes_no_answer() {
    for gpu in Gpu::every_bias() {
        assert_agrees(&gpu, Settings::default());
        assert_agrees(
            &gpu,
            Settings::default().risk_aversion(3.0).rebalance_to(0.5),
        );
    }
}

#[test]
fn shards_floors_and_ranking_change_no_row() {
    let (gpu, settings) = (Gpu::for_tests(), Settings::default());
    let all = statuses(&gpu, &settings, usize::MAX, RowFilter::ALL);
    assert_eq!(statuses(&gpu, &settings, 2 * PERIODS, RowFilter::ALL), all);
    let gain = |status: &PairStatus| match status {
        PairStatus::Scored(row) => row.gain,
        other => panic!("{other:?}"),
    };
    let mut gains: Vec<f64> = all.iter().map(gain).collect();
    gains.sort_by(|a, b| b.total_cmp(a));
    let by_floor = statuses(
        &gpu,
        &settings,
        usize::MAX,
        RowFilter {
            floor: gains[1],
            keep: None,
        },
    );
    let by_rank = statuses(
        &gpu,
        &settings,
        usize::MAX,
        RowFilter {
            keep: Some(2),
            ..RowFilter::ALL
        },
    );
    assert!(by_floor.contains(&PairStatus::Pruned));
    for ((whole, by_floor), by_rank) in all.iter().zip(&by_floor).zip(&by_rank) {
        let is_best = gain(whole) >= gains[1];
        assert!(by_floor == whole || (!is_best && *by_floor == PairStatus::Pruned));
        assert_eq!(
            by_rank,
            if is_best {
                whole
            } else {
                &PairStatus::Outranked
            }
        );
    }
}

#[test]
fn a_row_that_the_cpu_does_not_confirm_is_an_error() {
    let (panel, settings) = (panel(), Settings::default());
    let resident = resident(&Gpu::for_tests(), &settings, usize::MAX);
    let off = |slice: &PairSlice| {
        on_cpu(&panel, slice, &settings).map(|row| {
            vec![Row {
                growth: row.growth + 1e-4,
                ..row
            }]
        })
    };
    assert!(matches!(
        resident.score(&slices(&panel), RowFilter::ALL, &off),
        Err(Error::Check(_))
    ));
}

#[test]
fn variances_are_bounded_closely_from_above() {
    let panel = panel();
    for (gpu, shard) in Gpu::every_bias()
        .iter()
        .zip([usize::MAX, PERIODS, 2 * PERIODS])
    {
        let resident = resident(gpu, &Settings::default(), shard);
        // More columns than one workgroup takes.
        let columns = [0, 1, 2, 3].repeat(5);
        let bounds = resident
            .variances(&[0, 1, 2], &columns, &panel)
            .unwrap()
            .unwrap();
        for slice in &slices(&panel)[..6] {
            let [first, second] = logs_of(&panel, slice);
            let moment = |power| {
                first
                    .iter()
                    .zip(second)
                    .map(|(a, b)| (b - a).powi(power))
                    .sum::<f64>()
                    / first.len() as f64
            };
            let bound = bounds[(20 * slice.pair[0] + 16 + slice.pair[1]) as usize];
            let ratio = f64::from(bound) / (moment(2) - moment(1).powi(2));
            assert!((1.0..1.001).contains(&ratio), "{ratio}");
            let pair = slice.pair.map(|asset| &panel[asset as usize]);
            assert!(variances::check(pair, 0.999 * f64::from(bound)).is_err());
        }
    }
}

#[test]
fn the_device_expands_a_few_runs_into_their_pairs() {
    let column = |asset: usize| Column {
        first: asset % 7,
        logs: vec![0.0; 20],
        used: asset % 7..asset % 7 + 20,
        ..Column::default()
    };
    let panel: Vec<Column> = (0..150).map(column).collect();
    let columns: Vec<&Column> = panel.iter().collect();
    let pairs = (0..2).flat_map(|a| (a + 1..150).filter(|b| b % 5 != 3).map(move |b| [a, b]));
    let pairs: Vec<PairSlice> = pairs.map(|pair| slice(&panel, pair, 0)).collect();
    let layout = ReturnsLayout::new(&columns, usize::MAX).unwrap();
    let runs = layout.runs(pairs.iter());
    assert_eq!(runs.len(), 6);

    let params = KernelParams::new(&Settings::default()).unwrap().unwrap();
    let job = params.job(CostModel::Exact, RowFilter::ALL, pairs.len(), runs.len());
    let mut recorder = Gpu::for_tests().record(&Default::default());
    layout.upload(&mut recorder, &columns).unwrap();
    recorder.upload("job", &[job]).unwrap();
    recorder.upload("runs", &runs).unwrap();
    recorder
        .zeroed::<rounds::PairWords>("pairs", pairs.len())
        .unwrap();
    let launch = Launch::new(SCAN_PAIRS, pairs.len().div_ceil(rounds::LANES), 1);
    recorder
        .run(launch, &["job", "pairs", "spans", "runs"])
        .unwrap();
    let found: Vec<rounds::PairWords> = recorder.read("pairs", pairs.len()).unwrap();
    for (words, own) in found.iter().zip(&pairs) {
        let starts = [0, 1].map(|at| 20 * own.pair[at] + own.starts[at]);
        // After the fees come the assets, the starts and the periods.
        assert_eq!(
            words[4..9],
            [&own.pair[..], &starts, &[own.periods]].concat()
        );
    }
}

/// For each rule and leg: the stop, the restart, and the proceeds.
const PROBE: Kernel = Kernel {
    name: "rules",
    source: "
#include scan/rules
#include slice
@group(0) @binding(3) var<storage, read_write> cases: array<array<vec4<f32>, 2>>;
@compute @workgroup_size(1)
fn main(@builtin(workgroup_id) id: vec3<u32>) {
    let at = group_number(id);
    pair = pairs[0];
    pair.step = 0.004;
    pair.selling = cases[at][0].xy;
    pair.buying = cases[at][0].zw;
    let rule = grid_rule(at / 2u, 0u);
    cases[at] = array(vec4(vec2<f32>(stop_of(rule, at % 2u)), rule.weights.x + restart_offset(rule, at % 2u), 0.0), proceeds_of(rule, at % 2u));
}",
};

#[test]
fn the_shaders_rule_and_cost_are_those_of_the_check() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for (case, gpu) in Gpu::every_bias().iter().cycle().take(12).enumerate() {
        let rebalance_to = [0.0, 1.0, rng.random(), rng.random()][case % 4];
        let mut fees = || [0, 1].map(|_| rng.random_range(0.0..0.03));
        let cost = if case % 5 == 0 {
            Cost::linear(fees()[0])
        } else {
            Cost::by_side(&fees(), &fees())
        };
        let params = KernelParams::new(&Settings::default().rebalance_to(rebalance_to))
            .unwrap()
            .unwrap();
        let mut table = params.table();
        for row in &mut table[..8] {
            let target: f32 = rng.random_range(0.05..0.95);
            *row = [
                target,
                1.0 - target,
                rng.random_range(0.02..0.9) * target.min(1.0 - target),
                1.0,
            ];
        }
        let fees = [
            cost.selling(1),
            cost.selling(0),
            cost.buying(0),
            cost.buying(1),
        ]
        .map(|fee| fee as f32);
        let mut recorder = gpu.record(&Default::default());
        recorder
            .upload("job", &[params.job(cost.model(), RowFilter::ALL, 1, 1)])
            .unwrap();
        recorder.zeroed::<rounds::PairWords>("pairs", 1).unwrap();
        recorder.upload("grid", &table).unwrap();
        recorder.upload("cases", &[[fees; 2]; 16]).unwrap();
        recorder
            .run(
                Launch::new(PROBE, 16, 1),
                &["job", "pairs", "grid", "cases"],
            )
            .unwrap();
        let found: Vec<[f32; 8]> = recorder.read("cases", 16).unwrap();
        for (at, found) in found.iter().map(|found| found.map(f64::from)).enumerate() {
            let [target, _, band, _] = table[at / 2].map(f64::from);
            let (policy, start) = (Policy::pair(target, band, rebalance_to), found[2]);
            let checked = |points: f64| {
                let mut holdings = [start, (1.0 - start) * (0.004 * points).exp()];
                Check::default()
                    .run(&policy, &cost, &mut holdings, 0.0)
                    .filter(|traded| traded.rebalanced)
                    .map(|_| holdings)
            };
            for (side, last) in [found[1], -found[0]].into_iter().enumerate() {
                let what = format!("{policy:?} {cost:?} {found:?} {side}");
                assert!(last == 0.0 || checked(last).is_none(), "{what}");
                let exit = last + [1.0, -1.0][side];
                let [first, second] = checked(exit).expect(&what);
                let wealth = 1.0 + found[4 + side] + found[6 + side] * (0.004 * exit).exp_m1();
                // The terms are near 1, and f32 rounds them as such, even where they nearly cancel.
                let rounding = 3e-7 * wealth.max(1.0);
                assert!((first + second - wealth).abs() < rounding, "{what}");
                assert!(
                    side != at % 2 || (first / (first + second) - start).abs() < 2e-7,
                    "{what}"
                );
            }
        }
    }
}

#[test]
fn the_shaders_agree_with_the_host_on_layouts_and_constants() {
    use params::*;
    use rounds::*;
    assert_layout!(
        SCAN_PAIRS,
        Job {
            pairs,
            runs,
            rows,
            spacing,
            theta,
            rebalance_to,
            resolution,
            flags,
            prior,
            settled,
            noise,
            floor,
            keep,
            stop_room,
            parking_room,
            budget,
            first_fee
        }
    );
    assert_layout!(SCAN_PAIRS, Span { origin, start, end });
    assert_layout!(
        SCAN_PAIRS,
        Run {
            slot,
            first,
            second,
            year,
            words,
            periods,
            padding
        }
    );
    assert_layout!(SCAN_VARIANCES, Block { rows, columns });
    let sizes = ["Pair", "Route", "Exits"].map(|name| layout(&SCAN_SWEEP, name).0);
    assert_eq!(
        sizes,
        [
            size_of::<PairWords>(),
            size_of::<RouteWords>(),
            size_of::<ExitsWords>()
        ]
    );
    macro_rules! named {
        ($($name:ident),+) => { [$((stringify!($name), $name as usize)),+] };
    }
    assert_constants(
        &SCAN_SWEEP,
        &named!(
            LANES,
            MOST_ROWS,
            MOST_EXITS,
            MOST_CLIMBS,
            LEAST_STOPS,
            SMALL_EXITS,
            LARGE_RUNS,
            STOP_WORDS
        ),
    );
    assert_constants(
        &SCAN_SHORTLIST,
        &named!(LANES, ROW_WORDS, SMALL_CLIMBS, LARGE_CLIMBS, UNFINISHED),
    );
    assert_constants(
        &SCAN_PAIRS,
        &named!(
            LANES,
            SHRUNK_MEANS,
            IMPLIED_MEANS,
            FIXED_TARGET,
            WHOLE_GRID,
            LINEAR_COST,
            LEANING,
            PINNED
        ),
    );
    let ends = [
        ("SCORED", Stage::Scored),
        ("ONE_ASSET", Stage::OneAsset),
        ("PRUNED", Stage::Pruned),
        ("NEEDS_CPU", Stage::NeedsCpu),
        ("OUTRANKED", Stage::Outranked),
    ];
    assert_constants(
        &SCAN_ADVANCE,
        &ends.map(|(name, stage)| (name, stage as usize)),
    );
    assert_constants(&SCAN_VARIANCES, &[("SIDE", variances::SIDE)]);
}
