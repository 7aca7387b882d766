//! Power iteration, which stops when its bracket on the eigenvalue is narrow enough.
//!
//! Work goes in rounds. A device iterates; the host then folds the result into the matrix in
//! `f64` and reads off the bracket, so a GPU's rounding slows convergence but cannot bias it.

mod band;
mod gpu;
pub mod sparse;

use driftband_base::{Error, Progress, Result};
use driftband_gpu::{Gpu, batches};
use rayon::prelude::*;

use self::band::Band;
use super::{Goal, Job, ROUNDING, Rule, Score};

/// The widths of bracket at which iteration stops.
const CPU_BRACKET: f64 = 2e-12;
const GPU_BRACKET: f64 = 8e-9;
/// How many times wider a bracket may be that rounding keeps from narrowing. It is reported as the error.
const STALLED_SLACK: f64 = 100.0;
/// The most multiply-adds for one candidate: a minute or so on one core.
const MOST_WORK: f64 = 4e11;
/// The most multiply-adds for one candidate in one round, so that cancelling is prompt.
const ROUND_WORK: f64 = 1e9;
/// The most lattice cells and candidates held at once.
const CELLS_AT_ONCE: usize = 1 << 20;
const BANDS_AT_ONCE: usize = 8192;

/// A candidate that is still being iterated.
struct Open<'a> {
    job: usize,
    rule: usize,
    band: Band<'a>,
    /// Multiply-adds in one iteration, and spent so far.
    work: f64,
    spent: f64,
    /// Whether a round that was ample for the chain's size hardly narrowed the bracket.
    stalled: bool,
}

/// What a round asks of one candidate.
struct Order<'a> {
    band: &'a Band<'a>,
    iterations: usize,
    /// It may stop early once its bracket is narrow enough, or wholly under this score.
    floor: f64,
}

pub(super) fn score(
    jobs: &[Job],
    goal: Goal,
    gpu: Option<&Gpu>,
    progress: &Progress,
) -> Result<Vec<Vec<Score>>> {
    let mut scores: Vec<Vec<Score>> = jobs
        .iter()
        .map(|job| vec![Score::default(); job.rules.len()])
        .collect();
    let points = |&(job, rule): &(usize, usize)| jobs[job].points(&jobs[job].rules[rule]);
    let mut waiting: Vec<(usize, usize)> = jobs
        .iter()
        .enumerate()
        .flat_map(|(at, job)| (0..job.rules.len()).map(move |rule| (at, rule)))
        .collect();
    // Narrow bands settle soonest, and set a floor under which the wide ones can be dropped.
    waiting.sort_by(|a, b| points(a).total_cmp(&points(b)));
    if let Some(&(job, rule)) = waiting.last().filter(|_| goal == Goal::Every) {
        // The walk crosses the band by diffusion or by drift, and some crossings settle the bracket.
        let (points, (mean, variance)) = (points(&(job, rule)), jobs[job].moments());
        let iterations = 4.0 * (points * points / variance).min(10.0 * points / mean.abs());
        check_work(
            iterations * points * jobs[job].walk.moves().count() as f64,
            &jobs[job].rules[rule],
        )?;
    }
    let mut floors = vec![f64::NEG_INFINITY; jobs.len()];
    let cells = |entry: &(usize, usize)| {
        2 * (points(entry) as usize + jobs[entry.0].walk.probabilities.len())
    };
    for batch in batches(waiting.iter().map(cells), CELLS_AT_ONCE, BANDS_AT_ONCE) {
        let begin = |&(job, rule): &(usize, usize)| {
            let band = Band::new(&jobs[job], &jobs[job].rules[rule]);
            Open {
                job,
                rule,
                work: (band.states() * (jobs[job].walk.moves().count() + 8)) as f64,
                spent: 0.0,
                stalled: false,
                band,
            }
        };
        let mut open: Vec<Open> = waiting[batch].par_iter().map(begin).collect();
        let mut iterations = 16.0_f64;
        loop {
            let before = open.len();
            let bracket = if gpu.is_some() {
                GPU_BRACKET
            } else {
                CPU_BRACKET
            };
            open = settle(open, goal, bracket, &mut floors, &mut scores)?;
            progress.advance((before - open.len()) as u64)?;
            if open.is_empty() {
                break;
            }
            iterations = (1.5 * iterations).min(65_536.0);
            round(&mut open, iterations, &floors, gpu, progress)?;
        }
    }
    Ok(scores)
}

