//! The fallback for when a limit or a fee rules out the check's own orders: make the sales that are
//! allowed, and place the money as the check would.

use driftband_model::policy::{Check, Placing, TOUCH};

use super::planner::{OrderPlanner, weights};

/// A weight may be left this far past its edge without a warning, since a report would round it away.
const EDGE_SLACK: f64 = 5e-5;

impl OrderPlanner<'_> {
    /// What a sale of this much brings in; nothing if it is not allowed or not worth its fee.
    fn proceeds(&self, asset: usize, amount: f64) -> f64 {
        if amount <= 0.0 || amount < self.min_order_of(asset) {
            return 0.0;
        }
        (amount - self.cost.of_order(asset, -amount)).max(0.0)
    }

    /// The most that these assets can bring in.
    pub fn raisable(&self, assets: impl IntoIterator<Item = usize>) -> f64 {
        let each = |at: usize| self.proceeds(at, self.held[at] - self.floor[at]);
        assets.into_iter().map(each).sum()
    }

    /// The amount to trade in each asset, if the check's own orders are ruled out.
    pub fn within_limits(&self, flow: f64, may_rebalance: bool) -> Vec<f64> {
        let wealth = self.total() + flow;
        let aims = self.per_asset(|at| self.policy.target[at] * wealth);
        let open = (self.assets()).filter(|&at| flow > 0.0 || self.raisable([at]) > 0.0);
        let placing = match self.is_empty() {
            true => Placing::Level,
            false => self.cost.placing(),
        };
        let placed = self.spread(open.collect(), &aims, flow, placing);
        let rebalanced = may_rebalance.then(|| self.rebalance(&placed, flow));
        let mut amounts = rebalanced.flatten().unwrap_or(placed);
        if let Some(cash) = self.cost.cash {
            let left = flow - self.fees(&amounts) - amounts.iter().sum::<f64>();
            amounts[cash] += left.max(0.0) / (1.0 + self.cost.buying(cash));
        }
        amounts
    }

    /// The amounts for a rebalance that follows the `placed` flow, if the limits allow any of it.
    fn rebalance(&self, placed: &[f64], flow: f64) -> Option<Vec<f64>> {
        let policy = self.policy;
        let after = self.held_after(placed);
        let (total, now) = (after.iter().sum::<f64>(), weights(&after));
        let lowest = |at: usize| self.floor[at] / total;
        // Trading the others does nothing for an asset that is too large and cannot be sold.
        let is_stuck = |at: usize| now[at] > policy.target[at] && now[at] <= lowest(at) + TOUCH;
        let is_due = |at: usize| policy.is_out(at, now[at]) && !is_stuck(at);
        if total <= 0.0 || !self.assets().any(is_due) {
            return None;
        }
        let mut to = now.clone();
        policy.rebalance(&now, self.cost.placing(), &mut to);
        let short: f64 = self.assets().map(|at| (lowest(at) - to[at]).max(0.0)).sum();
        // What cannot be sold of one asset comes from the next furthest over its target.
        let mut others = policy.clone();
        for at in self.assets() {
            to[at] = to[at].max(lowest(at));
            others.target[at] = policy.target[at].max(lowest(at));
        }
        others.place_proceeds(&mut to, -short, self.cost.placing());

        let aims: Vec<f64> = to.iter().map(|weight| weight * total).collect();
        let sale = |at: usize| self.held[at] - aims[at].max(self.floor[at]);
        let is_sold = |&at: &usize| sale(at) > TOUCH * total && self.proceeds(at, sale(at)) > 0.0;
        let sold: Vec<usize> = self.assets().filter(is_sold).collect();
        let proceeds = sold.iter().map(|&at| self.proceeds(at, sale(at)));
        let money = flow + proceeds.sum::<f64>();
        let buyers = self.assets().filter(|&at| sale(at) < -TOUCH * total);
        if sold.is_empty() || money <= 0.0 {
            return None;
        }
        let mut amounts = self.spread(buyers.collect(), &aims, money, Placing::Level);
        let buys = amounts.iter().any(|&amount| amount > 0.0);
        sold.into_iter().for_each(|at| amounts[at] = -sale(at));
        (buys && self.is_worth_its_fees(&amounts)).then_some(amounts)
    }

    /// Puts `money` into the `open` assets, or if it is negative takes it out, moving them toward
    /// their `aims`. The smallest order is dropped until none is too small.
    fn spread(&self, mut open: Vec<usize>, aims: &[f64], money: f64, placing: Placing) -> Vec<f64> {
        loop {
            let amounts = self.spread_once(&open, aims, money, placing);
            let size = |at: usize| money.signum() * amounts[at];
            let traded = || open.iter().copied().filter(|&at| amounts[at] != 0.0);
            let small = traded().filter(|&at| size(at) < self.min_order_of(at));
            let Some(smallest) = small.min_by(|&a, &b| size(a).total_cmp(&size(b))) else {
                return amounts;
            };
            let is_alone = traded().count() == 1;
            open.retain(|&at| at != smallest);
            if money > 0.0 && is_alone {
                open.clear();
            } else if money < 0.0 && (is_alone || self.raisable(open.clone()) + money < 0.0) {
                // A withdrawal must be raised, so this sale is made as small as is allowed.
                let rest = (money + self.proceeds(smallest, self.min_order)).min(0.0);
                let mut amounts = self.spread(open, aims, rest, placing);
                amounts[smallest] = -self.min_order;
                return amounts;
            }
        }
    }

    /// The check's placing and fees, on the part of the account that may be traded.
    fn spread_once(&self, open: &[usize], aims: &[f64], money: f64, placing: Placing) -> Vec<f64> {
        let mut amounts = vec![0.0; self.held.len()];
        if open.is_empty() || money == 0.0 {
            return amounts;
        }
        let fixed = |at: usize| if money < 0.0 { self.floor[at] } else { 0.0 };
        let free = |values: &[f64]| -> Vec<f64> {
            let free = open.iter().map(|&at| (values[at] - fixed(at)).max(0.0));
            free.collect()
        };
        let (held, mut policy) = (free(self.held), self.policy.among(open));
        let wealth = held.iter().sum::<f64>() + money;
        let mut aims = free(aims);
        if aims.iter().all(|&aim| aim == 0.0) {
            aims.fill(wealth);
        }
        // The aims are stretched, if they must be, to leave room for all the money.
        let aimed: f64 = aims.iter().sum();
        let bound = if money > 0.0 { f64::min } else { f64::max };
        let whole = bound(aimed, wealth);
        policy.target = aims.iter().map(|aim| aim / whole).collect();
        let mut to: Vec<f64> = held.iter().map(|value| value / wealth).collect();
        let mut after = held.clone();
        if wealth > 0.0 {
            policy.place(&mut to, money / wealth, placing);
        }
        let cost = self.cost.among(open);
        let traded = Check::default().trade_to(&policy, &cost, &mut after, money, &to);
        if traded.is_none() && money < 0.0 {
            after.fill(0.0);
        }
        for (place, &at) in open.iter().enumerate() {
            amounts[at] = after[place] - held[place];
        }
        amounts
    }

    /// The assets that these holdings leave visibly beyond an edge.
    pub fn outside(&self, values: &[f64]) -> Vec<usize> {
        let (policy, weights) = (self.policy, weights(values));
        let is_outside = |&at: &usize| {
            let drift = weights[at] - policy.target[at];
            drift > policy.above[at] + EDGE_SLACK || -drift > policy.below[at] + EDGE_SLACK
        };
        let is_held = values.iter().any(|&value| value > 0.0);
        Vec::from_iter(self.assets().filter(|at| is_held && is_outside(at)))
    }

    /// A deposit that brings every asset inside its edges with no sale, if there is one. It starts from
    /// an estimate of the least, which is raised until a trial shows that it works.
    pub fn deposit_to_return(&self) -> Option<f64> {
        let (policy, held, total) = (self.policy, self.held, self.total());
        // No asset may be over its upper edge, and those under their lower must be bought up to it.
        let dilutes = |at: usize| held[at] / (policy.target[at] + policy.above[at]);
        let owned = self.assets().filter(|&at| held[at] > 0.0);
        let mut wealth = owned.map(dilutes).fold(total, f64::max);
        for _ in self.assets() {
            let lower = |at: usize| policy.target[at] - policy.below[at];
            let is_under = |&at: &usize| held[at] < lower(at) * wealth;
            let others = self.assets().filter(|at| !is_under(at));
            let rest: f64 = others.map(|at| held[at]).sum();
            let needed = rest / (1.0 - self.assets().filter(is_under).map(lower).sum::<f64>());
            if needed.is_nan() || needed <= wealth {
                break;
            }
            wealth = needed;
        }
        let dearest = (self.assets().map(|at| self.cost.buying(at))).fold(0.0, f64::max);
        let least = (wealth - total).max(self.min_order) * (1.0 + dearest) + self.cost.order_fee;
        let buying = OrderPlanner {
            floor: held,
            ..*self
        };
        // The margin starts at nothing and grows geometrically, to about 50 times the estimate.
        let margins = (0..24).map(|step| 1.0 + 1e-3 * (1.6_f64.powi(step) - 1.0));
        let deposits = margins.map(|margin| (least * margin).floor() + 1.0);
        let after = |deposit| self.held_after(&buying.trade(deposit).amounts);
        let mut plausible = deposits.take_while(|&deposit| deposit < 1e3 * total);
        plausible.find(|&deposit| self.outside(&after(deposit)).is_empty())
    }
}
