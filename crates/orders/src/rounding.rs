//! Whole shares.
//!
//! The dearest share is rounded first, and its error is passed on to the orders still open, so
//! that the cheapest takes up what is left. No order is rounded so far up that the later ones
//! could not pay for it, and none changes direction. Errors can add up that way, so if the
//! orders are few, every way of rounding them up or down is tried too.

use driftband_base::options::names::{WHOLE_SHARES, WITHDRAW};
use driftband_base::{Error, Result};
use driftband_read::MAX_AMOUNT;

use super::planner::OrderPlanner;
use super::split::FundOrder;

/// A count of shares this near a whole number is that number.
const SHARE_SLACK: f64 = 1e-9;
/// The most orders for which every rounding is tried, since the work doubles with each.
const MAX_SEARCHED: usize = 12;
/// Passing errors on leaves less uninvested, so another rounding must be nearer by this much of
/// the dearest share.
const MIN_IMPROVEMENT: f64 = 0.75;

/// One order to be rounded, in shares. Negative sells.
struct Unrounded {
    /// Its place among the funds' orders.
    index: usize,
    price: f64,
    /// What one share costs, or brings in, with its fee.
    outlay: f64,
    order_fee: f64,
    wanted: f64,
    /// The lowest that the order may go: zero for a purchase, and all whole shares for a sale.
    least: f64,
    /// The fewest shares that make an order.
    fewest: f64,
}

impl Unrounded {
    fn new(at: usize, order: &FundOrder, planner: &OrderPlanner) -> Result<Self> {
        let (fund, amount, cost) = (order.fund, order.amount, planner.cost);
        let Some(price) =
            (fund.price).filter(|price| (fund.value + amount.abs()) / price < MAX_AMOUNT)
        else {
            return Err(Error::Usage(format!(
                "{WHOLE_SHARES} needs a usable price for {0}: write {0}=SHARES@PRICE, or add a price column",
                fund.name
            )));
        };
        let rate = if amount > 0.0 {
            cost.buying(fund.asset)
        } else {
            -cost.selling(fund.asset)
        };
        let (outlay, order_fee) = (price * (1.0 + rate), cost.order_fee_of(fund.asset));
        let owned = (fund.sellable / price + SHARE_SLACK).floor();
        let fewest = (planner.min_order / price - SHARE_SLACK).ceil();
        let can_sell = amount < 0.0 && owned >= fewest && owned * outlay > order_fee;
        Ok(Self {
            index: at,
            price,
            outlay,
            order_fee,
            wanted: amount / price,
            least: if can_sell { -owned } else { 0.0 },
            fewest,
        })
    }

    fn spent(&self, shares: f64) -> f64 {
        if shares == 0.0 {
            0.0
        } else {
            shares * self.outlay + self.order_fee
        }
    }

    /// How far these shares are from what is wanted, in money.
    fn error(&self, shares: f64) -> f64 {
        (shares - self.wanted).abs() * self.price
    }

    /// The allowed order nearest to `shares` that spends no more than `funds`.
    fn nearest(&self, shares: f64, funds: f64) -> f64 {
        let affordable = ((funds - self.order_fee) / self.outlay + SHARE_SLACK).floor();
        if self.wanted > 0.0 {
            let bought = shares.max(self.fewest).min(affordable);
            let is_order = shares > 0.0 && bought >= self.fewest.max(1.0);
            return if is_order { bought } else { 0.0 };
        }
        let is_needed = funds < -SHARE_SLACK * self.outlay;
        if !is_needed && self.spent(shares.min(0.0)) >= 0.0 {
            return 0.0;
        }
        shares.min(affordable).min(-self.fewest).max(self.least)
    }
}

/// Branch and bound over the roundings up or down that `funds` pay for. Returns the least total error,
/// if that is under `within`, with its shares from the last order to the first.
fn least_error(open: &[Unrounded], funds: f64, mut within: f64) -> Option<(f64, Vec<f64>)> {
    let unavoidable = open.iter().map(|order| order.error(order.wanted.round()));
    if unavoidable.sum::<f64>() >= within {
        return None;
    }
    let Some((order, rest)) = open.split_first() else {
        return (funds >= 0.0).then(|| (0.0, Vec::new()));
    };
    let raisable = -rest.iter().map(|at| at.spent(at.least)).sum::<f64>();
    let mut best = None;
    for shares in [order.wanted.floor(), order.wanted.ceil()] {
        let shares = order.nearest(shares, funds + raisable);
        let (own, left) = (order.error(shares), funds - order.spent(shares));
        if let Some((error, mut all)) = least_error(rest, left, within - own) {
            all.push(shares);
            within = own + error;
            best = Some((within, all));
        }
    }
    best
}

/// Rounds the orders to whole shares, which with their fees spend no more than `flow`.
/// Cash, if it is held, takes or gives the difference. An account with one band and one rate keeps
/// the first rounding, because users' scripts rely on those numbers.
pub(super) fn whole_shares(
    orders: &mut [FundOrder],
    planner: &OrderPlanner,
    flow: f64,
) -> Result<()> {
    let cost = planner.cost;
    let cash = orders.iter().position(|order| order.fund.is_cash);
    let open = (0..orders.len()).filter(|&at| !orders[at].fund.is_cash);
    let open = open.map(|at| Unrounded::new(at, &orders[at], planner));
    let mut open = open.collect::<Result<Vec<_>>>()?;
    open.sort_by(|a, b| b.outlay.total_cmp(&a.outlay));

    // For the orders from each one on: what they should spend, their size, and the most they can raise.
    let reserve = cash.map_or(0.0, |cash| orders[cash].fund.sellable);
    let mut later = vec![(0.0, 0.0, reserve); open.len() + 1];
    for (at, order) in open.iter().enumerate().rev() {
        let (spend, size, raise) = later[at + 1];
        later[at] = (
            spend + order.spent(order.wanted),
            size + (order.wanted * order.outlay).abs(),
            raise - order.spent(order.least),
        );
    }
    if flow + later[0].2 < 0.0 {
        return Err(Error::Data(format!(
            "whole shares cannot raise this much: lower {WITHDRAW}, or leave out {WHOLE_SHARES}"
        )));
    }

    let (mut balance, mut error) = (flow, 0.0);
    for (at, order) in open.iter().enumerate() {
        let (spend, size, _) = later[at];
        let surplus = if cash.is_some() { 0.0 } else { balance - spend };
        let nearest = (order.wanted + order.wanted.abs() * surplus / size).round();
        let shares = order.nearest(nearest, balance + later[at + 1].2);
        balance -= order.spent(shares);
        error += order.error(shares);
        orders[order.index].amount = shares * order.price;
    }
    let to_beat = |dearest: &Unrounded| error - MIN_IMPROVEMENT * dearest.price;
    if !planner.has_one_band_and_rate()
        && (2..=MAX_SEARCHED).contains(&open.len())
        && let Some((_, nearer)) = least_error(&open, flow + reserve, to_beat(&open[0]))
    {
        balance = flow;
        for (order, shares) in open.iter().rev().zip(nearer) {
            balance -= order.spent(shares);
            orders[order.index].amount = shares * order.price;
        }
    }
    if let Some(cash) = cash {
        let rate = cost.buying(orders[cash].fund.asset);
        orders[cash].amount = (balance / (1.0 + balance.signum() * rate)).max(-reserve);
    } else if cost.order_fee > 0.0 && flow >= 0.0 && orders.iter().all(|at| at.amount <= 0.0) {
        // Sales that buy nothing would only pay fees.
        orders.iter_mut().for_each(|order| order.amount = 0.0);
    }
    Ok(())
}
