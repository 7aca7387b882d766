//! Which strategies are shown, by what they are ranked, and how their figures are written.

use driftband_backtest::{Backtest, Lead, Performance, RunKind, Strategy};

use crate::report::format::count;

/// An optional part of a sentence.
pub(crate) fn only_if(applies: bool, words: &str) -> &str {
    if applies { words } else { "" }
}

/// Wealth from 1, to about four figures.
pub(crate) fn multiple(wealth: f64) -> String {
    match wealth {
        0.01..10.0 => format!("{wealth:.3}"),
        10.0..1e6 => format!("{wealth:.2}"),
        _ => format!("{wealth:.2e}"),
    }
}

pub(crate) fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

/// Money, in whole units if the account is large enough for that.
pub(crate) fn amount(result: &Backtest, money: f64) -> String {
    let size = match money.abs() {
        size if size >= 1e15 => format!("{size:.2e}"),
        size if result.account.value.is_some_and(|value| value >= 1000.0) => {
            count(size.round() as usize)
        }
        size => format!("{size:.3}"),
    };
    let is_negative = money < 0.0 && size.contains(|digit| ('1'..='9').contains(&digit));
    format!("{}{size}", if is_negative { "-" } else { "" })
}

/// `pair` or `path`.
pub(super) fn run_noun(result: &Backtest) -> &'static str {
    match result.kind {
        RunKind::Paths => "path",
        _ => "pair",
    }
}

/// A strategy's name, with a caution if it needs one.
pub(crate) fn label(strategy: Strategy) -> String {
    strategy.to_string() + only_if(strategy.is_hindsight(), " (hindsight)")
}

/// With a target, a strategy that holds other weights is shown only if it was asked for by name.
pub(super) fn is_shown(result: &Backtest, strategy: Strategy) -> bool {
    result.target.is_none() || result.are_named || strategy.holds_the_target()
}

/// The strategies to show: with a target the least shortfall first, and else in the order asked for.
pub(crate) fn shown(result: &Backtest) -> Vec<&Performance> {
    let rows = result.strategies.iter();
    let mut rows: Vec<_> = rows.filter(|row| is_shown(result, row.strategy)).collect();
    if result.target.is_some() {
        rows.sort_by(|a, b| a.shortfall_per_year.total_cmp(&b.shortfall_per_year));
    }
    rows
}

/// The best of the other strategies that anyone could have followed.
pub(crate) fn best_rival(result: &Backtest) -> Option<&Performance> {
    let loss = |row: &Performance| match result.target {
        Some(_) => row.shortfall_per_year,
        None => -row.growth_per_year,
    };
    let rivals = shown(result)
        .into_iter()
        .filter(|row| row.strategy != Strategy::Band && !row.strategy.is_hindsight());
    rivals.min_by(|a, b| loss(a).total_cmp(&loss(b)))
}

/// The band's lead over a strategy, in what they are ranked by.
pub(super) fn lead(row: &Performance) -> Option<Lead> {
    row.shortfall_lead.or(row.growth_lead)
}

/// A small rate as a number of basis points, with no sign on a zero.
pub(super) fn in_basis_points(rate: f64) -> String {
    format!("{:.1}", (1e5 * rate).round() / 10.0 + 0.0)
}

/// `-0.5 to 3.0`, in basis points.
pub(super) fn range(lead: Lead) -> String {
    [lead.low, lead.high].map(in_basis_points).join(" to ")
}
