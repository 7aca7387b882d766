//! Going uphill by races, in which many policies are simulated on the same draws.
//!
//! The slopes for all directions come at once, from pairs of policies in which every direction is nudged
//! one way or the other. Each step is then tried at several lengths on common draws.

use driftband_base::Result;
use driftband_model::market::Market;
use driftband_model::policy::Policy;
use driftband_score::simulate::race::{PolicyEstimate, Race};
use driftband_score::simulate::{Mean, key};

use super::SearchContext;
use super::candidates::{over_all_assets, rounded_target};
use super::directions::SearchDirection;

/// A search does not chase gains smaller than this share of what costs and drift take.
const NEGLIGIBLE_SHARE: f64 = 0.003;
/// The changes, in logarithms, of an edge and of a weight that measure slopes, and the first step in a direction.
const NUDGE: f64 = 0.2;
const WEIGHT_NUDGE: f64 = 0.1;
const FIRST_STRIDE: f64 = 0.25;
/// Each step is tried at these multiples of its planned length.
const LENGTHS: [f64; 7] = [0.25, 0.5, 0.8, 1.2, 1.8, 2.7, 4.0];
const MOST_WEIGHT_STEPS: usize = 3;
/// The fewest pairs of nudged policies in a race, so that they fill the vector lanes.
const FEWEST_PAIRS: usize = 8;

pub(super) struct Ascent<'a> {
    pub context: SearchContext<'a>,
    pub best: Policy,
    pub score: f64,
    /// About what costs and drift take from the best policy, which is the scale of all that a search can gain.
    pub total_loss: f64,
    pub scored: usize,
    race: Race<'a>,
}

/// The place of the highest score; the first, if several tie.
pub(super) fn leader(estimates: &[PolicyEstimate]) -> usize {
    (1..estimates.len()).fold(0, |best, at| {
        if estimates[at].score.value > estimates[best].score.value {
            at
        } else {
            best
        }
    })
}

impl<'a> Ascent<'a> {
    pub fn new(context: SearchContext<'a>, best: Policy) -> Result<Self> {
        Ok(Self {
            race: context.race(&best)?,
            context,
            best,
            score: 0.0,
            total_loss: 0.0,
            scored: 0,
        })
    }

    /// Sets the race up again around the best policy, whose edges decide the length of a simulated step.
    pub fn recentre(&mut self) -> Result<()> {
        self.race = self.context.race(&self.best)?;
        Ok(())
    }

    pub fn tolerance(&self) -> f64 {
        self.context
            .negligible
            .max(NEGLIGIBLE_SHARE * self.total_loss)
    }

    /// A race on fresh draws, which neither earlier races nor the final evaluation use.
    pub fn run(
        &mut self,
        policies: &[Policy],
        in_pairs: bool,
        error_ratio: impl Fn(&[PolicyEstimate]) -> f64,
    ) -> Result<Vec<PolicyEstimate>> {
        self.scored += policies.len();
        self.context.options.progress.advance(1)?;
        self.race.run(
            policies,
            in_pairs,
            key(!self.context.options.seed, self.scored),
            error_ratio,
        )
    }

    /// A race that stops once no policy can be ahead of the leader by more than the tolerance, or by
    /// more than `slack` times the leader's total loss.
    pub fn race_to_lead(&mut self, policies: &[Policy], slack: f64) -> Result<Vec<PolicyEstimate>> {
        let (tolerance, problem) = (self.tolerance(), self.context.candidates.problem);
        let ideal = problem.ideal(&self.best.target);
        self.run(policies, false, |estimates| {
            let top = &estimates[leader(estimates)];
            let tolerance = tolerance.max(slack * total_loss(top, ideal));
            let error_ratio = |estimate: &PolicyEstimate| {
                2.0 * estimate.score.error_against(&top.score)
                    / (2.0 * tolerance + top.score.value - estimate.score.value)
            };
            estimates.iter().map(error_ratio).fold(0.0, f64::max)
        })
    }

    pub fn adopt(&mut self, policy: Policy, estimate: &PolicyEstimate) -> Result<()> {
        self.total_loss = total_loss(
            estimate,
            self.context.candidates.problem.ideal(&policy.target),
        );
        self.score = estimate.score.value;
        if policy != self.best && policy.held().len() > 1 {
            self.race.refocus(&policy)?;
        }
        self.best = policy;
        Ok(())
    }

    /// Races the best policy against some rivals, and keeps the winner. Returns its place, counting
    /// from 1, and its gain. A lead must be more than luck to count.
    pub fn choose(&mut self, mut rivals: Vec<Policy>) -> Result<(usize, f64)> {
        rivals.insert(0, self.best.clone());
        let estimates = self.race_to_lead(&rivals, NEGLIGIBLE_SHARE)?;
        let lead = |at: usize| estimates[at].score.value - estimates[0].score.value;
        let sure_lead =
            |at: usize| lead(at) - 0.7 * estimates[at].score.error_against(&estimates[0].score);
        let winner = (1..estimates.len()).fold(0, |best, at| {
            if sure_lead(at) > sure_lead(best) {
                at
            } else {
                best
            }
        });
        self.adopt(rivals.swap_remove(winner), &estimates[winner])?;
        Ok((winner, lead(winner)))
    }

