//! How finely a surface is scored, and how far off its scores are.

use driftband_base::{Device, Result};
use driftband_model::problem::Settings;
use driftband_score::pair::Pair;
use driftband_score::{Rule, Scorer, Solver};
use rayon::prelude::*;

use crate::candidate::{Candidate, sample_by_band};

/// The resolution at which every score of a surface meets 1 bp a year.
const SURFACE_RESOLUTION: f64 = 48.0;
/// How many of a surface's scores are compared with a fine lattice.
const SURFACE_SAMPLE: usize = 24;

/// The lattice on which every candidate of a surface is scored.
pub fn surface_resolution(pair: &Pair, settings: &Settings, scorer: Scorer) -> f64 {
    // Only the ladder's single climb can afford a lattice that is fine enough for the narrowest bands.
    let one_climb =
        pair.problem.theta() == 0.0 && (pair.rebalance_to == 0.0 || pair.rebalance_to == 1.0);
    match (pair.resolution, scorer.solver, settings.device) {
        (None, Solver::Ladder, Device::Auto | Device::Cpu)
            if one_climb && pair.steps.step_at(SURFACE_RESOLUTION) > 1e-4 =>
        {
            SURFACE_RESOLUTION
        }
        _ => pair.search_resolution(),
    }
}

/// The largest error in a sample of a surface.
pub fn surface_error(pair: &Pair, surface: &[Candidate], settings: &Settings) -> Result<f64> {
    if pair.steps.is_still() {
        return Ok(0.0);
    }
    let fine = pair.unpinned();
    // A band that nearly reaches a weight of 0 or 1 would take a huge lattice.
    let has_room = |point: &&Candidate| point.band < 0.8 * point.target.min(1.0 - point.target);
    let sample = sample_by_band(surface.iter().filter(has_room).collect(), 0..SURFACE_SAMPLE);
    let error = |point: &Candidate| {
        let rule = Rule::new(point.target, point.band);
        let score = fine.score(&rule, Scorer::ladder(&settings.progress.nested()))?;
        Ok((score.value - point.growth_per_period).abs() + score.error)
    };
    let errors = sample.into_par_iter().map(error);
    errors.try_reduce(|| 0.0, |a, b| Ok(a.max(b)))
}
