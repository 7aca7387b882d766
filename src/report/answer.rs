//! An answer in words: the rule, then what it is worth, then what was assumed.

use super::format::{
    basis_points, bold, count, fee, frequency, growth, listed, plain, points, trimmed, weight,
    weight_range,
};
use super::table::Table;
use crate::market::Means;
use crate::policy::CostModel;
use crate::problem::{BASIS_POINT, name_of};
use crate::search::{Alternative, Answer, Assumptions};

pub(crate) fn text(answer: &Answer) -> String {
    let mut text = format!("{}\n\n", bold(&plain(&rule(answer))));
    if let Some(limits) = limits(answer) {
        text += &format!("{limits}\n");
    }
    text += &format!("{}\n", comparison(answer));
    for line in findings(answer).into_iter().chain(notes(answer)) {
        text += &format!("{}\n", plain(&line));
    }
    text + &super::states::text(answer)
}

/// The weights between which an asset is left alone.
fn range(answer: &Answer, asset: usize, band: f64) -> String {
    weight_range(answer.target[asset], band)
}

/// What to hold and when to trade.
pub(crate) fn rule(answer: &Answer) -> String {
    if let Some(asset) = answer.sole_asset() {
        return format!("Hold {asset} alone: 100% in one asset, with nothing to rebalance.");
    }
    let held = answer
        .target
        .iter()
        .zip(&answer.assets)
        .filter(|(share, _)| **share > 0.0);
    let holdings = listed(
        &held
            .map(|(&share, name)| format!("{} {name}", weight(share)))
            .collect::<Vec<_>>(),
    );
    let band = answer.policy().narrowest_band();
    let when = match answer.assets.len() {
        _ if answer.band.iter().all(|&band| band == 0.0) => {
            return format!("Hold {holdings}. Rebalance to that every period.");
        }
        2 if band == 0.0 => return format!("Hold {holdings}. Rebalance to that every period."),
        2 if band >= answer.target[0].max(answer.target[1]) => {
            return format!("Buy {holdings}, and never rebalance.");
        }
        2 => format!("{} leaves {}", answer.assets[0], range(answer, 0, band)),
        _ => "any asset leaves its range".to_owned(),
    };
    match answer.rebalance_to {
        0.0 => format!("Hold {holdings}. Rebalance to that when {when}."),
        1.0 => format!("Hold {holdings}. When {when}, trade just back to the edge."),
        share if answer.assets.len() == 2 => {
            format!(
                "Hold {holdings}. When {when}, trade back to the nearer end of {}.",
                range(answer, 0, share * band)
            )
        }
        share => format!(
            "Hold {holdings}. When {when}, trade toward the target until it is within {} of its band.",
            weight(share)
        ),
    }
}

/// Each asset's range, when there are more than two.
pub(crate) fn limits(answer: &Answer) -> Option<Table> {
    let mut table = Table::new(&["", "target", "band", "range"]);
    for (asset, name) in answer
        .assets
        .iter()
        .enumerate()
        .filter(|(asset, _)| answer.target[*asset] > 0.0)
    {
        let band = answer.band[asset];
        table.push([
            name.clone(),
            weight(answer.target[asset]),
            format!("±{:.2} pts", 100.0 * band),
            range(answer, asset, band),
        ]);
    }
    (answer.assets.len() > 2 && answer.sole_asset().is_none()).then_some(table)
}

/// The answer's own policy, then its alternatives.
pub(crate) fn compared(answer: &Answer) -> Vec<Alternative> {
    let year = answer.periods_per_year;
    let own = Alternative {
        name: match answer.sole_asset() {
            Some(asset) => format!("{asset} alone"),
            None if answer.assets.len() == 2 => "this band".into(),
            None => "these bands".into(),
        },
        band: Some(answer.band.clone()),
        usual: false,
        shortfall_per_year: answer.shortfall_per_year,
        orders_per_year: Some(answer.orders_per_period * year),
        order_fees_per_year: Some(answer.order_fees_per_period * year),
        tax_per_year: Some(answer.tax_per_period * year),
        growth_per_year: answer.growth_per_year,
        error_per_year: answer.error_per_period * year,
        difference_error_per_year: None,
        trades_per_year: Some(answer.trades_per_period * year),
        cost_per_year: Some(answer.cost_per_period * year),
        typical_drift: Some(answer.typical_drift),
    };
    std::iter::once(own)
        .chain(answer.alternatives.iter().cloned())
        .collect()
}

