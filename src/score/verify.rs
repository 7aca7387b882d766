//! Checking a GPU's answers on the CPU.

use rayon::prelude::*;

use super::{Goal, Job, Score, Scorer, dense, winner};
use crate::progress::Progress;
use crate::{Error, Result};

/// How far a score in `f32` may be from the same score in `f64`: 0.1 bp a year of daily periods.
pub(crate) const GPU_TOLERANCE: f64 = 4e-8;
/// Chains up to this size are rescored by dense matrices, and larger ones by the ladder.
const SMALL_CHAIN: f64 = 150.0;
/// How many candidates of a batch are rescored, besides the winners.
const SAMPLE: usize = 16;

/// An error unless the GPU's score of `what` is within `tolerance` of the CPU's. NaN never is.
pub(crate) fn agree(
    what: impl FnOnce() -> String,
    gpu: f64,
    cpu: f64,
    tolerance: f64,
) -> Result<()> {
    if (gpu - cpu).abs() <= tolerance {
        return Ok(());
    }
    Err(Error::Check(format!(
        "the GPU and the CPU disagree on {}: {gpu:.6e} against {cpu:.6e} a period, where {tolerance:.1e} is allowed; \
         use --device cpu, and check the GPU's driver",
        what()
    )))
}

/// Rescores every job's winner and an even sample of all the rules.
pub(super) fn rescore(jobs: &[Job], scores: &[Vec<Score>], progress: &Progress) -> Result<()> {
    let best: Vec<usize> = scores.iter().map(|scores| winner(scores)).collect();
    let all = || {
        scores
            .iter()
            .enumerate()
            .flat_map(|(job, scores)| (0..scores.len()).map(move |rule| (job, rule)))
    };
    let stride = all().count().div_ceil(SAMPLE).max(1);
    // Dense matrices for every winner of a large scan would cost more than the scan.
    let judged = jobs.len().div_ceil(SAMPLE).max(1);
    let winners = best
        .iter()
        .enumerate()
        .map(|(job, &rule)| (job, rule, job % judged == 0));
    let picks: Vec<_> = winners
        .chain(all().step_by(stride).map(|(job, rule)| (job, rule, true)))
        .collect();
    picks.into_par_iter().try_for_each(|(at, pick, judge)| {
        let rule = &jobs[at].rules[pick];
        let job = jobs[at].with(std::slice::from_ref(rule));
        let cpu = if judge && job.points(rule) <= SMALL_CHAIN {
            dense::score(&job, progress)?
        } else {
            Scorer::ladder(progress).score_one(job, Goal::Every)?
        }[0];
        let (mut gpu, best) = (scores[at][pick], scores[at][best[at]]);
        if gpu.error.is_infinite() {
            // All that was claimed is that this one does not beat the winner.
            gpu = Score {
                value: cpu.value.min(best.value),
                error: best.error,
            };
        }
        let what = || format!("target {} with band {}", rule.target, rule.band);
        agree(
            what,
            gpu.value,
            cpu.value,
            gpu.error + cpu.error + GPU_TOLERANCE / 8.0,
        )
    })
}
