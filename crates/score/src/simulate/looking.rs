//! One policy at several intervals between checks. All meet the same outcomes in the same periods,
//! and each step is judged alone.

use driftband_base::Result;
use driftband_model::policy::Policy;
use driftband_model::problem::Problem;

use super::draws::rng;
use super::estimate::{self, Mean};
use super::mixing::Mixing;
use super::model::{SimulationModel, Walker};
use super::plan::WORK_IN_A_SECOND;
use super::sampling::{in_parallel, until_precise, worst};
use super::walk::warm_up_and_measure;
use crate::lanes::LANES;

/// A round has this many packs of paths, and takes a core about this long.
const PACKS: usize = 2;
const SECONDS: f64 = 0.1;
const MOST_ROUNDS: usize = 4;
/// A path discards this many mixing times.
const WARM_UP: usize = 3;

/// What the score gains if the account is checked after each of these numbers of periods instead,
/// to about `error` if the time allows.
pub fn gains(
    problem: &Problem,
    policy: &Policy,
    intervals: &[usize],
    error: f64,
    seed: u64,
) -> Result<Vec<Mean>> {
    let model = |&periods: &usize| SimulationModel {
        tracks_mass: false,
        ..SimulationModel::new(problem, policy, problem.theta(), periods)
    };
    let every = problem.check_every;
    let models: Vec<SimulationModel> = [every].iter().chain(intervals).map(model).collect();
    let policy = models[0].narrowed(policy);
    let work = |model: &SimulationModel| model.busy_step_work() / model.outcomes.periods as f64;
    let work = models.iter().map(work).sum::<f64>() * (PACKS * LANES) as f64;
    let allowed = (SECONDS * WORK_IN_A_SECOND / work) as usize;
    let memory = Mixing::of_drift(&models[0], &policy, allowed / (WARM_UP * every))?.memory;
    let warm_up = WARM_UP * memory as usize * every;
    let pack = |number: usize, at: usize| {
        let mut walkers = Walker::many(&policy, LANES, &mut rng(seed, number));
        let periods = [warm_up, allowed.max(warm_up)];
        let steps = periods.map(|periods| periods.div_ceil(models[at].outcomes.periods));
        warm_up_and_measure(&models[at], &[&policy], &mut walkers, steps)?;
        let part = |walker: &Walker| [walker.sums.reward, walker.sums.mass];
        Ok(walkers.iter().map(part).collect())
    };
    let estimate = |parts: &[[f64; 2]]| {
        let score = |at: usize| {
            let own = parts.chunks(LANES).skip(at).step_by(models.len());
            estimate::score(&Vec::from_iter(own).concat(), &models[at].outcomes).finite()
        };
        let scores: Vec<Mean> = (0..models.len()).map(score).collect::<Result<_>>()?;
        let gain = |score| Mean::combined([(1.0, score), (-1.0, &scores[0])]);
        let gains: Vec<Mean> = scores[1..].iter().map(gain).collect();
        let ratio = |gain: &Mean| gain.error() / error.max(0.1 * gain.value.abs());
        let error_ratio = worst(gains.iter().map(ratio));
        Ok((gains, error_ratio))
    };
    let run = |numbers| in_parallel(numbers, models.len(), pack);
    let next_count = |packs: usize, _| (packs + PACKS).min(MOST_ROUNDS * PACKS);
    until_precise(PACKS, run, estimate, next_count)
}
