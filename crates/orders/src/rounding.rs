//! Whole shares.
//!
//! The dearest share is rounded first, and its error is passed on to the orders still open, so
//! that the cheapest takes up what is left. No order is rounded so far up that the later ones
//! could not pay for it, and none changes direction. Errors can add up that way, so in a real
//! account a few orders are also tried each way, up and down.

use driftband_base::{Error, Result};
use driftband_model::policy::Cost;

use super::holdings::LARGEST;
use super::tickets::Ticket;

/// A count of shares this near a whole number is that number.
const WHOLE: f64 = 1e-9;
/// The most orders that are tried each way.
const MOST_TRIED: usize = 12;
/// Passing errors on leaves less uninvested, so another rounding must be nearer by this much of
/// the dearest share.
const MUCH_NEARER: f64 = 0.75;

/// One order to be rounded, in shares. Negative sells.
struct Unrounded {
    ticket: usize,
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
    fn new(at: usize, ticket: &Ticket, cost: &Cost, min_order: f64) -> Result<Self> {
        let (part, amount) = (ticket.part, ticket.amount);
        let Some(price) =
            (part.price).filter(|price| (part.value + amount.abs()) / price < LARGEST)
        else {
            return Err(Error::Usage(format!(
                "--whole-shares needs a usable price for {0}: write {0}=SHARES@PRICE, or add a price column",
                part.name
            )));
        };
        let rate = if amount > 0.0 {
            cost.buying(part.slot)
        } else {
            -cost.selling(part.slot)
        };
        let (outlay, order_fee) = (price * (1.0 + rate), cost.order_fee_of(part.slot));
        let (owned, fewest) = (
            (part.sellable / price + WHOLE).floor(),
            (min_order / price - WHOLE).ceil(),
        );
        let can_sell = amount < 0.0 && owned >= fewest && owned * outlay > order_fee;
        Ok(Self {
            ticket: at,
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
        let affordable = ((funds - self.order_fee) / self.outlay + WHOLE).floor();
        if self.wanted > 0.0 {
            let shares = if shares > 0.0 {
                shares.max(self.fewest)
            } else {
                0.0
            };
            return Some(shares.min(affordable))
                .filter(|&n| n >= self.fewest.max(1.0))
                .unwrap_or(0.0);
        }
        let is_needed = funds < -WHOLE * self.outlay;
        if !is_needed && self.spent(shares.min(0.0)) >= 0.0 {
            return 0.0;
        }
        shares.min(affordable).min(-self.fewest).max(self.least)
    }
}

/// Of the roundings up or down that `funds` pay for, the one with the least error, if that is under
/// `within`: its error, and its shares from the last order to the first.
fn least_error(open: &[Unrounded], funds: f64, mut within: f64) -> Option<(f64, Vec<f64>)> {
    let unavoidable = open.iter().map(|order| order.error(order.wanted.round()));
    if unavoidable.sum::<f64>() >= within {
        return None;
    }
    let Some((order, rest)) = open.split_first() else {
        return (funds >= 0.0).then(|| (0.0, Vec::new()));
    };
    let raisable = -rest
        .iter()
        .map(|later| later.spent(later.least))
        .sum::<f64>();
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

/// Rounds the tickets to whole shares, which with their fees spend no more than `flow`.
/// Cash, if it is held, takes or gives the difference. A plain account keeps the first rounding,
/// which scripts have come to expect.
pub(super) fn whole_shares(
    tickets: &mut [Ticket],
    cost: &Cost,
    flow: f64,
    min_order: f64,
    is_plain: bool,
) -> Result<()> {
    let cash = tickets.iter().position(|ticket| ticket.part.is_cash);
    let open = tickets
        .iter()
        .enumerate()
        .filter(|(_, ticket)| !ticket.part.is_cash);
    let open = open.map(|(at, ticket)| Unrounded::new(at, ticket, cost, min_order));
    let mut open = open.collect::<Result<Vec<_>>>()?;
    open.sort_by(|a, b| b.outlay.total_cmp(&a.outlay));

    // For the orders from each one on: what they should spend, their size, and the most they can raise.
    let reserve = cash.map_or(0.0, |cash| tickets[cash].part.sellable);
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
        return Err(Error::Data(
            "whole shares cannot raise this much: lower --withdraw, or leave out --whole-shares"
                .into(),
        ));
    }

    let (mut balance, mut error) = (flow, 0.0);
    for (at, order) in open.iter().enumerate() {
        let (spend, size, _) = later[at];
        let surplus = if cash.is_some() { 0.0 } else { balance - spend };
        let nearest = (order.wanted + order.wanted.abs() * surplus / size).round();
        let shares = order.nearest(nearest, balance + later[at + 1].2);
        balance -= order.spent(shares);
        error += order.error(shares);
        tickets[order.ticket].amount = shares * order.price;
    }
    if !is_plain
        && (2..=MOST_TRIED).contains(&open.len())
        && let Some((_, nearer)) =
            least_error(&open, flow + reserve, error - MUCH_NEARER * open[0].price)
    {
        balance = flow;
        for (order, shares) in open.iter().rev().zip(nearer) {
            balance -= order.spent(shares);
            tickets[order.ticket].amount = shares * order.price;
        }
    }
    if let Some(cash) = cash {
        let rate = cost.buying(tickets[cash].part.slot);
        tickets[cash].amount = (balance / (1.0 + balance.signum() * rate)).max(-reserve);
    } else if cost.order_fee > 0.0 && flow >= 0.0 && tickets.iter().all(|at| at.amount <= 0.0) {
        // Sales that buy nothing would only pay fees.
        tickets.iter_mut().for_each(|ticket| ticket.amount = 0.0);
    }
    Ok(())
}
