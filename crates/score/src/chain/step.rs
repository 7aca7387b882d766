//! What the market does to a portfolio between one check and the next.

use std::borrow::Cow;

use driftband_model::market::{Market, certainty_equivalent};
use rustc_hash::FxHashMap;

/// Portfolios whose log weight ratios differ by less than about this are the same.
pub(crate) const SAME: f64 = 1.37e-9;

/// Moves weights by an outcome's price relatives, and returns the portfolio's.
#[inline]
pub fn drift(weights: &mut [f64], relatives: &[f64]) -> f64 {
    for (weight, relative) in weights.iter_mut().zip(relatives) {
        *weight *= relative;
    }
    normalise(weights)
}

/// Turns holdings into weights, and returns their total.
#[inline]
pub fn normalise(holdings: &mut [f64]) -> f64 {
    let total: f64 = holdings.iter().sum();
    holdings.iter_mut().for_each(|held| *held /= total);
    total
}

/// Squared drift grows evenly between checks. Its mean over the starts of so many periods is this
/// share of its value before the next check, and the rest of its value after the last.
pub(crate) fn late_share(periods: usize) -> f64 {
    0.5 - 0.5 / periods as f64
}

/// The outcomes of so many periods together, or `None` if that takes over `most` products.
///
/// Paths that move the weights of the `held` assets alike differ only by a factor on all wealth.
/// They become one outcome with the certainty equivalent of that factor, which is exact at `theta`.
pub fn compounded<'a>(
    market: &'a Market,
    held: &[usize],
    periods: usize,
    theta: f64,
    most: usize,
) -> Option<Cow<'a, Market>> {
    let mut products = 0;
    let mut joined = |first: &Market, second: &Market, to_come: usize| {
        let now = first.outcomes() * second.outcomes();
        products += now;
        (products + now * to_come <= most).then(|| join(first, second, held, theta))
    };
    let mut whole = Cow::Borrowed(market);
    if periods > 1 {
        let still = Market {
            probabilities: vec![1.0],
            logs: vec![vec![0.0]; market.assets()],
            ..market.clone()
        };
        let one = joined(&still, market, 0)?;
        for to_come in (0..periods - 1).rev() {
            whole = Cow::Owned(joined(&whole, &one, to_come)?);
        }
    }
    Some(whole)
}

/// One market's period followed by another's.
fn join(first: &Market, second: &Market, held: &[usize], theta: f64) -> Market {
    let log = |asset: usize, [a, b]: [usize; 2]| first.logs[asset][a] + second.logs[asset][b];
    let mut places = FxHashMap::default();
    let mut groups: Vec<Vec<[usize; 2]>> = Vec::new();
    for path in (0..first.outcomes()).flat_map(|a| (0..second.outcomes()).map(move |b| [a, b])) {
        let ratio =
            |&asset: &usize| ((log(asset, path) - log(held[0], path)) / SAME).round() as i64;
        let ratios: Vec<i64> = held[1..].iter().map(ratio).collect();
        let place = *places.entry(ratios).or_insert(groups.len());
        groups.resize(groups.len().max(place + 1), Vec::new());
        groups[place].push(path);
    }
    let mut joined = Market {
        probabilities: Vec::new(),
        logs: vec![Vec::new(); first.assets()],
        ..second.clone()
    };
    for paths in groups {
        let chance = |&[a, b]: &[usize; 2]| first.probabilities[a] * second.probabilities[b];
        let mut chances: Vec<f64> = paths.iter().map(chance).collect();
        let total = normalise(&mut chances);
        if total > 0.0 {
            let common = |&path: &[usize; 2]| log(held[0], path) - log(held[0], paths[0]);
            let common: Vec<f64> = paths.iter().map(common).collect();
            let common = certainty_equivalent(&chances, &common, theta);
            joined.probabilities.push(total);
            for (asset, logs) in joined.logs.iter_mut().enumerate() {
                logs.push(log(asset, paths[0]) + common);
            }
        }
    }
    joined
}
