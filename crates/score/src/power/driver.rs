//! Power iteration on many operators at once, in rounds of growing length.
//!
//! A device iterates; the host then brackets each score in `f64`, so a GPU's rounding slows
//! convergence but cannot bias it.

use driftband_base::{Error, Progress, Result};
use driftband_gpu::Gpu;
use rayon::prelude::*;

use crate::Score;

/// How much of each correction is taken. Less than 1, or a periodic chain would never settle.
pub(crate) const DAMPING: f64 = 0.9;

/// A matrix whose largest eigenvalue gives a score.
pub trait Operator: Send + Sync + Sized {
    /// The iterations in the first round, how many times longer each round is than the last, and the most.
    const FIRST_ROUND: f64 = 24.0;
    const GROWTH: f64 = 1.5;
    const LONGEST_ROUND: f64;
    /// The most work in one round, so that cancelling is prompt.
    const ROUND_WORK: f64;

    /// The work in one iteration.
    fn work(&self) -> f64;
    /// The vector after so many iterations.
    fn iterate(&self, iterations: usize) -> Vec<f64>;
    /// The same for each task.
    fn iterate_on(gpu: &Gpu, tasks: &[Task<Self>], progress: &Progress) -> Result<Vec<Vec<f64>>>;
    /// Takes the vector that a round of so many iterations gave.
    fn update(&mut self, values: Vec<f64>, iterations: f64) -> Result<()>;
    /// The group that it competes in, and a lower bound on its score.
    fn lower_bound(&self) -> (usize, f64) {
        (0, f64::NEG_INFINITY)
    }
    /// The score, once its bracket is within `tolerance`, has stopped narrowing, or is under `floor`.
    fn verdict(&self, tolerance: f64, floor: f64) -> Result<Option<Score>>;
    /// The error for one that is still open after `most_work`.
    fn too_slow(&self, most_work: f64) -> Error;
}

/// What a round on a GPU asks of one operator.
pub struct Task<'a, O> {
    pub operator: &'a O,
    pub iterations: usize,
    /// The best lower bound in its group. A kernel may stop early once the bracket is wholly under it.
    pub floor: f64,
}

/// Iterates until every operator has a verdict, and advances the progress once for each. `floors`
/// holds each group's best lower bound from call to call, or is empty if losers need their scores too.
pub(crate) fn converge<O: Operator>(
    operators: Vec<O>,
    [tolerance, most_work]: [f64; 2],
    floors: &mut [f64],
    gpu: Option<&Gpu>,
    progress: &Progress,
) -> Result<Vec<Score>> {
    let raise = |floors: &mut [f64], operator: &O| {
        let (group, bound) = operator.lower_bound();
        if let Some(floor) = floors.get_mut(group) {
            *floor = floor.max(bound);
        }
    };
    let mut scores = vec![Score::default(); operators.len()];
    // Each operator that is still open, with its place and the work spent on it.
    let numbered = operators.into_iter().zip(0_usize..);
    let mut open: Vec<_> = numbered.map(|(operator, at)| (operator, at, 0.0)).collect();
    let mut planned = O::FIRST_ROUND;
    loop {
        // Only finished operators raise `floors` for good, since an open one's bound may yet fall.
        let mut current = floors.to_vec();
        open.iter().for_each(|one| raise(&mut current, &one.0));
        let floor = |operator: &O| {
            let (group, _) = operator.lower_bound();
            current.get(group).copied().unwrap_or(f64::NEG_INFINITY)
        };
        for (operator, at, spent) in std::mem::take(&mut open) {
            match operator.verdict(tolerance, floor(&operator))? {
                Some(score) => {
                    scores[at] = score;
                    raise(floors, &operator);
                    progress.advance(1)?;
                }
                None if spent > most_work => return Err(operator.too_slow(most_work)),
                None => open.push((operator, at, spent)),
            }
        }
        if open.is_empty() {
            return Ok(scores);
        }
        progress.check()?;
        let length = |operator: &O| planned.min(O::ROUND_WORK / operator.work()).max(2.0);
        let values = match gpu {
            Some(gpu) => {
                let tasks = open.iter().map(|(operator, ..)| Task {
                    operator,
                    iterations: length(operator) as usize,
                    floor: floor(operator),
                });
                O::iterate_on(gpu, &tasks.collect::<Vec<_>>(), progress)?
            }
            None => {
                let one = |one: &O| progress.check().map(|()| one.iterate(length(one) as usize));
                let all = open.par_iter().map(|(operator, ..)| one(operator));
                all.collect::<Result<_>>()?
            }
        };
        let results = open.par_iter_mut().zip(values);
        results.try_for_each(|((operator, _, spent), values)| {
            let iterations = length(operator);
            *spent += iterations * operator.work();
            operator.update(values, iterations)
        })?;
        planned = (O::GROWTH * planned).min(O::LONGEST_ROUND);
    }
}
