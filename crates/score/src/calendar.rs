//! Rebalancing two assets on a calendar, for comparison with a band.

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
        let logs: Vec<f64> = sums.logs[1]
            .iter()
            .map(|&sum| after_trade(drifted(sum)))
            .collect();
        steps.base + certainty_equivalent(&sums.probabilities, &logs, theta) / periods as f64
    };
    let tilted = repeated(&steps, periods, RESOLUTION)?;
    let value = growth(&tilted);
    let score = Score {
        value,
        error: (value - growth(&repeated(&steps, periods, RESOLUTION / 2.0)?)).abs(),
    };

    let plain = if theta == 0.0 {
        tilted
    } else {
        repeated(&Steps::new(market, 0.0), periods, RESOLUTION / 2.0)?
    };
    let mut stats = TradingStats::default();
    for (&sum, &probability) in plain.logs[1].iter().zip(&plain.probabilities) {
        let (_, at) = drifted(sum);
        stats.add(
            probability / periods as f64,
            TradingStats::of_trade(cost, &at, &target),
        );
        // Squared drift grows about in proportion to the time since the last trade.
        stats.add(
            probability * (periods - 1) as f64 / (2 * periods) as f64,
            TradingStats::of_holding(&at, &target),
        );
    }
    // A sum that lands on the lattice's zero was not exactly zero.
    if steps.lattice.is_none() {
        stats.trades = 1.0 / periods as f64;
    }
    Ok((score, stats))
}

/// The sum of `periods` independent steps, by doubling, as a market whose first asset is constant.
pub(super) fn repeated(steps: &Steps, periods: usize, resolution: f64) -> Result<Market> {
    let one = on_lattice(steps, resolution)?;
    let mut sum = one.clone();
    for bit in (0..periods.ilog2()).rev() {
        sum = added(&sum, &sum, resolution)?;
        if periods >> bit & 1 == 1 {
            sum = added(&sum, &one, resolution)?;
        }
    }
    Ok(sum)
}

/// Coarser than asked if need be: a steady drift takes a sum far in steps of its small deviation.
fn on_lattice(steps: &Steps, resolution: f64) -> Result<Market> {
    Ok(steps
        .binned(
            steps
                .step_at(resolution)
                .max(steps.span() / (1000.0 * resolution)),
        )?
        .market())
}

fn added(a: &Market, b: &Market, resolution: f64) -> Result<Market> {
    let pairs = (a.logs[1].iter().zip(&a.probabilities)).flat_map(|(x, p)| {
        b.logs[1]
            .iter()
            .zip(&b.probabilities)
            .map(move |(y, q)| (x + y, p * q))
    });
    let (sums, probabilities): (Vec<f64>, Vec<f64>) =
        pairs.filter(|&(_, p)| p > NEGLIGIBLE).unzip();
    let steps = Steps::new(
        &Market {
            logs: vec![vec![0.0; sums.len()], sums],
            probabilities,
            ..a.clone()
        },
        0.0,
    );
    on_lattice(&steps, resolution)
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
