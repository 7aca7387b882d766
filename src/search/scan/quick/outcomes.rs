//! The two passes over a pair's history: one for its moments, and one to bin it.

use crate::market::{Condensed, Means, Spread, certainty_equivalent, common_step, shrinkage};
use crate::simd;

/// A lattice that the outcomes lie on shows in any few of them.
const LATTICE_SAMPLE: usize = 6;

/// A pair's market, as `Problem` and `Steps` would make it. Memory is kept from pair to pair.
#[derive(Default)]
pub(super) struct Outcomes {
    /// `z` as it was: the chosen means add `shift` to it.
    values: Vec<f64>,
    shift: f64,
    /// Weighted by `x₁^θ`. Empty at `θ = 0`, where all are equally likely.
    probabilities: Vec<f64>,
    theta: f64,
    pub plain: Spread,
    pub weighted: Spread,
    /// The score of each asset alone.
    pub alone: [f64; 2],
}

impl Outcomes {
    /// `None` if the means cannot be settled here, or the outcomes may lie on a lattice.
    pub fn fill(
        &mut self,
        [first, second]: [&[f64]; 2],
        periods_per_year: f64,
        theta: f64,
        means: Means,
        target: Option<f64>,
    ) -> Option<()> {
        self.values.resize(first.len(), 0.0);
        let (level, plain) = pulp::Arch::new().dispatch(Subtract {
            values: &mut self.values,
            logs: [first, second],
        });
        self.theta = theta;
        let (weighted, alone) = if theta == 0.0 {
            (plain, [level, level + plain.mean])
        } else {
            self.weigh(first, level, plain)
        };
        self.shift = match means {
            Means::Sample => 0.0,
            Means::Shrunk => {
                plain.mean * (shrinkage(plain.variance, first.len(), periods_per_year) - 1.0)
            }
            Means::Equal => -plain.mean,
            Means::Given => return None,
            Means::Implied => self.implied_shift(weighted, 1.0 - target?)?,
        };
        (self.plain, self.weighted) = (plain.shifted(self.shift), weighted.shifted(self.shift));
        self.alone = [alone[0] - 0.5 * self.shift, alone[1] + 0.5 * self.shift];

        let mut sample = [plain.range.0; LATTICE_SAMPLE + 2];
        sample[0] = plain.range.1;
        sample[2..].copy_from_slice(self.values.get(..LATTICE_SAMPLE)?);
        let is_sound = weighted.variance > 0.0 && (self.alone[0] + self.alone[1]).is_finite();
        (is_sound && common_step(&sample.map(|z| z + self.shift)).is_none()).then_some(())
    }

    /// The spread under `x₁^θ`, and the score of each asset alone.
    fn weigh(&mut self, first: &[f64], level: f64, plain: Spread) -> (Spread, [f64; 2]) {
        let (theta, values) = (self.theta, &self.values[..]);
        let powers = simd::map(
            first,
            #[inline(always)]
            move |x| simd::exp(theta * (x - level)),
        );
        let [total, mean, square, second] = simd::widest(
            #[inline(always)]
            || {
                [
                    simd::sum(&powers, values, |p, _| p),
                    simd::sum(&powers, values, |p, z| p * z),
                    simd::sum(&powers, values, |p, z| p * z * z),
                    simd::sum(
                        &powers,
                        values,
                        #[inline(always)]
                        |p, z| p * simd::exp(theta * z),
                    ),
                ]
            },
        );
        let scale = 1.0 / total;
        self.probabilities = simd::map(&powers, move |power| power * scale);
        let weighted = Spread {
            mean: scale * mean,
            variance: scale * square - (scale * mean).powi(2),
            ..plain
        };
        let alone = [total, second].map(|sum| level + (sum / first.len() as f64).ln() / theta);
        (weighted, alone)
    }

