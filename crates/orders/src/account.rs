//! The orders of one account.

use std::sync::LazyLock;

use driftband_base::options::names::{
    BUY_ONLY, COST, DEPOSIT, GAIN, KEEP, MIN_ORDER, ORDER_FEE, TARGET, WITHDRAW,
};
use driftband_base::{Error, Result};
use driftband_model::policy::{Cost, CostModel, Lots};
use driftband_read::StatementAccount;

use super::funds::{Fund, FundsByAsset};
use super::gains::{self, has_basis};
use super::options::{OrderOptions, ResolvedOptions};
use super::plan::Plan;
use super::planner::{Obstacle, OrderPlanner, weights};
use super::result::{Order, Orders, Position};
use super::rounding;
use super::split::{self, FundOrder};

impl Orders {
    pub(super) fn new(
        plan: &Plan,
        resolved: &ResolvedOptions,
        account: &StatementAccount,
    ) -> Result<Self> {
        let (options, cost, min_order) = (resolved.options, &plan.cost, resolved.options.min_order);
        let grouped = FundsByAsset::new(plan, resolved, account)?;
        let flow = options.deposit - options.withdraw + grouped.idle_cash;
        let value = |funds: &[Fund]| funds.iter().map(|at| at.value).sum();
        let held: Vec<f64> = grouped.by_asset().map(value).collect();
        let floor = |funds| split::floor(funds, cost, min_order);
        let floor: Vec<f64> = grouped.by_asset().map(floor).collect();
        let planner = OrderPlanner {
            policy: &plan.policy,
            cost,
            held: &held,
            floor: &floor,
            min_order,
        };
        check_flow(&planner, flow, options, grouped.idle_cash)?;
        let trade = planner.trade(flow);
        let mut trades = split::among_funds(&grouped, &trade.amounts, cost, min_order);
        if options.whole_shares {
            rounding::whole_shares(&mut trades, &planner, flow)?;
        }
        trades.retain(|at| at.amount != 0.0);

        let orders = trades.iter().map(|at| describe(at, plan, options));
        let mut orders: Vec<Order> = orders.collect();
        let unspent = flow - orders.iter().map(|order| order.amount).sum::<f64>();
        let mut fees = orders.iter().map(|order| order.fee).sum::<f64>() + 0.0;
        let is_exact = !options.whole_shares && trade.obstacle.is_none();
        if cost.model() == CostModel::Linear && fees > 0.0 && (is_exact || unspent < fees) {
            // The linear charge is on the weights before fees, so it is shared out instead.
            for order in &mut orders {
                order.fee *= unspent / fees;
            }
            fees = unspent;
        }
        let mut after = held.clone();
        for order in &orders {
            after[order.position] = (after[order.position] + order.amount).max(0.0);
        }
        let is_left = unspent - fees > 1e-9_f64.max(1e-11 * (planner.total() + flow.abs()));
        let sides =
            [Cost::buying, Cost::selling].map(|rate| planner.per_asset(|at| rate(cost, at)));
        let total = |each: fn(&Order) -> Option<f64>| {
            Some(orders.iter().map(each).sum::<Option<f64>>()? + 0.0)
        };
        let mut today = Self {
            trade: !orders.is_empty(),
            rebalance: trade.rebalances,
            cost: fees,
            cash_flow: flow,
            idle_cash: grouped.idle_cash,
            left_over: if is_left { unspent - fees } else { 0.0 },
            realised_gain: total(|order| order.realised_gain),
            tax: plan.tax.and(total(|order| order.tax)),
            orders,
            limited_by: trade
                .obstacle
                .map(|at| option_behind(at, options, &planner)),
            left_outside: Vec::new(),
            deposit_to_return: None,
            positions: positions(plan, &grouped, &held, &after),
            rebalance_to: plan.policy.rebalance_to,
            scope: plan.policy.scope,
            cost_rates: cost.rates(),
            cost_model: cost.model(),
            order_fee: cost.order_fee,
            tax_rate: plan.tax,
            pooled: Vec::new(),
            notes: grouped.notes.clone(),
            warnings: grouped.warnings.clone(),
            sides: (sides[0] != sides[1]).then_some(sides),
        };
        if !is_exact {
            let held = &after;
            today.explain_outside(&OrderPlanner { held, ..planner });
        }
        today.explain_gains(&trades, plan, options.lots);
        if plan.is_positional && trade.rebalances && plan.fits_if_swapped(&weights(&held)) {
            today.warnings.push(
                format!("with the weights of {TARGET} swapped, no rebalancing would be needed; check their order, or give them as NAME=WEIGHT"),
            );
        }
        Ok(today)
    }

