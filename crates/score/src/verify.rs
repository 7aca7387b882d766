//! Checking a GPU's answers on the CPU.

use driftband_base::options::names::DEVICE;
use driftband_base::{Error, Progress, Result};
use rayon::prelude::*;

use super::{Goal, Job, Score, Scorer, dense, winner};

/// How far a score in `f32` may be from the same score in `f64`: 0.1 bp a year of daily periods.
pub const GPU_TOLERANCE: f64 = 4e-8;
/// Chains up to this size are rescored by dense matrices, and larger ones by the ladder.
const SMALL_CHAIN: f64 = 150.0;
/// How many candidates of a batch are rescored, besides the winners.
const SAMPLE: usize = 16;

/// An error unless the GPU's score of `what` is within `tolerance` of the CPU's. NaN never is.
pub fn agree(what: impl FnOnce() -> String, gpu: f64, cpu: f64, tolerance: f64) -> Result<()> {
    if (gpu - cpu).abs() <= tolerance {
        return Ok(());
    }
    Err(Error::Check(format!(
        "the GPU and the CPU disagree on {}: {gpu:.6e} against {cpu:.6e} a period, where {tolerance:.1e} is allowed; \
         use {DEVICE} cpu, and check the GPU's driver",
        what()
    )))
}

/// As [`agree`], allowing for both scores' errors and for rounding in `f32`.
pub(crate) fn scores_agree(what: impl FnOnce() -> String, gpu: Score, cpu: Score) -> Result<()> {
    let tolerance = gpu.error + cpu.error + GPU_TOLERANCE / 8.0;
    agree(what, gpu.value, cpu.value, tolerance)
}

/// Rescores every job's winner and an even sample of all the rules.
pub(super) fn rescore(jobs: &[Job], scores: &[Vec<Score>], progress: &Progress) -> Result<()> {
    let best: Vec<usize> = scores.iter().map(|scores| winner(scores)).collect();
    let rules_of = |job: usize| (0..scores[job].len()).map(move |rule| (job, rule, true));
    let all = || (0..scores.len()).flat_map(rules_of);
    let stride = all().count().div_ceil(SAMPLE).max(1);
    // Dense matrices for every winner of a large scan would cost more than the scan.
    let dense_stride = jobs.len().div_ceil(SAMPLE).max(1);
    let winners = (0..best.len())
        .filter(|&job| !scores[job].is_empty())
        .map(|job| (job, best[job], job % dense_stride == 0));
    let picks: Vec<_> = winners.chain(all().step_by(stride)).collect();
    picks.into_par_iter().try_for_each(|(at, pick, use_dense)| {
        let rule = &jobs[at].rules[pick];
        let job = jobs[at].with(std::slice::from_ref(rule));
        let cpu = if use_dense && job.smoothing.is_none() && job.points(rule) <= SMALL_CHAIN {
            dense::score(&job, progress)?
        } else {
            Scorer::ladder(progress).score_one(job, Goal::Every)?
        }[0];
        let (mut gpu, best) = (scores[at][pick], scores[at][best[at]]);
        if gpu.error.is_infinite() {
            // All that was claimed is that this one does not beat the winner.
            gpu = Score::new(cpu.value.min(best.value), best.error);
        }
        let what = || format!("target {} with band {}", rule.target, rule.band);
        scores_agree(what, gpu, cpu)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::chain::Chain;
    use crate::{Rule, ladder, power};
    use driftband_gpu::Gpu;
    use driftband_model::market::{Market, Steps};
    use driftband_model::policy::{Cost, Policy};
    use rand::{RngExt, SeedableRng};

    /// The reference chain is found by running `Check`, and shares nothing with the kernels.
    #[test]
    fn the_ladder_and_power_kernels_follow_the_check_at_any_bias() {
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        let progress = Progress::default();
        for (case, gpu) in Gpu::every_bias().iter().cycle().take(24).enumerate() {
            let mut outcome =
                |points: f64| [rng.random_range(0.1..1.0), 1.0, (0.015 * points).exp()];
            let market =
                Market::of(&[&outcome(-2.0), &outcome(-1.0), &outcome(1.0), &outcome(3.0)]);
            let mut fees = || [0, 1].map(|_| rng.random_range(0.0..0.02));
            let cost = if case % 5 == 0 {
                Cost::linear(fees()[0])
            } else {
                Cost::by_side(&fees(), &fees())
            };
            let (target, band) = (rng.random_range(0.2..0.8), rng.random_range(0.01..0.06));
            let (theta, rebalance_to) = ([0.0, -2.0][case % 2], [0.0, 0.4, 1.0, 0.0][case / 6]);
            let policy = Policy::pair(target, band, rebalance_to);
            let chain = Chain::of_policy(&market, &cost, &policy, 300).unwrap();
            let truth = dense::growth(&chain, theta).unwrap();
            let walk = &Steps::new(&market, theta).walk(1.0).unwrap();
            let jobs = [Job {
                walk,
                cost: &cost,
                theta,
                rebalance_to,
                rules: &[Rule::new(target, band)],
                smoothing: None,
            }];
            for score in [ladder::score, power::score] {
                let found = score(&jobs, Goal::Every, Some(gpu), &progress).unwrap()[0][0];
                assert!(
                    (found.value - truth.value).abs() <= found.error + truth.error,
                    "{case}: {found:?} against {truth:?}"
                );
                assert!(found.error <= GPU_TOLERANCE, "{case}: {found:?}");
            }
        }
    }
}
