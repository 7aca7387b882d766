//! How fast each method is on each device of this machine.

mod one_core;
mod replay;
mod workloads;

use std::sync::mpsc;
use std::time::{Duration, Instant};

use serde::Serialize;

pub(crate) use self::one_core::OneCore;
use self::workloads::{Trial, Workload};
use crate::problem::BASIS_POINT;
use crate::{Adapter, Data, Device, Error, Method, Progress, Result, Settings};

/// A run is given up after this long, and no run starts after the budget: it all ends within a minute.
const PATIENCE: Duration = Duration::from_secs(6);
const BUDGET: Duration = Duration::from_secs(48);
/// A quick run is repeated for this long, and its best time kept.
const REPEAT_FOR: Duration = Duration::from_millis(250);

#[derive(Serialize)]
pub(crate) struct Bench {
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
    let workloads = workloads::all()?;
    settings
        .progress
        .begin("timing", 1 + workloads.len() as u64);
    let one_core = one_core::measure(&universe.align(&[0, 1])?, settings)?;
    settings.run(|| {
        let adapter = crate::devices().into_iter().next();
        let mut runs = Vec::new();
        for workload in &workloads {
            settings.progress.advance(1)?;
            let mut first: Option<Trial> = None;
            for (method, device) in workload
                .methods
                .iter()
                .flat_map(|&method| [(method, Device::Cpu), (method, Device::Gpu)])
            {
                if device == Device::Gpu && (adapter.is_none() || method == Method::Dense) {
                    continue;
                }
                let trial = time(
                    workload,
                    method,
                    device,
                    BUDGET.saturating_sub(started.elapsed()),
                )?;
                runs.push(compare(
                    workload.name,
                    method,
                    device,
                    trial.as_ref(),
                    first.as_ref().or(trial.as_ref()),
                ));
                first = first.or(trial);
            }
        }
        Ok(Bench {
            threads: rayon::current_num_threads(),
            simd: crate::simd::name(),
            adapter,
            one_core,
            runs,
        })
    })
}

fn compare(
    workload: &'static str,
    method: Method,
    device: Device,
    trial: Option<&Trial>,
    first: Option<&Trial>,
) -> Run {
    let speed = |trial: &Trial| trial.candidates / trial.seconds;
    let gap = |(a, b): (&Trial, &Trial)| {
        a.scores
            .iter()
            .zip(&b.scores)
            .fold(0.0, |gap: f64, (a, b)| gap.max((a - b).abs()))
    };
    Run {
        workload,
        method,
        device,
        candidates_per_second: trial.map(speed),
        ratio: trial
            .zip(first)
            .map(|(trial, first)| speed(trial) / speed(first)),
        disagreement_bp: trial.zip(first).map(|both| gap(both) / BASIS_POINT),
    }
}

/// The fastest of a few runs, or `None` if not even one ended in time.
fn time(
    workload: &Workload,
    method: Method,
    device: Device,
    left: Duration,
) -> Result<Option<Trial>> {
    let (started, mut best) = (Instant::now(), None::<Trial>);
    // A GPU's first run also compiles its shader, so it gets a second where there is time.
    let mut runs = 0;
    while started.elapsed()
        < left.min(if device == Device::Gpu && runs < 2 {
            PATIENCE / 3
        } else {
            REPEAT_FOR
        })
    {
        let settings = workload.settings.clone().method(method).device(device);
        match within(PATIENCE.min(left), |progress| {
            (workload.ask)(&workload.data, &settings.progress(progress.clone()))
        }) {
            Ok(trial) => {
                best = best
                    .filter(|best| best.seconds < trial.seconds)
                    .or(Some(trial))
            }
            Err(Error::Interrupted) => break,
            Err(other) => return Err(other),
        }
        runs += 1;
    }
    Ok(best)
}

/// Runs `work`, and cancels it at the limit.
fn within<T>(limit: Duration, work: impl FnOnce(&Progress) -> Result<T>) -> Result<T> {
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

#[cfg(test)]
mod tests {
    use super::replay::replay;

    #[test]
    fn the_yardstick_does_the_work_of_a_replay() {
        // 60/40 becomes 60/120, is rebalanced for 1% of the 0.48 moved, and then all of it doubles.
        assert!(
            (replay(&[1.0, 2.0], &[3.0, 2.0], 0.6, 0.14, 0.01) - 2.0 * (1.8 - 0.0048)).abs()
                < 1e-15
        );
    }
}
