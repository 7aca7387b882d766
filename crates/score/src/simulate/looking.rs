//! One policy at several intervals between checks. All meet the same outcomes in the same periods,
//! and each step is judged alone.

use driftband_base::Result;
use driftband_model::policy::Policy;
use driftband_model::problem::Problem;
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

use super::course::{Course, Walker};
use super::draws::key;
use super::estimate::{self, Mean};
use super::lanes::LANES;
use super::pace::Pace;
use super::plan::WORK_IN_A_SECOND;
use super::walk::Walk;

/// A round has this many packs of paths, and takes a core about this long.
const PACKS: usize = 2;
const SECONDS: f64 = 0.1;
const MOST_ROUNDS: usize = 4;
/// A path discards this many memories.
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
    let course = |&periods: &usize| Course {
        weighs: false,
        ..Course::new(problem, policy, problem.theta(), periods)
    };
    let every = problem.check_every;
    let courses: Vec<Course> = [every].iter().chain(intervals).map(course).collect();
    let policy = courses[0].narrowed(policy);
    let work = |course: &Course| course.busy_step_work() / course.outcomes.periods as f64;
    let work = courses.iter().map(work).sum::<f64>() * (PACKS * LANES) as f64;
    let allowed = (SECONDS * WORK_IN_A_SECOND / work) as usize;
    let memory = Pace::of_drift(&courses[0], &policy, allowed / (WARM_UP * every))?.memory;
    let warm_up = WARM_UP * memory as usize * every;
    let pack = |course: &Course, number: usize| {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(key(seed, number));
        let mut walkers = Walker::many(&policy, LANES, &mut rng);
        for periods in [warm_up, allowed.max(warm_up)] {
            let steps = 0..periods.div_ceil(course.outcomes.periods);
            Walk::new(course, &[&policy], &mut walkers, steps).run()?;
        }
        let part = |walker: &Walker| [walker.sums.reward, walker.sums.mass];
        Ok(walkers.iter().map(part).collect())
    };
    let (mut parts, mut done) = (vec![Vec::new(); courses.len()], 0);
    loop {
        let score = |(course, parts): (&Course, &mut Vec<[f64; 2]>)| {
            let packs = (done..done + PACKS)
                .into_par_iter()
                .map(|number| pack(course, number));
            parts.extend(packs.collect::<Result<Vec<Vec<_>>>>()?.concat());
            estimate::score(parts, &course.outcomes).finite()
        };
        let scores: Vec<Mean> = (courses.par_iter().zip(&mut parts))
            .map(score)
            .collect::<Result<_>>()?;
        let gain = |score| Mean::combined([(1.0, score), (-1.0, &scores[0])]);
        let gains: Vec<Mean> = scores[1..].iter().map(gain).collect();
        let is_known = |gain: &Mean| gain.error() <= error.max(0.1 * gain.value.abs());
        done += PACKS;
        if done == MOST_ROUNDS * PACKS || gains.iter().all(is_known) {
            return Ok(gains);
        }
    }
}
