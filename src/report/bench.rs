//! The benchmark as text.

use driftband_base::options::name_of;

use super::format::count;
use super::table::Table;
use crate::bench::{Bench, OneCore};

pub(crate) fn text(bench: &Bench) -> String {
    let gpu = match &bench.adapter {
        None => "none found".to_owned(),
        Some(adapter) if adapter.software => {
            format!(
                "{adapter}: a SOFTWARE adapter, whose times say nothing about a real GPU; it is spared the large workloads"
            )
        }
        Some(adapter) => adapter.to_string(),
    };
    let mut table = Table::new(&[
        "workload",
        "method",
        "device",
        "candidates/s",
        "ratio",
        "host ms",
        "device ms",
        "disagreement",
    ]);
    table.names = 3;
    for (at, run) in bench.runs.iter().enumerate() {
        let repeated = at > 0 && bench.runs[at - 1].workload == run.workload;
        table.push([
            if repeated { "" } else { run.workload }.to_owned(),
            name_of(&run.method),
            name_of(&run.device),
            run.candidates_per_second
                .map_or("out of time".into(), speed),
            run.ratio.map(ratio).unwrap_or_default(),
            milliseconds(run.gpu.map(|gpu| gpu.host_seconds).or(run.seconds)),
            milliseconds(run.gpu.map(|gpu| gpu.device_seconds)),
            run.disagreement_bp
                .map(|gap| format!("{gap:.4} bp"))
                .unwrap_or_default(),
        ]);
    }
    let gaps = bench.runs.iter().filter_map(|run| run.disagreement_bp);
    let largest = gaps.fold(0.0, f64::max);
    format!(
        "cpu   {} threads, {}\ngpu   {gpu}\n\n{table}\nThe largest disagreement is {largest:.4} bp a year. \
         Ratios and disagreements are against each workload's first row.\n\
         Ratios compare times: in a scan, the GPU scores more candidates for the same answer.\n\n{}\n\
         With --json these figures can be shared: they name the hardware, and no file or asset.\n",
        bench.threads,
        bench.simd,
        one_core(&bench.one_core)
    )
}

fn milliseconds(seconds: Option<f64>) -> String {
    seconds.map_or(String::new(), |seconds| speed(1e3 * seconds))
}

fn speed(per_second: f64) -> String {
    if per_second < 10.0 {
        format!("{per_second:.1}")
    } else {
        count(per_second.round() as usize)
    }
}

/// `3.2`, or `1/450` for a small ratio.
fn ratio(ratio: f64) -> String {
    if ratio < 0.5 {
        format!("1/{}", speed(1.0 / ratio))
    } else {
        speed(ratio)
    }
}

fn one_core(core: &OneCore) -> String {
    let mut table = Table::new(&["one thread, 99x200 grid", "µs a candidate", "in replays"]);
    let replay = format!("replay of {} periods", count(core.periods));
    for (name, seconds) in [
        (&*replay, Some(core.replay_seconds)),
        (
            "ladder, by default",
            Some(core.surface_seconds_per_candidate),
        ),
        (
            "ladder, at resolution 4",
            Some(core.ladder_seconds_per_candidate),
        ),
        (
            "power, on a sample of those",
            core.power_seconds_per_candidate,
        ),
        (
            "dense, on a sample of those",
            core.dense_seconds_per_candidate,
        ),
    ] {
        let micros = |seconds: f64| {
            if seconds < 1e-5 {
                format!("{:.3}", 1e6 * seconds)
            } else {
                speed(1e6 * seconds)
            }
        };
        let replays = seconds.map_or(String::new(), |time| ratio(time / core.replay_seconds));
        let time = seconds.map_or("too slow".into(), micros);
        table.push([name.to_owned(), time, replays]);
    }
    let ladder = core.ladder_multiply_adds_per_second;
    let peak = core.peak_multiply_adds_per_second;
    format!(
        "{table}\nAt resolution 4 the ladder does {:.1} billion multiply-adds a second, {:.0}% of one core's peak of {:.1} billion.\n",
        ladder / 1e9,
        100.0 * ladder / peak,
        peak / 1e9
    )
}
