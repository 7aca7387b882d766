//! An answer beside its alternatives: the table, the verdict, and what else could be gained.

use std::path::Path;

use driftband_base::files::csv;
use driftband_model::policy::Interval;
use driftband_model::problem::BASIS_POINT;
use driftband_search::Comparison;

use super::format::{basis_points, count, frequency, growth, points, trimmed};
use super::table::Table;
use crate::{Alternative, Answer, Result};

/// A usual rule within this many basis points a year of ours is as good for any practical purpose.
const FINE: f64 = 0.5;
/// What amounts are shown on when the account's value is not known.
const ROUND_VALUE: f64 = 100_000.0;

/// The answer's own policy, then its alternatives.
pub(crate) fn compared(answer: &Answer) -> Vec<Alternative> {
    let year = answer.periods_per_year;
    let own = Alternative {
        name: match answer.sole_asset() {
            Some(asset) => format!("{asset} alone"),
            None if answer.is_real_account => "this rule".into(),
            None if answer.assets.len() == 2 => "this band".into(),
            None => "these bands".into(),
        },
        band: Some(answer.band.clone()),
        usual: false,
        shortfall_per_year: answer.shortfall_per_year,
        growth_per_year: answer.growth_per_year,
        error_per_year: answer.error_per_period * year,
        difference_error_per_year: None,
        trades_per_year: Some(answer.trades_per_period * year),
        orders_per_year: Some(answer.orders_per_period * year),
        cost_per_year: Some(answer.cost_per_period * year),
        order_fees_per_year: Some(answer.order_fees_per_period * year),
        tax_per_year: Some(answer.tax_per_period * year),
        typical_drift: Some(answer.typical_drift),
        kind: None,
    };
    std::iter::once(own)
        .chain(answer.alternatives.iter().cloned())
        .collect()
}

