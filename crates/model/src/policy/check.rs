//! One check of an account: place the flow, apply the rule, pay for the orders.
//!
//! Scores, backtests and today's orders all come from here.

use super::{Cost, Policy, TOUCH};

/// What a check did, in the unit of the holdings.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Traded {
    /// The holdings and the flow together, before anything was paid.
    pub wealth: f64,
    /// All that was paid.
    pub paid: f64,
    /// The part of it that is tax.
    pub tax: f64,
    /// The part of it that is order fees.
    pub order_fees: f64,
    /// How many assets were traded, cash apart.
    pub orders: usize,
    /// Half of the amounts bought and sold, as a share of wealth.
    pub turnover: f64,
    /// Whether the rule traded, and not just the flow.
    pub rebalanced: bool,
}

impl Traded {
    /// The share of wealth that is left.
    #[inline]
    pub fn kept(&self) -> f64 {
        1.0 - self.paid / self.wealth
    }
}

/// Scratch space for a check. Reuse one for many checks, so that none of them allocates.
#[derive(Clone, Debug, Default)]
pub struct Check {
    /// The holdings, as shares of the wealth after the flow.
    from: Vec<f64>,
    /// The weights to trade to, before fees.
    pub to: Vec<f64>,
    /// The weights once the flow is placed, before any rebalancing.
    placed: Vec<f64>,
    /// Which assets are traded.
    takes_part: Vec<bool>,
    /// Whether the rule is trading, and not just the flow.
    pub rebalances: bool,
}

impl Check {
    /// Brings `holdings` to what is held after the check. They may be in money or be weights, with
    /// `flow` and the order fee in the same unit; a negative flow is a withdrawal, after fees.
    ///
    /// `None`, with the holdings as they were, if the flow and its fees take all that there is.
    #[inline]
    pub fn run(
        &mut self,
        policy: &Policy,
        cost: &Cost,
        holdings: &mut [f64],
        flow: f64,
    ) -> Option<Traded> {
        self.decide(policy, cost, holdings, flow)?;
        self.settle(policy, cost, holdings, flow)
    }

    /// The first half of [`Self::run`]: sets [`Self::to`], and says whether anything is to be traded.
    #[inline]
    pub fn decide(
        &mut self,
        policy: &Policy,
        cost: &Cost,
        holdings: &[f64],
        flow: f64,
    ) -> Option<bool> {
        self.start(holdings, flow)?;
        if flow != 0.0 {
            let wealth = holdings.iter().sum::<f64>() + flow;
            policy.place(&mut self.to, flow / wealth, cost.placing());
        }
        self.placed.clone_from(&self.to);
        let is_out = policy.rebalance(&self.placed, cost.placing(), &mut self.to);
        let moves = |(to, placed): (&f64, &f64)| (to - placed).abs() > TOUCH;
        self.rebalances = is_out && self.to.iter().zip(&self.placed).any(moves);
        if !self.rebalances {
            self.to.clone_from(&self.placed);
        }
        let all = self.rebalances && policy.moves_all();
        self.mark_traded(all);
        Some(self.rebalances || flow != 0.0)
    }

    /// Moves to weights that were decided some other way, and pays as [`Self::run`] does. Assets
    /// whose weight is to stay as it is take no part.
    pub fn trade_to(
        &mut self,
        policy: &Policy,
        cost: &Cost,
        holdings: &mut [f64],
        flow: f64,
        to: &[f64],
    ) -> Option<Traded> {
        self.start(holdings, flow)?;
        self.to.copy_from_slice(to);
        self.mark_traded(false);
        self.rebalances = self.takes_part.iter().filter(|&&part| part).count() > 1;
        self.settle(policy, cost, holdings, flow)
    }

    #[inline]
    fn start(&mut self, holdings: &[f64], flow: f64) -> Option<()> {
        let wealth = Some(holdings.iter().sum::<f64>() + flow).filter(|&wealth| wealth > 0.0)?;
        self.from.clear();
        self.from.extend(holdings.iter().map(|held| held / wealth));
        self.to.clone_from(&self.from);
        Some(())
    }

    #[inline]
    fn mark_traded(&mut self, all: bool) {
        let takes_part =
            |(from, to): (&f64, &f64)| (all && from + to > 0.0) || (to - from).abs() > 1e-3 * TOUCH;
        let marks = self.from.iter().zip(&self.to).map(takes_part);
        self.takes_part.clear();
        self.takes_part.extend(marks);
    }

    /// The second half of [`Self::run`], on the same holdings and flow.
    #[inline]
    pub fn settle(
        &mut self,
        policy: &Policy,
        cost: &Cost,
        holdings: &mut [f64],
        flow: f64,
    ) -> Option<Traded> {
        let wealth = holdings.iter().sum::<f64>() + flow;
        let mut traded = Traded {
            wealth,
            ..Traded::default()
        };
        if !self.takes_part.contains(&true) {
            return Some(traded);
        }
        let (scale, order_fees) = loop {
            let takes_part = |asset: usize| self.takes_part[asset];
            let parts = || (0..holdings.len()).filter(|&asset| takes_part(asset));
            let order_fees: f64 = parts().map(|asset| cost.order_fee_of(asset)).sum();
            let scale = cost.scale(&self.from, &self.to, takes_part, order_fees / wealth);
            if scale > 0.0 && parts().any(|asset| self.to[asset] > 0.0) {
                break (scale, order_fees);
            } else if flow >= 0.0 {
                return (flow == 0.0).then_some(traded);
            }
            // The assets sold so far cannot also pay the fees, so sell the next most overweight one too.
            let is_spare = |asset: usize| !takes_part(asset) && self.to[asset] > 0.0;
            let next = policy.furthest(&self.to, -1.0, is_spare)?;
            self.takes_part[next] = true;
        };
        (traded.order_fees, traded.rebalanced) = (order_fees, self.rebalances);
        for (asset, held) in holdings.iter_mut().enumerate() {
            if self.takes_part[asset] {
                let (from, to) = (self.from[asset], self.to[asset]);
                traded.paid += (1.0 - scale) * to * wealth;
                traded.tax += cost.tax(asset) * (from - scale * to).max(0.0) * wealth;
                traded.orders += usize::from(cost.cash != Some(asset));
                traded.turnover += 0.5 * (to - from).abs();
                *held = scale * to * wealth;
            }
        }
        Some(traded)
    }
}
