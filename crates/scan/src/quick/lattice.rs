//! One lattice of a pair, with the climb that scores rules on it.

use driftband_base::simd;
use driftband_model::market::Walk;
use driftband_model::policy::Cost;
use driftband_score::ladder::{Probe, Reading, Root, Stop, Trial};
use driftband_score::{Rule, refine};

use super::outcomes::frictionless;

/// A root that takes more climbs than this is left to the general search.
const MOST_TRIALS: usize = 12;

/// How the score of constant weights, when trading is free, changes with the second asset's share:
/// its first and second derivatives.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mix {
    pub slope: f64,
    pub curvature: f64,
}

impl Mix {
    /// From each outcome's `e^z`.
    #[inline(always)]
    fn of(ratios: &[f64], probabilities: &[f64], theta: f64, share: f64) -> Self {
        let factor = move |ratio: f64| 1.0 + share * (ratio - 1.0);
        let tilted = (theta != 0.0).then(|| {
            simd::zip_map(
                ratios,
                probabilities,
                #[inline(always)]
                move |ratio, p| p * simd::exp(theta * simd::ln(factor(ratio))),
            )
        });
        let total = tilted.as_ref().map_or(1.0, |tilted| tilted.iter().sum());
        let weights = tilted.as_deref().unwrap_or(probabilities);
        let marginals = simd::map(ratios, move |ratio| (ratio - 1.0) / factor(ratio));
        let slope = simd::sum(weights, &marginals, |p, x| p * x) / total;
        let square = simd::sum(weights, &marginals, |p, x| p * x * x) / total;
        Self {
            slope,
            curvature: (theta - 1.0) * square - theta * slope * slope,
        }
    }
}

#[derive(Default)]
pub(super) struct Lattice {
    pub walk: Walk,
    /// `e^z` at each point, once it has been needed.
    ratios: Vec<f64>,
    probe: Probe,
    /// The trial growth of the probe's current climb, if it has begun one.
    trial: Option<Trial>,
}

impl Lattice {
    pub fn set(&mut self, walk: Walk) {
        (self.walk, self.trial) = (walk, None);
        self.ratios.clear();
    }

    pub fn mix(&mut self, theta: f64, share: f64) -> Mix {
        let (walk, ratios) = (&self.walk, &mut self.ratios);
        simd::widest(
            #[inline(always)]
            || {
                if ratios.is_empty() {
                    ratios.resize(walk.probabilities.len(), 0.0);
                    simd::exp_series(ratios, -walk.step * walk.down as f64, walk.step);
                }
                Mix::of(ratios, &walk.probabilities, theta, share)
            },
        )
    }

    /// The score at no cost, less the first asset's.
    pub fn frictionless(&self, theta: f64, share: f64) -> f64 {
        let points = -(self.walk.down as i32)..=self.walk.up() as i32;
        let values: Vec<f64> = points.map(|at| self.walk.step * f64::from(at)).collect();
        frictionless(&values, 0.0, Some(&self.walk.probabilities), theta, share)
    }

    pub fn stop(&self, rule: &Rule) -> Stop {
        Stop::of(rule, self.walk.step)
    }

    /// Climbs the ladder to the band `foot`, after which any wider band can be read. It goes on from
    /// the last climb where that can be done.
    pub fn climb(&mut self, trial: Trial, foot: Stop) -> Option<()> {
        let converged = if self.trial.replace(trial) == Some(trial) && foot.holds(self.probe.foot())
        {
            self.probe.rise(foot)
        } else {
            self.probe.begin(&self.walk, trial, foot)
        };
        converged.then_some(())
    }

    /// The figures of one band. One that is narrower than the climb's first band takes a new climb.
    pub fn read(&mut self, target: f64, cost: &Cost, stop: Stop) -> Option<Reading> {
        if !stop.holds(self.probe.foot()) {
            let lower = |points: u32| points - points / 8;
            let foot = Stop {
                below: lower(stop.below),
                above: lower(stop.above),
            };
            self.climb(self.trial?, foot.within(self.probe.foot()))?;
        }
        self.probe.read(target, cost, stop)
    }

    /// The most that a rule's growth moves when both edges go in or out by so many cells.
    pub fn blur(&mut self, rule: &Rule, cost: &Cost, cells: f64) -> Option<f64> {
        let width = cells * self.walk.step;
        let mut growth = |distance: f64| {
            let stop = self.stop(&rule.widened(distance));
            Some(self.read(rule.target, cost, stop)?.growth)
        };
        let mut growths = |[a, b, c]: [f64; 3]| Some([growth(a)?, growth(b)?, growth(c)?]);
        refine::blur(width, |distances| growths(distances).ok_or(())).ok()
    }

    /// The mean growth and trades of a rule as its edges slide by up to half a cell each way, which
    /// is free of the first-order error of snapping them to the lattice. The climb starts `margin` cells
    /// narrower, so that those bands can be read later without another.
    pub fn averaged(
        &mut self,
        trial: Trial,
        rule: &Rule,
        cost: &Cost,
        margin: f64,
    ) -> Option<(f64, f64)> {
        let [below, above] = rule.reach(rule.target, self.walk.step);
        let cuts = [below, above].map(|reach| f64::from((reach + 0.5) as u32) - reach);
        let cuts = [-0.5, cuts[0].min(cuts[1]), cuts[0].max(cuts[1]), 0.5];
        let stop = |slide: f64| Stop {
            below: (below + slide) as u32,
            above: (above + slide) as u32,
        };
        let foot = stop(-margin.max(0.5));
        if self.trial != Some(trial) || foot.rungs() > self.probe.highest() {
            self.climb(trial, foot)?;
        }
        let (mut growth, mut trades) = (0.0, 0.0);
        for cut in cuts.windows(2).filter(|cut| cut[0] < cut[1]) {
            let reading = self.read(rule.target, cost, stop(0.5 * (cut[0] + cut[1])))?;
            growth += (cut[1] - cut[0]) * reading.growth;
            trades += (cut[1] - cut[0]) / reading.time;
        }
        Some((growth, trades))
    }
}

/// Moves the trial growth until `score` gives it back to within `tolerance`. Returns the score,
/// how far it may still be off, and what else came of the last trial.
pub(super) fn solve_growth<T>(
    trial: &mut Trial,
    tolerance: f64,
    mut score: impl FnMut(Trial) -> Option<(f64, T)>,
) -> Option<(f64, f64, T)> {
    if trial.theta == 0.0 {
        return score(Trial::default()).map(|(growth, rest)| (growth, 0.0, rest));
    }
    let mut root = Root::new(trial.growth, tolerance);
    for _ in 0..MOST_TRIALS {
        trial.growth = root.trial();
        let (growth, rest) = score(*trial)?;
        if let Some((found, step)) = root.observe(growth - trial.growth) {
            // The slope that the last step relies on is good to a few percent.
            return Some((found, 0.1 * step, rest));
        }
    }
    None
}