    /// Warns of the assets that stay outside the band. `planner` has the holdings after the orders.
    fn explain_outside(&mut self, planner: &OrderPlanner) {
        let outside = planner.outside(planner.held).into_iter();
        self.left_outside = outside.map(|at| self.positions[at].asset.clone()).collect();
        if self.left_outside.is_empty() {
            return;
        }
        self.deposit_to_return = planner.deposit_to_return();
        let (cause, about) = match self.limited_by {
            Some(option) => (format!("{option} leaves"), ""),
            None => ("whole shares leave".into(), "about "),
        };
        let is_one = self.left_outside.len() == 1;
        let them = if is_one { "it" } else { "them" };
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

    fn explain_gains(&mut self, trades: &[FundOrder], plan: &Plan, lots: Lots) {
        let sales = trades.iter().filter(|at| at.realises_gain());
        for fund in sales.map(|sale| sale.fund) {
            let name = fund.name;
            let is_undated =
                fund.lots.len() > 1 && fund.lots.iter().any(|lot| lot.acquired.is_none());
            match (has_basis(fund), &plan.gain) {
                (false, Some(_)) => self.notes.push(format!(
                    "The holdings give no cost basis for {name}, so its gain is the share that {GAIN} or the policy gives."
                )),
                (false, None) if plan.tax.is_some() => self.warnings.push(format!(
                    "the tax on selling {name} is unknown; give its cost basis in the holdings, or {GAIN}"
                )),
                (true, _) if lots == Lots::Oldest && is_undated => self.warnings.push(format!(
                    "some lots of {name} have no date, and were taken to be the oldest, in the file's order"
                )),
                _ => {}
            }
        }
    }
}

fn check_flow(
    planner: &OrderPlanner,
    flow: f64,
    options: &OrderOptions,
    idle_cash: f64,
) -> Result<()> {
    let most = planner.raisable(planner.assets());
    if most + flow < 0.0 {
        let mut sold = String::from("everything");
        if options.min_order > 0.0 || planner.floor.iter().any(|&floor| floor > 0.0) {
            sold += &format!(" that {BUY_ONLY}, {KEEP} and {MIN_ORDER} allow");
        }
        let asked = options.withdraw - options.deposit;
        let raised = ((most + idle_cash) * 100.0).floor() / 100.0;
        return Err(Error::Data(format!(
            "{WITHDRAW} {asked} is too much: selling {sold} raises {raised:.2} after fees"
        )));
    }
    if planner.is_empty() && flow == 0.0 && idle_cash == 0.0 {
        return Err(Error::Data(format!(
            "the holdings are worth nothing: give their amounts, or a {DEPOSIT} to invest"
        )));
    }
    Ok(())
}

fn option_behind(
    obstacle: Obstacle,
    options: &OrderOptions,
    planner: &OrderPlanner,
) -> &'static str {
    // The public result holds the flag as a static string.
    static FLAGS: LazyLock<[String; 5]> =
        LazyLock::new(|| [BUY_ONLY, KEEP, MIN_ORDER, ORDER_FEE, COST].map(|at| at.to_string()));
    let [buy_only, keep, min_order, order_fee, cost] = &*FLAGS;
    match obstacle {
        Obstacle::Kept if options.buy_only => buy_only,
        Obstacle::Kept if !options.keep.is_empty() => keep,
        Obstacle::Kept | Obstacle::Small if options.min_order > 0.0 => min_order,
        _ if planner.cost.order_fee > 0.0 => order_fee,
        _ => cost,
    }
}

fn describe(order: &FundOrder, plan: &Plan, options: &OrderOptions) -> Order {
    let (fund, amount) = (order.fund, order.amount);
    let lots = if order.realises_gain() {
        let gain = plan.gain.as_ref().map(|gain| gain[fund.asset]);
        gains::sell(fund, -amount, options.lots, gain)
    } else {
        Some(Vec::new())
    };
    let gain =
        (lots.as_ref()).map(|lots| lots.iter().map(|lot| lot.realised_gain).sum::<f64>() + 0.0);
    let mut shares = fund.price.map(|price| amount / price);
    if options.whole_shares {
        shares = shares.map(f64::round);
    }
    let tax = |gain: f64| Some(if gain > 0.0 { gain * plan.tax? } else { 0.0 });
    Order {
        asset: fund.name.into(),
        amount,
        shares,
        fee: plan.cost.of_order(fund.asset, amount),
        realised_gain: gain,
        tax: gain.and_then(tax),
        lots: lots.unwrap_or_default(),
        position: fund.asset,
        is_cash: fund.is_cash,
    }
}

fn positions(plan: &Plan, grouped: &FundsByAsset, before: &[f64], after: &[f64]) -> Vec<Position> {
    let (policy, weights_before, weights_after) = (&plan.policy, weights(before), weights(after));
    let each = grouped.by_asset().enumerate().map(|(at, funds)| {
        let own = funds.last().filter(|fund| !fund.is_substitute);
        let (below, above) = (policy.below[at], policy.above[at]);
        let drift = weights_before[at] - policy.target[at];
        Position {
            asset: own.map_or(&*plan.assets[at], |fund| fund.name).into(),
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