    /// Moves along the directions until that no longer pays. Each has a stride of its own, which grows while
    /// its slope keeps its sign, since some are a hundred times flatter than others.
    pub fn climb(&mut self, directions: &[SearchDirection], most_steps: usize) -> Result<()> {
        let candidates = self.context.candidates;
        let (mut strides, mut last) = (
            vec![FIRST_STRIDE; directions.len()],
            vec![0.0; directions.len()],
        );
        let mut idle_steps = 0;
        for _ in 0..if directions.is_empty() { 0 } else { most_steps } {
            let (best, tolerance, count) =
                (self.best.clone(), self.tolerance(), directions.len() as f64);
            // With slopes known this well, the noise in a step costs about the tolerance.
            let error = NUDGE * 1.5 * (tolerance * self.total_loss.max(tolerance)).sqrt() / count;
            let slopes = self.slopes(directions.len(), error, |signs| {
                candidates.moved(&best, directions, |at| NUDGE * signs[at])
            })?;
            let confidence = |slope: &Mean| {
                slope.value / (slope.value.abs() + 2.0 * slope.error() + 0.2 * tolerance / count)
            };
            let sure: Vec<f64> = slopes.iter().map(confidence).collect();
            for ((stride, last), sure) in strides.iter_mut().zip(&mut last).zip(&sure) {
                *stride *= (1.0 + 1.2 * *last * sure).clamp(0.4, 1.6);
                *last = *sure;
            }
            let steepest = slopes
                .iter()
                .map(|slope| slope.value.abs())
                .fold(f64::MIN_POSITIVE, f64::max);
            let by_stride = LENGTHS.map(|length| {
                candidates.moved(&best, directions, |at| length * strides[at] * sure[at])
            });
            let by_slope = LENGTHS.map(|length| {
                candidates.moved(&best, directions, |at| {
                    length * FIRST_STRIDE * slopes[at].value / steepest
                })
            });
            let (_, gain) = self.choose([by_stride, by_slope].concat())?;
            idle_steps += usize::from(gain < tolerance);
            if idle_steps > usize::from(directions.len() > 2) {
                break;
            }
        }
        Ok(())
    }

    /// Moves the target. Near it, costs act as a change in each asset's mean return, so the next
    /// target is the no-cost optimum of a market whose means are shifted by the measured slopes.
    pub fn move_target(&mut self) -> Result<()> {
        let candidates = self.context.candidates;
        let (problem, assets) = (candidates.problem, self.best.target.len());
        let mut shifts = vec![0.0; assets];
        for _ in 0..MOST_WEIGHT_STEPS {
            let (best, held) = (self.best.clone(), self.best.held());
            if held.len() < 2 {
                break;
            }
            let moved = |weights: &[f64]| {
                candidates.retargeted(&best, over_all_assets(weights, &held, assets))
            };
            let slopes =
                self.slopes(held.len(), self.tolerance() / held.len() as f64, |signs| {
                    let nudged = |(&asset, sign): (&usize, &f64)| {
                        best.target[asset] * (WEIGHT_NUDGE * sign).exp()
                    };
                    let mut weights: Vec<f64> = held.iter().zip(signs).map(nudged).collect();
                    driftband_score::chain::step::normalise(&mut weights);
                    moved(&weights)
                })?;
            let shifted = |length: f64| -> Vec<f64> {
                let shift = |(&asset, slope): (&usize, &Mean)| {
                    shifts[asset] + length * slope.value / (WEIGHT_NUDGE * best.target[asset])
                };
                held.iter().zip(&slopes).map(shift).collect()
            };
            let rival = |shifts: &Vec<f64>| {
                let mut market: Market = problem.among(&held).market;
                for (logs, shift) in market.logs.iter_mut().zip(shifts) {
                    logs.iter_mut().for_each(|log| *log += shift);
                }
                moved(&rounded_target(&market.best_weights(problem.theta())))
            };
            let tried = [0.5, 1.0, 2.0].map(shifted);
            let (winner, _) = self.choose(tried.iter().map(rival).collect())?;
            if winner == 0 {
                break;
            }
            shifts = over_all_assets(&tried[winner - 1], &held, assets);
            self.recentre()?;
        }
        Ok(())
    }

    /// What the score gains from each of so many nudges, to about `error`. `nudged` is given 1 or −1 for each.
    fn slopes(
        &mut self,
        count: usize,
        error: f64,
        nudged: impl Fn(&[f64]) -> Policy,
    ) -> Result<Vec<Mean>> {
        // The rows of a Hadamard matrix, over which each nudge cancels out of every other's slope.
        let rows = count.next_power_of_two().max(FEWEST_PAIRS);
        let sign = |policy: usize, column: usize| {
            if (((policy / 2) & column).count_ones() as usize + policy).is_multiple_of(2) {
                1.0
            } else {
                -1.0
            }
        };
        let policy = |policy: usize| {
            nudged(
                &(0..count)
                    .map(|column| sign(policy, column))
                    .collect::<Vec<_>>(),
            )
        };
        let slopes = |estimates: &[PolicyEstimate]| -> Vec<Mean> {
            let slope = |column| {
                Mean::combined((0..).zip(estimates).map(|(at, estimate)| {
                    (sign(at, column) / estimates.len() as f64, &estimate.score)
                }))
            };
            (0..count).map(slope).collect()
        };
        let error_ratio = |estimates: &[PolicyEstimate]| {
            let slopes = slopes(estimates);
            let size = |of: fn(&Mean) -> f64| {
                (slopes.iter().map(|slope| of(slope).powi(2)).sum::<f64>() / count as f64).sqrt()
            };
            // Far from the top, a rough slope points the way well enough.
            size(Mean::error) / error.max(0.2 * size(|slope| slope.value))
        };
        let estimates = self.run(
            &(0..2 * rows).map(policy).collect::<Vec<_>>(),
            true,
            error_ratio,
        )?;
        Ok(slopes(&estimates))
    }
}

/// The growth that trading takes, plus the size of what drift takes or gives.
fn total_loss(estimate: &PolicyEstimate, ideal: f64) -> f64 {
    estimate.lost + (ideal - estimate.score.value - estimate.lost).abs()
}
