//! The pruned two-asset recursion on a GPU: one workgroup for each rule, of any number of pairs.

use std::sync::Arc;

use driftband_base::options::names::{DEVICE, MAX_STATES, RISK_AVERSION};
use driftband_base::{Error, Result};
use driftband_gpu::{Gpu, Kernel, LOOP_BUDGET, Launch, Recorder};
use rayon::prelude::*;

use super::Horizon;
use super::pair::PairModel;
use crate::Rule;
use crate::rule::position;
use crate::shader::shader_structs;
use crate::verify::{GPU_TOLERANCE, agree};

const KERNEL: Kernel = driftband_shaders::RECURSION;
/// The shader's constant of the same name.
const LANES: usize = 32;
/// What workgroup memory has room for, and the least that a pipeline is compiled for.
pub const MOST_GPU_STATES: usize = 256;
const USUAL_STATES: usize = 64;
/// Enough to fill a large GPU.
const RULES_AT_ONCE: usize = 4096;
/// The host adds up each dispatch's growth in `f64`, so that no long sum is rounded to `f32`.
const MOST_PERIODS_AT_ONCE: usize = 128;
/// Edges are drawn in by this much, so that a weight that touches one still does in `f32`.
const EDGE_SLACK: f64 = 4e-6;
/// One rule in this many is rescored on the CPU, besides the best, up to this many.
const SAMPLE: usize = 16;

shader_structs! {
    struct Round {
        cells: u32,
        periods: u32,
        first: u32,
        theta: f32,
        reach: f32,
    }

    struct Band {
        above: [f32; 2],
        below: [f32; 2],
        restarts: [f32; 2],
        edges: [f32; 2],
        centre: f32,
        first_move: u32,
        move_count: u32,
        mean: f32,
        variance: f32,
        padding: f32,
    }
}

impl Band {
    fn new(model: &PairModel, rule: &Rule, first_move: usize) -> Self {
        let (exits, rule) = (model.exits(rule), rule.widened(-EDGE_SLACK));
        let offset = |at: f64| (at - rule.centre).clamp(-1e30, 1e30) as f32;
        let [above, below] = exits.map(|exit| exit.proceeds.map(|worth| (worth - 1.0) as f32));
        Self {
            above,
            below,
            restarts: exits.map(|exit| offset(position(exit.weight))),
            edges: [rule.top, rule.bottom].map(offset),
            centre: rule.centre as f32,
            first_move: first_move as u32,
            move_count: model.condensed.len() as u32,
            mean: model.mean as f32,
            variance: model.variance as f32,
            padding: 0.0,
        }
    }
}

/// A rule, and the pair that it is for.
type Task<'a> = (&'a Arc<PairModel>, &'a Rule);

