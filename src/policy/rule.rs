//! When to trade, and where to.

/// A weight this close to an edge touches it, and a trade this small is no trade.
pub(crate) const TOUCH: f64 = 1e-12;

/// A target, a no-trade band around it, and where a trade stops.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Policy {
    pub target: Vec<f64>,
    /// Half-widths, one per asset.
    pub band: Vec<f64>,
    /// 0 returns to the target and 1 stops at the edge.
    pub rebalance_to: f64,
}

impl Policy {
    /// For two assets, from the first one's weight.
    pub fn pair(target: f64, band: f64, rebalance_to: f64) -> Self {
        Self {
            target: vec![target, crate::units::complement(target)],
            band: vec![band; 2],
            rebalance_to,
        }
    }

    /// The assets whose target is not zero.
    pub fn held(&self) -> Vec<usize> {
        (0..self.target.len())
            .filter(|&asset| self.target[asset] > 0.0)
            .collect()
    }

    /// The policy for only these assets, which must include all that it holds.
    pub fn among(&self, assets: &[usize]) -> Self {
        let [target, band] = [&self.target, &self.band]
            .map(|values| assets.iter().map(|&asset| values[asset]).collect());
        Self {
            target,
            band,
            ..*self
        }
    }

    /// The band that binds when there are two assets, whose weights stray by equal amounts.
    pub fn narrowest_band(&self) -> f64 {
        self.band.iter().copied().fold(f64::INFINITY, f64::min)
    }

    /// Whether these weights call for a trade. If so, `destination` receives the weights to trade to.
    ///
    /// An asset with a target of zero that is not held never triggers, whatever its band.
    #[inline]
    pub fn rebalance(&self, weights: &[f64], destination: &mut [f64]) -> bool {
        let limits = || {
            let assets = weights.iter().zip(&self.target).zip(&self.band);
            assets
                .filter(|&((&weight, &target), _)| weight != 0.0 || target != 0.0)
                .map(|((weight, target), &band)| ((weight - target).abs(), band))
        };
        if limits().all(|(drift, band)| drift < band - TOUCH) {
            return false;
        }
        let room = limits()
            .filter(|&(drift, _)| drift > 0.0)
            .fold(1.0, |room: f64, (drift, band)| room.min(band / drift));
        let remaining = self.rebalance_to * room;
        for ((to, weight), target) in destination.iter_mut().zip(weights).zip(&self.target) {
            *to = target + remaining * (weight - target);
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn destination(policy: &Policy, weights: &[f64]) -> Option<Vec<f64>> {
        let mut to = vec![0.0; weights.len()];
        policy.rebalance(weights, &mut to).then_some(to)
    }

    #[test]
    fn touching_the_edge_triggers() {
        let policy = Policy::pair(0.5, 0.125, 0.0);
        assert_eq!(destination(&policy, &[0.62, 0.38]), None);
        assert_eq!(destination(&policy, &[0.625, 0.375]), Some(vec![0.5, 0.5]));
    }

    #[test]
    fn the_worst_asset_stops_at_its_share_of_the_band() {
        let policy = Policy {
            target: vec![0.5, 0.25, 0.25],
            band: vec![0.25, 0.0625, 0.25],
            rebalance_to: 0.5,
        };
        assert_eq!(
            destination(&policy, &[0.375, 0.375, 0.25]),
            Some(vec![0.46875, 0.28125, 0.25])
        );
    }

    #[test]
    fn a_zero_band_returns_to_the_target() {
        assert_eq!(
            destination(&Policy::pair(0.5, 0.0, 1.0), &[0.6, 0.4]),
            Some(vec![0.5, 0.5])
        );
    }

    #[test]
    fn an_asset_left_out_does_not_trigger() {
        let policy = Policy {
            target: vec![0.5, 0.5, 0.0],
            band: vec![0.1, 0.1, 0.0],
            rebalance_to: 0.0,
        };
        assert_eq!(destination(&policy, &[0.55, 0.45, 0.0]), None);
    }
}
