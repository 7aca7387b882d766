//! How fast each method is on each device of this machine.

mod one_core;
mod workloads;

use std::sync::mpsc;
use std::time::{Duration, Instant};

use driftband_gpu::{Gpu, Processor, Traffic};
use driftband_model::problem::BASIS_POINT;
use serde::Serialize;

pub(crate) use self::one_core::OneCore;
use self::workloads::{Outcome, Workload};
use crate::{Adapter, Data, Device, Error, Method, Progress, Result, Settings};

/// A run is given up after this long, and no run starts after the budget: it all ends within a minute.
const RUN_TIMEOUT: Duration = Duration::from_secs(6);
const BUDGET: Duration = Duration::from_secs(48);
/// A quick run is repeated for this long, and its best time kept.
const REPEAT_FOR: Duration = Duration::from_millis(250);

/// It names no file, asset or host, so that it can be shared as it is.
#[derive(Serialize)]
pub(crate) struct Bench {
    pub version: &'static str,
    pub os: &'static str,
    pub arch: &'static str,
    pub threads: usize,
    pub simd: &'static str,
    pub adapter: Option<Adapter>,
    pub one_core: OneCore,
    pub runs: Vec<Run>,
}

#[derive(Serialize)]
pub(crate) struct Run {
    pub workload: &'static str,
    pub method: Method,
    pub device: Device,
    /// `None` if the run was given up for want of time, as are the next two.
    pub candidates_per_second: Option<f64>,
    /// Speed relative to the workload's first run.
    pub ratio: Option<f64>,
    /// The largest difference from the first run's scores, in basis points a year.
    pub disagreement_bp: Option<f64>,
    /// The whole question, from the data to the answer.
    pub seconds: Option<f64>,
    /// How that time was split, and what was moved, for a run on a GPU.
    pub gpu: Option<Traffic>,
}

/// `pair` replaces the synthetic history in the one-core figures.
pub(crate) fn run(pair: Option<&Data>, settings: &Settings) -> Result<Bench> {
    let started = Instant::now();
    let synthetic = workloads::stocks(2)?;
    let universe = pair.unwrap_or(&synthetic).universe("bench")?;
    if universe.names().len() != 2 {
        return Err(Error::Usage(
            "bench times one pair: choose two assets with --assets".into(),
        ));
    }
    let has_gpu = settings.adapter.is_some() || !crate::devices().is_empty();
    let device = |on_gpu| if on_gpu { Device::Gpu } else { Device::Cpu };
    let processor = Processor::new(device(has_gpu), settings.adapter.as_deref())?;
    let (gpu, workloads) = (processor.gpu(), workloads::all()?);
    let steps = 1 + workloads.len() as u64;
    settings.progress.begin("timing", steps);
    let one_core = one_core::measure(&universe.align(&[0, 1])?, settings)?;
    settings.run(|| {
        let mut runs = Vec::new();
        for workload in &workloads {
            settings.progress.advance(1)?;
            let mut first: Option<Timed> = None;
            for &method in workload.methods {
                let gpu = gpu.filter(|gpu| {
                    method != Method::Dense && !(workload.is_large && gpu.adapter.software)
                });
                for gpu in [None].into_iter().chain(gpu.map(Some)) {
                    let device = device(gpu.is_some());
                    let asked = Settings {
                        adapter: gpu.and(settings.adapter.clone()),
                        ..workload.settings.clone().method(method).device(device)
                    };
                    let left = BUDGET.saturating_sub(started.elapsed());
                    let timed = time(workload, &asked, gpu, left)?;
                    let reference = first.as_ref().or(timed.as_ref());
                    runs.push(compare(workload.name, &asked, timed.as_ref(), reference));
                    first = first.or(timed);
                }
            }
        }
        Ok(Bench {
            version: env!("CARGO_PKG_VERSION"),
            os: std::env::consts::OS,
            arch: std::env::consts::ARCH,
            threads: rayon::current_num_threads(),
            simd: driftband_base::simd::name(),
            adapter: gpu.map(|gpu| gpu.adapter.clone()),
            one_core,
            runs,
        })
    })
}

/// A run with its whole time.
struct Timed {
    outcome: Outcome,
    seconds: f64,
    traffic: Option<Traffic>,
}

fn compare(
    workload: &'static str,
    asked: &Settings,
    timed: Option<&Timed>,
    first: Option<&Timed>,
) -> Run {
    let speed = |Timed { outcome, .. }: &Timed| outcome.candidates / outcome.seconds;
    let gap = |(a, b): (&Timed, &Timed)| {
        let scores = a.outcome.scores.iter().zip(&b.outcome.scores);
        scores.fold(0.0, |gap: f64, (a, b)| gap.max((a - b).abs()))
    };
    let both = timed.zip(first);
    Run {
        workload,
        method: asked.method,
        device: asked.device,
        candidates_per_second: timed.map(speed),
        // Two searches may score different numbers of candidates for one answer.
        ratio: both.map(|(timed, first)| first.outcome.seconds / timed.outcome.seconds),
        disagreement_bp: both.map(|both| gap(both) / BASIS_POINT),
        seconds: timed.map(|timed| timed.seconds),
        gpu: timed.and_then(|timed| timed.traffic),
    }
}

/// The fastest of a few runs, or `None` if not even one ended in time.
fn time(
    workload: &Workload,
    asked: &Settings,
    gpu: Option<&Gpu>,
    left: Duration,
) -> Result<Option<Timed>> {
    let (started, mut best) = (Instant::now(), None::<Timed>);
    for runs in 0.. {
        // A GPU's first run also compiles its shaders, so it gets a second where there is time.
        let is_warm_up = gpu.is_some() && runs < 2;
        let allowed = if is_warm_up { RUN_TIMEOUT } else { REPEAT_FOR };
        if started.elapsed() >= left.min(allowed) {
            break;
        }
        let (begun, before) = (Instant::now(), gpu.map(Gpu::all_traffic));
        let ask = |progress: &Progress| {
            (workload.ask)(&workload.data, &asked.clone().progress(progress.clone()))
        };
        let outcome = match with_timeout(RUN_TIMEOUT.min(left), ask) {
            Err(Error::Interrupted) => break,
            outcome => outcome?,
        };
        let timed = Timed {
            outcome,
            seconds: begun.elapsed().as_secs_f64(),
            traffic: gpu
                .zip(before)
                .map(|(gpu, before)| gpu.all_traffic().since(before)),
        };
        best = best
            .filter(|best| best.outcome.seconds < timed.outcome.seconds)
            .or(Some(timed));
    }
    Ok(best)
}

/// Runs `work`, and cancels it at the limit.
fn with_timeout<T>(limit: Duration, work: impl FnOnce(&Progress) -> Result<T>) -> Result<T> {
    let progress = &Progress::default();
    let (running, finished) = mpsc::channel::<()>();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let _ = finished.recv_timeout(limit);
            progress.cancel();
        });
        let _running = running;
        work(progress)
    })
}
