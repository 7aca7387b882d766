//! A backtest in words and as CSV: how the band did, then every strategy, then each fit.

use std::path::Path;

use super::answer::conditions;
use super::csv;
use super::format::{
    basis_points, bold, count, frequency, growth, listed, plain, points, trimmed, weight,
};
use super::table::Table;
use crate::Result;
use crate::backtest::{Backtest, Fit, Performance, RunKind, Strategy};
use driftband_read::{counted, format_date};

/// A longer list of fits is shown by its two ends.
const MOST_FITS: usize = 12;
/// More weights than this do not fit in a cell.
const MOST_WEIGHTS: usize = 6;

pub(crate) fn text(result: &Backtest) -> String {
    let mut text = format!(
        "{}\n\n{}\n",
        bold(&plain(&headline(result))),
        comparison(result)
    );
    if let Some(fits) = fits(result) {
        text += &format!("{fits}\n");
    }
    for line in notes(result) {
        text += &format!("{}\n", plain(&line));
    }
    text
}

/// Wealth from 1, to about four figures.
pub(super) fn multiple(wealth: f64) -> String {
    match wealth {
        0.01..10.0 => format!("{wealth:.3}"),
        10.0..1e6 => format!("{wealth:.2}"),
        _ => format!("{wealth:.2e}"),
    }
}

pub(super) fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

/// `pair` or `path`.
fn run_noun(result: &Backtest) -> &'static str {
    if result.kind == RunKind::Paths {
        "path"
    } else {
        "pair"
    }
}

/// How the band did, and how the best of the others did.
pub(crate) fn headline(result: &Backtest) -> String {
    let years = trimmed(result.periods as f64 / result.periods_per_year, 1);
    let unit = if years == "1" { "year" } else { "years" };
    let scope = match (result.runs.len(), result.kind) {
        (1, RunKind::Pairs) => {
            format!("On {}, over {years} {unit}", listed(&result.runs[0].assets))
        }
        (1, _) if result.refit.is_some() => format!("Over {years} {unit} out of sample"),
        (1, _) => format!("Over {years} {unit}"),
        (runs, _) => format!("On average over {}", counted(runs, run_noun(result))),
    };
    let rivals = result
        .strategies
        .iter()
        .filter(|row| row.strategy != Strategy::Band && !row.strategy.is_hindsight());
    let rival = rivals
        .rev()
        .max_by(|a, b| a.growth_per_year.total_cmp(&b.growth_per_year));
    let grew = |row: &Performance| {
        let error = row
            .error_per_year
            .map(|error| format!(" ± {}", growth(error)));
        format!(
            "grew {}{} a year",
            growth(row.growth_per_year),
            error.unwrap_or_default()
        )
    };
    match (result.strategy(Strategy::Band), rival) {
        (Some(ours), Some(rival)) => {
            format!(
                "{scope}, the band {}. The best alternative, {}, {}.",
                grew(ours),
                rival.strategy,
                grew(rival)
            )
        }
        (Some(ours), None) => format!("{scope}, the band {}.", grew(ours)),
        (None, row) => {
            let best = row.unwrap_or(&result.strategies[0]);
            format!("{scope}, {} {}.", label(best.strategy), grew(best))
        }
    }
}

/// A strategy's name, with a caution if it needs one.
pub(crate) fn label(strategy: Strategy) -> String {
    if strategy.is_hindsight() {
        format!("{strategy} (hindsight)")
    } else {
        strategy.to_string()
    }
}