impl Horizon<'_> {
    /// The scores of each pair's rules, merging from the first period and checked on the CPU. The
    /// pairs share their dispatches, and so the first one's periods, merged states and progress.
    pub fn score_together(
        gpu: &Gpu,
        pairs: &[(Self, &[Rule])],
        theta: f64,
    ) -> Result<Vec<Vec<f64>>> {
        let Some(&(first, _)) = pairs.first() else {
            return Ok(Vec::new());
        };
        let (mut size, progress) = (first.size, &first.progress.nested());
        size.exact = 0;
        if size.merged > MOST_GPU_STATES {
            return Err(Error::Device(format!(
                "a GPU keeps at most {MOST_GPU_STATES} states; lower {MAX_STATES}, or use {DEVICE} cpu"
            )));
        }
        let model = |(horizon, _): &(Self, _)| PairModel::new(horizon.problem, theta, size);
        let models: Vec<Arc<PairModel>> = pairs.par_iter().map(model).collect::<Result<_>>()?;
        let overflows =
            |model: &Arc<PairModel>| model.largest > 8.0 || theta.abs() * model.largest > 60.0;
        if models.iter().any(overflows) {
            return Err(Error::Device(format!(
                "the worst period is beyond a GPU's 32-bit numbers; lower {RISK_AVERSION}, or use {DEVICE} cpu"
            )));
        }
        let tasks = models
            .iter()
            .zip(pairs)
            .flat_map(|(model, (_, rules))| rules.iter().map(move |rule| (model, rule)));
        let (tasks, mut all): (Vec<Task>, _) = (tasks.collect(), Vec::new());
        for batch in tasks.chunks(RULES_AT_ONCE) {
            all.extend(first.run_batch(gpu, batch)?);
        }
        let (mut all, stride) = (all.into_iter(), tasks.len().div_ceil(SAMPLE).max(SAMPLE));
        let of_pair = |(_, rules): &(Self, &[Rule])| all.by_ref().take(rules.len()).collect();
        let scores: Vec<Vec<f64>> = pairs.iter().map(of_pair).collect();
        (0..pairs.len()).into_par_iter().try_for_each(|at| {
            let (mut quiet, rules): (Horizon, _) = pairs[at];
            (quiet.periods, quiet.size, quiet.progress) = (first.periods, size, progress);
            quiet.verify(&models[at], rules, &scores[at], stride)
        })?;
        Ok(scores)
    }

    fn run_batch(&self, gpu: &Gpu, tasks: &[Task]) -> Result<Vec<f64>> {
        let (mut steps, mut bands) = (Vec::<[f32; 4]>::new(), Vec::with_capacity(tasks.len()));
        for tasks in tasks.chunk_by(|a, b| Arc::ptr_eq(a.0, b.0)) {
            let band = |(model, rule): &Task| Band::new(model, rule, steps.len());
            bands.extend(tasks.iter().map(band));
            for step in &tasks[0].0.condensed {
                steps.push([step.by, step.probability, step.by.exp_m1(), 0.0].map(|x| x as f32));
            }
        }
        let (model, count) = (tasks[0].0, tasks.len());
        let moves = (tasks.iter()).fold(1, |most, task| task.0.condensed.len().max(most));
        let states = 2 * model.cells() + 2;
        // The most loop turns in a period: to value the states, to add them up, and to fill the cells.
        let turns = states.div_ceil(LANES) * (moves + 2)
            + 2 * states
            + model.cells().div_ceil(LANES) * states * (moves.ilog2() as usize + 5)
            + states * moves;
        let at_once = (LOOP_BUDGET as usize / turns).clamp(1, MOST_PERIODS_AT_ONCE);
        let room = match states {
            ..=USUAL_STATES => USUAL_STATES,
            _ => MOST_GPU_STATES,
        };
        let mut recorder = gpu.record(self.progress);
        recorder.upload("moves", &steps)?;
        recorder.upload("bands", &bands)?;
        recorder.reserve::<[f32; 2]>("states", count * states)?;
        recorder.zeroed::<[f32; 2]>("growths", count)?;
        let periods = |done: usize| at_once.min(self.periods - done);
        let record = |recorder: &mut Recorder, &done: &usize| {
            let order = Round {
                cells: model.cells() as u32,
                periods: periods(done) as u32,
                first: u32::from(done == 0),
                theta: model.theta as f32,
                reach: model.reach() as f32,
            };
            recorder.upload("round", &[order])?;
            let launch = Launch::new(KERNEL, count, turns * periods(done)).with("STATES", room);
            recorder.run(launch, &["round", "moves", "bands", "states", "growths"])?;
            recorder.download("growths", count)
        };
        let mut scores: Vec<f64> = tasks
            .iter()
            .map(|(model, _)| model.condensed_base)
            .collect();
        let collect = |done: usize, results: Vec<[f32; 2]>| {
            for (score, [growth, covered]) in scores.iter_mut().zip(results) {
                if covered != periods(done) as f32 || !growth.is_finite() {
                    return Err(gpu.cut_short("the recursion"));
                }
                *score += f64::from(growth) / self.periods as f64;
            }
            let finished = |periods: usize| (count * periods / self.periods) as u64;
            self.progress
                .advance(finished(done + periods(done)) - finished(done))
        };
        recorder.overlapped((0..self.periods).step_by(at_once), record, collect)?;
        Ok(scores)
    }

    /// Rescores the best rule and an even sample, by the same steps in `f64`.
    fn verify(
        &self,
        model: &PairModel,
        rules: &[Rule],
        scores: &[f64],
        stride: usize,
    ) -> Result<()> {
        let best = (0..rules.len()).max_by(|&a, &b| scores[a].total_cmp(&scores[b]));
        let sample = (stride / 2..rules.len()).step_by(stride);
        let rounding =
            GPU_TOLERANCE * (25.0 * model.variance.sqrt().max(model.mean.abs())).max(1.0);
        let picks: Vec<usize> = sample.chain(best).collect();
        picks.into_par_iter().try_for_each(|pick| {
            let check = |rule: Rule| {
                let cpu = self.value_with(self.size, &rule, model.theta)?;
                let what = || format!("target {} with band {}", rule.target, rule.band);
                // Rounding can put a state in the next cell, after which the two runs differ as
                // two ways of pruning do.
                agree(what, scores[pick], cpu, rounding).or_else(|_| {
                    let pruning = self.pruning_error(&rule, model.theta, cpu)?;
                    agree(what, scores[pick], cpu, rounding + pruning)
                })
            };
            // A state within rounding of an edge may fall on either side of it.
            check(rules[pick]).or_else(|_| check(rules[pick].widened(-2.0 * EDGE_SLACK)))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::recursion::tests::{horizon, off_lattice, problem};
    use driftband_gpu::assert_constants;
    use driftband_model::market::Market;
    use driftband_model::policy::{Check, Policy};
    use driftband_model::problem::Problem;
    use rand::{RngExt, SeedableRng};

    #[test]
    fn the_shader_is_valid_and_agrees_on_layouts() {
        assert_layouts();
        assert_constants(&KERNEL, &[("LANES", LANES)]);
    }

    /// The mean of wealth's utility over every path, each followed through the one check.
    fn utility(
        problem: &Problem,
        policy: &Policy,
        theta: f64,
        holdings: [f64; 2],
        periods: usize,
    ) -> f64 {
        let wealth = holdings[0] + holdings[1];
        if periods == 0 {
            return match theta {
                0.0 => wealth.ln(),
                _ => wealth.powf(theta),
            };
        }
        let onward = |(outcome, chance): (&[f64], &f64)| {
            let mut moved = [holdings[0] * outcome[0], holdings[1] * outcome[1]];
            Check::default().run(policy, &problem.cost, &mut moved, 0.0);
            chance * utility(problem, policy, theta, moved, periods - 1)
        };
        let relatives = problem.market.relatives();
        let outcomes = relatives.chunks(2).zip(&problem.market.probabilities);
        outcomes.map(onward).sum()
    }

    #[test]
    fn the_kernel_follows_the_check_at_any_bias() {
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        let progress = Default::default();
        for (case, gpu) in Gpu::every_bias().iter().cycle().take(18).enumerate() {
            let (theta, rebalance_to) = ([0.0, -2.0][case % 2], [0.0, 0.4, 1.0][case / 6]);
            let mut outcome = |way: f64| {
                [
                    0.5,
                    rng.random_range(0.99..1.01),
                    1.0 + way * rng.random_range(0.02..0.04),
                ]
            };
            let problem = problem(Market::of(&[&outcome(-1.0), &outcome(1.0)]), rebalance_to);
            let (target, band) = (rng.random_range(0.2..0.8), rng.random_range(0.002..0.02));
            let policy = Policy::pair(target, band, rebalance_to);
            let mean = utility(&problem, &policy, theta, [target, 1.0 - target], 5);
            let truth = crate::score::growth(mean, theta) / 5.0;
            let horizon = horizon(&problem, 5, MOST_GPU_STATES, &progress);
            let found = horizon
                .score(Some(gpu), &[Rule::new(target, band)], theta)
                .unwrap()[0];
            assert!(
                (found - truth).abs() < GPU_TOLERANCE,
                "{case}: {found} against {truth}"
            );
        }
    }

    #[test]
    fn pairs_score_together_as_they_do_alone() {
        let (gpu, progress) = (Gpu::for_tests(), Default::default());
        let problems =
            [off_lattice(), Market::random(1, 2, 300)].map(|market| problem(market, 0.0));
        let rules = [Rule::new(0.5, 0.02), Rule::new(0.3, 0.1)];
        let pairs = [0, 1].map(|at| (horizon(&problems[at], 12, 32, &progress), &rules[at..]));
        let alone = pairs.map(|(horizon, rules)| horizon.score(Some(&gpu), rules, -1.0).unwrap());
        let before = gpu.traffic().dispatches;
        assert_eq!(Horizon::score_together(&gpu, &pairs, -1.0).unwrap(), alone);
        assert_eq!(gpu.traffic().dispatches, before + 1);
    }

    #[test]
    fn a_wrong_score_is_caught() {
        let (problem, progress) = (problem(off_lattice(), 0.0), Default::default());
        let horizon = horizon(&problem, 100, 64, &progress);
        let model = PairModel::new(&problem, 0.0, horizon.size).unwrap();
        let rules = [Rule::new(0.5, 0.1)];
        let score = horizon.score(None, &rules, 0.0).unwrap()[0];
        assert!(horizon.verify(&model, &rules, &[score], SAMPLE).is_ok());
        for wrong in [score + 1e-6, f64::NAN] {
            let verdict = horizon.verify(&model, &rules, &[wrong], SAMPLE);
            assert!(matches!(verdict, Err(Error::Check(_))), "{wrong}");
        }
    }
}
