//! What the check would buy and sell today, and whether a limit or a fee rules that out.

use driftband_model::policy::{Check, Cost, Policy, Scope, TOUCH};

/// Replaces a band of zero in `check_after_fees`, since a flow is placed in proportion to the bands.
const MIN_BAND: f64 = 1e-6;

/// Why the check's own orders cannot be placed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Obstacle {
    /// They sell what must be kept.
    Kept,
    /// One is too small.
    Small,
    /// The fees would swallow them.
    Fees,
}

pub(super) struct Trade {
    /// For each asset, without its fee. Negative sells.
    pub amounts: Vec<f64>,
    /// Whether an asset is out even after the deposit or withdrawal.
    pub rebalances: bool,
    pub obstacle: Option<Obstacle>,
}

/// Works out the amount to trade in each asset, from today's holdings in money.
#[derive(Clone, Copy)]
pub(super) struct OrderPlanner<'a> {
    pub policy: &'a Policy,
    pub cost: &'a Cost,
    pub held: &'a [f64],
    /// How much of each holding may not be sold.
    pub floor: &'a [f64],
    pub min_order: f64,
}

/// Each value's share of their sum; all zero if there is nothing.
pub(super) fn weights(values: &[f64]) -> Vec<f64> {
    let total: f64 = values.iter().sum();
    let share = |value: &f64| if total > 0.0 { value / total } else { 0.0 };
    values.iter().map(share).collect()
}

