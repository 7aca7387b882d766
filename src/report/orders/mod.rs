//! Orders in words: whether to trade, the orders, then where each asset stands.

mod book;
mod tables;

use driftband_model::policy::{CostModel, Scope, TOUCH};
use driftband_orders::Orders;
use driftband_orders::cents::{Cents, InCents};

use super::backtest::only_if;
use super::format::{bold, count, fee, listed, plain, weight};
pub(crate) use book::book_text;

pub(crate) fn text(today: &Orders) -> String {
    let cents = InCents::new(today);
    let mut text = format!("{}\n", bold(&plain(&verdict(today))));
    let preamble = [pooling(&today.pooled), remedy(today)];
    text += &lines(preamble.into_iter().flatten());
    text.push('\n');
    if today.trade {
        text += &format!("{}\n", tables::orders(today, &cents));
    }
    text += &tables::positions(today, &cents).to_string();
    let fees = (today.trade).then(|| format!("Fees come to {} ({}).", cents.cost(), rates(today)));
    let remarks = [fees, left_over(today, &cents), taxes(today, &cents)];
    let remarks = lines(remarks.into_iter().flatten().chain(today.notes.clone()));
    text + only_if(!remarks.is_empty(), "\n") + &remarks
}

fn lines(lines: impl IntoIterator<Item = String>) -> String {
    lines.into_iter().map(|line| plain(&line) + "\n").collect()
}

fn verdict(today: &Orders) -> String {
    let (added, idle) = (today.cash_flow - today.idle_cash, today.idle_cash);
    let [idle, net, given] = [idle, today.cash_flow.abs(), added.abs()].map(Cents::nearest);
    let flow = match (today.cash_flow, today.idle_cash > 0.0) {
        (0.0, _) => None,
        (0.0.., false) => Some(format!("invest the deposit of {net}")),
        (_, false) => Some(format!("raise the withdrawal of {net}")),
        (0.0.., true) if given.0 == 0 => Some(format!("invest the {idle} of cash")),
        (0.0.., true) if added > 0.0 => Some(format!(
            "invest the deposit of {given} and the {idle} of cash"
        )),
        (0.0.., true) => Some(format!(
            "withdraw {given} from the cash and invest the other {net}"
        )),
        (_, true) => Some(format!(
            "raise {net}, which with the cash makes the withdrawal of {given}"
        )),
    };
    let destination = match (today.limited_by, today.rebalance_to) {
        (Some(option), _) => format!("as far as {option} allows"),
        _ if today.scope == Scope::Needed && today.positions.len() > 2 => "only what is out".into(),
        (_, 0.0) => "to the target".into(),
        (_, 1.0) => "to the edge of the band".into(),
        _ => "toward the target".into(),
    };
    let hindrance = match today.limited_by {
        Some("--order-fee" | "--cost") => "the fees would swallow the orders".into(),
        Some("--min-order") => "the orders would be under --min-order".into(),
        Some(option) => format!("{option} forbids the sale"),
        None => "the orders round to no whole shares".into(),
    };
    let sides = [-1.0, 1.0].map(|sign| today.orders.iter().any(|at| at.amount.signum() == sign));
    let is_held_back = today.limited_by.is_some() && sides != [true; 2];
    match (today.trade, today.rebalance, flow) {
        (false, false, None) => "No trade: every asset is within its band.".into(),
        (false, true, _) => format!("No trade: {}, but {hindrance}.", breach(today)),
        (false, false, Some(_)) => format!("No trade: {hindrance}."),
        (true, true, Some(flow)) if is_held_back => {
            format!("Trade: {flow}. A rebalance is due too, but {hindrance}.")
        }
        (true, true, Some(flow)) => format!("Trade: {flow}, and rebalance {destination}."),
        (true, false, Some(flow)) => format!("Trade: {flow}. No other rebalancing is needed."),
        (true, _, None) => format!("Trade: {}. Rebalance {destination}.", breach(today)),
    }
}

