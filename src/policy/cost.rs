//! What a trade costs.

use serde::{Deserialize, Serialize};

/// How a trade is charged.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum CostModel {
    /// Every amount bought or sold pays its asset's fee
    #[default]
    Exact,
    /// The paper's: one rate, about the two fees added, on one-way turnover
    Linear,
}

/// A cost model with its rates.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cost {
    /// A fee for each asset.
    Exact(Vec<f64>),
    Linear(f64),
}

/// The share of wealth that changes hands, one way.
#[inline]
pub(crate) fn turnover(from: &[f64], to: &[f64]) -> f64 {
    0.5 * from
        .iter()
        .zip(to)
        .map(|(from, to)| (to - from).abs())
        .sum::<f64>()
}

impl Cost {
    pub fn model(&self) -> CostModel {
        match self {
            Self::Exact(_) => CostModel::Exact,
            Self::Linear(_) => CostModel::Linear,
        }
    }

    /// The fees, or the one linear rate.
    pub fn rates(&self) -> &[f64] {
        match self {
            Self::Exact(fees) => fees,
            Self::Linear(rate) => std::slice::from_ref(rate),
        }
    }

    /// The cost of trading only these assets, in this order.
    pub fn among(&self, assets: &[usize]) -> Self {
        match self {
            Self::Exact(fees) => Self::Exact(assets.iter().map(|&asset| fees[asset]).collect()),
            Self::Linear(rate) => Self::Linear(*rate),
        }
    }

    /// About what it costs to move one unit of wealth from one asset to another.
    pub fn round_trip(&self, sold: usize, bought: usize) -> f64 {
        match self {
            Self::Exact(fees) => fees[sold] + fees[bought],
            Self::Linear(rate) => *rate,
        }
    }

    /// The share of wealth left after trading from one set of weights to another.
    #[inline]
    pub fn kept(&self, from: &[f64], to: &[f64]) -> f64 {
        let fees = match self {
            Self::Exact(fees) => fees,
            Self::Linear(rate) => return 1.0 - rate * turnover(from, to),
        };
        // μ = 1 − Σ fee·|μ·to − from| is linear once we know which assets are bought. Each pass
        // lowers μ, which can only turn a purchase into a sale, so the passes are few.
        let mut kept = 1.0;
        for _ in 0..=fees.len() {
            let (mut held, mut wanted) = (1.0, 1.0);
            for ((fee, from), to) in fees.iter().zip(from).zip(to) {
                let signed = if kept * to > *from { *fee } else { -fee };
                held += signed * from;
                wanted += signed * to;
            }
            if held / wanted >= kept {
                break;
            }
            kept = held / wanted;
        }
        kept
    }

    /// For two assets, wealth after a trade is linear in the holdings before it. These are the two
    /// coefficients, for a trade that sells asset `sold` and ends with the first at weight `to`.
    #[inline]
    pub fn pair_proceeds(&self, sold: usize, to: f64) -> [f64; 2] {
        // The line through two known trades: from all in the sold asset, and from `to` itself.
        let to = [to, 1.0 - to];
        let bought = 1 - sold;
        let mut proceeds = [0.0; 2];
        (proceeds[sold], proceeds[bought]) = match self {
            Self::Exact(fees) => {
                let scale = 1.0 / (1.0 - fees[sold] * to[sold] + fees[bought] * to[bought]);
                ((1.0 - fees[sold]) * scale, (1.0 + fees[bought]) * scale)
            }
            Self::Linear(rate) => (1.0 - rate * to[bought], 1.0 + rate * to[sold]),
        };
        proceeds
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    fn weights(rng: &mut Xoshiro256PlusPlus, assets: usize) -> Vec<f64> {
        let raw: Vec<f64> = (0..assets).map(|_| rng.random()).collect();
        raw.iter()
            .map(|part| part / raw.iter().sum::<f64>())
            .collect()
    }

    #[test]
    fn the_exact_cost_solves_its_equation() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for case in 0..2000 {
            let assets = 2 + case % 7;
            let fees: Vec<f64> = (0..assets).map(|_| rng.random_range(0.0..0.4)).collect();
            let (from, to) = (weights(&mut rng, assets), weights(&mut rng, assets));
            let kept = Cost::Exact(fees.clone()).kept(&from, &to);
            let paid: f64 = (0..assets)
                .map(|i| fees[i] * (kept * to[i] - from[i]).abs())
                .sum();
            assert!(
                (kept + paid - 1.0).abs() < 1e-14,
                "{fees:?} {from:?} {to:?}"
            );
        }
    }

    #[test]
    fn pair_proceeds_are_the_same_cost() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
        for cost in [Cost::Exact(vec![0.03, 0.002]), Cost::Linear(0.04)] {
            for _ in 0..200 {
                let (from, to) = (weights(&mut rng, 2), weights(&mut rng, 2));
                let [first, second] = cost.pair_proceeds(usize::from(from[0] < to[0]), to[0]);
                assert!((first * from[0] + second * from[1] - cost.kept(&from, &to)).abs() < 1e-15);
            }
        }
    }
}
