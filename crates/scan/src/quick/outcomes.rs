//! A pair's moments and means, as `Problem` would find them, in one pass over its history where that can be done.

use driftband_base::simd;
use driftband_model::market::{Lattices, Means, Spread, common_step, shrinkage};

use super::powers::PairPowers;

/// How many outcomes are tested for lying on a lattice of their own. If all do, any few of them show it.
const LATTICE_SAMPLE: usize = 6;

/// Puts a pair's outcomes in `lattices`, at their exponent, as the kernel `scan/moments` does. Returns the score of
/// each asset alone, or `None` if the means cannot be chosen here, or the outcomes may lie on a lattice of their own.
/// `powers` are for that exponent, unless it is 0.
pub(super) fn fill(
    lattices: &mut Lattices,
    (logs, powers): ([&[f64]; 2], &PairPowers),
    periods_per_year: f64,
    means: Means,
    target: Option<f64>,
) -> Option<[f64; 2]> {
    let periods = logs[0].len();
    lattices.values.resize(periods, 0.0);
    let values = &mut lattices.values[..];
    let (level, plain) = pulp::Arch::new().dispatch(Subtract { values, logs });
    let (weighted, alone) = match lattices.theta {
        0.0 => (plain, [level, level + plain.mean]),
        _ => weigh(lattices, powers, plain),
    };
    let shift = match means {
        Means::Sample => 0.0,
        Means::Shrunk => plain.mean * (shrinkage(plain.variance, periods, periods_per_year) - 1.0),
        Means::Equal => -plain.mean,
        Means::Implied => implied_shift(lattices, weighted, 1.0 - target?)?,
        _ => return None,
    };
    let alone = [alone[0] - 0.5 * shift, alone[1] + 0.5 * shift];
    lattices.shift = shift;
    lattices
        .plain
        .set(plain.shifted(shift), level - 0.5 * shift);
    lattices.weighted.set(weighted.shifted(shift), alone[0]);

    let mut sample = [plain.range.0; LATTICE_SAMPLE + 2];
    sample[0] = plain.range.1;
    sample[2..].copy_from_slice(lattices.values.get(..LATTICE_SAMPLE)?);
    let is_sound = weighted.variance > 1e-14 && (alone[0] + alone[1]).is_finite();
    (is_sound && common_step(&sample.map(|z| z + shift)).is_none()).then_some(alone)
}

/// Weighs the outcomes by `x₁^θ`. Returns their spread then, and the score of each asset alone.
fn weigh(lattices: &mut Lattices, powers: &PairPowers, plain: Spread) -> (Spread, [f64; 2]) {
    let (values, weights, theta) = (
        &lattices.values[..],
        &mut lattices.weighted.weights,
        lattices.theta,
    );
    weights.clear();
    weights.extend_from_slice(&powers.first);
    let [total, other] = powers.totals;
    let [mean, square] = simd::widest(
        #[inline(always)]
        || {
            [
                simd::sum(weights, values, |p, z| p * z),
                simd::sum(weights, values, |p, z| p * z * z),
            ]
        },
    );
    let weighted = Spread {
        mean: mean / total,
        variance: square / total - (mean / total).powi(2),
        ..plain
    };
    // A sum this large may hold a power that was clamped.
    let alone = |sum: f64| {
        if sum < 1e290 {
            (sum / values.len() as f64).ln() / theta
        } else {
            f64::NAN
        }
    };
    (weighted, [total, other].map(alone))
}

/// The shift that makes this share of the second asset the best at no cost, by the secant method.
fn implied_shift(lattices: &Lattices, weighted: Spread, share: f64) -> Option<f64> {
    let theta = lattices.theta;
    let ratios = simd::map(&lattices.values, simd::exp);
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
            &lattices.weighted.weights,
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

/// The score of a constant mix at no cost, less the first asset's, and its slope in the second asset's share.
pub(super) fn tangent(lattices: &Lattices, share: f64) -> [f64; 2] {
    let (theta, shift) = (lattices.theta, lattices.shift);
    let leads = simd::map(
        &lattices.values,
        #[inline(always)]
        move |z| simd::exp(z + shift) - 1.0,
    );
    let logs = simd::map(
        &leads,
        #[inline(always)]
        move |lead| simd::ln(1.0 + share * lead),
    );
    let (growth, weights) = if theta == 0.0 {
        (
            logs.iter().sum::<f64>() / logs.len() as f64,
            vec![1.0; logs.len()],
        )
    } else {
        let given = &lattices.weighted.weights;
        let weights = simd::zip_map(
            given,
            &logs,
            #[inline(always)]
            move |weight, log| weight * simd::exp(theta * log),
        );
        let total = |weights: &[f64]| simd::sum(weights, weights, |p, _| p);
        ((total(&weights) / total(given)).ln() / theta, weights)
    };
    let marginals = simd::map(&leads, move |lead| lead / (1.0 + share * lead));
    let slope = simd::dot(&weights, &marginals) / simd::sum(&weights, &weights, |p, _| p);
    [growth, slope]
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
