//! [`Check::run`](driftband_model::policy::Check::run) for a portfolio and a policy in each lane of a vector.
//!
//! With a flow every check trades, and one portfolio at a time would be ten times slower. This
//! follows `policy` step for step, and a test holds it to that.

use driftband_model::policy::{Cost, CostModel, Placing, Policy, TOUCH};
use pulp::Simd;

use crate::lanes::{Mask, Pack};

/// A weight dwindles no further than this, where it matters to no score and is still a normal `f32`.
pub(super) const LEAST_WEIGHT: f64 = 1e-30;

/// One asset, in every lane.
pub(super) struct Holding<S: Simd> {
    pub weight: Pack<S>,
    pub target: Pack<S>,
    below: Pack<S>,
    above: Pack<S>,
    /// One over each edge.
    per_below: Pack<S>,
    per_above: Pack<S>,
    /// While money is levelled: how far off the asset is on the side that takes it, and its edge there.
    gap: Pack<S>,
    width: Pack<S>,
    /// The weight to trade to, and what that was before the rule was applied.
    to: Pack<S>,
    placed: Pack<S>,
    takes_part: Mask<S>,
    buy: f64,
    sell: f64,
    tax: f64,
    order_fee: f64,
    /// 0 for cash, else 1.
    orders: f64,
}

/// What a check did, in shares of wealth.
pub(super) struct Trades<S: Simd> {
    pub paid: Pack<S>,
    pub tax: Pack<S>,
    pub order_fees: Pack<S>,
    pub orders: Pack<S>,
    pub turnover: Pack<S>,
}

pub(super) struct Portfolios<S: Simd> {
    pub holdings: Vec<Holding<S>>,
    /// Whether in some lane a flow and its fees took all that there was.
    pub is_emptied: bool,
    stop: Pack<S>,
    moves_all: Mask<S>,
    placing: Placing,
    model: CostModel,
}

impl<S: Simd> Holding<S> {
    #[inline(always)]
    fn is_out(&self) -> Mask<S> {
        let touch = self.to.all(TOUCH);
        (self.to - self.target).reaches(self.above - touch)
            | (self.target - self.to).reaches(self.below - touch)
    }

    /// The edge on the side that the weight has strayed to.
    #[inline(always)]
    fn edge(&self) -> Pack<S> {
        self.to.over(self.target).pick(self.above, self.below)
    }
}

impl<S: Simd> Portfolios<S> {
    /// At their targets. Lanes beyond the policies repeat the last.
    #[inline(always)]
    pub fn new(simd: S, policies: &[&Policy], cost: &Cost) -> Self {
        let zero = Pack::zero(simd);
        let mut holdings = Vec::with_capacity(policies[0].target.len());
        for asset in 0..policies[0].target.len() {
            let target = zero.gather(policies, |policy| policy.target[asset]);
            holdings.push(Holding {
                weight: target,
                target,
                below: zero.gather(policies, |policy| policy.below[asset]),
                above: zero.gather(policies, |policy| policy.above[asset]),
                per_below: zero.gather(policies, |policy| 1.0 / policy.below[asset].max(TOUCH)),
                per_above: zero.gather(policies, |policy| 1.0 / policy.above[asset].max(TOUCH)),
                gap: zero,
                width: zero,
                to: target,
                placed: target,
                takes_part: zero.over(zero),
                buy: cost.buying(asset),
                sell: cost.selling(asset),
                tax: cost.tax(asset),
                order_fee: cost.order_fee_of(asset),
                orders: f64::from(cost.cash != Some(asset)),
            });
        }
        let moves_all = zero.gather(policies, |policy| f64::from(policy.moves_all()));
        Self {
            holdings,
            is_emptied: false,
            stop: zero.gather(policies, |policy| policy.rebalance_to),
            moves_all: moves_all.over(zero),
            placing: cost.placing(),
            model: cost.model(),
        }
    }

