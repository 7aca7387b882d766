//! What a result rests on, in words.

use driftband_model::policy::{Account, CostModel, Interval};
use driftband_model::problem::Assumptions;

use super::format::{count, fee, listed, money, trimmed, weight};

/// Follows a risk aversion other than 1.
pub(crate) const CERTAINTY_EQUIVALENT: &str = " (growth is certainty-equivalent)";

/// One rate if they are all the same, else each of them.
fn rates(rates: &[f64], show: fn(f64) -> String) -> String {
    let mut shown: Vec<String> = rates.iter().map(|&rate| show(rate)).collect();
    if shown.iter().all(|rate| *rate == shown[0]) {
        shown.truncate(1);
    }
    shown.join(", ")
}

/// `cost 10 bp`, with a fee for each asset if they differ.
pub(crate) fn costs(fees: &[f64], model: CostModel) -> String {
    let linear = if model == CostModel::Linear {
        "linear "
    } else {
        ""
    };
    format!("{linear}cost {}", rates(fees, fee))
}

/// The data, the cost and the model, in one line, with `remark` after a risk aversion other than 1.
/// `None` leaves risk aversion out.
fn conditions(assumptions: &Assumptions, remark: Option<&str>) -> String {
    with_costs(
        assumptions,
        costs(&assumptions.cost, assumptions.cost_model),
        remark,
    )
}

/// The same for an account, whose costs may differ by side.
pub(crate) fn in_account(
    assumptions: &Assumptions,
    account: &Account,
    remark: Option<&str>,
) -> String {
    if account.buy_cost == account.sell_cost {
        return conditions(assumptions, remark);
    }
    let costs = format!(
        "buying costs {}; selling costs {}",
        rates(&account.buy_cost, fee),
        rates(&account.sell_cost, fee)
    );
    with_costs(assumptions, costs, remark)
}

fn with_costs(assumptions: &Assumptions, costs: String, remark: Option<&str>) -> String {
    let value = trimmed(assumptions.risk_aversion, 6);
    let risk_aversion = remark.map(|remark| risk_aversions(&value, remark));
    in_one_line(assumptions, costs, risk_aversion)
}

/// One value or several, with `remark` unless that is just 1.
pub(crate) fn risk_aversions(values: &str, remark: &str) -> String {
    let remark = if values == "1" { "" } else { remark };
    format!("risk aversion {values}{remark}")
}

/// The data and the model, with these words for the costs and the risk aversion.
pub(crate) fn in_one_line(
    assumptions: &Assumptions,
    costs: String,
    risk_aversion: Option<String>,
) -> String {
    let mut parts = vec![assumptions.data.clone(), costs];
    parts.extend(risk_aversion);
    parts.extend(assumptions.means.map(|means| means.in_words().into()));
    parts.extend(
        assumptions
            .timescale
            .filter(|&periods| periods > 1)
            .map(|periods| format!("variance of {periods}-period returns")),
    );
    parts.extend(assumptions.independent.then(|| "assets independent".into()));
    format!("{}.", parts.join("; "))
}

/// The dates that alignment left out, as one line.
pub(crate) fn trimming(notes: &[String]) -> Option<String> {
    (!notes.is_empty()).then(|| format!("Only shared dates are used. {}.", notes.join(". ")))
}

/// An amount, without its cents if it has none.
fn amount(amount: f64) -> String {
    if amount.fract() == 0.0 {
        count(amount as usize)
    } else {
        money(amount)
    }
}

/// The value, the fee, the flows and the interval, if the account has any of them.
pub(crate) fn account(account: &Account) -> Option<String> {
    let flow = |given: f64, way: &str| {
        let size = if given < 1.0 {
            weight(given)
        } else {
            amount(given)
        };
        (given > 0.0).then(|| format!("{size} {way} a year"))
    };
    let parts = [
        account
            .value
            .map(|value| format!("worth {}", amount(value))),
        (account.order_fee > 0.0).then(|| format!("{} an order", amount(account.order_fee))),
        flow(account.yearly_deposit, "paid in"),
        flow(account.yearly_withdrawal, "taken out"),
        match account.check_every {
            Interval::Periods(1) => None,
            Interval::Periods(periods) => Some(format!("checked every {periods} periods")),
            named => Some(format!("checked {named}")),
        },
    ];
    let parts: Vec<String> = parts.into_iter().flatten().collect();
    (!parts.is_empty()).then(|| format!("The account: {}.", parts.join("; ")))
}

/// How tax enters a long-run score, if there is any to pay.
pub(crate) fn tax(account: &Account, assets: &[String]) -> Option<String> {
    let cost = account.cost_in_shares();
    let taxed = (0..assets.len()).filter(|&asset| cost.tax(asset) > 0.0);
    let mut added: Vec<(String, Vec<String>)> = Vec::new();
    for asset in taxed {
        let (rate, name) = (
            weight((1e3 * cost.tax(asset)).round().max(1.0) / 1e3),
            assets[asset].clone(),
        );
        match added.iter_mut().find(|group| group.0 == rate) {
            Some(group) => group.1.push(name),
            None => added.push((rate, vec![name])),
        }
    }
    let added: Vec<String> = added
        .iter()
        .map(|(rate, names)| format!("{rate} to a sale of {}", listed(names)))
        .collect();
    let otherwise = match account.years_to_sale {
        Some(years) => format!(
            "now and not in {} years (at {})",
            trimmed(years, 1),
            weight(account.discount_rate)
        ),
        None => "that would otherwise never be due".into(),
    };
    (!added.is_empty()).then(|| {
        format!(
            "Paying {} tax {otherwise} adds {}. This holds the gains fixed; a backtest follows the real cost basis.",
            weight(account.tax),
            added.join(", ")
        )
    })
}
