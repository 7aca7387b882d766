//! Any problem over a finite horizon, by the recursion.

use driftband_base::options::names::{DEVICE, HORIZON, MAX_STATES};
use driftband_base::{Device, Error, Result};
use driftband_model::market::Steps;
use driftband_model::policy::Policy;
use driftband_model::problem::Method;
use rayon::prelude::*;

use super::{Engine, Evaluation, FinalWealth, Question, Recursion, Rival, Setup, Support};
use crate::Score;
use crate::recursion::{FEWEST_STATES, Horizon, MOST_GPU_STATES, Measure, Periods, Size};

pub(super) const SUPPORT: &[Support] = &[
    Support::new(Question::PairHorizon, Method::Recursion)
        .grid()
        .gpu(),
    Support::new(Question::ManyHorizon, Method::Recursion),
];

/// By default the recursion is exact up to this many states: for one band of a pair, and otherwise.
const EXACT_PAIR_STATES: usize = 16_384;
const EXACT_STATES: usize = 100_000;
/// Once it merges states, more than these buy little.
const MERGED_STATES: usize = 1024;
/// A pair with more outcomes than this keeps a quarter as many. Its outcomes are condensed in step
/// with its states, so the work goes with their square.
const FEW_OUTCOMES: usize = 8;
/// The states kept for a rule that is only for comparison, and carries its own error: for one band
/// of a pair, and otherwise.
const RIVAL_PAIR_STATES: usize = 128;
const RIVAL_STATES: usize = 256;
/// The most weights in all the states together, which bounds memory.
const MOST_WEIGHTS: usize = 20_000_000;

pub struct HorizonEngine<'a> {
    setup: Setup<'a>,
    pub horizon: Horizon<'a>,
}

impl<'a> HorizonEngine<'a> {
    pub fn new(setup: Setup<'a>) -> Result<Self> {
        let (problem, settings) = (setup.problem, setup.settings);
        let (assets, asked) = (problem.market.assets(), settings.max_states);
        let most = MOST_WEIGHTS / assets;
        if asked.is_some_and(|asked| !(FEWEST_STATES..=most).contains(&asked)) {
            return Err(Error::Usage(format!(
                "{MAX_STATES} is out of range: with {HORIZON} and {assets} assets, give {FEWEST_STATES} to {most}"
            )));
        } else if settings.device == Device::Gpu && asked > Some(MOST_GPU_STATES) {
            return Err(Error::Usage(format!(
                "a GPU keeps at most {MOST_GPU_STATES} states: lower {MAX_STATES}, or use {DEVICE} cpu"
            )));
        }
        let (exact, merged) = match (setup.choice.question, problem.market.outcomes()) {
            (Question::PairHorizon, ..=FEW_OUTCOMES) => (EXACT_PAIR_STATES, MERGED_STATES),
            (Question::PairHorizon, _) => (EXACT_PAIR_STATES, MERGED_STATES / 4),
            _ => (EXACT_STATES, MERGED_STATES),
        };
        let horizon = Horizon {
            problem,
            periods: (problem.objective.periods())
                .expect("this engine is chosen only for a horizon"),
            size: Size {
                exact: asked.unwrap_or(exact),
                merged: asked.unwrap_or(merged),
                seed: settings.seed,
            },
            progress: &settings.progress,
        };
        Ok(Self { setup, horizon })
    }

    fn evaluate_one(&self, policy: &Policy) -> Result<Evaluation> {
        let (mut horizon, problem) = (self.horizon, self.setup.problem);
        horizon.progress.begin("scoring", 3 * horizon.units(policy));
        // At an exponent of 1 the score is the logarithm of expected wealth, per period.
        let thetas = [problem.theta(), 1.0, 0.0];
        let [mut growth, mut wealth, plain] = measures(horizon, policy, thetas)?;
        let periods = Periods::new(horizon, policy.clone());

        // One policy is one workgroup, which never beats the CPU. So the GPU scores it only if it was
        // demanded and had no search to do, and its distance from the CPU's score joins the error.
        let is_demanded = self.setup.settings.device == Device::Gpu;
        let gpu =
            (self.setup.processor).filter(|_| is_demanded && problem.given_policy().is_some());
        if let Some((rule, processor)) = horizon.rule(policy).zip(gpu) {
            horizon.size = horizon.size.at_most(MOST_GPU_STATES);
            horizon.progress.begin("scoring on the GPU", 2);
            for (measure, theta) in [&mut growth, &mut wealth].into_iter().zip(thetas) {
                let value = processor.work(|gpu| horizon.score(gpu, &[rule], theta))?[0];
                let error = measure.score.error + (value - measure.score.value).abs();
                measure.score = Score { value, error };
                (measure.pruned, measure.peak_states) = (true, horizon.size.merged & !1);
            }
        }

        // Outcomes that miss their lattice by a few digits have been merged as if they were on it.
        let off_lattice = |_| Steps::new(&problem.market, 0.0).lattice_error();
        let rounding = horizon.rule(policy).map_or(0.0, off_lattice);
        growth.score.error += rounding;
        let (length, pruned) = (horizon.periods as f64, growth.pruned || wealth.pruned);
        let recursion = Recursion {
            log_expected_wealth: length * wealth.score.value,
            log_expected_wealth_error: length * (wealth.score.error + rounding),
            pruned,
            pruned_to: pruned.then_some(horizon.size.merged),
            peak_states: growth.peak_states.max(wealth.peak_states),
        };
        Ok(Evaluation {
            final_wealth: Some(FinalWealth { recursion, periods }),
            ..Evaluation::new(growth.score, plain.stats)
        })
    }
}

impl Engine for HorizonEngine<'_> {
    fn setup(&self) -> Setup<'_> {
        self.setup
    }

    fn is_still(&self, policy: &Policy) -> bool {
        policy.target.contains(&1.0)
    }

    fn evaluate(&self, policies: &[Policy]) -> Result<Vec<Evaluation>> {
        policies.iter().map(|one| self.evaluate_one(one)).collect()
    }

    fn estimate(&self, policy: &Policy) -> Result<Evaluation> {
        without_wealth(self.horizon, policy)
    }

    fn evaluate_rival(&self, rival: &Rival) -> Result<Evaluation> {
        let states = match self.setup.choice.question {
            Question::PairHorizon => RIVAL_PAIR_STATES,
            _ => RIVAL_STATES,
        };
        let progress = self.horizon.progress.nested();
        let mut horizon = self.horizon;
        (horizon.size, horizon.progress) = (horizon.size.at_most(8 * states), &progress);
        horizon.size.merged = horizon.size.merged.min(states);
        without_wealth(horizon, &rival.policy)
    }
}

fn without_wealth(horizon: Horizon, policy: &Policy) -> Result<Evaluation> {
    let [growth, plain] = measures(horizon, policy, [horizon.problem.theta(), 0.0])?;
    Ok(Evaluation::new(growth.score, plain.stats))
}

/// The measures at each exponent, with one pass for those that are equal.
fn measures<const N: usize>(
    horizon: Horizon,
    policy: &Policy,
    thetas: [f64; N],
) -> Result<[Measure; N]> {
    let first = |theta: f64| thetas.iter().take_while(|&&other| other != theta).count();
    let one = |at: usize| {
        if first(thetas[at]) == at {
            horizon.measure(policy, thetas[at])
        } else {
            let skipped = horizon.progress.advance(horizon.units(policy));
            skipped.map(|()| Measure::default())
        }
    };
    let measures: Vec<Measure> = (0..N).into_par_iter().map(one).collect::<Result<_>>()?;
    Ok(thetas.map(|theta| measures[first(theta)]))
}
