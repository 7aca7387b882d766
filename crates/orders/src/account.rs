//! The orders of one account.

use driftband_base::{Error, Result};
use driftband_model::policy::{CostModel, Lots};
use driftband_read::StatementAccount;

use super::gains::{self, has_basis};
use super::options::{Choices, OrderOptions};
use super::plan::Plan;
use super::result::{Order, Orders, Position};
use super::rounding;
use super::slots::Slots;
use super::tickets::{self, Ticket};
use super::trade::{Desk, Obstacle, weights};

impl Orders {
    pub(super) fn new(plan: &Plan, choices: &Choices, account: &StatementAccount) -> Result<Self> {
        let (options, cost) = (choices.options, &plan.cost);
        let slots = Slots::new(plan, choices, account)?;
        let flow = options.deposit - options.withdraw + slots.idle_cash;
        let held: Vec<f64> = slots
            .each()
            .map(|parts| parts.iter().map(|at| at.value).sum())
            .collect();
        let floor: Vec<f64> = slots
            .each()
            .map(|parts| tickets::floor(parts, cost, options.min_order))
            .collect();
        let desk = Desk {
            policy: &plan.policy,
            cost,
            held: &held,
            floor: &floor,
            min_order: options.min_order,
        };
        check_flow(&desk, flow, options, slots.idle_cash)?;
        let trade = desk.trade(flow);
        let mut tickets = tickets::split(&slots, &trade.amounts, cost, options.min_order);
        if options.whole_shares {
            rounding::whole_shares(&mut tickets, cost, flow, options.min_order, desk.is_plain())?;
        }
        tickets.retain(|ticket| ticket.amount != 0.0);

        let mut orders: Vec<Order> = tickets.iter().map(|at| order(at, plan, options)).collect();
        let unspent = flow - orders.iter().map(|order| order.amount).sum::<f64>();
        let mut fees = orders.iter().map(|order| order.fee).sum::<f64>() + 0.0;
        let is_exact = !options.whole_shares && trade.obstacle.is_none();
        if cost.model() == CostModel::Linear && fees > 0.0 && (is_exact || unspent < fees) {
            // The linear charge is on the weights before fees, so it is shared out instead.
            orders
                .iter_mut()
                .for_each(|order| order.fee *= unspent / fees);
            fees = unspent;
        }
        let mut after = held.clone();
        for order in &orders {
            after[order.position] = (after[order.position] + order.amount).max(0.0);
        }
        let is_left =
            unspent - fees > 1e-9_f64.max(1e-11 * (held.iter().sum::<f64>() + flow.abs()));
        let sides = [0, 1].map(|side| -> Vec<f64> {
            let rate = |at| {
                if side == 0 {
                    cost.buying(at)
                } else {
                    cost.selling(at)
                }
            };
            desk.assets().map(rate).collect()
        });
        let total = |each: fn(&Order) -> Option<f64>| {
            Some(orders.iter().map(each).sum::<Option<f64>>()? + 0.0)
        };
        let mut today = Self {
            trade: !orders.is_empty(),
            rebalance: trade.rebalances,
            cost: fees,
            cash_flow: flow,
            idle_cash: slots.idle_cash,
            left_over: if is_left { unspent - fees } else { 0.0 },
            realised_gain: total(|order| order.realised_gain),
            tax: plan.tax.and(total(|order| order.tax)),
            orders,
            limited_by: trade
                .obstacle
                .map(|obstacle| option_behind(obstacle, options, &desk)),
            left_outside: Vec::new(),
            deposit_to_return: None,
            positions: positions(plan, &slots, &held, &after),
            rebalance_to: plan.policy.rebalance_to,
            scope: plan.policy.scope,
            cost_rates: cost.rates(),
            cost_model: cost.model(),
            order_fee: cost.order_fee,
            tax_rate: plan.tax,
            pooled: Vec::new(),
            notes: slots.notes.clone(),
            warnings: slots.warnings.clone(),
            sides: (sides[0] != sides[1]).then_some(sides),
        };
        if !is_exact {
            today.explain_outside(&Desk {
                held: &after,
                ..desk
            });
        }
        today.explain_gains(&tickets, plan, options.lots);
        if plan.is_positional && trade.rebalances && plan.fits_if_swapped(&weights(&held)) {
            today.warnings.push(
                "with the weights of --target swapped, no rebalancing would be needed; check their order, or give them as NAME=WEIGHT".into(),
            );
        }
        Ok(today)
    }