/// The asset that is furthest out.
fn breach(today: &Orders) -> String {
    today.most_urgent().map_or_else(String::new, |at| {
        let place = match at.distance_to_edge {
            distance if distance < -TOUCH => "outside",
            distance if distance <= TOUCH => "on the edge of",
            _ => "and would be left outside",
        };
        let (weight, range) = (weight(at.weight), tables::range(at));
        format!("{} is at {weight}, {place} {range}", at.asset)
    })
}

fn pooling(accounts: &[String]) -> Option<String> {
    let names = match accounts.len() {
        0 => return None,
        1..=4 if accounts.iter().all(|name| !name.is_empty()) => format!(" ({})", listed(accounts)),
        _ => String::new(),
    };
    Some(format!(
        "This is for {} accounts{names} pooled as one; --by-account takes each alone.",
        count(accounts.len())
    ))
}

fn remedy(today: &Orders) -> Option<String> {
    let (stays, them) = match today.left_outside.len() {
        0 => return None,
        1 => ("stays outside its band", "it"),
        _ => ("stay outside their bands", "them"),
    };
    let about = only_if(today.limited_by.is_none(), "about ");
    let remedy = match today.deposit_to_return {
        Some(deposit) => format!("A further deposit of {about}{}", count(deposit as usize)),
        None => "No deposit".into(),
    };
    let names = listed(&today.left_outside);
    Some(format!(
        "{names} {stays}. {remedy} would bring {them} back."
    ))
}

fn rates(today: &Orders) -> String {
    let each = |rates: &[f64]| {
        let is_shared = rates.iter().all(|rate| *rate == rates[0]);
        let shown = &rates[..if is_shared { 1 } else { rates.len() }];
        Vec::from_iter(shown.iter().copied().map(fee)).join(", ")
    };
    let rates = match (&today.sides, today.cost_model) {
        (Some([buy, sell]), _) => format!("buying costs {}; selling {}", each(buy), each(sell)),
        (None, CostModel::Linear) => format!("linear cost {}", each(&today.cost_rates)),
        (None, _) => format!("cost {}", each(&today.cost_rates)),
    };
    match today.order_fee {
        0.0 => rates,
        order_fee => format!("{rates}; {} an order", Cents::nearest(order_fee)),
    }
}

fn left_over(today: &Orders, cents: &InCents) -> Option<String> {
    let left = Some(cents.left_over).filter(|left| left.0 > 0)?;
    Some(match today.limited_by {
        None => format!("Whole shares leave {left} uninvested."),
        Some(_) => format!("{left} is left uninvested."),
    })
}

fn taxes(today: &Orders, cents: &InCents) -> Option<String> {
    if today.orders.iter().all(|order| order.lots.is_empty()) {
        return None;
    }
    let known = || cents.gains.iter().flatten().copied();
    let (gains, losses) = (known().filter(|at| at.0 > 0), known().filter(|at| at.0 < 0));
    let (gains, losses) = (Cents::total(gains), Cents::total(losses).abs());
    let sales = match today.realised_gain {
        Some(_) => "The sales",
        None => "The sales whose cost is known",
    };
    let realised = match (gains.0, losses.0) {
        (0, 0) => return Some(format!("{sales} realise no gain.")),
        (0, _) => {
            return Some(format!(
                "{sales} realise a loss of {losses}, and so no tax."
            ));
        }
        (_, 0) => format!("{sales} realise a gain of {gains}"),
        _ => format!("{sales} realise gains of {gains} and losses of {losses}"),
    };
    let offset = only_if(losses.0 > 0, " before the losses are set off");
    Some(match today.tax_rate {
        Some(rate) => format!(
            "{realised}. Tax at {} is about {}{offset}, and is not taken from the trade.",
            weight(rate),
            cents.tax()
        ),
        None => format!("{realised}; --tax estimates the tax."),
    })
}
