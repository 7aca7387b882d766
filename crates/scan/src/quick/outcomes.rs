//! The two passes over a pair's history: one for its moments, and one to bin it.

use driftband_base::simd;
use driftband_model::market::{
    Condensed, Means, Spread, certainty_equivalent, common_step, shrinkage,
};

/// How many outcomes are tested for lying on a lattice of their own. If all do, any few of them show it.
const LATTICE_SAMPLE: usize = 6;

/// Two assets' returns on the same dates.
#[derive(Clone, Copy)]
pub struct Returns<'a> {
    pub logs: [&'a [f64]; 2],
    /// The price relatives to the power `θ`. Not used at `θ = 0`.
    pub powers: [&'a [f64]; 2],
}

/// A pair's market, as `Problem` and `Steps` would make it. Its buffers are reused from pair to pair.
#[derive(Default)]
pub(super) struct Outcomes {
    /// Each period's `z`, the second log return less the first. The choice of means adds `shift` to it.
    values: Vec<f64>,
    shift: f64,
    /// `x₁^θ`, and the factor that makes those probabilities. Not used at `θ = 0`, where all are equal.
    weights: Vec<f64>,
    unit: f64,
    theta: f64,
    condensed: Condensed,
    pub plain: Spread,
    pub weighted: Spread,
    /// The score of each asset alone.
    pub alone: [f64; 2],
}

impl Outcomes {
    /// Takes a pair's moments and chooses its means, as the kernel `scan/moments` does. `None` if the means
    /// cannot be chosen here, or the outcomes may lie on a lattice of their own.
    pub fn moments(
        &mut self,
        Returns { logs, powers }: Returns,
        periods_per_year: f64,
        theta: f64,
        means: Means,
        target: Option<f64>,
    ) -> Option<()> {
        let periods = logs[0].len();
        self.values.resize(periods, 0.0);
        let values = &mut self.values[..];
        let (level, plain) = pulp::Arch::new().dispatch(Subtract { values, logs });
        self.theta = theta;
        let (weighted, alone) = if theta == 0.0 {
            (plain, [level, level + plain.mean])
        } else {
            self.weigh(powers, plain)
        };
        self.shift = match means {
            Means::Sample => 0.0,
            Means::Shrunk => {
                plain.mean * (shrinkage(plain.variance, periods, periods_per_year) - 1.0)
            }
            Means::Equal => -plain.mean,
            Means::Implied => self.implied_shift(weighted, 1.0 - target?)?,
            _ => return None,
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
    fn weigh(&mut self, [first, second]: [&[f64]; 2], plain: Spread) -> (Spread, [f64; 2]) {
        let values = &self.values[..];
        self.weights.clear();
        self.weights.extend_from_slice(first);
        let [total, mean, square, second] = simd::widest(
            #[inline(always)]
            || {
                [
                    simd::sum(first, values, |p, _| p),
                    simd::sum(first, values, |p, z| p * z),
                    simd::sum(first, values, |p, z| p * z * z),
                    simd::sum(second, second, |p, _| p),
                ]
            },
        );
        self.unit = 1.0 / total;
        let weighted = Spread {
            mean: self.unit * mean,
            variance: self.unit * square - (self.unit * mean).powi(2),
            ..plain
        };
        let alone = [total, second].map(|sum| (sum / first.len() as f64).ln() / self.theta);
        (weighted, alone)
    }

    /// The shift that makes this share of the second asset the best at no cost, by the secant method.
    fn implied_shift(&self, weighted: Spread, share: f64) -> Option<f64> {
        let theta = self.theta;
        let ratios = simd::map(&self.values, simd::exp);
        // At the best mix the two assets have the same marginal utility. This is the log of their ratio.
        let excess = |shift: f64| {
            let (fixed, moving) = (1.0 - share, share * shift.exp());
            if theta == 0.0 {
                let total = simd::widest(
                    #[inline(always)]
                    || simd::sum(&ratios, &ratios, |ratio, _| 1.0 / (fixed + moving * ratio)),
                );
                // The two marginal utilities, times the two weights, add up to 1.
                return ((ratios.len() as f64 / total - fixed) / share).ln();
            }
            let marginal = simd::zip_map(
                &ratios,
                &self.weights,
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
            // The slope differs from 1 by about the variance, so about that share of the step remains.
            if step.abs() * weighted.variance.min(1.0) < 1e-10 {
                return Some(shift);
            }
            let next = excess(shift);
            (left, slope) = (next, ((left - next) / step).clamp(0.01, 2.0));
        }
        None
    }

    /// The outcomes, condensed for a lattice of this step. They are equally likely unless `weighted`.
    pub fn condensed(&mut self, step: f64, weighted: bool) -> Option<&mut Condensed> {
        let (weights, spread) = if weighted && self.theta != 0.0 {
            ((Some(&self.weights[..]), self.unit), self.weighted)
        } else {
            ((None, 1.0 / self.values.len() as f64), self.plain)
        };
        let values = (&self.values[..], self.shift);
        self.condensed.fill(values, weights, spread, step).ok()?;
        Some(&mut self.condensed)
    }

    pub fn count(&self) -> usize {
        self.values.len()
    }

    /// The score at no cost, less the first asset's.
    pub fn frictionless(&self, share: f64) -> f64 {
        let (unit, theta) = (self.unit, self.theta);
        let tilted = (theta != 0.0).then(|| simd::map(&self.weights, move |weight| unit * weight));
        frictionless(&self.values, self.shift, tilted.as_deref(), theta, share)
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
        let (zero, start) = (simd.splat_f64s(0.0), simd.splat_f64s(second[0] - first[0]));
        let (values, rest) = S::as_mut_simd_f64s(self.values);
        let [(firsts, first_rest), (seconds, second_rest)] = self.logs.map(S::as_simd_f64s);
        // Two sets of totals alternate, so that no addition waits for the one before.
        let [mut own, mut other] = [[zero, zero, zero, start, start]; 2];
        for ((z, &first), &second) in values.iter_mut().zip(firsts).zip(seconds) {
            *z = simd.sub_f64s(second, first);
            let [level, sum, square, least, greatest] = own;
            own = other;
            other = [
                simd.add_f64s(level, first),
                simd.add_f64s(sum, *z),
                simd.mul_add_e_f64s(*z, *z, square),
                simd.min_f64s(least, *z),
                simd.max_f64s(greatest, *z),
            ];
        }
        let mut level = simd.reduce_sum_f64s(simd.add_f64s(own[0], other[0]));
        let mut sum = simd.reduce_sum_f64s(simd.add_f64s(own[1], other[1]));
        let mut square = simd.reduce_sum_f64s(simd.add_f64s(own[2], other[2]));
        let least = simd.reduce_min_f64s(simd.min_f64s(own[3], other[3]));
        let greatest = simd.reduce_max_f64s(simd.max_f64s(own[4], other[4]));
        let mut range = (least, greatest);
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
