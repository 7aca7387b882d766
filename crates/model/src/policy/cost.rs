//! What a trade costs.

use std::ops::{Add, Div, Mul};

use serde::{Deserialize, Serialize};

use super::Placing;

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

/// What one asset pays on each amount traded.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Rates {
    buy: f64,
    sell: f64,
    /// Paid on a sale, on top of `sell`.
    tax: f64,
}

/// Everything that a trade pays.
#[derive(Clone, Debug, PartialEq)]
pub struct Cost {
    model: CostModel,
    /// One for each asset; for the linear model, one for all.
    rates: Vec<Rates>,
    /// For each order, in the unit of the holdings: a share of wealth when they are weights.
    pub order_fee: f64,
    /// The asset whose trades are not orders.
    pub cash: Option<usize>,
}

/// The share of wealth that changes hands, one way.
#[inline]
pub fn turnover(from: &[f64], to: &[f64]) -> f64 {
    let changes = from.iter().zip(to).map(|(from, to)| (to - from).abs());
    0.5 * changes.sum::<f64>()
}

impl Cost {
    /// A fee for each asset, the same on both sides.
    pub fn exact(fees: Vec<f64>) -> Self {
        Self::by_side(&fees, &fees)
    }

    pub fn by_side(buy: &[f64], sell: &[f64]) -> Self {
        let rates = |(&buy, &sell)| Rates {
            buy,
            sell,
            tax: 0.0,
        };
        Self {
            model: CostModel::Exact,
            rates: buy.iter().zip(sell).map(rates).collect(),
            order_fee: 0.0,
            cash: None,
        }
    }

    /// The paper's rate is for a sale and a purchase together.
    pub fn linear(rate: f64) -> Self {
        Self {
            model: CostModel::Linear,
            ..Self::exact(vec![0.5 * rate])
        }
    }

    /// Adds a rate of tax to each asset's sales.
    pub fn taxed(mut self, tax: impl Fn(usize) -> f64) -> Self {
        for (asset, rates) in self.rates.iter_mut().enumerate() {
            rates.tax = tax(asset);
        }
        self
    }

    pub fn model(&self) -> CostModel {
        self.model
    }

    /// The rates as the cost setting quotes them, for reports and saved policies. Calculations use the
    /// other methods.
    pub fn rates(&self) -> Vec<f64> {
        let is_linear = self.model == CostModel::Linear;
        let sides = if is_linear { 1.0 } else { 0.5 };
        let quoted = |rates: &Rates| sides * (rates.buy + rates.sell);
        self.rates.iter().map(quoted).collect()
    }

    #[inline(always)]
    fn of(&self, asset: usize) -> Rates {
        self.rates[asset.min(self.rates.len() - 1)]
    }

    /// What each amount bought pays.
    #[inline(always)]
    pub fn buying(&self, asset: usize) -> f64 {
        self.of(asset).buy
    }

    /// What each amount sold pays, tax included.
    #[inline(always)]
    pub fn selling(&self, asset: usize) -> f64 {
        self.of(asset).sell + self.of(asset).tax
    }

    /// The part of [`Self::selling`] that is tax.
    #[inline(always)]
    pub fn tax(&self, asset: usize) -> f64 {
        self.of(asset).tax
    }

    /// What one order in this asset pays, whatever its size.
    #[inline(always)]
    pub fn order_fee_of(&self, asset: usize) -> f64 {
        if self.cash == Some(asset) {
            0.0
        } else {
            self.order_fee
        }
    }

    /// What the orders of one trade between two assets pay.
    #[inline(always)]
    pub fn pair_order_fees(&self) -> f64 {
        self.order_fee_of(0) + self.order_fee_of(1)
    }

    /// All that one order pays. A negative amount sells.
    pub fn of_order(&self, asset: usize, amount: f64) -> f64 {
        match amount {
            0.0 => 0.0,
            0.0.. => self.order_fee_of(asset) + amount * self.buying(asset),
            _ => self.order_fee_of(asset) - amount * self.selling(asset),
        }
    }

