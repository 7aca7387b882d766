//! Jobs whose scores come from tables of overshoots, on either device.

use std::cell::RefCell;
use std::ptr;

use driftband_base::{Progress, Result};
use driftband_gpu::Gpu;
use rayon::prelude::*;

use super::{Reader, gpu, quadrature_error};
use crate::{Job, Rule, Score, Scorer, pair};

/// Every rule's score. One that the table cannot give gets a climb of its own.
pub(crate) fn score(
    jobs: &[Job],
    gpu: Option<&Gpu>,
    progress: &Progress,
) -> Result<Vec<Vec<Score>>> {
    let mut scores = match gpu {
        Some(gpu) => gpu::score(gpu, jobs, progress)?,
        None => {
            let alike = |a: &Job, b: &Job| {
                ptr::eq(a.walk, b.walk) && (a.theta, a.smoothing) == (b.theta, b.smoothing)
            };
            let groups: Vec<&[Job]> = jobs.chunk_by(alike).collect();
            let scores = groups
                .into_par_iter()
                .map(|group| progress.check().map(|()| on_one_walk(group)));
            scores
                .collect::<Result<Vec<_>>>()?
                .into_iter()
                .flatten()
                .collect()
        }
    };
    for (job, scores) in jobs.iter().zip(&mut scores) {
        let is_missing = |score: &&mut Score| score.value.is_nan();
        if gpu.is_some() && scores.iter_mut().any(|score| is_missing(&score)) {
            let rules = job
                .rules
                .iter()
                .zip(&*scores)
                .filter(|(_, score)| score.value.is_nan());
            let rules: Vec<Rule> = rules.map(|(rule, _)| *rule).collect();
            let found = on_one_walk(&[job.with(&rules)]).concat();
            (scores.iter_mut().filter(is_missing).zip(found))
                .for_each(|(score, found)| *score = found);
        }
        let missing = job
            .rules
            .iter()
            .zip(scores)
            .filter(|(_, score)| is_missing(score));
        let snapped = Job {
            smoothing: None,
            ..*job
        };
        missing
            .collect::<Vec<_>>()
            .into_par_iter()
            .try_for_each(|(rule, score)| {
                pair::averaged(&snapped, rule, Scorer::ladder(progress)).map(|found| *score = found)
            })?;
        progress.advance(job.rules.len() as u64)?;
    }
    Ok(scores)
}

/// On the CPU. Jobs that differ only in cost share all but their rewards.
fn on_one_walk(jobs: &[Job]) -> Vec<Vec<Score>> {
    thread_local!(static READER: RefCell<Reader> = RefCell::default());
    let Job {
        walk,
        theta,
        smoothing,
        ..
    } = jobs[0];
    let error =
        quadrature_error(jobs[0].moments().1 * walk.step * walk.step) + Score::rounding(theta);
    let mut all: Vec<Vec<Score>> = jobs
        .iter()
        .map(|job| Vec::with_capacity(job.rules.len()))
        .collect();
    READER.with_borrow_mut(|reader| {
        reader.reset(walk.clone(), theta, smoothing?)?;
        let mut first = 0;
        for alike in
            jobs.chunk_by(|a, b| ptr::eq(a.rules, b.rules) && a.rebalance_to == b.rebalance_to)
        {
            let costs: Vec<_> = alike.iter().map(|job| job.cost).collect();
            reader.read(
                alike[0].rules,
                alike[0].rebalance_to,
                &costs,
                &mut |at, readings| {
                    all[first + at].extend(
                        readings
                            .iter()
                            .map(|reading| Score::new(reading.growth, error)),
                    );
                },
            );
            first += alike.len();
        }
        Some(())
    });
    for (scores, job) in all.iter_mut().zip(jobs) {
        scores.resize(job.rules.len(), Score::new(f64::NAN, error));
    }
    all
}