    /// Brings the weights to what they are after a check; `None` if no lane trades. One that
    /// `resets` goes back to the target whatever the edges are, as a calendar does.
    #[inline(always)]
    pub fn check(&mut self, flow: f64, resets: bool) -> Option<Trades<S>> {
        let (zero, share) = (self.stop.all(0.0), 1.0 / (1.0 + flow));
        if flow != 0.0 {
            for held in &mut self.holdings {
                held.weight = held.weight * zero.all(share);
                held.to = held.weight;
            }
            self.place(zero.all(flow * share), false);
        }
        let nowhere = zero.over(zero);
        let mut out = if resets { !nowhere } else { nowhere };
        for held in &mut self.holdings {
            if flow == 0.0 {
                held.to = held.weight;
            }
            out = out | held.is_out();
        }
        let all = if out.any() {
            self.rebalance(out, resets)
        } else if flow == 0.0 {
            return None;
        } else {
            nowhere
        };
        for held in &mut self.holdings {
            let is_held = (held.weight + held.to).over(zero.all(1e3 * LEAST_WEIGHT));
            let moves = (held.to - held.weight).abs().over(zero.all(1e-3 * TOUCH));
            held.takes_part = (all & is_held) | moves;
        }
        Some(self.settle(flow))
    }

    /// Applies the rule in the lanes that are `out`, and says in which of them every asset trades.
    #[inline(always)]
    fn rebalance(&mut self, out: Mask<S>, resets: bool) -> Mask<S> {
        let (zero, one) = (self.stop.all(0.0), self.stop.all(1.0));
        let all = if resets { out } else { out & self.moves_all };
        for held in &mut self.holdings {
            held.placed = held.to;
        }
        if all.any() {
            let mut room = if resets { zero } else { one };
            for held in &self.holdings {
                let drift = (held.to - held.target).abs();
                room = room.min(drift.over(zero).pick(held.edge() / drift, one));
            }
            for held in &mut self.holdings {
                let to = held.target + self.stop * room * (held.to - held.target);
                held.to = all.pick(to, held.to);
            }
        }
        let needed = out & !all;
        if needed.any() {
            let mut raised = zero;
            for held in &mut self.holdings {
                let drift = held.to - held.target;
                let stop = self.stop * held.edge().min(drift.abs());
                let to = held.target + drift.over(zero).pick(stop, zero - stop);
                held.to = (needed & held.is_out()).pick(to, held.to);
                raised += held.placed - held.to;
            }
            self.place(needed.only(raised), true);
        }
        let mut moves = zero.over(zero);
        for held in &self.holdings {
            moves = moves | (held.to - held.placed).abs().over(zero.all(TOUCH));
        }
        for held in &mut self.holdings {
            held.to = moves.pick(held.to, held.placed);
        }
        all & moves
    }

    /// Places a flow, or the proceeds of a rebalance.
    #[inline(always)]
    fn place(&mut self, amount: Pack<S>, is_proceeds: bool) {
        let (zero, one, touch) = (amount.all(0.0), amount.all(1.0), amount.all(TOUCH));
        let (buys, mut left) = (amount.over(zero), amount.abs());
        let side = buys.pick(one, zero - one);
        if self.placing == Placing::Level {
            return self.level(buys, side, left);
        }
        // Proceeds go into an asset as far as its target, and a flow as far as a weight of 1 or 0.
        let free = buys.only(one);
        while left.over(touch * touch).any() {
            // `takes_part` is not decided yet, so for now it marks the assets that have no room left.
            for held in &mut self.holdings {
                let limit = if is_proceeds { held.target } else { free };
                held.takes_part = !(side * (limit - held.to)).over(zero);
            }
            let furthest = left.over(touch * touch).only(self.furthest(side));
            let mut still_left = zero;
            for (number, held) in (1..).zip(&mut self.holdings) {
                let limit = if is_proceeds {
                    held.target
                } else {
                    buys.only(one)
                };
                let room = side * (limit - held.to);
                let is_it = furthest.equals(zero.all(f64::from(number)));
                let spills = left.over(room + zero.all(1e-3 * TOUCH));
                let to = spills.pick(limit, (held.to + side * left).max(zero));
                held.to = is_it.pick(to, held.to);
                still_left += (is_it & spills).only(left - room);
            }
            left = still_left;
        }
    }

    #[inline(always)]
    fn level(&mut self, buys: Mask<S>, side: Pack<S>, amount: Pack<S>) {
        let (zero, touch) = (side.all(0.0), side.all(TOUCH));
        // The level is no lower than any one asset would be brought to by all the money. Starting
        // from there saves most of the passes.
        let mut level = amount.over(zero).pick(zero, zero.all(f64::INFINITY));
        for held in &mut self.holdings {
            held.gap = side * (held.target - held.to);
            held.width = buys.pick(held.below, held.above).max(touch);
            level = level.max((held.gap - amount) * buys.pick(held.per_below, held.per_above));
        }
        for _ in 0..self.holdings.len() {
            let (mut gaps, mut widths) = (zero, zero);
            for held in &self.holdings {
                let is_further = held.gap.over(level * held.width);
                gaps += is_further.only(held.gap);
                widths += is_further.only(held.width);
            }
            let next = (gaps - amount) / widths;
            let rises = next.over(level);
            if !rises.any() {
                break;
            }
            level = rises.pick(next, level);
        }
        for held in &mut self.holdings {
            held.to += side * (held.gap - level * held.width).max(zero);
        }
    }

