//! A pair's move from one check to the next, on lattices that double in step.
//!
//! Splitting each outcome between its two neighbours keeps the mean and adds variance. A three-point filter
//! takes that out again and leaves the skew and the tails as they were, so even a coarse lattice is accurate.
//! It also leaves a little negative mass beside a lone outcome, which the ladder does not mind. A split
//! histogram gives every coarser one exactly, so one pass over the history serves all the lattices.

use std::borrow::Cow;

use driftband_base::simd;

use super::binning::{Spread, add_to_cells};
use super::counting::{MOST_CELLS, MOST_OUTCOMES, count};
use super::{Steps, Walk};
use crate::market::Market;

/// The tails of a sum of periods are cut where they hold less than this.
const NEGLIGIBLE: f64 = 1e-11;

/// One way of weighting the outcomes.
#[derive(Clone, Debug, Default)]
pub struct Weighting {
    /// In proportion to the probabilities; empty if all are equal.
    pub weights: Vec<f64>,
    pub spread: Spread,
    /// The score of the first asset alone, for one period.
    pub base: f64,
    /// The finest histogram so far.
    finest: Option<Walk>,
}

#[derive(Clone, Debug, Default)]
pub struct Lattices {
    /// Each outcome's `z`, the second log return less the first, but for `shift`, which is added to all.
    pub values: Vec<f64>,
    pub shift: f64,
    pub theta: f64,
    /// By the probabilities, which trades are counted under.
    pub plain: Weighting,
    /// By those times `x₁^θ`, which scores are. Not used at `θ = 0`.
    pub weighted: Weighting,
}

impl Weighting {
    /// For new outcomes, whose weights are in place.
    pub fn set(&mut self, spread: Spread, base: f64) {
        (self.spread, self.base, self.finest) = (spread, base, None);
    }

    fn of(steps: &Steps) -> Self {
        Self {
            weights: steps.probabilities.clone(),
            spread: steps.spread(),
            base: steps.base,
            finest: None,
        }
    }

    /// The outcomes split between the points of a lattice. `None` if they span too many.
    fn histogram(&mut self, values: &[f64], shift: f64, step: f64) -> Option<Cow<'_, Walk>> {
        if self.finest.as_ref().is_none_or(|finest| finest.step > step) {
            // A search asks next for a lattice twice as fine as its own.
            let step = step.min(0.5 * self.spread.variance.sqrt());
            let (down, points) = self.spread.extent(step).ok()?;
            let (mut cells, origin) = (vec![[0.0; 2]; points], shift / step + down as f64);
            if points <= MOST_CELLS && values.len() <= MOST_OUTCOMES {
                count(&mut cells, values, &self.weights, 1.0 / step, origin);
            } else {
                let equal = vec![1.0; values.len() - self.weights.len()];
                let weights = if equal.is_empty() {
                    &self.weights
                } else {
                    &equal
                };
                add_to_cells(&mut cells, values, weights, 1.0 / step, origin);
            }
            self.finest = Some(Walk::of_cells(&cells, down, step).trimmed());
        }
        let mut walk = Cow::Borrowed(self.finest.as_ref()?);
        while walk.step < step {
            walk = Cow::Owned(walk.coarser());
        }
        Some(walk)
    }
}

impl Lattices {
    pub fn new(market: &Market, theta: f64) -> Self {
        let plain = Steps::new(market, 0.0);
        let weighted = (theta != 0.0).then(|| Weighting::of(&Steps::new(market, theta)));
        Self {
            plain: Weighting::of(&plain),
            weighted: weighted.unwrap_or_default(),
            values: plain.values,
            shift: 0.0,
            theta,
        }
    }

    /// The weighting for an exponent, which is 0 or the lattices' own.
    pub fn weighting(&self, theta: f64) -> &Weighting {
        match theta {
            0.0 => &self.plain,
            _ => &self.weighted,
        }
    }

    /// The step of a lattice. With no `halvings` it is the deviation of the move over `periods`, or up to half
    /// as much.
    pub fn step(&self, theta: f64, periods: usize, halvings: i32) -> f64 {
        let doublings = (periods.ilog2() / 2) as i32 - halvings;
        self.weighting(theta).spread.variance.sqrt() * 2_f64.powi(doublings)
    }

