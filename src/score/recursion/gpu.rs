//! The pruned two-asset recursion on a GPU: one workgroup for each rule.

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::pair::Line;
use super::{Horizon, Size};
use crate::gpu::{Gpu, Kernel, LOOP_BUDGET, Recorder, kernel};
use crate::score::Rule;
use crate::score::rule::position;
use crate::score::verify::{GPU_TOLERANCE, agree};
use crate::{Error, Result};

const KERNEL: Kernel = kernel!("recursion");
/// These two are the shader's constants of the same names.
const LANES: usize = 32;
pub(crate) const MOST_GPU_STATES: usize = 256;
/// Enough to fill a large GPU.
const RULES_AT_ONCE: usize = 4096;
/// The host adds up each dispatch's growth in `f64`, so that no long sum is rounded to `f32`.
const MOST_PERIODS_AT_ONCE: usize = 128;
/// Edges are drawn in by this much, so that a weight that touches one still does in `f32`.
const EDGE_SLACK: f64 = 4e-6;
/// One rule in this many is rescored on the CPU, besides the best, up to this many.
const SAMPLE: usize = 16;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Round {
    moves: u32,
    cells: u32,
    periods: u32,
    first: u32,
    theta: f32,
    mean: f32,
    variance: f32,
    reach: f32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Band {
    above: [f32; 2],
    below: [f32; 2],
    restarts: [f32; 2],
    edges: [f32; 2],
    centre: f32,
    padding: f32,
}

impl Band {
    fn new(line: &Line, rule: &Rule) -> Self {
        let (exits, rule) = (line.exits(rule), rule.widened(-EDGE_SLACK));
        let offset = |at: f64| (at - rule.centre).clamp(-1e30, 1e30) as f32;
        let [above, below] = exits.map(|exit| exit.proceeds.map(|worth| (worth - 1.0) as f32));
        Self {
            above,
            below,
            restarts: exits.map(|exit| offset(position(exit.weight))),
            edges: [rule.top, rule.bottom].map(offset),
            centre: rule.centre as f32,
            padding: 0.0,
        }
    }
}

impl Horizon<'_> {
    /// Merges from the first period, and checks the scores on the CPU.
    pub(super) fn score_on_gpu(&self, gpu: &Gpu, rules: &[Rule], theta: f64) -> Result<Vec<f64>> {
        let size = Size {
            exact: 0,
            ..self.size
        };
        let line = Line::new(self.problem, theta, size)?;
        if size.merged > MOST_GPU_STATES {
            return Err(Error::Device(format!(
                "a GPU keeps at most {MOST_GPU_STATES} states; lower --max-states, or use --device cpu"
            )));
        }
        if line.largest > 8.0 || theta.abs() * line.largest > 60.0 {
            return Err(Error::Device(
                "the worst period is beyond a GPU's 32-bit numbers; lower --risk-aversion, or use --device cpu"
                    .into(),
            ));
        }
        let mut scores = Vec::with_capacity(rules.len());
        for batch in rules.chunks(RULES_AT_ONCE) {
            scores.extend(self.run_batch(gpu, &line, batch)?);
        }
        let twin = Horizon {
            size,
            progress: &self.progress.nested(),
            ..*self
        };
        twin.verify(&line, rules, &scores)?;
        Ok(scores)
    }

    fn run_batch(&self, gpu: &Gpu, line: &Line, rules: &[Rule]) -> Result<Vec<f64>> {
        let (moves, states) = (line.condensed.len(), 2 * line.cells() + 2);
        // The most loop turns in a period: to value the states, to add them up, and to fill the cells.
        let turns = states.div_ceil(LANES) * (moves + 2)
            + 2 * states
            + line.cells().div_ceil(LANES) * states * (moves.ilog2() as usize + 5)
            + states * moves;
        let at_once = (LOOP_BUDGET as usize / turns).clamp(1, MOST_PERIODS_AT_ONCE);
        let steps: Vec<[f32; 4]> = (line.condensed.iter())
            .map(|step| [step.by, step.probability, step.by.exp_m1(), 0.0].map(|x| x as f32))
            .collect();
        let bands: Vec<Band> = rules.iter().map(|rule| Band::new(line, rule)).collect();
        let mut recorder = gpu.record(self.progress);
        recorder.upload("moves", &steps)?;
        recorder.upload("bands", &bands)?;
        recorder.reserve::<[f32; 2]>("states", rules.len() * states)?;
        recorder.zeroed::<[f32; 2]>("growths", rules.len())?;
        let periods = |done: usize| at_once.min(self.periods - done);
        let record = |recorder: &mut Recorder, &done: &usize| {
            let order = Round {
                moves: moves as u32,
                cells: line.cells() as u32,
                periods: periods(done) as u32,
                first: u32::from(done == 0),
                theta: line.theta as f32,
                mean: line.mean as f32,
                variance: line.variance as f32,
                reach: line.reach() as f32,
            };
            recorder.upload("round", &[order])?;
            let launch = KERNEL.over(rules.len(), turns * periods(done));
            recorder.run(launch, &["round", "moves", "bands", "states", "growths"])?;
            recorder.download("growths", rules.len())
        };
        let mut scores = vec![line.condensed_base; rules.len()];
        let collect = |done: usize, results: Vec<[f32; 2]>| {
            for (score, [growth, count]) in scores.iter_mut().zip(results) {
                if count != periods(done) as f32 || !growth.is_finite() {
                    return Err(gpu.cut_short("the recursion"));
                }
                *score += f64::from(growth) / self.periods as f64;
            }
            let finished = |periods: usize| (rules.len() * periods / self.periods) as u64;
            self.progress
                .advance(finished(done + periods(done)) - finished(done))
        };
        recorder.overlapped((0..self.periods).step_by(at_once), record, collect)?;
        Ok(scores)
    }

    /// Rescores the best rule and an even sample, by the same steps in `f64`.
    fn verify(&self, line: &Line, rules: &[Rule], scores: &[f64]) -> Result<()> {
        let best = (0..rules.len()).max_by(|&a, &b| scores[a].total_cmp(&scores[b]));
        let stride = rules.len().div_ceil(SAMPLE).max(SAMPLE);
        let sample = (stride / 2..rules.len()).step_by(stride);
        let rounding = GPU_TOLERANCE * (25.0 * line.variance.sqrt().max(line.mean.abs())).max(1.0);
        let picks: Vec<usize> = sample.chain(best).collect();
        picks.into_par_iter().try_for_each(|pick| {
            let check = |rule: Rule| {
                let cpu = self.value_with(self.size, &rule, line.theta)?;
                let what = || format!("target {} with band {}", rule.target, rule.band);
                // Rounding can put a state in the next cell, after which the two runs differ as
                // two ways of pruning do.
                agree(what, scores[pick], cpu, rounding).or_else(|_| {
                    let pruning = self.pruning_error(&rule, line.theta, cpu)?;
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
    use crate::gpu::assert_layout;
    use crate::score::recursion::tests::{horizon, off_lattice, problem};

    #[test]
    fn the_shader_is_valid_and_agrees_on_layouts() {
        assert_layout!(
            KERNEL,
            Round {
                moves,
                cells,
                periods,
                first,
                theta,
                mean,
                variance,
                reach
            }
        );
        assert_layout!(
            KERNEL,
            Band {
                above,
                below,
                restarts,
                edges,
                centre,
                padding
            }
        );
        for (name, value) in [("LANES", LANES), ("MOST_GPU_STATES", MOST_GPU_STATES)] {
            let line = format!("const {name} = {value}u;");
            assert!(KERNEL.source.contains(&line), "{name}");
        }
    }

    #[test]
    fn a_wrong_score_is_caught() {
        let (problem, progress) = (problem(off_lattice(), 0.0), Default::default());
        let horizon = horizon(&problem, 100, 64, &progress);
        let line = Line::new(&problem, 0.0, horizon.size).unwrap();
        let rules = [Rule::new(0.5, 0.1)];
        let score = horizon.score(None, &rules, 0.0).unwrap()[0];
        assert!(horizon.verify(&line, &rules, &[score]).is_ok());
        for wrong in [score + 1e-6, f64::NAN] {
            let verdict = horizon.verify(&line, &rules, &[wrong]);
            assert!(matches!(verdict, Err(Error::Check(_))), "{wrong}");
        }
    }
}