/// A shortfall's parts: costs, tax, order fees, and the rest, which is drift. `None` for a bound.
pub(crate) fn parts(row: &Alternative) -> Option<[(&'static str, f64); 4]> {
    let (cost, tax, order_fees) = (
        row.cost_per_year?,
        row.tax_per_year?,
        row.order_fees_per_year?,
    );
    Some([
        ("costs", cost - order_fees),
        ("tax", tax),
        ("order fees", order_fees),
        ("drift", row.shortfall_per_year - cost - tax),
    ])
}

/// Which of the parts an account has.
pub(crate) fn has_parts(answer: &Answer) -> [bool; 4] {
    [
        true,
        answer.account.tax > 0.0,
        answer.account.order_fee > 0.0,
        true,
    ]
}

/// The account's value, or a round one, as a heading shows it.
pub(crate) fn on_value(answer: &Answer) -> String {
    format!(
        "on {}",
        count(answer.account.value.unwrap_or(ROUND_VALUE).round() as usize)
    )
}

/// A yearly rate as money on that value.
pub(crate) fn in_money(answer: &Answer, rate: f64) -> String {
    let amount = (rate * answer.account.value.unwrap_or(ROUND_VALUE)).round();
    format!(
        "{}{}",
        if amount < 0.0 { "-" } else { "" },
        count(amount.abs() as usize)
    )
}

/// With a target, the level of growth only reflects the assumed means, so it is left out.
pub(crate) fn comparison(answer: &Answer) -> Table {
    let (has_parts, on_value) = (has_parts(answer), on_value(answer));
    let kept = |cells: [String; 4]| {
        cells
            .into_iter()
            .zip(has_parts)
            .filter(|cell| cell.1)
            .map(|cell| cell.0)
    };
    let mut table = Table::new(&[""]);
    table.highlighted = Some(0);
    table
        .header
        .extend((!answer.has_given_target).then(|| "model growth/yr".into()));
    table.header.extend(["shortfall/yr".into(), on_value]);
    table.header.extend(kept(
        ["costs", "tax", "order fees", "drift"].map(String::from),
    ));
    table.header.push(
        if answer.is_real_account {
            "orders/yr"
        } else {
            "trades/yr"
        }
        .into(),
    );
    table
        .header
        .extend((!answer.is_real_account).then(|| "off target".into()));
    for (at, row) in compared(answer).into_iter().enumerate() {
        if answer.has_given_target && row.cost_per_year.is_none() {
            continue;
        }
        // A band that we chose for an alternative is worth knowing; one in its name is known.
        let mut cells = vec![match row.band.as_deref() {
            Some(&[band, _]) if at > 0 && !row.usual => {
                format!("{} (±{})", row.name, trimmed(100.0 * band, 2))
            }
            _ => row.name.clone(),
        }];
        cells.extend((!answer.has_given_target).then(|| growth(row.growth_per_year)));
        if let Some(parts) = parts(&row) {
            cells.extend([
                basis_points(row.shortfall_per_year),
                in_money(answer, row.shortfall_per_year),
            ]);
            cells.extend(kept(parts.map(|part| basis_points(part.1))));
            cells.extend(
                if answer.is_real_account {
                    row.orders_per_year
                } else {
                    row.trades_per_year
                }
                .map(frequency),
            );
            cells.extend(
                row.typical_drift
                    .filter(|_| !answer.is_real_account)
                    .map(points),
            );
        }
        cells.resize(table.header.len(), String::new());
        table.push(cells);
    }
    table
}

/// That a usual rule is as good as the one that we found, if one is.
pub(crate) fn verdict(answer: &Answer) -> Option<String> {
    let gap = |row: &Alternative| row.shortfall_per_year - answer.shortfall_per_year;
    let usual = answer
        .alternatives
        .iter()
        .filter(|row| row.usual && answer.is_optimised);
    let best = usual
        .min_by(|a, b| gap(a).total_cmp(&gap(b)))
        .filter(|row| gap(row) <= FINE * BASIS_POINT)?;
    let rule = match best.kind {
        Some(Comparison::NeverSell) => "never selling".into(),
        Some(Comparison::NeverRebalance) => "never rebalancing".into(),
        Some(Comparison::Calendar(interval)) => format!("rebalancing {interval}"),
        Some(Comparison::FivePointBand) => format!("a {}", best.name),
        _ => format!("the {}", best.name),
    };
    Some(match gap(best) {
        gap if gap < 0.05 * BASIS_POINT => {
            format!("The usual rule is fine: {rule} does as well as ours.")
        }
        gap => format!(
            "The usual rule is fine: {rule} gives up only {} a year more than ours.",
            basis_points(gap)
        ),
    })
}

/// What a rule of another shape, another interval or never selling would change.
pub(crate) fn prospects(answer: &Answer) -> Vec<String> {
    let mut lines = Vec::new();
    if let Some(best) = answer
        .best_possible_shortfall_per_year
        .filter(|_| answer.sole_asset().is_none())
    {
        // A bound allows for its own error, and is rounded up.
        let best = best - answer.best_possible_error_per_year.unwrap_or(0.0);
        let most = ((answer.shortfall_per_year - best) / BASIS_POINT * 10.0 - 0.02)
            .ceil()
            .max(1.0)
            / 10.0;
        let other =
            if answer.has_given_target && answer.assumptions.means != Some(crate::Means::Implied) {
                ", at any target,"
            } else {
                ""
            };
        let checked = match answer.account.check_every {
            Interval::Periods(1) => "",
            _ => " that looks as often",
        };
        lines.push(format!(
            "No rule of any kind{checked}{other} can save more than {most:.1} bp a year on this."
        ));
    }
    let changes = answer.looking.iter().map(|other| {
        let when = match other.check_every {
            Interval::Periods(periods) => format!("every {periods} periods"),
            named => named.to_string(),
        };
        match other.shortfall_per_year - answer.shortfall_per_year {
            change if change.abs() < 0.05 * BASIS_POINT => {
                format!("Looking {when} would make no difference.")
            }
            change if change > 0.0 => {
                format!("Looking {when} would cost {} more.", basis_points(change))
            }
            change => format!("Looking {when} would save {}.", basis_points(-change)),
        }
    });
    lines.extend(Some(changes.collect::<Vec<_>>().join(" ")).filter(|line| !line.is_empty()));
    if let Some(sale) = answer.until_sale {
        let lead = sale.never_sell_shortfall_per_year - sale.shortfall_per_year;
        let outcome = match lead {
            _ if lead.abs() < 0.05 * BASIS_POINT => "never selling does as well",
            _ if lead.abs() <= 2.0 * sale.error_per_year => "the two are too close to call",
            ..0.0 => "never selling wins",
            _ => "this rule stays ahead",
        };
        lines.push(format!(
            "The table is for the long run. Over the {} years to sale this rule gives up {} a year and never selling {}: {outcome}.",
            trimmed(sale.years, 1),
            basis_points(sale.shortfall_per_year),
            basis_points(sale.never_sell_shortfall_per_year),
        ));
    }
    lines
}

/// The same rows as CSV.
pub(crate) fn write_csv(path: &Path, answer: &Answer) -> Result<()> {
    type Column = (&'static str, fn(&Alternative) -> Option<f64>);
    const COLUMNS: [Column; 9] = [
        ("growth_per_year", |row| Some(row.growth_per_year)),
        ("error_per_year", |row| Some(row.error_per_year)),
        ("trades_per_year", |row| row.trades_per_year),
        ("cost_per_year", |row| row.cost_per_year),
        ("typical_drift", |row| row.typical_drift),
        ("shortfall_per_year", |row| Some(row.shortfall_per_year)),
        ("orders_per_year", |row| row.orders_per_year),
        ("order_fees_per_year", |row| row.order_fees_per_year),
        ("tax_per_year", |row| row.tax_per_year),
    ];
    let header: Vec<&str> = std::iter::once("name")
        .chain(COLUMNS.map(|column| column.0))
        .collect();
    let rows = compared(answer).into_iter().map(|row| {
        let numbers = COLUMNS.map(|column| {
            column.1(&row)
                .map(|value| value.to_string())
                .unwrap_or_default()
        });
        std::iter::once(csv::text(&row.name).into_owned()).chain(numbers)
    });
    csv::write(path, &header, rows)
}
