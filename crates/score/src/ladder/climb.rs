//! Planning a sweep's climbs, and turning what they find into gaps. Both devices share this.

use std::ops::Range;

use crate::rule::Leg;
use crate::{Job, log_growth};

/// One start, whose band widens through a run of stops.
#[derive(Clone, Debug)]
pub(super) struct Climb {
    pub start: f64,
    /// The weights traded to after leaving by the top and by the bottom.
    pub restarts: [f64; 2],
    pub stops: Range<usize>,
}

/// A band at which a climb reports: the points below and above the start.
#[derive(Clone, Copy, Debug, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Stop {
    pub below: u32,
    pub above: u32,
}

impl Stop {
    #[inline]
    pub fn new(below: u32, above: u32) -> Self {
        Self { below, above }
    }

    /// How many points were added to reach this band.
    #[inline]
    pub fn rungs(&self) -> u32 {
        self.below + self.above
    }

    /// Whether the other band lies within this one.
    #[inline]
    pub fn holds(&self, other: Self) -> bool {
        other.below <= self.below && other.above <= self.above
    }

    /// The widest band that lies within both.
    #[inline]
    pub fn within(self, other: Self) -> Self {
        Self::new(self.below.min(other.below), self.above.min(other.above))
    }
}

/// What happens from a start to the next trade, discounted at the trial growth.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Cycle {
    /// `(E[factor^θ] − 1)/θ`, or the mean log factor at `θ = 0`.
    pub excess: f64,
    /// The parts of `E[factor^θ]` from leaving by the top and by the bottom. They are filled in
    /// only where a rule has two restarts.
    pub by_side: [f64; 2],
    pub time: f64,
}

impl Cycle {
    /// The discounted sum over paths has no limit at this trial.
    pub fn diverged(theta: f64) -> Self {
        Self {
            excess: f64::INFINITY.copysign(theta),
            by_side: [1.0; 2],
            time: 1.0,
        }
    }
}

/// A job at one trial growth, measured from the walk's base.
pub(super) struct Sweep<'a> {
    pub job: Job<'a>,
    pub trial: f64,
    pub climbs: Vec<Climb>,
    pub stops: Vec<Stop>,
    /// For each rule, its stops after the top and after the bottom, which may be the same.
    legs: Vec<[u32; 2]>,
}

impl<'a> Sweep<'a> {
    pub fn new(job: Job<'a>, trial: f64) -> Self {
        let rules = job.rules.len();
        let mut sweep = Self {
            job,
            trial,
            climbs: Vec::new(),
            stops: Vec::with_capacity(rules),
            legs: Vec::with_capacity(rules),
        };
        for rule in job.rules {
            let (first, second) = job.legs(rule);
            let restarts = [first.start, second.unwrap_or(first).start];
            let first = sweep.stop_at(first, restarts);
            let second = second.map_or(first, |leg| sweep.stop_at(leg, restarts));
            sweep.legs.push([first, second]);
        }
        sweep
    }

    /// Continues the last climb if it can reach this leg, else begins another.
    #[inline]
    fn stop_at(&mut self, leg: Leg, restarts: [f64; 2]) -> u32 {
        let stop = Stop::new(leg.below, leg.above);
        let count = self.stops.len();
        match (self.climbs.last_mut(), self.stops.last()) {
            (Some(climb), Some(last))
                if climb.start == leg.start && climb.restarts == restarts && stop.holds(*last) =>
            {
                if *last == stop {
                    return count as u32 - 1;
                }
                climb.stops.end += 1;
            }
            _ => self.climbs.push(Climb {
                start: leg.start,
                restarts,
                stops: count..count + 1,
            }),
        }
        self.stops.push(stop);
        count as u32
    }

    /// The discount on one period.
    pub fn discount(&self) -> f64 {
        (-self.job.theta * self.trial).exp()
    }

    /// The widest band of a climb.
    pub fn widest(&self, climb: &Climb) -> Stop {
        self.stops[climb.stops.end - 1]
    }

    pub fn multiply_adds(&self) -> f64 {
        let height = |climb| f64::from(self.widest(climb).rungs());
        let rungs = || self.climbs.iter().map(height);
        let records =
            rungs().sum::<f64>() + 2.0 * rungs().fold(0.0, f64::max) + self.stops.len() as f64;
        records * (self.job.walk.probabilities.len() - 1) as f64
    }

    /// Each rule's mean cycle time.
    pub fn times(&self, cycles: &[Cycle]) -> Vec<f64> {
        let time = |&legs: &[u32; 2]| self.renewal(cycles, legs).1;
        self.legs.iter().map(time).collect()
    }

    /// Each rule's gap.
    pub fn gaps(&self, cycles: &[Cycle]) -> Vec<f64> {
        let theta = self.job.theta;
        if theta == 0.0 {
            let renewals = self.legs.iter().map(|&legs| self.renewal(cycles, legs));
            let gap = |(excess, time): (f64, f64)| excess / time - self.trial;
            return renewals.map(gap).collect();
        }
        let (mean, variance) = self.job.moments();
        let gap = |&legs: &[u32; 2]| {
            let (excess, time) = self.renewal(cycles, legs);
            // The discounted time soars near divergence, and would make a hopeless rule's gap
            // look like zero. Any positive divisor keeps the sign, so stay near the plain time.
            let stop = self.stops[legs[0] as usize];
            let [below, above] = [stop.below, stop.above]
                .map(|points| f64::from(points) + 0.5 + 0.6 * variance.sqrt());
            let plain = (below * above / variance)
                .min(if mean > 0.0 { above } else { below } / mean.abs())
                .max(1.0);
            let gap = log_growth(excess, theta) / time.min(4.0 * plain).max(0.25 * plain);
            match gap.is_nan() {
                true => f64::INFINITY.copysign(theta),
                false => gap,
            }
        };
        self.legs.iter().map(gap).collect()
    }

    /// The excess and the time of an average cycle, where cycles pass between two restarts.
    #[inline]
    fn renewal(&self, cycles: &[Cycle], legs: [u32; 2]) -> (f64, f64) {
        let [top, bottom] = legs.map(|leg| &cycles[leg as usize]);
        if legs[0] == legs[1] {
            return (top.excess, top.time);
        }
        let theta = self.job.theta;
        let (falls, rises) = (top.by_side[1], bottom.by_side[0]);
        let mean = |top: f64, bottom: f64| (rises * top + falls * bottom) / (falls + rises);
        // `x = (λ − 1)/θ` of the 2×2 matrix solves θx² − trace·x + product = 0, in a form that
        // holds at θ = 0 too. The root is taken so that nothing cancels.
        let diagonal = [theta * top.excess - falls, theta * bottom.excess - rises];
        let trace = diagonal[0] + diagonal[1];
        let spread = ((diagonal[0] - diagonal[1]).powi(2) + 4.0 * falls * rises).sqrt();
        let product =
            theta * top.excess * bottom.excess - top.excess * rises - bottom.excess * falls;
        let excess = if trace < 0.0 {
            2.0 * product / (trace - spread)
        } else {
            (trace + spread) / (2.0 * theta)
        };
        (excess, mean(top.time, bottom.time))
    }
}
