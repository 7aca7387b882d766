//! A rule in words that a person can act on.

use driftband_model::policy::{Interval, Policy, Scope, TOUCH};

use super::format::{between, listed, trimmed, weight};
use super::table::Table;
use crate::Answer;

/// What to hold.
pub(crate) fn holdings(answer: &Answer) -> String {
    if let Some(asset) = answer.sole_asset() {
        return format!("Hold {asset} alone: 100% in one asset, with nothing to rebalance.");
    }
    let held = (answer.target.iter().zip(&answer.assets)).filter(|(share, _)| **share > 0.0);
    let held: Vec<String> = held
        .map(|(&share, name)| format!("{} {name}", weight(share)))
        .collect();
    format!("Hold {}.", listed(&held))
}

/// `Each month`, to open a sentence.
pub(crate) fn each(interval: Interval) -> String {
    match interval {
        Interval::Periods(1) => "Each period".into(),
        Interval::Periods(periods) => format!("Every {periods} periods"),
        named => format!("Each {}", named.to_string().trim_end_matches("ly")),
    }
}

/// When to look, where the money goes, and when and how far to trade.
pub(crate) fn steps(answer: &Answer) -> Vec<String> {
    if answer.sole_asset().is_some() {
        return Vec::new();
    }
    let (account, policy) = (&answer.account, answer.policy());
    let (when, flow) = (
        each(account.check_every),
        account.yearly_flow(account.value.unwrap_or(1.0)),
    );
    let is_pair = answer.assets.len() == 2;
    let which = match (account.order_fee > 0.0, is_pair) {
        (false, true) => "whichever is",
        (true, _) => "the one asset that is furthest",
        (false, false) => "the assets that are furthest",
    };
    let its = if account.order_fee > 0.0 || is_pair {
        "its target"
    } else {
        "their targets"
    };
    let edges = if flow > 0.0 {
        &policy.below
    } else {
        &policy.above
    };
    let is_even = edges.iter().all(|&edge| edge == edges[0]);
    let measured = if is_pair || is_even || account.order_fee > 0.0 {
        ""
    } else {
        ", each as a share of its own edge"
    };
    let looking = match flow {
        0.0 if account.check_every == Interval::Periods(1) => None,
        0.0 => Some(format!("{when}, look at the weights.")),
        0.0.. => Some(format!(
            "{when}, put the deposit into {which} under {its}{measured}."
        )),
        _ => Some(format!(
            "{when}, take the withdrawal from {which} over {its}{measured}."
        )),
    };
    let trading = if policy
        .below
        .iter()
        .chain(&policy.above)
        .all(|&edge| edge == 0.0)
        || (is_pair && policy.pair_edges() == [0.0; 2])
    {
        format!(
            "Rebalance to that every {}.",
            if looking.is_some() { "time" } else { "period" }
        )
    } else if is_pair {
        of_pair(&policy, &answer.assets)
    } else {
        of_many(&policy)
    };
    looking.into_iter().chain([trading]).collect()
}

fn of_pair(policy: &Policy, assets: &[String]) -> String {
    let name = &assets[0];
    let (target, edges, share) = (policy.target[0], policy.pair_edges(), policy.rebalance_to);
    let at = |share: f64| [target - share * edges[0], target + share * edges[1]];
    let ([low, high], stops) = (at(1.0), at(share));
    let (when, stop) = match (low > TOUCH, high < 1.0 - TOUCH) {
        (false, false) => return "Never rebalance.".into(),
        (true, true) => (
            format!("{name} leaves {}", between(low, high)),
            format!("the nearer end of {}", between(stops[0], stops[1])),
        ),
        (true, false) => (format!("{name} falls to {}", weight(low)), weight(stops[0])),
        (false, true) => (
            format!("{name} rises to {}", weight(high)),
            weight(stops[1]),
        ),
    };
    let trade = match share {
        0.0 => format!("Rebalance to that when {when}."),
        1.0 => format!("When {when}, trade just back to the edge."),
        _ => format!("When {when}, trade back to {stop}."),
    };
    match [high < 1.0 - TOUCH, low > TOUCH]
        .iter()
        .position(|is_sold| !is_sold)
    {
        Some(kept) => format!("{trade} Never sell {} to rebalance.", assets[kept]),
        None => trade,
    }
}

fn of_many(policy: &Policy) -> String {
    const WHEN: &str = "any asset leaves its range";
    match (policy.scope, policy.rebalance_to) {
        (Scope::All, 0.0) => format!("Rebalance to that when {WHEN}."),
        (Scope::All, 1.0) => format!(
            "When {WHEN}, trade them all toward the target, just until it is back at its edge."
        ),
        (Scope::All, _) => {
            format!("When {WHEN}, trade them all toward the target until it is back at its stop.")
        }
        (_, share) => {
            let stop = match share {
                0.0 => "its target",
                1.0 => "its edge",
                _ => "its stop",
            };
            format!(
                "When {WHEN}, trade that one back to {stop}, against those that are furthest off the other way."
            )
        }
    }
}

/// Each asset's range, when there are more than two.
pub(crate) fn limits(answer: &Answer) -> Option<Table> {
    let (policy, share) = (answer.policy(), answer.rebalance_to);
    let (is_even, stops_short) = (policy.below == policy.above, 0.0 < share && share < 1.0);
    let header = [
        "",
        "target",
        if is_even { "band" } else { "edges" },
        "range",
        "stops",
    ];
    let mut table = Table::new(&header[..4 + usize::from(stops_short)]);
    for asset in policy.held() {
        let (target, below, above) = (
            policy.target[asset],
            policy.below[asset],
            policy.above[asset],
        );
        let edges = if is_even {
            format!("±{:.2} pts", 100.0 * below)
        } else {
            format!(
                "−{} / +{} pts",
                trimmed(100.0 * below.min(target), 2),
                trimmed(100.0 * above.min(1.0 - target), 2)
            )
        };
        // An edge at 0% or 100% is never reached, and so has no stop.
        let range = |share: f64, names: [&str; 3]| {
            let [low, high] = [target - share * below, target + share * above];
            match (target - below > TOUCH, target + above < 1.0 - TOUCH) {
                (true, true) => between(low, high),
                (false, true) => format!("{} {}", names[0], weight(high)),
                (true, false) => format!("{} {}", names[1], weight(low)),
                (false, false) => names[2].into(),
            }
        };
        let cells = [
            answer.assets[asset].clone(),
            weight(target),
            edges,
            range(1.0, ["up to", "at least", "any"]),
        ];
        table.push(
            cells
                .into_iter()
                .chain(stops_short.then(|| range(share, ["sell to", "buy to", "none"]))),
        );
    }
    (answer.assets.len() > 2 && answer.sole_asset().is_none()).then_some(table)
}
