//! `Market::rescale_to` for two assets, in closed form and without a `Market`.

use driftband_base::simd;
use nalgebra::Matrix2;

/// A covariance whose determinant is under this share of its squared trace is left to the general search.
const LEAST_DETERMINANT: f64 = 1e-8;

/// Gives the log returns the covariance of their overlapping sums of so many periods. The result is in `room`.
pub(super) fn rescale<'a>(
    logs: [&[f64]; 2],
    periods: usize,
    room: &'a mut [Vec<f64>; 2],
) -> Option<[&'a [f64]; 2]> {
    let count = logs[0].len();
    room.iter_mut().for_each(|room| room.resize(count + 1, 0.0));
    let [first, second] = room;
    let mut totals = [0.0; 2];
    (first[0], second[0]) = (0.0, 0.0);
    for ((first, second), (a, b)) in
        (first[1..].iter_mut().zip(&mut second[1..])).zip(logs[0].iter().zip(logs[1]))
    {
        totals = [totals[0] + a, totals[1] + b];
        (*first, *second) = (totals[0], totals[1]);
    }
    let (means, sums) = (
        totals.map(|total| total / count as f64),
        (count + 1).checked_sub(periods)?,
    );
    simd::widest(
        #[inline(always)]
        || {
            for totals in [&mut first[..], &mut second[..]] {
                for at in 0..sums {
                    totals[at] = totals[at + periods] - totals[at];
                }
            }
            let longer = covariance([&first[..sums], &second[..sums]]) / periods as f64;
            let change = square_root(longer)? * square_root(covariance(logs))?.try_inverse()?;
            for (asset, room) in [&mut first[..], &mut second[..]].into_iter().enumerate() {
                let [by_first, by_second] = [change[(asset, 0)], change[(asset, 1)]];
                let offset = means[asset] - by_first * means[0] - by_second * means[1];
                for (log, (a, b)) in room.iter_mut().zip(logs[0].iter().zip(logs[1])) {
                    *log = offset + by_first * a + by_second * b;
                }
            }
            Some(())
        },
    )?;
    Some([&first[..count], &second[..count]])
}

#[inline(always)]
fn covariance([first, second]: [&[f64]; 2]) -> Matrix2<f64> {
    let share = 1.0 / first.len() as f64;
    let a = share * simd::sum(first, second, |a, _| a);
    let b = share * simd::sum(first, second, |_, b| b);
    let aa = share * simd::sum(first, second, |a, _| a * a) - a * a;
    let ab = share * simd::sum(first, second, |a, b| a * b) - a * b;
    let bb = share * simd::sum(first, second, |_, b| b * b) - b * b;
    Matrix2::new(aa, ab, ab, bb)
}

fn square_root(covariance: Matrix2<f64>) -> Option<Matrix2<f64>> {
    let (determinant, trace) = (covariance.determinant(), covariance.trace());
    let root = (determinant > LEAST_DETERMINANT * trace * trace).then(|| determinant.sqrt())?;
    Some((covariance + Matrix2::identity() * root) / (trace + 2.0 * root).sqrt())
}