pub(crate) fn comparison(answer: &Answer) -> Table {
    let mut table = Table::new(&["", "growth/yr", "trades/yr", "cost/yr", "typical drift"]);
    table.highlighted = Some(0);
    for (at, row) in compared(answer).into_iter().enumerate() {
        // A band that we chose for an alternative is worth knowing; one in its name is known.
        let name = match row.band.as_deref() {
            Some(&[band, _]) if at > 0 && !row.name.starts_with(|c: char| c.is_ascii_digit()) => {
                format!("{} (±{})", row.name, trimmed(100.0 * band, 2))
            }
            _ => row.name,
        };
        let habits = [
            row.trades_per_year.map(frequency),
            row.cost_per_year.map(basis_points),
            row.typical_drift.map(points),
        ];
        table.push(
            [name, growth(row.growth_per_year)]
                .into_iter()
                .chain(habits.map(Option::unwrap_or_default)),
        );
    }
    table
}

/// What the table does not show: final wealth, and how much the band matters.
pub(super) fn findings(answer: &Answer) -> Vec<String> {
    let mut lines = super::horizon::notes(answer);
    if let Some(range) = answer.nearly_as_good {
        let [narrowest, widest] = range.map(|band| trimmed(100.0 * band, 2));
        lines.push(if narrowest == widest {
            "No neighbouring band is within 1 bp a year of the best.".into()
        } else {
            format!(
                "Any band from {narrowest} to {widest} points is within 1 bp a year of the best."
            )
        });
    }
    lines
}

/// What the figures rest on, and how exact they are.
pub(super) fn notes(answer: &Answer) -> Vec<String> {
    let mut lines = vec![assumed(&answer.assumptions)];
    let error = |per_period: f64| match per_period * answer.periods_per_year / BASIS_POINT {
        error if error < 0.01 => "under 0.01 bp a year".to_owned(),
        error => format!("{error:.2} bp a year"),
    };
    let device = answer.adapter.as_ref().map_or("the CPU".into(), |adapter| {
        format!("{adapter}, checked on the CPU")
    });
    let scored = if answer.candidates > 1 {
        format!("{} candidates scored", count(answer.candidates))
    } else {
        "Scored".into()
    };
    let own_error = error(answer.error_per_period);
    lines.push(match answer.simulation {
        Some(run) => format!(
            "{scored} by simulation on {device}; standard error {own_error}, from {} {}periods with seed {}.",
            count(run.periods),
            if answer.candidates > 1 { "fresh " } else { "" },
            run.seed
        ),
        None => format!("{scored} by {} on {device}; numerical error {own_error}.", name_of(&answer.method)),
    });
    let differences = answer
        .alternatives
        .iter()
        .filter_map(|row| row.difference_error_per_year);
    if let Some(largest) = differences.reduce(f64::max) {
        lines.push(format!(
            "Differences from the first row are simulated; the largest standard error is {}.",
            error(largest / answer.periods_per_year)
        ));
    }
    if let Some(surface) = answer.surface_error_per_period {
        lines.push(format!(
            "Largest error in a sample of the surface: {}.",
            error(surface)
        ));
    }
    lines
}

/// `cost 10 bp`, with a fee for each asset if they differ.
pub(crate) fn costs(rates: &[f64], model: CostModel) -> String {
    let mut fees: Vec<String> = rates.iter().map(|&rate| fee(rate)).collect();
    if fees.iter().all(|fee| *fee == fees[0]) {
        fees.truncate(1);
    }
    let linear = if model == CostModel::Linear {
        "linear "
    } else {
        ""
    };
    format!("{linear}cost {}", fees.join(", "))
}

/// The data, the cost and the model, in one line.
pub(crate) fn assumed(assumptions: &Assumptions) -> String {
    conditions(assumptions, Some(" (growth is certainty-equivalent)"))
}

/// The same, with `remark` after a risk aversion other than 1. `None` leaves risk aversion out.
pub(super) fn conditions(assumptions: &Assumptions, remark: Option<&str>) -> String {
    let mut parts = vec![
        assumptions.data.clone(),
        costs(&assumptions.cost, assumptions.cost_model),
    ];
    parts.extend(remark.map(|remark| match assumptions.risk_aversion {
        1.0 => "risk aversion 1".into(),
        other => format!("risk aversion {}{remark}", trimmed(other, 6)),
    }));
    parts.extend(assumptions.means.map(|means| match means {
        Means::Shrunk => "means shrunk toward each other".into(),
        Means::Implied => "means implied by the target".into(),
        Means::Sample => "sample means".into(),
        Means::Equal => "equal means".into(),
        Means::Given => "your expected returns".into(),
    }));
    parts.extend(assumptions.independent.then(|| "assets independent".into()));
    format!("{}.", parts.join("; "))
}
