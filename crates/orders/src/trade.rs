//! What the one check would buy and sell, and the cases that only a real account meets.

use driftband_model::policy::{Check, Cost, Policy, Scope, TOUCH};

/// Stands for a band of zero when a plain account's flow is placed.
const NARROWEST: f64 = 1e-6;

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

/// An account on the day, in money.
#[derive(Clone, Copy)]
pub(super) struct Desk<'a> {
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
    values
        .iter()
        .map(|value| if total > 0.0 { value / total } else { 0.0 })
        .collect()
}

impl Desk<'_> {
    pub fn assets(&self) -> std::ops::Range<usize> {
        0..self.held.len()
    }

    /// `flow` is a deposit, or if negative a withdrawal that [can be raised](Self::raisable).
    pub fn trade(&self, flow: f64) -> Trade {
        let (checked, rebalances) = if flow != 0.0 && self.is_plain() {
            self.check_after_fees(flow)
        } else {
            self.check(flow)
        };
        let negligible = TOUCH * (self.held.iter().sum::<f64>() + flow).max(flow.abs());
        let tidy = |amount: f64| {
            if amount.abs() > negligible {
                amount
            } else {
                0.0
            }
        };
        let change = |after: Vec<f64>| -> Vec<f64> {
            self.assets()
                .map(|at| tidy(after[at] - self.held[at]))
                .collect()
        };
        let amounts = checked.map(change);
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

    /// One band, one cost for both sides and nothing else.
    pub fn is_plain(&self) -> bool {
        let (policy, cost) = (self.policy, self.cost);
        (policy.below == policy.above && policy.scope == Scope::All && cost.order_fee == 0.0)
            && self.assets().all(|at| cost.buying(at) == cost.selling(at))
    }

    /// The same steps for a plain account, whose flow pays its own fees before it is placed. That
    /// differs from the check by a small part of those fees, and is what scripts have come to expect.
    fn check_after_fees(&self, flow: f64) -> (Option<Vec<f64>>, bool) {
        let (policy, cost, held) = (self.policy, self.cost, self.held);
        let band = policy
            .below
            .iter()
            .map(|band| band.max(NARROWEST))
            .collect();
        let placer = Policy::banded(policy.target.clone(), band, 0.0);
        let wealth = held.iter().sum::<f64>() + flow;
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
            let owed = self
                .assets()
                .map(|at| cost.of_order(at, after[at] - held[at]))
                .sum();
            if (std::mem::replace(&mut fees, owed) - fees).abs() <= 1e-3 * TOUCH * flow.abs() {
                break;
            }
        }
        let mut to = vec![0.0; held.len()];
        if policy.rebalance(&weights(&after), cost.placing(), &mut to) {
            let from: Vec<f64> = held.iter().map(|value| value / wealth).collect();
            let left = wealth * cost.kept(&from, &to);
            if self
                .assets()
                .any(|at| (left * to[at] - after[at]).abs() > TOUCH * wealth)
            {
                return (Some(to.iter().map(|to| left * to).collect()), true);
            }
        }
        (Some(after), false)
    }

    fn obstacle(&self, amounts: &[f64], flow: f64, rebalances: bool) -> Option<Obstacle> {
        let sells = |at: usize| amounts[at] < 0.0;
        let traded = || self.assets().filter(|&at| amounts[at] != 0.0);
        if rebalances && !self.is_worth_its_fees(amounts) {
            Some(Obstacle::Fees)
        } else if traded()
            .any(|at| self.floor[at] > 0.0 && amounts[at] < self.floor[at] - self.held[at])
        {
            Some(Obstacle::Kept)
        } else if traded().any(|at| amounts[at].abs() < self.least(at)) {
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
        self.assets()
            .map(|at| self.cost.of_order(at, amounts[at]))
            .sum()
    }

    /// The smallest order allowed. Moving cash is no order.
    pub fn least(&self, asset: usize) -> f64 {
        if Some(asset) == self.cost.cash {
            0.0
        } else {
            self.min_order
        }
    }
}
