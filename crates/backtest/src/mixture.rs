//! Mixtures: the money is split among experts, and each pays its own costs.

use driftband_base::Result;
use driftband_model::ledger::grow;
use driftband_model::policy::{Check, Policy, TOUCH, Traded};

use super::Strategy;
use super::context::BacktestContext;
use super::record::Record;
use super::replay::Replay;

/// Cover's weights are multiples of one over this, or of a coarser step if there would be too many.
const COVER_STEPS: usize = 20;
const MAX_COVER_EXPERTS: f64 = 1001.0;
/// The ends of Iyengar's intervals are multiples of one over this.
const IYENGAR_STEPS: u32 = 10;

/// What the experts traded at one close, in money.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct TradeTotals {
    /// The amount that changed hands, counted one way.
    pub amount: f64,
    pub paid: f64,
}

impl TradeTotals {
    #[inline]
    pub fn add(&mut self, traded: Traded) {
        self.amount += traded.turnover * traded.wealth;
        self.paid += traded.paid;
    }
}

/// Runs a mixture from equal weights. `close` takes its experts through one period's price
/// relatives, and brings their total holdings up to date.
///
/// Hundreds of experts cannot each pay order fees or wait for a check. In an account that has such
/// things they stay on paper, and each check trades to the weights that they hold together.
pub(super) fn follow(
    context: &BacktestContext,
    strategy: Strategy,
    mut close: impl FnMut(&[f64], &mut [f64]) -> TradeTotals,
) -> Result<Record> {
    let mut holdings = context.equal_weights();
    let (mut together, copies_experts) =
        (Policy::uniform(&holdings, 0.0), context.copies_experts());
    let orders = context.assets() - usize::from(context.cost.cash.is_some());
    Replay::new(context, &holdings, false).run(strategy, |replay, relatives| {
        let TradeTotals { amount, paid } = close(relatives, &mut holdings);
        let total: f64 = holdings.iter().sum();
        if !copies_experts {
            for (weight, held) in together.target.iter_mut().zip(&holdings) {
                *weight = held / total;
            }
            replay.apply(&together, false);
            return Ok(());
        }
        let size = context.first_value();
        let traded = Traded {
            wealth: size * (total + paid),
            paid: size * paid,
            orders,
            turnover: amount / (total + paid),
            ..Traded::default()
        };
        let in_money = holdings.iter().map(|held| size * held);
        replay.entry = replay.ledger.set_holdings(in_money, traded);
        Ok(())
    })
}

/// Splits the money evenly among experts that each keep to a policy.
pub(super) fn of_policies(
    context: &BacktestContext,
    strategy: Strategy,
    experts: &[Policy],
) -> Result<Record> {
    let share = 1.0 / experts.len() as f64;
    let start = |expert: &Policy| expert.target.iter().map(|weight| share * weight).collect();
    let (mut accounts, mut check): (Vec<Vec<f64>>, _) =
        (experts.iter().map(start).collect(), Check::default());
    if context.assets() == 2 {
        return of_pairs(context, strategy, experts, accounts);
    }
    follow(context, strategy, |relatives, holdings| {
        let mut totals = TradeTotals::default();
        holdings.fill(0.0);
        for (account, expert) in accounts.iter_mut().zip(experts) {
            grow(account, relatives);
            totals.add(context.on_paper(&mut check, expert, account));
            for (total, held) in holdings.iter_mut().zip(account) {
                *total += *held;
            }
        }
        totals
    })
}

/// With two assets, every trade that sells the same one stops at the same weight and pays the same
/// on each amount moved. So one check from each end tells what all the others would do.
fn of_pairs(
    context: &BacktestContext,
    strategy: Strategy,
    experts: &[Policy],
    mut accounts: Vec<Vec<f64>>,
) -> Result<Record> {
    let mut check = Check::default();
    let mut selling = |expert: &Policy, asset: usize| {
        let traded = context.on_paper(&mut check, expert, &mut context.all_in(asset));
        (check.to[0], traded.paid / traded.turnover.max(TOUCH))
    };
    let sides: Vec<_> = (experts.iter())
        .map(|expert| [0, 1].map(|asset| selling(expert, asset)))
        .collect();
    follow(context, strategy, |relatives, holdings| {
        let (mut totals, mut total) = (TradeTotals::default(), [0.0; 2]);
        for ((account, expert), sides) in accounts.iter_mut().zip(experts).zip(&sides) {
            let mut held = [account[0] * relatives[0], account[1] * relatives[1]];
            let wealth = held[0] + held[1];
            let weight = held[0] / wealth;
            if expert.is_out(0, weight) {
                let (stop, rate) = sides[usize::from(weight < expert.target[0])];
                if (weight - stop).abs() > TOUCH {
                    let amount = (weight - stop).abs() * wealth;
                    let left = wealth - rate * amount;
                    held = [stop * left, (1.0 - stop) * left];
                    totals.amount += amount;
                    totals.paid += rate * amount;
                }
            }
            (account[0], account[1]) = (held[0], held[1]);
            total = [total[0] + held[0], total[1] + held[1]];
        }
        holdings.copy_from_slice(&total);
        totals
    })
}

/// Constant weights at every point of a grid.
pub(super) fn cover_experts(assets: usize) -> Vec<Policy> {
    let points = |steps: usize| {
        let factors = (1..assets).map(|k| (steps + k) as f64 / k as f64);
        factors.product::<f64>().round()
    };
    let steps = (1..=COVER_STEPS)
        .rfind(|&steps| points(steps) <= MAX_COVER_EXPERTS)
        .unwrap_or(1);
    let mut splits = vec![Vec::new()];
    for asset in 1..=assets {
        let extend = |split: Vec<usize>| {
            let left = steps - split.iter().sum::<usize>();
            (if asset == assets { left } else { 0 }..=left)
                .map(move |part| [&split[..], &[part]].concat())
        };
        splits = splits.into_iter().flat_map(extend).collect();
    }
    let expert = |split: Vec<usize>| {
        let weights = split.iter().map(|&part| part as f64 / steps as f64);
        Policy::uniform(&weights.collect::<Vec<_>>(), 0.0)
    };
    splits.into_iter().map(expert).collect()
}

/// Every no-trade interval with distinct ends on a grid, starting at its middle and trading to its edge.
pub(super) fn iyengar_experts() -> Vec<Policy> {
    let half = |steps: u32| f64::from(steps) / f64::from(2 * IYENGAR_STEPS);
    let expert = |bottom, top| Policy::pair(half(top + bottom), half(top - bottom), 1.0);
    let up_to = |top| (0..top).map(move |bottom| expert(bottom, top));
    (1..=IYENGAR_STEPS).flat_map(up_to).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_grids_have_their_stated_sizes() {
        assert_eq!(iyengar_experts().len(), 55);
        for (assets, count) in [(2, 21), (3, 231), (5, 1001), (10, 715)] {
            let experts = cover_experts(assets);
            assert_eq!(experts.len(), count);
            let mut sums = experts.iter().map(|at| at.target.iter().sum::<f64>());
            assert!(sums.all(|sum| (sum - 1.0).abs() < 1e-15));
        }
    }
}