    /// `desk` holds what the orders leave.
    fn explain_outside(&mut self, desk: &Desk) {
        let outside = desk.outside(desk.held).into_iter();
        self.left_outside = outside.map(|at| self.positions[at].asset.clone()).collect();
        if self.left_outside.is_empty() {
            return;
        }
        self.deposit_to_return = desk.deposit_to_return();
        let cause = match self.limited_by {
            Some(option) => format!("{option} leaves"),
            None => "whole shares leave".into(),
        };
        let them = if self.left_outside.len() == 1 {
            "it"
        } else {
            "them"
        };
        let about = if self.limited_by.is_some() {
            ""
        } else {
            "about "
        };
        let remedy = match self.deposit_to_return {
            Some(deposit) => {
                format!("investing {about}{deposit} more, as a deposit, would bring {them} back")
            }
            None => format!("no deposit would bring {them} back"),
        };
        let names = self.left_outside.join(", ");
        self.warnings
            .push(format!("{cause} {names} outside the band; {remedy}"));
    }

    fn explain_gains(&mut self, tickets: &[Ticket], plan: &Plan, lots: Lots) {
        let sales = tickets
            .iter()
            .filter(|at| at.amount < 0.0 && !at.part.is_cash);
        for part in sales.map(|ticket| ticket.part) {
            let name = part.name;
            let is_undated =
                part.lots.len() > 1 && part.lots.iter().any(|lot| lot.acquired.is_none());
            match (has_basis(part), &plan.gain) {
                (false, Some(_)) => self.notes.push(format!(
                    "The holdings give no cost basis for {name}, so its gain is the share that --gain or the policy gives."
                )),
                (false, None) if plan.tax.is_some() => self.warnings.push(format!(
                    "the tax on selling {name} is unknown; give its cost basis in the holdings, or --gain"
                )),
                (true, _) if lots == Lots::Oldest && is_undated => self.warnings.push(format!(
                    "some lots of {name} have no date, and were taken to be the oldest, in the file's order"
                )),
                _ => {}
            }
        }
    }
}

fn check_flow(desk: &Desk, flow: f64, options: &OrderOptions, idle_cash: f64) -> Result<()> {
    let most = desk.raisable(desk.assets());
    if most + flow < 0.0 {
        let is_limited = options.min_order > 0.0 || desk.floor.iter().any(|&floor| floor > 0.0);
        return Err(Error::Data(format!(
            "--withdraw {} is too much: selling everything{} raises {:.2} after fees",
            options.withdraw - options.deposit,
            if is_limited {
                " that --buy-only, --keep and --min-order allow"
            } else {
                ""
            },
            ((most + idle_cash) * 100.0).floor() / 100.0
        )));
    }
    if desk.is_empty() && flow == 0.0 && idle_cash == 0.0 {
        return Err(Error::Data(
            "the holdings are worth nothing: give their amounts, or a --deposit to invest".into(),
        ));
    }
    Ok(())
}

fn option_behind(obstacle: Obstacle, options: &OrderOptions, desk: &Desk) -> &'static str {
    match obstacle {
        Obstacle::Kept if options.buy_only => "--buy-only",
        Obstacle::Kept if !options.keep.is_empty() => "--keep",
        Obstacle::Kept | Obstacle::Small if options.min_order > 0.0 => "--min-order",
        _ if desk.cost.order_fee > 0.0 => "--order-fee",
        _ => "--cost",
    }
}

fn order(ticket: &Ticket, plan: &Plan, options: &OrderOptions) -> Order {
    let (part, amount) = (ticket.part, ticket.amount);
    let lots = if amount < 0.0 && !part.is_cash {
        let gain = plan.gain.as_ref().map(|gain| gain[part.slot]);
        gains::sell(part, -amount, options.lots, gain)
    } else {
        Some(Vec::new())
    };
    let gain =
        (lots.as_ref()).map(|lots| lots.iter().map(|lot| lot.realised_gain).sum::<f64>() + 0.0);
    let shares = part.price.map(|price| amount / price);
    Order {
        asset: part.name.into(),
        amount,
        shares: shares.map(|shares| {
            if options.whole_shares {
                shares.round()
            } else {
                shares
            }
        }),
        fee: ticket.fee(&plan.cost),
        realised_gain: gain,
        tax: gain.and_then(|gain| {
            if gain > 0.0 {
                Some(gain * plan.tax?)
            } else {
                Some(0.0)
            }
        }),
        lots: lots.unwrap_or_default(),
        position: part.slot,
        is_cash: part.is_cash,
    }
}

fn positions(plan: &Plan, slots: &Slots, before: &[f64], after: &[f64]) -> Vec<Position> {
    let (policy, weights_before, weights_after) = (&plan.policy, weights(before), weights(after));
    let each = slots.each().enumerate().map(|(at, parts)| {
        let own = parts.last().filter(|part| !part.stands_in);
        let (below, above) = (policy.below[at], policy.above[at]);
        let drift = weights_before[at] - policy.target[at];
        Position {
            asset: own
                .map_or(plan.assets[at].as_str(), |part| part.name)
                .into(),
            value: before[at],
            weight: weights_before[at],
            target: policy.target[at],
            band: below.min(above),
            band_below: below,
            band_above: above,
            distance_to_edge: (above - drift).min(below + drift),
            value_after: after[at],
            weight_after: weights_after[at],
        }
    });
    each.collect()
}