    /// Of the assets that take no part and have something to give, the furthest under its target,
    /// or over it where `side` is -1. They are counted from 1, and 0 is none.
    #[inline(always)]
    fn furthest(&self, side: Pack<S>) -> Pack<S> {
        let zero = side.all(0.0);
        let (mut furthest, mut widest) = (zero, zero.all(f64::NEG_INFINITY));
        for (number, held) in (1..).zip(&self.holdings) {
            let gap = side * (held.target - held.to);
            let is_open = !held.takes_part & (side.over(zero) | held.to.over(zero));
            let is_further = is_open & gap.over(widest);
            furthest = is_further.pick(zero.all(f64::from(number)), furthest);
            widest = is_further.pick(gap, widest);
        }
        furthest
    }

    /// What the assets that take part are scaled by to pay for the trade, their total, and their order fees.
    #[inline(always)]
    fn scale(&self, flow: f64) -> [Pack<S>; 3] {
        let zero = self.stop.all(0.0);
        let (mut total, mut order_fees, mut scale) = (zero, zero, zero.all(1.0));
        for held in &self.holdings {
            total += held.takes_part.only(held.to);
            order_fees += held.takes_part.only(zero.all(held.order_fee));
        }
        order_fees = order_fees * zero.all(1.0 / (1.0 + flow));
        if self.model == CostModel::Linear {
            let mut paid = zero;
            for held in &self.holdings {
                paid += (held.takes_part).only((held.to - held.weight).abs() * zero.all(held.buy));
            }
            return [scale - paid.over(zero).only(paid / total), total, zero];
        }
        for _ in 0..=self.holdings.len() {
            let (mut have, mut want) = (total - order_fees, total);
            for held in &self.holdings {
                let buys = (scale * held.to).over(held.weight);
                let signed = buys.pick(zero.all(held.buy), zero.all(-held.sell));
                have += held.takes_part.only(signed) * held.weight;
                want += held.takes_part.only(signed) * held.to;
            }
            let next = have / want;
            if !scale.over(next).any() {
                break;
            }
            scale = scale.over(next).pick(next, scale);
        }
        [scale, total, order_fees]
    }

    #[inline(always)]
    fn settle(&mut self, flow: f64) -> Trades<S> {
        let (zero, one) = (self.stop.all(0.0), self.stop.all(1.0));
        let [scale, total, order_fees] = loop {
            let [scale, total, order_fees] = self.scale(flow);
            let mut trades = zero.over(zero);
            for held in &self.holdings {
                trades = trades | held.takes_part;
            }
            let is_short = trades & !(scale.over(zero) & total.over(zero));
            if !is_short.any() {
                break [scale, total, order_fees];
            }
            // The next furthest asset helps to pay for a withdrawal. Any other trade is dropped.
            let next = if flow < 0.0 {
                is_short.only(self.furthest(zero - one))
            } else {
                zero
            };
            let is_dropped = is_short & next.equals(zero);
            self.is_emptied |= flow != 0.0 && is_dropped.any();
            for (number, held) in (1..).zip(&mut self.holdings) {
                let joins = next.equals(zero.all(f64::from(number)));
                held.takes_part = (held.takes_part | joins) & !is_dropped;
            }
        };
        let paid = (one - scale) * total;
        let (mut tax, mut orders, mut moved, per_kept) = (zero, zero, zero, one / (one - paid));
        for held in &mut self.holdings {
            let after = held.takes_part.pick(scale * held.to, held.weight);
            tax += (held.weight - after).max(zero) * zero.all(held.tax);
            orders += held.takes_part.only(zero.all(held.orders));
            moved += held.takes_part.only((held.to - held.weight).abs());
            held.weight = after * per_kept;
        }
        Trades {
            paid,
            tax,
            order_fees,
            orders,
            turnover: moved * zero.all(0.5),
        }
    }
}
