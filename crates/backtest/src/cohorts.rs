//! `scrp` and `switching`: mixtures over every set of dates on which to trade.
//!
//! At the `a`-th close since its last trade, the share `1/(2a)` of an expert's money trades. Experts
//! that last traded at the same close hold the same weights, so they merge into one *cohort*, which
//! keeps a fixed number of units of each asset. A close is then one sum over the cohorts: exact, and
//! a loop that vectorises.

use driftband_base::{Result, simd};
use driftband_model::ledger::grow;
use driftband_model::policy::{Check, Policy, TOUCH};

use super::Strategy;
use super::context::BacktestContext;
use super::mixture::{self, TradeTotals};
use super::record::Record;

/// Partial sums kept side by side, so that the loop over cohorts vectorises.
const LANES: usize = 16;

/// The cohorts at one close.
struct Cohorts<'a> {
    /// The share of each cohort's first size that trades now.
    shares: &'a [f64],
    /// Each cohort's first size, by asset and then by cohort.
    units: &'a [Vec<f64>],
    prices: &'a [f64],
}

impl Cohorts<'_> {
    /// The value of an asset that is held by the money that trades.
    fn leaving(&self, asset: usize) -> f64 {
        self.prices[asset] * simd::dot(self.shares, &self.units[asset])
    }
}

/// Runs a mixture from equal weights. At each close `trade` fills in what leaves each asset and what
/// arrives in it after fees, and returns the amount that changed hands.
fn run(
    context: &BacktestContext,
    strategy: Strategy,
    mut trade: impl FnMut(&Cohorts, &mut [f64], &mut [f64]) -> f64,
) -> Result<Record> {
    let (assets, periods) = (context.assets(), context.history.periods());
    let mut untraded = 1.0;
    let share = |age: usize| {
        let trading = untraded / (2 * age) as f64;
        untraded -= trading;
        trading
    };
    // Oldest first, as the cohorts are.
    let mut shares: Vec<f64> = (1..=periods).map(share).collect();
    shares.reverse();

    let mut units = vec![vec![1.0 / assets as f64]; assets];
    let (mut prices, is_free) = (vec![1.0; assets], context.paper_cost.is_free());
    let (mut leaving, mut arriving) = (vec![0.0; assets], vec![0.0; assets]);
    mixture::follow(context, strategy, |relatives, holdings| {
        grow(&mut prices, relatives);
        let cohorts = Cohorts {
            shares: &shares[periods - units[0].len()..],
            units: &units,
            prices: &prices,
        };
        let amount = trade(&cohorts, &mut leaving, &mut arriving);
        for asset in 0..assets {
            holdings[asset] = holdings[asset] * relatives[asset] - leaving[asset] + arriving[asset];
            units[asset].push(arriving[asset] / prices[asset]);
        }
        if amount <= TOUCH * holdings.iter().sum::<f64>() {
            return TradeTotals::default();
        }
        let lost = (leaving.iter().sum::<f64>() - arriving.iter().sum::<f64>()).max(0.0);
        let paid = if is_free { 0.0 } else { lost };
        TradeTotals { amount, paid }
    })
}

/// A trade returns to equal weights.
pub(super) fn scrp(context: &BacktestContext) -> Result<Record> {
    let equal = context.equal_weights();
    if context.assets() == 2 {
        // Equal amounts of both assets need no trade, so a cohort pays only on its excess of one.
        let kept = [0, 1].map(|asset| context.left_after_moving(asset, &equal));
        return run(context, Strategy::Scrp, |cohorts, leaving, arriving| {
            let [first, second, matched] = pair_sums(cohorts);
            let excess = [first - matched, second - matched];
            leaving.copy_from_slice(&[first, second]);
            arriving.fill(matched + 0.5 * (kept[0] * excess[0] + kept[1] * excess[1]));
            0.5 * (excess[0] + excess[1])
        });
    }
    let (policy, mut check) = (Policy::uniform(&equal, 0.0), Check::default());
    let mut cohort = equal.clone();
    run(context, Strategy::Scrp, |cohorts, leaving, arriving| {
        let mut totals = TradeTotals::default();
        leaving.fill(0.0);
        for (at, share) in cohorts.shares.iter().enumerate() {
            for (asset, held) in cohort.iter_mut().enumerate() {
                *held = share * cohorts.units[asset][at] * cohorts.prices[asset];
                leaving[asset] += *held;
            }
            totals.add(context.on_paper(&mut check, &policy, &mut cohort));
        }
        arriving.fill((leaving.iter().sum::<f64>() - totals.paid) * equal[0]);
        totals.amount
    })
}

/// Over the money that trades: its value in the first asset, in the second, and in whichever is less.
fn pair_sums(cohorts: &Cohorts) -> [f64; 3] {
    let prices = [cohorts.prices[0], cohorts.prices[1]];
    let (shares, last_shares) = cohorts.shares.as_chunks::<LANES>();
    let (firsts, last_firsts) = cohorts.units[0].as_chunks::<LANES>();
    let (seconds, last_seconds) = cohorts.units[1].as_chunks::<LANES>();
    simd::widest(
        #[inline(always)]
        || {
            let mut sums = [[0.0; LANES]; 3];
            let padded = |rest: &[f64]| -> [f64; LANES] {
                std::array::from_fn(|lane| rest.get(lane).copied().unwrap_or(0.0))
            };
            for ((shares, firsts), seconds) in shares.iter().zip(firsts).zip(seconds) {
                add_lanes(&mut sums, prices, [shares, firsts, seconds]);
            }
            let last = [last_shares, last_firsts, last_seconds].map(padded);
            add_lanes(&mut sums, prices, last.each_ref());
            sums.map(|lanes| lanes.iter().sum())
        },
    )
}

#[inline(always)]
fn add_lanes(
    sums: &mut [[f64; LANES]; 3],
    prices: [f64; 2],
    [shares, firsts, seconds]: [&[f64; LANES]; 3],
) {
    for lane in 0..LANES {
        let first = shares[lane] * firsts[lane] * prices[0];
        let second = shares[lane] * seconds[lane] * prices[1];
        sums[0][lane] += first;
        sums[1][lane] += second;
        sums[2][lane] += if first < second { first } else { second };
    }
}

/// A trade moves everything to one of the other assets, each as likely as the next.
pub(super) fn switching(context: &BacktestContext) -> Result<Record> {
    let assets = context.assets();
    let arrives = |from: usize, to: usize| {
        let left = || context.left_after_moving(from, &context.all_in(to)) / (assets - 1) as f64;
        if from == to { 0.0 } else { left() }
    };
    let routes: Vec<Vec<f64>> = (0..assets)
        .map(|to| (0..assets).map(|from| arrives(from, to)).collect())
        .collect();
    run(
        context,
        Strategy::Switching,
        |cohorts, leaving, arriving| {
            for (asset, value) in leaving.iter_mut().enumerate() {
                *value = cohorts.leaving(asset);
            }
            for (value, routes) in arriving.iter_mut().zip(&routes) {
                *value = routes.iter().zip(&*leaving).map(|(a, b)| a * b).sum();
            }
            leaving.iter().sum()
        },
    )
}
