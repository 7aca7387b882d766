//! Rebalancing two assets on a calendar, for comparison with a band.

use std::iter::zip;

use driftband_base::Result;
use driftband_model::market::{Market, Steps, certainty_equivalent};
use driftband_model::policy::Cost;

use super::{Score, TradingStats};

/// Lattice steps per standard deviation of each partial sum.
const RESOLUTION: f64 = 16.0;
/// Partial sums less likely than this are dropped.
const NEGLIGIBLE: f64 = 1e-20;

/// The score and stats of returning to `target` every `periods` periods.
pub fn rate(
    market: &Market,
    cost: &Cost,
    theta: f64,
    target: f64,
    periods: usize,
) -> Result<(Score, TradingStats)> {
    let target = [target, 1.0 - target];
    let drifted = |sum: f64| {
        let factor = target[0] + target[1] * sum.exp();
        (factor, [target[0] / factor, 1.0 - target[0] / factor])
    };
    let steps = Steps::new(market, theta);
    let growth = |sums: &Market| {
        let after_trade = |(factor, at): (f64, [f64; 2])| (factor * cost.kept(&at, &target)).ln();
        let logs = sums.logs[1].iter().map(|&sum| after_trade(drifted(sum)));
        let logs: Vec<f64> = logs.collect();
        steps.base + certainty_equivalent(&sums.probabilities, &logs, theta) / periods as f64
    };
    let tilted = repeated(&steps, periods, RESOLUTION)?;
    let value = growth(&tilted);
    let coarser = growth(&repeated(&steps, periods, RESOLUTION / 2.0)?);
    let score = Score::new(value, (value - coarser).abs());

    let plain = if theta == 0.0 {
        tilted
    } else {
        repeated(&Steps::new(market, 0.0), periods, RESOLUTION / 2.0)?
    };
    let mut stats = TradingStats::default();
    for (&sum, &probability) in plain.logs[1].iter().zip(&plain.probabilities) {
        let (_, at) = drifted(sum);
        let trade = TradingStats::of_trade(cost, &at, &target);
        stats.add(probability / periods as f64, trade);
        // Squared drift grows about in proportion to the time since the last trade.
        let share = probability * (periods - 1) as f64 / (2 * periods) as f64;
        stats.add(share, TradingStats::of_holding(&at, &target));
    }
    // A sum that lands on the lattice's zero was not exactly zero.
    if steps.lattice.is_none() {
        stats.trades = 1.0 / periods as f64;
    }
    Ok((score, stats))
}

/// The sum of `periods` independent steps, as a market whose first asset is constant.
pub(super) fn repeated(steps: &Steps, periods: usize, resolution: f64) -> Result<Market> {
    // Coarser than asked if need be: a steady drift takes a sum far in steps of its small deviation.
    let on_lattice = |steps: &Steps| -> Result<Market> {
        let finest = steps.span() / (1000.0 * resolution);
        Ok(steps
            .binned(steps.step_at(resolution).max(finest))?
            .market())
    };
    let outcomes = |sums: &Market| -> Vec<(f64, f64)> {
        zip(sums.logs[1].clone(), sums.probabilities.clone()).collect()
    };
    by_doubling(&on_lattice(steps)?, periods, |a, b| {
        let (first, second) = (outcomes(a), outcomes(b));
        let sums = pair_sums(&first, &second).filter(|&(_, p)| p > NEGLIGIBLE);
        on_lattice(&steps_of(sums, a))
    })
}

/// The sum of `count` copies of `one`, in few additions.
pub(super) fn by_doubling<T: Clone, E>(
    one: &T,
    count: usize,
    add: impl Fn(&T, &T) -> std::result::Result<T, E>,
) -> std::result::Result<T, E> {
    let mut sum = one.clone();
    for bit in (0..count.ilog2()).rev() {
        sum = add(&sum, &sum)?;
        if count >> bit & 1 == 1 {
            sum = add(&sum, one)?;
        }
    }
    Ok(sum)
}

/// Every sum of two independent moves, with its probability.
pub(super) fn pair_sums(a: &[(f64, f64)], b: &[(f64, f64)]) -> impl Iterator<Item = (f64, f64)> {
    (a.iter()).flat_map(move |(x, p)| b.iter().map(move |(y, q)| (x + y, p * q)))
}

/// These moves with their probabilities, in a market that is otherwise `like` another.
pub(super) fn steps_of(moves: impl IntoIterator<Item = (f64, f64)>, like: &Market) -> Steps {
    let (logs, probabilities): (Vec<f64>, Vec<f64>) = moves.into_iter().unzip();
    let mut market = like.clone();
    (market.logs, market.probabilities) = (vec![vec![0.0; logs.len()], logs], probabilities);
    Steps::new(&market, 0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_binomial_month_matches_the_binomial_distribution() {
        let market = Market::of(&[&[0.5, 1.0, 0.03_f64.exp()], &[0.5, 1.0, (-0.03_f64).exp()]]);
        for theta in [0.0, -2.0] {
            let (mut chance, mut chances, mut logs) = (0.5_f64.powi(21), Vec::new(), Vec::new());
            for ups in 0..=21 {
                let factor = 0.6 + 0.4 * (0.03 * f64::from(2 * ups - 21)).exp();
                logs.push((factor * (1.0 - 0.01 * (0.6 / factor - 0.6).abs())).ln());
                chances.push(chance);
                chance *= f64::from(21 - ups) / f64::from(ups + 1);
            }
            let exact = certainty_equivalent(&chances, &logs, theta) / 21.0;
            let (score, _) = rate(&market, &Cost::linear(0.01), theta, 0.6, 21).unwrap();
            assert!(
                (score.value - exact).abs() < 1e-7,
                "{score:?} against {exact}"
            );
        }
    }
}