/// Records the candidates that have converged or cannot win, and returns the rest.
fn settle<'a>(
    open: Vec<Open<'a>>,
    goal: Goal,
    bracket: f64,
    floors: &mut [f64],
    scores: &mut [Vec<Score>],
) -> Result<Vec<Open<'a>>> {
    let bounds: Vec<(f64, f64)> = open.iter().map(|open| open.band.score_bounds()).collect();
    if goal == Goal::Best {
        for (open, (least, _)) in open.iter().zip(&bounds) {
            floors[open.job] = floors[open.job].max(*least);
        }
    }
    let mut rest = Vec::new();
    for (open, (least, greatest)) in open.into_iter().zip(bounds) {
        let rule = &open.band.job.rules[open.rule];
        if !open.band.rewards.iter().all(|reward| reward.is_finite()) {
            return Err(Error::Check(format!(
                "power iteration overflowed for target {} with band {}; use --method ladder",
                rule.target, rule.band
            )));
        } else if greatest - least
            <= if open.stalled {
                STALLED_SLACK * bracket
            } else {
                bracket
            }
        {
            scores[open.job][open.rule] = Score {
                value: 0.5 * (least + greatest),
                error: 0.5 * (greatest - least) + ROUNDING,
            };
        } else if greatest < floors[open.job] {
            scores[open.job][open.rule] = Score {
                value: greatest,
                error: f64::INFINITY,
            };
        } else if open.stalled {
            return Err(Error::Check(format!(
                "power iteration stalled for target {} with band {}: the score is between {least:e} and {greatest:e}; use --method ladder",
                rule.target, rule.band
            )));
        } else {
            check_work(open.spent, rule)?;
            rest.push(open);
        }
    }
    Ok(rest)
}

fn round(
    open: &mut [Open],
    iterations: f64,
    floors: &[f64],
    gpu: Option<&Gpu>,
    progress: &Progress,
) -> Result<()> {
    let share = |open: &Open| iterations.min(ROUND_WORK / open.work).max(2.0);
    let orders: Vec<Order> = open
        .iter()
        .map(|open| Order {
            band: &open.band,
            iterations: share(open) as usize,
            floor: floors[open.job],
        })
        .collect();
    let values = match gpu {
        Some(gpu) => gpu::iterate(gpu, &orders, progress)?,
        None => orders
            .par_iter()
            .map(|order| {
                progress
                    .check()
                    .map(|()| order.band.iterate(order.iterations))
            })
            .collect::<Result<_>>()?,
    };
    open.par_iter_mut().zip(values).for_each(|(open, values)| {
        // An iteration of a tiny chain costs more than its arithmetic.
        open.spent += share(open) * open.work.max(2000.0);
        let width = |band: &Band| band.bracket().1 - band.bracket().0;
        let (before, ample) = (
            width(&open.band),
            share(open) >= 20_000.0 + 20.0 * (open.band.states() as f64).powi(2),
        );
        open.band.rescale(values);
        open.stalled = ample && width(&open.band) > 0.9 * before;
    });
    Ok(())
}

fn check_work(work: f64, rule: &Rule) -> Result<()> {
    if work <= MOST_WORK {
        return Ok(());
    }
    Err(Error::Data(format!(
        "the chain is too large for --method power: target {} with band {} needs more than {MOST_WORK:e} operations \
         to converge; use --method ladder, or lower --resolution",
        rule.target, rule.band
    )))
}
