//! A search by simulation: from the no-cost weights and the cube-root rule, uphill.
//!
//! The slopes for all assets come at once, from pairs of policies in which every asset is nudged
//! one way or the other. Each step is then tried at several lengths on common draws.

use super::start::{self, Candidates};
use crate::Result;
use crate::gpu::Processor;
use crate::market::Market;
use crate::policy::Policy;
use crate::progress::Progress;
use crate::score::many::{self, limits};
use crate::score::simulate::{self, Effort, Simulator};

/// What one core may spend on one comparison or one set of slopes.
const SECONDS: f64 = 2.0;
const FEWEST_REPLICAS: usize = 16;
/// A search does not chase gains smaller than this share of what costs and drift take.
const NEGLIGIBLE_SHARE: f64 = 0.005;
/// In logs: the stride of the walk over the bands' common size, and the nudges that give slopes.
const STRIDE: f64 = 0.35;
const BAND_NUDGE: f64 = 0.2;
const WEIGHT_NUDGE: f64 = 0.1;
/// In logs: the most that a step of unit length changes a band.
const LONGEST_STEP: f64 = 0.3;
const MOST_STRIDES: usize = 16;
const MOST_BAND_STEPS: usize = 6;
const MOST_WEIGHT_STEPS: usize = 3;
/// The most blocks of pairs in one set of slopes.
const MOST_BLOCKS: usize = 64;

/// The best policy found, and how many were scored.
pub(super) fn find(
    candidates: Candidates,
    start: Vec<f64>,
    processor: Option<&Processor>,
) -> Result<(Policy, usize)> {
    let Candidates { problem, settings } = candidates;
    let best = candidates.around(start)?;
    if limits::is_still(&problem.market, &best) {
        return Ok((best, 1));
    }
    // An exact method that cannot score the start should say so now, and not after the search.
    many::require_chain(problem, &best, settings)?;
    let progress = &settings.progress.nested();
    let mut climb = Climb {
        candidates,
        processor,
        progress,
        simulator: Simulator::new(problem, &best, problem.theta(), processor, progress),
        effort: Effort {
            // The first run only measures the stake, which sets the error of the rest.
            error: f64::INFINITY,
            fewest_replicas: FEWEST_REPLICAS,
            planned_seconds: SECONDS,
            seconds: SECONDS,
        },
        best,
        score: 0.0,
        stake: 0.0,
        scored: 0,
    };
    let bands_are_free = settings.band_for(&climb.best.target)?.is_none();
    climb.choose(Vec::new())?;
    if bands_are_free {
        climb.resize()?;
    }
    if problem.target.is_none() {
        climb.reweigh(bands_are_free)?;
    }
    if bands_are_free && climb.best.held().len() > 1 {
        climb.reshape()?;
        climb.resize()?;
        start::round_bands(&mut climb.best);
        climb.choose(vec![
            candidates.stretched(&climb.best, |_| f64::NEG_INFINITY),
        ])?;
    }
    if problem.target.is_none() {
        climb.consider_one_asset()?;
    }
    Ok((climb.best, climb.scored))
}

struct Climb<'a> {
    candidates: Candidates<'a>,
    processor: Option<&'a Processor>,
    progress: &'a Progress,
    simulator: Simulator<'a>,
    effort: Effort,
    best: Policy,
    score: f64,
    /// About what costs and drift take from the best policy, which is the scale of all that a search can gain.
    stake: f64,
    scored: usize,
}

