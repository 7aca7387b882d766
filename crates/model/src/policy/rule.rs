//! When to trade, and where to.

use driftband_base::units::complement;
use serde::{Deserialize, Serialize};

use super::Placing;

/// A weight this close to an edge touches it, and a trade this small is no trade.
pub const TOUCH: f64 = 1e-12;
/// The band that most advice gives.
pub const USUAL_BAND: f64 = 0.05;

/// Which assets are traded when one of them is out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Scope {
    /// Every asset moves toward its target
    #[default]
    All,
    /// Only the assets that are out, and those that pay for them
    Needed,
}

/// A target, two edges for each asset, and where a trade stops.
#[derive(Clone, Debug, PartialEq)]
pub struct Policy {
    pub target: Vec<f64>,
    /// How far each weight may fall under its target.
    pub below: Vec<f64>,
    /// How far each may rise over it.
    pub above: Vec<f64>,
    /// 0 returns to the target and 1 stops at the edge.
    pub rebalance_to: f64,
    pub scope: Scope,
}

impl Policy {
    /// With both of an asset's edges at its `band`.
    pub fn banded(target: Vec<f64>, band: Vec<f64>, rebalance_to: f64) -> Self {
        Self {
            target,
            below: band.clone(),
            above: band,
            rebalance_to,
            scope: Scope::All,
        }
    }

    /// One band for every asset, and back to the target. A band of 0 trades at every check.
    pub fn uniform(target: &[f64], band: f64) -> Self {
        Self::banded(target.to_vec(), vec![band; target.len()], 0.0)
    }

    /// Places flows and does nothing else.
    pub fn never_rebalanced(target: &[f64]) -> Self {
        Self::uniform(target, 1.0)
    }

    /// For two assets, from the first one's weight.
    pub fn pair(target: f64, band: f64, rebalance_to: f64) -> Self {
        Self::pair_between(target, [band; 2], rebalance_to)
    }

    /// For two assets, from the first one's weight and its edges, below and above.
    pub fn pair_between(target: f64, [below, above]: [f64; 2], rebalance_to: f64) -> Self {
        Self {
            target: vec![target, complement(target)],
            below: vec![below, above],
            above: vec![above, below],
            rebalance_to,
            scope: Scope::All,
        }
    }

    /// The assets whose target is not zero.
    pub fn held(&self) -> Vec<usize> {
        let is_held = |&asset: &usize| self.target[asset] > 0.0;
        (0..self.target.len()).filter(is_held).collect()
    }

    /// The policy for only these assets, which must include all that it holds.
    pub fn among(&self, assets: &[usize]) -> Self {
        let [target, below, above] = [&self.target, &self.below, &self.above]
            .map(|values| assets.iter().map(|&asset| values[asset]).collect());
        Self {
            target,
            below,
            above,
            ..*self
        }
    }

    /// With every edge multiplied by `times`, up to 1.
    pub fn scaled(&self, times: f64) -> Self {
        let [below, above] = [&self.below, &self.above]
            .map(|edges| edges.iter().map(|edge| (times * edge).min(1.0)).collect());
        Self {
            below,
            above,
            ..self.clone()
        }
    }

    /// Each asset's narrower edge.
    pub fn band(&self) -> Vec<f64> {
        let edges = self.below.iter().zip(&self.above);
        edges.map(|(below, above)| below.min(*above)).collect()
    }

    /// The narrowest of all the edges.
    pub fn narrowest_band(&self) -> f64 {
        self.band().into_iter().fold(f64::INFINITY, f64::min)
    }

    /// The first asset's edges that bind when there are two, since one falls as the other rises.
    pub fn pair_edges(&self) -> [f64; 2] {
        let Self { below, above, .. } = self;
        [below[0].min(above[1]), above[0].min(below[1])]
    }

    /// The edge on the side that `weight` has strayed to.
    #[inline(always)]
    fn edge(&self, asset: usize, weight: f64) -> f64 {
        if weight > self.target[asset] {
            self.above[asset]
        } else {
            self.below[asset]
        }
    }

    /// Whether an asset is at or beyond an edge. One that is neither held nor wanted never is.
    #[inline(always)]
    pub fn is_out(&self, asset: usize, weight: f64) -> bool {
        let target = self.target[asset];
        (weight != 0.0 || target != 0.0)
            && (weight - target >= self.above[asset] - TOUCH
                || target - weight >= self.below[asset] - TOUCH)
    }

    /// Whether a rebalance trades every asset. With two, it has no choice.
    pub fn moves_all(&self) -> bool {
        self.scope == Scope::All || self.target.len() == 2
    }

    /// Whether these weights call for a trade. If so, `destination` receives the weights to trade to.
    #[inline]
    pub fn rebalance(&self, weights: &[f64], placing: Placing, destination: &mut [f64]) -> bool {
        let assets = || weights.iter().copied().enumerate();
        if !assets().any(|(asset, weight)| self.is_out(asset, weight)) {
            return false;
        }
        let drift = |asset: usize, weight: f64| weight - self.target[asset];
        if self.moves_all() {
            let room = assets()
                .filter(|&(asset, weight)| drift(asset, weight) != 0.0)
                .map(|(asset, weight)| self.edge(asset, weight) / drift(asset, weight).abs())
                .fold(1.0, f64::min);
            for (asset, weight) in assets() {
                destination[asset] =
                    self.target[asset] + self.rebalance_to * room * drift(asset, weight);
            }
            return true;
        }
        let mut raised = 0.0;
        for (asset, weight) in assets() {
            destination[asset] = weight;
            if self.is_out(asset, weight) {
                let stop =
                    self.rebalance_to * self.edge(asset, weight).min(drift(asset, weight).abs());
                destination[asset] = self.target[asset] + stop.copysign(drift(asset, weight));
                raised += weight - destination[asset];
            }
        }
        self.place_proceeds(destination, raised, placing);
        true
    }
}
