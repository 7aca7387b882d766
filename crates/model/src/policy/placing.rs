//! Which assets money goes into, or comes out of.
//!
//! Weights here are shares of the wealth after the money has moved, so with it they add up to 1.

use super::{Policy, TOUCH};

/// How money is spread over the assets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Placing {
    /// Over the assets furthest from their targets, as multiples of their edges, until those are equal.
    Level,
    /// Into as few as can be, since each order has a fee.
    Fewest,
}

impl Policy {
    /// Places a deposit, or if `amount` is negative a withdrawal.
    #[inline]
    pub fn place(&self, weights: &mut [f64], amount: f64, placing: Placing) {
        match placing {
            Placing::Level => self.level(weights, amount),
            Placing::Fewest if amount > 0.0 => self.fill(weights, amount, |_| 1.0),
            Placing::Fewest => self.fill(weights, amount, |_| 0.0),
        }
    }

    /// Places what a rebalance raised, or needs. That takes no asset past its target.
    pub fn place_proceeds(&self, weights: &mut [f64], amount: f64, placing: Placing) {
        match placing {
            Placing::Level => self.level(weights, amount),
            Placing::Fewest => self.fill(weights, amount, |asset| self.target[asset]),
        }
    }

    /// Of the assets that are `open`, the furthest under its target; over it if `side` is -1.
    pub(super) fn furthest(
        &self,
        weights: &[f64],
        side: f64,
        open: impl Fn(usize) -> bool,
    ) -> Option<usize> {
        let gap = |asset: usize| side * (self.target[asset] - weights[asset]);
        let further = |best, other| if gap(other) > gap(best) { other } else { best };
        (0..weights.len()).filter(|&at| open(at)).reduce(further)
    }

    /// Takes one asset after another, furthest first, as far as its `limit`.
    #[inline]
    fn fill(&self, weights: &mut [f64], amount: f64, limit: impl Fn(usize) -> f64) {
        let (side, mut left) = (amount.signum(), amount.abs());
        while left > TOUCH * TOUCH
            && let Some(asset) =
                self.furthest(weights, side, |at| side * (limit(at) - weights[at]) > 0.0)
        {
            let room = side * (limit(asset) - weights[asset]);
            // What only rounding leaves over is not worth an order of its own.
            if left <= room + 1e-3 * TOUCH {
                weights[asset] = (weights[asset] + side * left).max(0.0);
                return;
            }
            (weights[asset], left) = (limit(asset), left - room);
        }
    }

    /// Water-filling: finds the distance from the target, as a multiple of each asset's edge, to which
    /// the money can bring the furthest assets. Each pass leaves out those that are already nearer than
    /// the last pass's level, which raises the level.
    #[inline]
    fn level(&self, weights: &mut [f64], amount: f64) {
        if amount == 0.0 {
            return;
        }
        let (side, Self { below, above, .. }) = (amount.signum(), self);
        let edges = if amount > 0.0 { below } else { above };
        let gap = |asset: usize, weight: f64| side * (self.target[asset] - weight);
        let mut level = 0.0;
        for _ in 0..weights.len() {
            let (mut gaps, mut widths) = (0.0, 0.0);
            for (asset, &weight) in weights.iter().enumerate() {
                let (gap, width) = (gap(asset, weight), edges[asset].max(TOUCH));
                let is_further = f64::from(gap > level * width);
                (gaps, widths) = (gaps + is_further * gap, widths + is_further * width);
            }
            let next = (gaps - amount.abs()) / widths;
            if widths == 0.0 || next <= level {
                break;
            }
            level = next;
        }
        for (asset, weight) in weights.iter_mut().enumerate() {
            let rest = level * edges[asset].max(TOUCH);
            if gap(asset, *weight) > rest {
                *weight = self.target[asset] - side * rest;
            }
        }
    }
}
