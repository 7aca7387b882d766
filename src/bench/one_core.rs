//! One core's ladder against two baselines: a replay of the history, and the peak multiply-add rate.

use std::hint::black_box;
use std::time::Instant;

use driftband_model::problem::{Problem, Settings};
use driftband_read::History;
use driftband_score::engine::{LatticeEngine, Setup};
use driftband_score::pair::Pair;
use driftband_score::yardsticks::{peak_multiply_adds, replay_seconds};
use driftband_score::{Goal, Rule, Scorer, Solver, ladder};
use driftband_search::Search;
use driftband_search::lattice::{Grid, surfaces};
use serde::Serialize;

use crate::{Method, Result};

/// The slow methods are timed on this many candidates, spread evenly over the grid.
const SAMPLE: usize = 12;

/// Times on one thread, for a 99x200 grid at resolution 4.
#[derive(Serialize)]
pub(crate) struct OneCore {
    pub periods: usize,
    pub replay_seconds: f64,
    /// The ladder's, over the whole grid and including the lattice and the grid itself.
    pub ladder_seconds_per_candidate: f64,
    /// The same for a default surface, which is smooth and not at that resolution, with its error.
    pub surface_seconds_per_candidate: f64,
    /// These two are means over a sample; `None` if the method was refused or ran out of time.
    pub power_seconds_per_candidate: Option<f64>,
    pub dense_seconds_per_candidate: Option<f64>,
    pub ladder_multiply_adds_per_second: f64,
    pub peak_multiply_adds_per_second: f64,
}

pub(super) fn measure(history: &History, settings: &Settings) -> Result<OneCore> {
    let settings = settings.clone().grid(99, 200).resolution(4.0).threads(1);
    settings.run(|| {
        let problem =
            Problem::from_history(history, &settings, settings.cost_for(2, history.cash)?)?;
        let on_ladder = (Settings {
            method: Method::Ladder,
            ..settings.clone()
        })
        .progress(settings.progress.nested());
        let mut seconds = f64::INFINITY;
        for _ in 0..40 {
            let started = Instant::now();
            let setup = Setup::new(&problem, &on_ladder, None)?;
            black_box(LatticeEngine::new(setup).find(None)?);
            seconds = seconds.min(started.elapsed().as_secs_f64());
        }

        let pair = Pair::new(&problem, settings.resolution);
        let (walk, grid) = (pair.steps.walk(4.0)?, Grid::even(99, 200));
        let rules = grid.rules(&grid.whole());
        let (unpinned, defaults) = (pair.unpinned(), Settings::default());
        let axes = (
            &[pair.rebalance_to][..],
            std::slice::from_ref(&problem.cost),
        );
        let mut surface_seconds = f64::INFINITY;
        for _ in 0..10 {
            let (started, scorer) = (Instant::now(), Scorer::ladder(&on_ladder.progress));
            black_box(surfaces(
                &unpinned,
                &rules,
                axes,
                (&defaults, scorer),
                false,
            )?);
            surface_seconds = surface_seconds.min(started.elapsed().as_secs_f64());
        }
        let stride = rules.len() / SAMPLE;
        let sample: Vec<Rule> = rules[stride / 2..]
            .iter()
            .step_by(stride)
            .copied()
            .collect();
        let sampled = |solver| {
            super::with_timeout(super::RUN_TIMEOUT, |progress| {
                let started = Instant::now();
                Scorer {
                    solver,
                    processor: None,
                    progress,
                }
                .score_one(pair.job(&walk, &sample), Goal::Every)?;
                Ok(started.elapsed().as_secs_f64() / sample.len() as f64)
            })
            .ok()
        };
        Ok(OneCore {
            periods: history.periods(),
            replay_seconds: replay_seconds(&history.relatives[0], &history.relatives[1]),
            ladder_seconds_per_candidate: seconds / rules.len() as f64,
            surface_seconds_per_candidate: surface_seconds / rules.len() as f64,
            power_seconds_per_candidate: sampled(Solver::Power),
            dense_seconds_per_candidate: sampled(Solver::Dense),
            ladder_multiply_adds_per_second: ladder::multiply_adds(pair.job(&walk, &rules))
                / seconds,
            peak_multiply_adds_per_second: peak_multiply_adds(),
        })
    })
}