    pub fn is_free(&self) -> bool {
        let is_free = |asset| self.buying(asset) + self.selling(asset) == 0.0;
        self.order_fee == 0.0 && (0..self.rates.len()).all(is_free)
    }

    /// How money is best spread, at these costs.
    #[inline]
    pub fn placing(&self) -> Placing {
        if self.order_fee > 0.0 {
            Placing::Fewest
        } else {
            Placing::Level
        }
    }

    /// The cost of trading only these assets, in this order.
    pub fn among(&self, assets: &[usize]) -> Self {
        let rates = match self.model {
            CostModel::Exact => assets.iter().map(|&asset| self.rates[asset]).collect(),
            CostModel::Linear => self.rates.clone(),
        };
        Self {
            rates,
            cash: assets.iter().position(|&asset| Some(asset) == self.cash),
            ..*self
        }
    }

    /// About what it costs to move one unit of wealth from one asset to another, order fees apart.
    pub fn round_trip(&self, sold: usize, bought: usize) -> f64 {
        self.selling(sold) + self.buying(bought)
    }

    /// The share of wealth left after trading every asset from one set of weights to another.
    #[inline]
    pub fn kept(&self, from: &[f64], to: &[f64]) -> f64 {
        let order_fees = (0..to.len()).map(|asset| self.order_fee_of(asset)).sum();
        self.scale(from, to, |_| true, order_fees)
    }

    /// The factor by which the traded assets must fall short of their weights in `to` to pay for the trade.
    #[inline(always)]
    pub(super) fn scale(
        &self,
        from: &[f64],
        to: &[f64],
        takes_part: impl Fn(usize) -> bool,
        order_fees: f64,
    ) -> f64 {
        let parts = || (0..to.len()).filter(|&asset| takes_part(asset));
        let total: f64 = parts().map(|asset| to[asset]).sum();
        if self.model == CostModel::Linear {
            let moved: f64 = parts().map(|asset| (to[asset] - from[asset]).abs()).sum();
            return 1.0 - self.buying(0) * moved / total;
        }
        // The fees are linear in the scale once we know which assets are bought. Each pass lowers
        // the scale, which can only turn a purchase into a sale, so the passes are few.
        let mut scale = 1.0;
        for _ in 0..=to.len() {
            let (mut held, mut wanted) = (total - order_fees, total);
            for asset in parts() {
                let signed = if scale * to[asset] > from[asset] {
                    self.buying(asset)
                } else {
                    -self.selling(asset)
                };
                held += signed * from[asset];
                wanted += signed * to[asset];
            }
            if held / wanted >= scale {
                break;
            }
            scale = held / wanted;
        }
        scale
    }

    /// For two assets, wealth after a trade is linear in the holdings before it, if the trade is larger than
    /// its order fees. These are the two coefficients, for a trade that sells asset `sold` and ends with the first
    /// at weight `to`, which may be a vector of weights.
    #[inline(always)]
    pub fn pair_proceeds<T>(&self, sold: usize, to: T) -> [T; 2]
    where
        T: Copy + Add<f64, Output = T> + Mul<f64, Output = T>,
        f64: Div<T, Output = T>,
    {
        // The line through two known trades: from all in the sold asset, and from `to` itself.
        let (sell, buy) = (self.selling(sold), self.buying(1 - sold));
        let bought = if sold == 0 { to * -1.0 + 1.0 } else { to };
        let [from_sold, from_bought] = match self.model {
            CostModel::Exact => {
                let scale = 1.0 / (bought * (sell + buy) + (1.0 - sell));
                let left = 1.0 - self.pair_order_fees();
                [scale * (left - sell), scale * (left + buy)]
            }
            CostModel::Linear => {
                let kept = bought * -(sell + buy) + 1.0;
                [kept, kept + (sell + buy)]
            }
        };
        match sold {
            0 => [from_sold, from_bought],
            _ => [from_bought, from_sold],
        }
    }
}
