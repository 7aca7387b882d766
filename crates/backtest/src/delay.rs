//! Trades that are made some closes after the check that called for them.

use std::collections::VecDeque;

use driftband_model::policy::{Check, Cost, Policy, TOUCH, Traded, turnover};

/// What a check called for.
pub(super) struct Signal {
    /// The close at which it is acted on.
    due: usize,
    pub flow: f64,
    /// If it is to rebalance: the weight that each asset was to reach, if that asset takes part.
    to: Option<Vec<Option<f64>>>,
}

/// The signals that have not yet been acted on.
#[derive(Default)]
pub(super) struct PendingSignals {
    signals: VecDeque<Signal>,
    /// The close at which the last rebalance that was called for is made.
    busy_until: usize,
}

impl PendingSignals {
    /// Whether a rebalance is already pending at this close, so that a band must not call for another.
    pub fn is_busy(&self, point: usize) -> bool {
        point <= self.busy_until
    }

    /// Adds a flow to place at the close `due`, and the weights to trade to then, if there are any.
    pub fn push(&mut self, due: usize, flow: f64, to: Option<Vec<Option<f64>>>) {
        if to.is_some() {
            self.busy_until = due;
        }
        if to.is_some() || flow != 0.0 {
            self.signals.push_back(Signal { due, flow, to });
        }
    }

    pub fn take(&mut self, point: usize) -> Option<Signal> {
        (self.signals.front()?.due == point).then(|| self.signals.pop_front())?
    }
}

/// If the policy calls for a rebalance, the weight of each asset that takes part in it.
pub(super) fn destination(
    check: &mut Check,
    policy: &Policy,
    cost: &Cost,
    holdings: &[f64],
    flow: f64,
) -> Option<Vec<Option<f64>>> {
    check.decide(policy, cost, holdings, flow)?;
    let wealth = holdings.iter().sum::<f64>() + flow;
    let moved = |(&to, held): (&f64, &f64)| {
        (policy.moves_all() || (to - held / wealth).abs() > TOUCH).then_some(to)
    };
    (check.rebalances).then(|| check.to.iter().zip(holdings).map(moved).collect())
}

impl Signal {
    /// Trades at today's prices. The assets that take part share what they now hold as the signal
    /// said. If prices have meanwhile come nearer the target than that, only the flow is placed.
    pub fn act(
        &self,
        check: &mut Check,
        policy: &Policy,
        cost: &Cost,
        holdings: &mut [f64],
        flow: f64,
    ) -> Option<Traded> {
        let wealth = Some(holdings.iter().sum::<f64>() + flow).filter(|&wealth| wealth > 0.0)?;
        let held: Vec<f64> = holdings.iter().map(|held| held / wealth).collect();
        let mut placed = held.clone();
        if flow != 0.0 {
            policy.place(&mut placed, flow / wealth, cost.placing());
        }
        let rebalanced = self.to.as_ref().and_then(|to| {
            let idle = to.iter().zip(&held).filter(|(to, _)| to.is_none());
            let scale =
                (1.0 - idle.map(|(_, held)| held).sum::<f64>()) / to.iter().flatten().sum::<f64>();
            let weight = |(to, &held): (&Option<f64>, &f64)| to.map_or(held, |to| scale * to);
            let weights: Vec<f64> = to.iter().zip(&held).map(weight).collect();
            let gain = turnover(&placed, &policy.target) - turnover(&weights, &policy.target);
            (scale > 0.0 && gain > TOUCH).then_some(weights)
        });
        let to = rebalanced.as_ref().unwrap_or(&placed);
        let traded = check.trade_to(policy, cost, holdings, flow, to)?;
        Some(Traded {
            rebalanced: rebalanced.is_some(),
            ..traded
        })
    }
}