impl Climb<'_> {
    /// Draws that nothing has seen yet, and that the final comparison will not.
    fn fresh_seed(&mut self, policies: usize) -> u64 {
        self.scored += policies;
        simulate::key(!self.candidates.settings.seed, self.scored)
    }

    /// Compares the best policy with some rivals, and keeps the winner. Returns its place and all
    /// the scores, with the former best first.
    fn choose(&mut self, mut rivals: Vec<Policy>) -> Result<(usize, Vec<f64>)> {
        rivals.insert(0, self.best.clone());
        let seed = self.fresh_seed(rivals.len());
        let estimates = self.simulator.compare(&rivals, self.effort, seed)?;
        let scores: Vec<f64> = estimates
            .iter()
            .map(|estimate| estimate.score.value)
            .collect();
        let winner = (1..scores.len()).fold(
            0,
            |best, at| if scores[at] > scores[best] { at } else { best },
        );
        // At the best band, drift takes half as much as costs do.
        self.stake = 1.5 * estimates[winner].habits.cost;
        let Candidates { problem, settings } = self.candidates;
        self.effort.error = problem
            .wanted_error(settings)
            .max(NEGLIGIBLE_SHARE * self.stake);
        (self.best, self.score) = (rivals.swap_remove(winner), scores[winner]);
        Ok((winner, scores))
    }

    /// Widens or narrows all bands together.
    fn resize(&mut self) -> Result<()> {
        for _ in 0..MOST_STRIDES {
            let rivals =
                [-STRIDE, STRIDE].map(|stride| self.candidates.stretched(&self.best, |_| stride));
            let (winner, scores) = self.choose(rivals.to_vec())?;
            if winner == 0 {
                // The top of the parabola through the three, unless they are all alike.
                let bend = 2.0 * scores[0] - scores[1] - scores[2];
                if bend > 0.0 {
                    self.best = self.candidates.stretched(&self.best, |_| {
                        0.5 * STRIDE * (scores[2] - scores[1]) / bend
                    });
                }
                break;
            }
            if scores[winner] - scores[0] < 0.05 * self.effort.error {
                break;
            }
        }
        Ok(())
    }

    /// Changes each band on its own. Two assets have only one between them.
    fn reshape(&mut self) -> Result<()> {
        let held = self.best.held().len();
        for _ in 0..MOST_BAND_STEPS {
            if held <= 2 || self.stake < self.effort.error {
                break;
            }
            let (candidates, best) = (self.candidates, self.best.clone());
            let slopes = self.slopes(|signs| {
                Ok(candidates.stretched(&best, |asset| BAND_NUDGE * signs[asset]))
            })?;
            // The cube-root rule's loss bends by twice itself, which the assets share.
            let bend = 2.0 * self.stake / held as f64;
            let step = |asset: usize| {
                (slopes[asset] / BAND_NUDGE / bend).clamp(-LONGEST_STEP, LONGEST_STEP)
            };
            let rivals =
                [1.0, 2.5].map(|length| candidates.stretched(&best, |asset| length * step(asset)));
            if self.choose(rivals.to_vec())?.0 == 0 {
                break;
            }
        }
        Ok(())
    }

    /// Moves the target. Near it, costs act as a change in each asset's mean return, so the next
    /// target is the no-cost optimum of a market whose means are shifted by the measured slopes.
    fn reweigh(&mut self, bands_are_free: bool) -> Result<()> {
        let problem = self.candidates.problem;
        let mut shifts = vec![0.0; problem.market.assets()];
        for _ in 0..MOST_WEIGHT_STEPS {
            let (candidates, best) = (self.candidates, self.best.clone());
            let held = best.held();
            if held.len() < 2 {
                break;
            }
            let usual = candidates.around(best.target.clone())?;
            // Bands that are ours to choose keep their proportion to the cube-root rule.
            let moved = |target: Vec<f64>| {
                let policy = candidates.around(target)?;
                let stretch = |asset: usize| {
                    if policy.below[asset] > 0.0 {
                        (best.below[asset] / usual.below[asset]).ln()
                    } else {
                        0.0
                    }
                };
                Ok(if bands_are_free {
                    candidates.stretched(&policy, stretch)
                } else {
                    policy
                })
            };
            let slopes = self.slopes(|signs| {
                let nudged = crate::simd::zip_map(&best.target, signs, |weight, sign| {
                    weight * (WEIGHT_NUDGE * sign).exp()
                });
                moved(
                    nudged
                        .iter()
                        .map(|weight| weight / nudged.iter().sum::<f64>())
                        .collect(),
                )
            })?;
            let shift = |asset: usize, length: f64| {
                shifts[asset] + length * slopes[asset] / (WEIGHT_NUDGE * best.target[asset])
            };
            let rival = |length: f64| {
                let shifted = |&asset: &usize| {
                    problem.market.logs[asset]
                        .iter()
                        .map(|x| x + shift(asset, length))
                        .collect()
                };
                let market = Market {
                    logs: held.iter().map(shifted).collect(),
                    ..problem.among(&held).market
                };
                moved(super::spread(
                    &start::rounded_target(&market.best_weights(problem.theta())),
                    &held,
                    shifts.len(),
                ))
            };
            let lengths = [0.5, 1.0, 2.0];
            let (winner, _) =
                self.choose(lengths.into_iter().map(rival).collect::<Result<_>>()?)?;
            if winner == 0 {
                break;
            }
            let taken: Vec<f64> = held
                .iter()
                .map(|&asset| shift(asset, lengths[winner - 1]))
                .collect();
            shifts = super::spread(&taken, &held, shifts.len());
            self.simulator = Simulator::new(
                problem,
                &self.best,
                problem.theta(),
                self.processor,
                self.progress,
            );
        }
        Ok(())
    }

    /// One asset alone pays no costs at all, which no slope near a mixed target shows.
    fn consider_one_asset(&mut self) -> Result<()> {
        let problem = self.candidates.problem;
        for asset in 0..problem.market.assets() {
            let alone = problem.market.alone(asset, problem.theta());
            if alone >= self.score {
                self.best = self.candidates.around(super::spread(
                    &[1.0],
                    &[asset],
                    problem.market.assets(),
                ))?;
                self.score = alone;
            }
        }
        Ok(())
    }

    /// What the score gains from each asset's nudge. `nudged` is given 1 or −1 for each held asset.
    fn slopes(&mut self, nudged: impl Fn(&[f64]) -> Result<Policy>) -> Result<Vec<f64>> {
        let (held, assets) = (self.best.held(), self.best.target.len());
        // The rows of a Hadamard matrix, over which each asset's nudges cancel out of every other's slope.
        let block = held.len().next_power_of_two().max(FEWEST_REPLICAS / 2);
        let signs = |row: usize, side: f64| {
            let sign = |column: usize| {
                if (row & column).count_ones().is_multiple_of(2) {
                    side
                } else {
                    -side
                }
            };
            super::spread(
                &(0..held.len()).map(sign).collect::<Vec<_>>(),
                &held,
                assets,
            )
        };
        let pairs = (0..block)
            .map(|row| Ok([nudged(&signs(row, 1.0))?, nudged(&signs(row, -1.0))?]))
            .collect::<Result<Vec<_>>>()?;
        // A replica knows the stake to a few percent. With this many, the noise in a step costs a
        // small part of the wanted error.
        let wanted = 0.02 * held.len().pow(2) as f64 * self.stake / self.effort.error;
        let blocks = ((wanted / block as f64).ceil() as usize).clamp(4, MOST_BLOCKS);
        let seed = self.fresh_seed(2 * block);
        let contrasts = self
            .simulator
            .contrasts(&self.best, &pairs, blocks, self.effort, seed)?;
        let mut slopes = vec![0.0; assets];
        for (at, contrast) in contrasts.iter().enumerate() {
            for (slope, sign) in slopes.iter_mut().zip(signs(at % block, 1.0)) {
                *slope += sign * contrast / (2 * contrasts.len()) as f64;
            }
        }
        Ok(slopes)
    }
}