    /// The move over so many periods, with its mean and its variance exact. `None` if it spans too many points.
    pub fn walk(&mut self, theta: f64, periods: usize, halvings: i32) -> Option<Walk> {
        let step = self.step(theta, periods, halvings);
        let weighting = match theta {
            0.0 => &mut self.plain,
            _ => &mut self.weighted,
        };
        let spread = weighting.spread;
        let first_step = match periods {
            1 => step,
            // Refining the sum refines its terms too, as far as that matters.
            _ => step.min(spread.variance.sqrt() / f64::from(2 << halvings.clamp(0, 2))),
        };
        let one = weighting.histogram(&self.values, self.shift, first_step)?;
        let mut walk = one.sharpened(spread, 1).repeated(periods, spread, step);
        walk.base = periods as f64 * weighting.base;
        Some(walk)
    }
}

impl Walk {
    /// The next `N` moments of a move after the `known` ones, in lattice points.
    pub fn moments<const N: usize>(&self, known: usize) -> [f64; N] {
        const RUN: usize = 8;
        let (runs, rest) = self.probabilities.as_chunks::<RUN>();
        let last: [f64; RUN] = std::array::from_fn(|at| rest.get(at).copied().unwrap_or(0.0));
        simd::widest(
            #[inline(always)]
            || {
                let mut points: [f64; RUN] = std::array::from_fn(|at| at as f64 - self.down as f64);
                let mut sums = [[0.0; RUN]; N];
                for at in 0..=runs.len() {
                    let mut terms = *runs.get(at).unwrap_or(&last);
                    for _ in 0..known {
                        (0..RUN).for_each(|lane| terms[lane] *= points[lane]);
                    }
                    for sums in &mut sums {
                        (0..RUN).for_each(|lane| terms[lane] *= points[lane]);
                        (0..RUN).for_each(|lane| sums[lane] += terms[lane]);
                    }
                    (0..RUN).for_each(|lane| points[lane] += RUN as f64);
                }
                sums.map(|[a, b, c, d, e, f, g, h]| ((a + e) + (c + g)) + ((b + f) + (d + h)))
            },
        )
    }

    /// The chance at each place, after so many zeros and before two.
    fn padded(&self, by: usize) -> Vec<f64> {
        [&[0.0; 2][..by], &self.probabilities, &[0.0; 2]].concat()
    }

    /// Split between the points of a lattice with twice the step.
    fn coarser(&self) -> Self {
        let (down, mut fine) = (self.down.div_ceil(2), self.padded(1 + self.down % 2));
        let count = down + self.up().div_ceil(2) + 1;
        for at in 0..count {
            fine[at] = fine[2 * at + 1] + 0.5 * (fine[2 * at] + fine[2 * at + 2]);
        }
        fine.truncate(count);
        Self {
            step: 2.0 * self.step,
            down,
            probabilities: fine,
            base: self.base,
        }
    }

    /// With the mean and the variance of so many `moves` of this spread, and its skew kept.
    fn sharpened(&self, spread: Spread, moves: usize) -> Self {
        let [mean, square] = self.moments(0);
        let (wanted, variance) = (
            moves as f64 * spread.mean / self.step,
            moves as f64 * spread.variance / (self.step * self.step),
        );
        let moved = 0.5 * (wanted - mean);
        let taken = 0.5 * (square - wanted * wanted - variance) + 2.0 * moved * mean;
        let mut probabilities = self.padded(2);
        let count = probabilities.len() - 2;
        for at in 0..count {
            let [before, own, after] = [
                probabilities[at],
                probabilities[at + 1],
                probabilities[at + 2],
            ];
            probabilities[at] =
                own + taken * (2.0 * own - before - after) + moved * (before - after);
        }
        probabilities.truncate(count);
        Self {
            down: self.down + 1,
            probabilities,
            ..*self
        }
    }

    /// The sum of two independent moves on one lattice.
    fn plus(&self, other: &Self) -> Self {
        let mut sums = vec![0.0; self.probabilities.len() + other.probabilities.len() - 1];
        simd::widest(
            #[inline(always)]
            || {
                // Moves a whole vector apart are taken together, so that no load straddles a recent store.
                for first in 0..8 {
                    for (at, &p) in self.probabilities.iter().enumerate().skip(first).step_by(8) {
                        add_scaled(&mut sums[at..], &other.probabilities, p);
                    }
                }
            },
        );
        let rare = |tail: &mut dyn Iterator<Item = &f64>| {
            tail.take_while(|p| p.abs() < NEGLIGIBLE).count()
        };
        let down = self.down + other.down;
        let top = rare(&mut sums[down + 1..].iter().rev());
        let bottom = rare(&mut sums[..down].iter());
        sums.truncate(sums.len() - top);
        sums.drain(..bottom);
        Self {
            down: down - bottom,
            probabilities: sums,
            ..*self
        }
    }

