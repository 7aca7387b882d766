//! Adding replicas to a simulation until it is precise enough.

use std::ops::Range;

use driftband_base::Result;
use rayon::prelude::*;

/// Runs the replicas `0..first`, and then more, until the error is small enough or the budget is spent.
///
/// `run` gives the results of the replicas with these numbers. `estimate` is given all the results
/// so far, and also returns the error ratio: the error over what it may be. From the count and that
/// ratio, `next_count` says how many to have in all, which is no more once the budget is spent.
pub(super) fn until_precise<R, E>(
    first: usize,
    run: impl Fn(Range<usize>) -> Result<Vec<R>>,
    estimate: impl Fn(&[R]) -> Result<(E, f64)>,
    next_count: impl Fn(usize, f64) -> usize,
) -> Result<E> {
    let (mut results, mut numbers) = (Vec::new(), 0..first);
    loop {
        results.extend(run(numbers.clone())?);
        let (estimate, error_ratio) = estimate(&results)?;
        numbers = numbers.end..next_count(numbers.end, error_ratio);
        if error_ratio <= 1.0 || numbers.is_empty() {
            return Ok(estimate);
        }
    }
}

/// Runs each replica on each of so many `jobs` in parallel.
/// `one` is given the replica's number and the job's.
pub(super) fn in_parallel<R: Send>(
    replicas: Range<usize>,
    jobs: usize,
    one: impl Fn(usize, usize) -> Result<Vec<R>> + Sync,
) -> Result<Vec<R>> {
    let all = (replicas.start * jobs..replicas.end * jobs).into_par_iter();
    let results = all.map(|at| one(at / jobs, at % jobs));
    let results: Vec<_> = results.collect::<Result<_>>()?;
    Ok(results.into_iter().flatten().collect())
}

/// The largest of some error ratios.
pub(super) fn worst(ratios: impl Iterator<Item = f64>) -> f64 {
    ratios.fold(0.0, f64::max)
}
