//! The rules that may be chosen: what the holder has fixed, and so what is left to search.

use crate::policy::{Policy, Scope};

/// The edges, the stop and the scope, as far as they are given. Lists have a value for each asset.
#[derive(Clone, Debug, Default)]
pub struct RuleSpace {
    pub below: Option<Vec<f64>>,
    pub above: Option<Vec<f64>>,
    /// No edge is wider than this share of its target.
    pub relative: Option<f64>,
    /// `None` if it is to be searched, as for the scope.
    pub rebalance_to: Option<f64>,
    pub scope: Option<Scope>,
    /// Whether an asset's two edges are searched apart, and not as one band.
    pub two_edges: bool,
}

impl RuleSpace {
    /// Rules with any two edges, stop and scope.
    pub fn any() -> Self {
        Self {
            two_edges: true,
            ..Self::default()
        }
    }

    /// Whether the edges below the target, and those above it, are left to search.
    pub fn free_sides(&self) -> [bool; 2] {
        [&self.below, &self.above].map(|given| given.is_none() && self.relative.is_none())
    }

    /// The edges that are fixed around `target`: below, then above.
    pub fn edges(&self, target: &[f64]) -> [Option<Vec<f64>>; 2] {
        [&self.below, &self.above].map(|given| {
            let Some(share) = self.relative else {
                return given.clone();
            };
            let absolute = |asset: usize| given.as_ref().map_or(1.0, |edges| edges[asset]);
            let edge = |asset: usize| absolute(asset).min(share * target[asset]);
            Some((0..target.len()).map(edge).collect())
        })
    }

    /// The rule, if both edges are given. A stop and a scope that are not have their defaults.
    pub fn as_given(&self, target: &[f64]) -> Option<Policy> {
        let [below, above] = self.edges(target);
        Some(Policy {
            target: target.to_vec(),
            below: below?,
            above: above?,
            rebalance_to: self.rebalance_to.unwrap_or(0.0),
            scope: self.scope.unwrap_or_default(),
        })
    }

    /// The rule, if nothing is left to search.
    pub fn policy(&self, target: &[f64]) -> Option<Policy> {
        let is_fixed = self.rebalance_to.is_some() && (self.scope.is_some() || target.len() == 2);
        self.as_given(target).filter(|_| is_fixed)
    }

    /// Fixes the stop and the scope at their defaults, where they are not given.
    pub fn fix_defaults(&mut self) {
        self.rebalance_to.get_or_insert(0.0);
        self.scope.get_or_insert_default();
    }

    /// For only these assets.
    pub fn among(&self, assets: &[usize]) -> Self {
        let among = |edges: &Vec<f64>| assets.iter().map(|&asset| edges[asset]).collect();
        Self {
            below: self.below.as_ref().map(among),
            above: self.above.as_ref().map(among),
            ..*self
        }
    }
}