    /// What makes this share of the second asset the best when trading is free, by the secant method.
    fn implied_shift(&self, weighted: Spread, share: f64) -> Option<f64> {
        let theta = self.theta;
        let ratios = simd::map(&self.values, simd::exp);
        // Each asset's worth at the margin, in logarithms, must be the same.
        let excess = |shift: f64| {
            let (fixed, moving) = (1.0 - share, share * shift.exp());
            if theta == 0.0 {
                let total = simd::widest(
                    #[inline(always)]
                    || simd::sum(&ratios, &ratios, |ratio, _| 1.0 / (fixed + moving * ratio)),
                );
                // The two worths, times the two weights, add up to 1.
                return ((ratios.len() as f64 / total - fixed) / share).ln();
            }
            let marginal = simd::zip_map(
                &ratios,
                &self.probabilities,
                #[inline(always)]
                move |ratio, p| p * simd::exp((theta - 1.0) * simd::ln(fixed + moving * ratio)),
            );
            let total = simd::sum(&marginal, &ratios, |worth, _| worth);
            shift + (simd::dot(&marginal, &ratios) / total).ln()
        };
        let mut shift = ((1.0 - theta) * share - 0.5) * weighted.variance - weighted.mean;
        let (mut left, mut slope) = (excess(shift), 1.0);
        for _ in 0..30 {
            let step = left / slope;
            shift -= step;
            // The slope is within a variance or so of 1, and that share of the step is what remains.
            if step.abs() * weighted.variance.min(1.0) < 1e-10 {
                return Some(shift);
            }
            let next = excess(shift);
            (left, slope) = (next, ((left - next) / step).clamp(0.01, 2.0));
        }
        None
    }

    /// For a lattice of this step; under the plain probabilities unless `weighted`.
    pub fn condensed(&self, step: f64, weighted: bool) -> Option<Condensed> {
        let (probabilities, spread) = if weighted && self.theta != 0.0 {
            (Some(&self.probabilities[..]), self.weighted)
        } else {
            (None, self.plain)
        };
        Condensed::new(&self.values, self.shift, probabilities, spread, step).ok()
    }

    /// The score at no cost, less the first asset's.
    pub fn frictionless(&self, share: f64) -> f64 {
        let probabilities = (self.theta != 0.0).then_some(&self.probabilities[..]);
        frictionless(&self.values, self.shift, probabilities, self.theta, share)
    }
}

/// The score of a constant `share` of an asset whose log returns are `values` plus `shift`, beside
/// one that never moves. Without `probabilities`, `θ` is 0 and the outcomes are equally likely.
pub(super) fn frictionless(
    values: &[f64],
    shift: f64,
    probabilities: Option<&[f64]>,
    theta: f64,
    share: f64,
) -> f64 {
    let (fixed, moving) = (1.0 - share, share * shift.exp());
    let factors = simd::map(
        values,
        #[inline(always)]
        move |z| fixed + moving * simd::exp(z),
    );
    match probabilities {
        Some(given) => certainty_equivalent(given, &simd::map(&factors, simd::ln), theta),
        None => {
            // One logarithm serves a product of several factors, which is far from overflowing.
            let products: Vec<f64> = factors.chunks(8).map(|run| run.iter().product()).collect();
            simd::map(&products, simd::ln).iter().sum::<f64>() / values.len() as f64
        }
    }
}

/// Fills `values` with `z`, and gives the first asset's mean and the spread of `z`.
struct Subtract<'a> {
    values: &'a mut [f64],
    logs: [&'a [f64]; 2],
}

impl pulp::WithSimd for Subtract<'_> {
    type Output = (f64, Spread);

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, simd: S) -> (f64, Spread) {
        let [first, second] = self.logs;
        let [mut level, mut sum, mut square] = [simd.splat_f64s(0.0); 3];
        let [mut least, mut greatest] = [simd.splat_f64s(second[0] - first[0]); 2];
        let (values, rest) = S::as_mut_simd_f64s(self.values);
        let [(firsts, first_rest), (seconds, second_rest)] = self.logs.map(S::as_simd_f64s);
        for ((z, &first), &second) in values.iter_mut().zip(firsts).zip(seconds) {
            *z = simd.sub_f64s(second, first);
            (level, sum) = (simd.add_f64s(level, first), simd.add_f64s(sum, *z));
            square = simd.mul_add_e_f64s(*z, *z, square);
            (least, greatest) = (simd.min_f64s(least, *z), simd.max_f64s(greatest, *z));
        }
        let mut level = simd.reduce_sum_f64s(level);
        let (mut sum, mut square) = (simd.reduce_sum_f64s(sum), simd.reduce_sum_f64s(square));
        let mut range = (simd.reduce_min_f64s(least), simd.reduce_max_f64s(greatest));
        for ((z, first), second) in rest.iter_mut().zip(first_rest).zip(second_rest) {
            *z = second - first;
            (level, sum, square) = (level + first, sum + *z, square + *z * *z);
            range = (range.0.min(*z), range.1.max(*z));
        }
        let share = 1.0 / first.len() as f64;
        let spread = Spread {
            mean: share * sum,
            variance: share * square - (share * sum).powi(2),
            range,
        };
        (share * level, spread)
    }
}