pub(crate) fn comparison(result: &Backtest) -> Table {
    type Column = (&'static str, fn(&Performance) -> Option<String>);
    let columns: [Column; 11] = [
        ("wealth", |row| Some(multiple(row.final_wealth))),
        ("growth/yr", |row| Some(growth(row.growth_per_year))),
        ("volatility", |row| Some(percent(row.volatility))),
        ("drawdown", |row| Some(percent(row.max_drawdown))),
        ("trades/yr", |row| Some(frequency(row.trades_per_year))),
        ("turnover/yr", |row| Some(percent(row.turnover_per_year))),
        ("cost/yr", |row| Some(basis_points(row.cost_per_year))),
        ("drift", |row| Some(points(row.typical_drift))),
        ("wins", |row| row.wins.map(count)),
        ("band ahead", |row| row.beaten_by_band.map(count)),
        ("± gap", |row| row.gap_error_per_year.map(growth)),
    ];
    let used = || {
        columns
            .iter()
            .filter(|(_, cell)| result.strategies.iter().any(|row| cell(row).is_some()))
    };
    let mut table = Table::new(
        &[""]
            .into_iter()
            .chain(used().map(|column| column.0))
            .collect::<Vec<_>>(),
    );
    table.highlighted = result
        .strategies
        .iter()
        .position(|row| row.strategy == Strategy::Band);
    for row in &result.strategies {
        table.push(
            [label(row.strategy)]
                .into_iter()
                .chain(used().map(|(_, cell)| cell(row).unwrap_or_default())),
        );
    }
    table
}

/// Shares in percent: each of them, or the range of a long list.
fn shares(values: &[f64]) -> String {
    let show = |share: f64| trimmed(100.0 * share, 1);
    if values.len() <= MOST_WEIGHTS {
        return values
            .iter()
            .map(|&share| show(share))
            .collect::<Vec<_>>()
            .join("/");
    }
    match crate::simd::range(values) {
        (least, most) if show(least) == show(most) => format!("{} each", show(most)),
        (least, most) => format!("{} to {}", show(least), show(most)),
    }
}

/// Each fit's policy, with what it predicted beside what followed.
pub(crate) fn fits(result: &Backtest) -> Option<Table> {
    let mut table = Table::new(&[
        "from",
        "target %",
        "band pts",
        "trades/yr",
        "predicted",
        "cost/yr",
        "predicted",
    ]);
    let cells = |fit: &Fit| {
        let narrowest = crate::simd::range(&fit.band).0;
        let band = if fit.band.len() == 2 || fit.band.iter().all(|&band| band == narrowest) {
            &[narrowest]
        } else {
            &fit.band[..]
        };
        [
            fit.date
                .clone()
                .unwrap_or_else(|| format!("period {}", count(fit.period))),
            shares(&fit.target),
            format!("±{}", shares(band)),
            frequency(fit.trades_per_year),
            fit.predicted_trades_per_year
                .map(frequency)
                .unwrap_or_default(),
            basis_points(fit.cost_per_year),
            fit.predicted_cost_per_year
                .map(basis_points)
                .unwrap_or_default(),
        ]
    };
    result.fits.iter().for_each(|fit| table.push(cells(fit)));
    if let hidden @ 2.. = result.fits.len().saturating_sub(MOST_FITS) {
        table.rows.splice(
            MOST_FITS / 2..MOST_FITS / 2 + hidden,
            [vec![format!("… {} more", count(hidden))]],
        );
    }
    if result
        .fits
        .iter()
        .all(|fit| fit.predicted_trades_per_year.is_none())
    {
        for row in table
            .rows
            .iter_mut()
            .chain([&mut table.header])
            .filter(|row| row.len() > 1)
        {
            row.remove(6);
            row.remove(4);
        }
    }
    (!result.fits.is_empty()).then_some(table)
}

/// The sentences that follow the tables.
pub(crate) fn notes(result: &Backtest) -> Vec<String> {
    let mut lines = Vec::new();
    let (has_band, noun) = (result.strategy(Strategy::Band).is_some(), run_noun(result));
    if result.runs.len() > 1 {
        let mut line = format!(
            "Figures are means. Wins: the {noun}s on which a strategy ended highest, ties included."
        );
        if has_band && result.strategies.len() > 1 {
            line += " Band ahead: those on which the band ended higher.";
        }
        lines.push(line);
    } else if result.kind != RunKind::Pairs && !result.fits.is_empty() {
        lines.push(format!("Weights are those of {}.", listed(&result.assets)));
    }
    if result
        .strategies
        .iter()
        .any(|row| row.gap_error_per_year.is_some())
    {
        lines.push("± marks a standard error; ± gap is that of a strategy's growth less the band's, on the same paths.".into());
    }
    if let Some(weights) = &result.best_crp_weights {
        let held = weights
            .iter()
            .zip(&result.runs[0].assets)
            .filter(|(share, _)| **share > 0.0);
        let held: Vec<String> = held
            .map(|(&share, name)| format!("{} {name}", weight(share)))
            .collect();
        lines.push(format!(
            "best-crp holds {}, which only hindsight could choose.",
            listed(&held)
        ));
    }
    lines.extend(
        result
            .left_out
            .iter()
            .map(|omission| format!("Left out {}: {}.", omission.strategy, omission.reason)),
    );
    let past = result.window.map_or("all so far".into(), |window| {
        format!("the last {}", count(window))
    });
    lines.push(match result.refit {
        Some(refit) => format!(
            "First fitted after {}, then every {} on {past}.",
            counted(result.train, "period"),
            count(refit)
        ),
        None if result.train > 0 => format!(
            "Trading starts after {}; --train 0 trades them too.",
            counted(result.train, "period")
        ),
        None if result.kind == RunKind::Paths && has_band => {
            "The band knows the true market; --train N makes it learn from the path.".into()
        }
        None => "Every period was traded.".into(),
    });
    let is_modelled = result.refit.is_some()
        || result
            .fits
            .iter()
            .any(|fit| fit.predicted_trades_per_year.is_some());
    lines.push(conditions(&result.assumptions, is_modelled.then_some("")));
    lines
}

/// The columns that say when, and a function that fills them for a point of a curve.
fn clock(result: &Backtest) -> (Vec<String>, impl Fn(usize) -> Vec<String>) {
    let columns = 1 + usize::from(result.dates.iter().any(Option::is_some));
    let cells = move |point: usize| {
        [
            (result.train + point).to_string(),
            result.dates[point].map(format_date).unwrap_or_default(),
        ][..columns]
            .to_vec()
    };
    (
        ["period", "date"].map(String::from)[..columns].to_vec(),
        cells,
    )
}

/// Each strategy's wealth, at the start and after every close.
pub(crate) fn write_wealth(path: &Path, result: &Backtest) -> Result<()> {
    let (mut header, when) = clock(result);
    header.extend(result.strategies.iter().map(|row| row.strategy.to_string()));
    let row = |point: usize| {
        when(point).into_iter().chain(
            result
                .strategies
                .iter()
                .map(move |row| row.wealth[point].to_string()),
        )
    };
    csv::write(path, &header, (0..=result.periods).map(row))
}

/// The band's trades, with each asset's weight before and after.
pub(crate) fn write_trades(path: &Path, result: &Backtest) -> Result<()> {
    let (mut header, when) = clock(result);
    header.extend(["turnover", "cost", "wealth"].map(String::from));
    for side in ["from", "to"] {
        header.extend(
            result.runs[0]
                .assets
                .iter()
                .map(|name| format!("{side}_{name}")),
        );
    }
    let rows = result.trades.iter().map(|trade| {
        let numbers = [&trade.turnover, &trade.cost, &trade.wealth]
            .into_iter()
            .chain(&trade.from)
            .chain(&trade.to);
        when(trade.period - result.train)
            .into_iter()
            .chain(numbers.map(f64::to_string))
    });
    csv::write(path, &header, rows)
}
