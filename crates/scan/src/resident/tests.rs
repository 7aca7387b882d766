//! The resident scan against the CPU's.

use driftband_base::{Device, Error};
use driftband_gpu::{assert_constants, assert_layout, layout};
use driftband_model::market::{Market, Means};
use driftband_model::policy::{CostModel, Interval};
use driftband_model::problem::Data;
use driftband_read::{ReadOptions, Values};
use driftband_score::verify::GPU_TOLERANCE;
use driftband_shaders::{
    SCAN_ADVANCE, SCAN_FIRST_WINDOW, SCAN_LATTICE, SCAN_PAIRS, SCAN_SHORTLIST, SCAN_VARIANCES,
};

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

fn data_of(panel: &[Column], slice: &PairSlice) -> Data {
    let relatives = logs_of(panel, slice).map(|logs| logs.iter().map(|x| x.exp()).collect());
    let options = ReadOptions::default().values(Values::Relatives);
    Data::from_columns(
        vec!["a".into(), "b".into()],
        None,
        relatives.into(),
        &options,
    )
    .unwrap()
}

fn on_cpu(panel: &[Column], slice: &PairSlice, settings: &Settings) -> Result<Row> {
    let data = data_of(panel, slice);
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

fn cases(settings: &Settings, options: &ScanOptions) -> Cases {
    let (names, columns) = (
        ["a", "b", "c", "d"].map(String::from),
        vec![vec![1.0, 1.1, 1.2]; 4],
    );
    let data = Data::from_columns(
        names.into(),
        None,
        columns,
        &ReadOptions::default().values(Values::Prices),
    )
    .unwrap();
    Cases::new(data.universe("scan").unwrap(), 252.0, settings, options).unwrap()
}

fn resident_for(gpu: &Gpu, settings: &Settings, options: &ScanOptions, shard: usize) -> Resident {
    let panel = panel();
    let columns: Vec<&Column> = panel.iter().collect();
    Resident::in_shards(gpu, &columns, &cases(settings, options), settings, shard)
        .unwrap()
        .unwrap()
}

fn resident(gpu: &Gpu, settings: &Settings, shard: usize) -> Resident {
    resident_for(gpu, settings, &ScanOptions::default(), shard)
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
        usual().grid(9, 20).means(Means::Sample),
        usual().timescale(10).risk_aversion(2.0).rebalance_to(1.0),
        usual()
            .check_every(Interval::Monthly)
            .order_fee(5.0)
            .value(1e5),
        usual()
            .check_every(Interval::Periods(6))
            .buy_cost(vec![0.004])
            .rebalance_to(0.7),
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
    let cases = cases(&Settings::default(), &ScanOptions::default());
    let job = Job {
        runs: runs.len() as u32,
        ..params.job((&cases, 0), 4, RowFilter::ALL, pairs.len())
    };
    let mut recorder = Gpu::for_tests().record(&Default::default());
    layout.upload(&mut recorder, &columns).unwrap();
    recorder.upload("job", &[job]).unwrap();
    recorder.upload("runs", &runs).unwrap();
    recorder
        .zeroed::<rounds::PairWords>("pairs", pairs.len())
        .unwrap();
    let launch = Launch::new(SCAN_PAIRS, pairs.len().div_ceil(LANES), 1);
    recorder
        .run(launch, &["job", "pairs", "spans", "runs"])
        .unwrap();
    let found: Vec<rounds::PairWords> = recorder.read("pairs", pairs.len()).unwrap();
    for (words, own) in found.iter().zip(&pairs) {
        let starts = [0, 1].map(|at| 20 * own.pair[at] + own.starts[at]);
        // First come the assets, the starts and the periods.
        assert_eq!(
            words[..5],
            [&own.pair[..], &starts, &[own.periods]].concat()
        );
    }
}

#[test]
fn a_surface_on_the_device_is_the_cpus() {
    let (panel, usual) = (panel(), || Settings::default().grid(7, 12));
    let questions = [
        usual(),
        usual().risk_aversion(3.0).timescale(5),
        usual()
            .check_every(Interval::Monthly)
            .order_fee(2.0)
            .value(1e4),
    ];
    for (gpu, settings) in Gpu::every_bias().iter().zip(questions) {
        let options = ScanOptions::default()
            .sweep_rebalance_to(vec![0.0, 0.4, 1.0])
            .sweep_cost(vec![0.0005, 0.01]);
        let slices = &slices(&panel)[4..6];
        let resident = resident_for(gpu, &settings, &options, usize::MAX);
        for (slice, gpu) in slices.iter().zip(resident.surfaces(slices).unwrap()) {
            let (gpu, mut cpu) = (gpu.unwrap(), Vec::new());
            let settings = settings.clone().device(Device::Cpu);
            crate::scan_and_save(
                &data_of(&panel, slice),
                &settings,
                &options,
                |_, surfaces| {
                    cpu = surfaces.next().unwrap()?;
                    Ok(())
                },
            )
            .unwrap();
            assert_eq!((gpu.scores.len(), cpu.len()), (6, 6));
            for (gpu, cpu) in gpu.scores.iter().zip(&cpu) {
                assert_eq!(*cpu.rules, resident.params.rules);
                for ((gpu, cpu), rule) in gpu.iter().zip(&cpu.growth_per_period).zip(&*cpu.rules) {
                    assert!(
                        (gpu - cpu).abs() < GPU_TOLERANCE,
                        "{gpu} {cpu} {rule:?} {settings:?}"
                    );
                }
            }
        }
    }
}

#[test]
fn the_shaders_agree_with_the_host_on_layouts_and_constants() {
    use driftband_score::pair::{RULE_DETAIL, SEARCH_DETAIL, SURFACE_DETAIL};
    use params::*;
    use rounds::*;
    assert_layout!(
        SCAN_PAIRS,
        Job {
            pairs,
            runs,
            rows,
            rules,
            first_rule,
            spacing,
            theta,
            rebalance_to,
            timescale,
            check_every,
            checks_per_year,
            flags,
            prior,
            settled,
            noise,
            floor,
            keep,
            budget,
            first_fee,
            first_result,
            result_stride,
            halvings,
            narrowest,
            widest,
            sample_stride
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
    assert_eq!(layout(&SCAN_FIRST_WINDOW, "Pair").0, size_of::<PairWords>());
    macro_rules! named {
        ($($name:ident),+) => { [$((stringify!($name), $name as usize)),+] };
    }
    assert_constants(
        &SCAN_LATTICE,
        &named!(LANES, MOST_ROWS, RULE_DETAIL, SEARCH_DETAIL, SURFACE_DETAIL),
    );
    assert_constants(&SCAN_SHORTLIST, &named!(LANES, ROW_WORDS));
    assert_constants(
        &SCAN_PAIRS,
        &named!(
            SHRUNK_MEANS,
            IMPLIED_MEANS,
            FIXED_TARGET,
            WHOLE_GRID,
            SURFACE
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