impl OrderPlanner<'_> {
    pub fn assets(&self) -> std::ops::Range<usize> {
        0..self.held.len()
    }

    pub fn per_asset(&self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        self.assets().map(value).collect()
    }

    pub fn total(&self) -> f64 {
        self.held.iter().sum()
    }

    pub fn held_after(&self, amounts: &[f64]) -> Vec<f64> {
        self.per_asset(|at| self.held[at] + amounts[at])
    }

    /// `flow` is a deposit, or if negative a withdrawal that [can be raised](Self::raisable).
    pub fn trade(&self, flow: f64) -> Trade {
        let (checked, rebalances) = if flow != 0.0 && self.has_one_band_and_rate() {
            self.check_after_fees(flow)
        } else {
            self.check(flow)
        };
        let tiny = TOUCH * (self.total() + flow).max(flow.abs());
        let tidy = |amount: f64| if amount.abs() > tiny { amount } else { 0.0 };
        let amounts = checked.map(|after| self.per_asset(|at| tidy(after[at] - self.held[at])));
        let obstacle = match &amounts {
            Some(amounts) => self.obstacle(amounts, flow, rebalances),
            None => Some(Obstacle::Fees),
        };
        let amounts = match (amounts, obstacle) {
            (Some(amounts), None) => amounts,
            _ => self.within_limits(flow, rebalances && obstacle != Some(Obstacle::Fees)),
        };
        Trade {
            amounts: amounts.into_iter().map(tidy).collect(),
            rebalances,
            obstacle,
        }
    }

    /// The holdings after the check, unless its fees cannot be paid; and whether it rebalances.
    fn check(&self, flow: f64) -> (Option<Vec<f64>>, bool) {
        let (mut check, mut after) = (Check::default(), self.held.to_vec());
        let (policy, cost) = (self.policy, self.cost);
        if self.is_empty() {
            let traded = check.trade_to(policy, cost, &mut after, flow, &policy.target);
            return (traded.map(|_| after), false);
        }
        let traded = check.run(policy, cost, &mut after, flow);
        (traded.map(|_| after), check.rebalances)
    }

    pub fn is_empty(&self) -> bool {
        self.held.iter().all(|&value| value == 0.0)
    }

    /// Whether each asset has equal edges and one rate for buying and selling, a rebalance moves every
    /// asset, and orders have no fixed fee.
    pub fn has_one_band_and_rate(&self) -> bool {
        let (policy, cost) = (self.policy, self.cost);
        (policy.below == policy.above && policy.scope == Scope::All && cost.order_fee == 0.0)
            && self.assets().all(|at| cost.buying(at) == cost.selling(at))
    }

    /// The check for an account with one band and one rate, whose flow pays its own fees before it is
    /// placed. That differs from [`Check`] by a small part of those fees, but users' scripts rely on it.
    fn check_after_fees(&self, flow: f64) -> (Option<Vec<f64>>, bool) {
        let (policy, cost, held) = (self.policy, self.cost, self.held);
        let band = self.per_asset(|at| policy.below[at].max(MIN_BAND));
        let placer = Policy::banded(policy.target.clone(), band, 0.0);
        let wealth = self.total() + flow;
        let (mut after, mut fees) = (held.to_vec(), 0.0);
        // Each pass shrinks the error by the cost, which is at most a half.
        for _ in 0..64 {
            let left = wealth - fees;
            if left <= TOUCH * flow.abs() {
                return (Some(vec![0.0; held.len()]), false);
            }
            self.assets().for_each(|at| after[at] = held[at] / left);
            placer.place(&mut after, (flow - fees) / left, cost.placing());
            after.iter_mut().for_each(|weight| *weight *= left);
            let fee = |at: usize| cost.of_order(at, after[at] - held[at]);
            let owed = self.assets().map(fee).sum();
            if (std::mem::replace(&mut fees, owed) - fees).abs() <= 1e-3 * TOUCH * flow.abs() {
                break;
            }
        }
        let mut to = vec![0.0; held.len()];
        if policy.rebalance(&weights(&after), cost.placing(), &mut to) {
            let from: Vec<f64> = held.iter().map(|value| value / wealth).collect();
            let left = wealth * cost.kept(&from, &to);
            let moves = |at: usize| (left * to[at] - after[at]).abs() > TOUCH * wealth;
            if self.assets().any(moves) {
                return (Some(to.iter().map(|to| left * to).collect()), true);
            }
        }
        (Some(after), false)
    }

    fn obstacle(&self, amounts: &[f64], flow: f64, rebalances: bool) -> Option<Obstacle> {
        let sells = |at: usize| amounts[at] < 0.0;
        let passes_floor = |at: usize| amounts[at] < self.floor[at] - self.held[at];
        let traded = || self.assets().filter(|&at| amounts[at] != 0.0);
        if rebalances && !self.is_worth_its_fees(amounts) {
            Some(Obstacle::Fees)
        } else if traded().any(|at| self.floor[at] > 0.0 && passes_floor(at)) {
            Some(Obstacle::Kept)
        } else if traded().any(|at| amounts[at].abs() < self.min_order_of(at)) {
            Some(Obstacle::Small)
        } else {
            (flow > 0.0 && !rebalances && traded().any(sells)).then_some(Obstacle::Fees)
        }
    }

    /// Whether a rebalance buys more than it pays in order fees. One that only shares out a
    /// withdrawal buys nothing, and is judged by what it sells.
    pub fn is_worth_its_fees(&self, amounts: &[f64]) -> bool {
        let traded = self.assets().filter(|&at| amounts[at] != 0.0);
        let fees: f64 = traded.map(|at| self.cost.order_fee_of(at)).sum();
        let bought: f64 = amounts.iter().map(|amount| amount.max(0.0)).sum();
        let raised = -amounts.iter().sum::<f64>() - self.fees(amounts);
        let is_withdrawal = bought == 0.0 && raised > fees;
        self.cost.order_fee == 0.0 || is_withdrawal || (bought > 0.0 && bought >= fees)
    }

    pub fn fees(&self, amounts: &[f64]) -> f64 {
        let fees = self.assets().map(|at| self.cost.of_order(at, amounts[at]));
        fees.sum()
    }

    /// The smallest order allowed. Moving cash is not an order, so it has no minimum.
    pub fn min_order_of(&self, asset: usize) -> f64 {
        let is_cash = Some(asset) == self.cost.cash;
        if is_cash { 0.0 } else { self.min_order }
    }
}