    /// The sum of `count` moves of this `spread`, on a lattice of this `step`. The move is doubled for each
    /// binary digit of the count, and its lattice grows coarser as it spreads.
    fn repeated(self, count: usize, spread: Spread, step: f64) -> Self {
        if count == 1 {
            return self;
        }
        let coarser = |walk: &Self, moves: usize| walk.coarser().sharpened(spread, moves);
        let (mut doubled, mut sum) = (self, None::<Self>);
        for digit in 0..=count.ilog2() {
            if digit > 0 {
                doubled = doubled.plus(&doubled);
            }
            // A sum of four or more keeps at least two points to its deviation.
            let coarsest = step.min(spread.variance.sqrt() * f64::from(1 << (digit / 2)) / 2.0);
            while digit >= 2 && doubled.step < coarsest {
                doubled = coarser(&doubled, 1 << digit);
                sum = sum.map(|sum| coarser(&sum, count % (1 << digit)));
            }
            if count >> digit & 1 == 1 {
                sum = Some(sum.map_or_else(|| doubled.clone(), |sum| sum.plus(&doubled)));
            }
        }
        let mut sum = sum.unwrap_or(doubled);
        while sum.step < step {
            sum = coarser(&sum, count);
        }
        // Cutting the tails has taken a little variance.
        sum.trimmed().sharpened(spread, count)
    }
}

#[inline(always)]
fn add_scaled(sums: &mut [f64], terms: &[f64], scale: f64) {
    for (sum, term) in sums.iter_mut().zip(terms) {
        *sum += scale * term;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The mean, the variance and the third central moment.
    fn cumulants(outcomes: impl Iterator<Item = (f64, f64)> + Clone) -> [f64; 3] {
        let mean: f64 = outcomes.clone().map(|(z, p)| p * z).sum();
        let central = |power| {
            outcomes
                .clone()
                .map(|(z, p)| p * (z - mean).powi(power))
                .sum()
        };
        [mean, central(2), central(3)]
    }

    #[test]
    fn cumulants_add_up_over_the_periods_on_any_lattice() {
        for (seed, theta) in [(1, 0.0), (2, -2.0), (3, 0.5)] {
            let mut market = Market::random(seed, 2, 900);
            market.logs[1][7] += 0.3;
            let outcomes: Vec<_> = Steps::new(&market, theta).outcomes().collect();
            let one = cumulants(outcomes.into_iter());
            let mut lattices = Lattices::new(&market, theta);
            for (periods, halvings) in [(1, 0), (1, 3), (2, 0), (5, 2), (21, 0), (21, 4), (252, 1)]
            {
                let walk = lattices.walk(theta, periods, halvings).unwrap();
                assert_eq!(walk.step, lattices.step(theta, periods, halvings));
                let values = (-(walk.down as i32)..).map(|points| walk.step * f64::from(points));
                let found = cumulants(values.zip(walk.probabilities.iter().copied()));
                let deviation = (periods as f64 * one[1]).sqrt();
                for (order, tolerance) in [(0, 1e-8), (1, 1e-7), (2, 0.03)] {
                    let gap = found[order] - periods as f64 * one[order];
                    let gap = gap / deviation.powi(order as i32 + 1);
                    assert!(
                        gap.abs() < tolerance,
                        "{seed} {periods} {halvings} {order}: {gap}"
                    );
                }
            }
        }
    }

    #[test]
    fn a_lattice_does_not_depend_on_those_before_it() {
        let market = Market::random(4, 2, 3000);
        let (mut fresh, mut used) = (Lattices::new(&market, 0.0), Lattices::new(&market, 0.0));
        used.plain.weights.clear();
        used.walk(0.0, 1, 4).unwrap();
        let [fresh, used] = [&mut fresh, &mut used].map(|own| own.walk(0.0, 1, 1).unwrap());
        assert_eq!((fresh.down, fresh.up()), (used.down, used.up()));
        let mut both = fresh.probabilities.iter().zip(&used.probabilities);
        assert!(both.all(|(fresh, used)| (fresh - used).abs() < 1e-6));
    }
}
