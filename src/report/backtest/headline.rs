//! How the band did against the best of the others, and whether that may be luck.

use driftband_backtest::{Backtest, Performance, RunKind, Strategy};
use driftband_read::counted;

use super::wording::{best_rival, in_basis_points, label, lead, only_if, range, run_noun};
use crate::report::format::{basis_points, growth, listed, trimmed};

fn scope(result: &Backtest) -> String {
    let years = trimmed(result.periods as f64 / result.periods_per_year, 1);
    let unit = if years == "1" { "year" } else { "years" };
    match (result.runs.len(), result.kind) {
        (1, RunKind::Pairs) => {
            format!("On {}, over {years} {unit}", listed(&result.runs[0].assets))
        }
        (1, _) if result.refit.is_some() => format!("Over {years} {unit} out of sample"),
        (1, _) => format!("Over {years} {unit}"),
        (runs, _) => format!("On average over {}", counted(runs, run_noun(result))),
    }
}

/// A strategy's shortfall or growth, whichever the strategies are ranked by.
fn outcome(result: &Backtest, row: &Performance) -> String {
    if result.target.is_some() {
        let shortfall = basis_points(row.shortfall_per_year);
        return format!("had a shortfall of {shortfall} a year");
    }
    let error = (row.error_per_year).map(|error| format!(" ± {}", growth(error)));
    format!(
        "grew {}{} a year in logarithms ({} compounded){}",
        growth(row.growth_per_year),
        error.unwrap_or_default(),
        growth(row.compound_return_per_year),
        only_if(result.account.tax > 0.0, " before tax")
    )
}

/// The finding, and then the figures behind it.
pub(crate) fn headline(result: &Backtest) -> [String; 2] {
    let scope = scope(result);
    let (ours, rival) = (result.strategy(Strategy::Band), best_rival(result));
    let (Some(ours), Some(rival), Some(lead)) = (ours, rival, rival.and_then(lead)) else {
        let row = ours.or(rival).unwrap_or(&result.strategies[0]);
        let name = ours.map_or(label(row.strategy), |_| "the band".into());
        let finding = format!("{scope}, {name} {}.", outcome(result, row));
        return [finding, String::new()];
    };
    let (name, is_sampled) = (rival.strategy, result.kind == RunKind::Paths);
    let evidence = if is_sampled { "sample" } else { "history" };
    let finding = match (lead.is_clear(), lead.per_year > 0.0) {
        (false, _) => format!(
            "This {evidence} cannot tell the rules apart: the gap between the band and the best alternative, {name}, may be luck."
        ),
        (true, true) => {
            format!("The band beat the best alternative, {name}, by more than luck explains.")
        }
        (true, false) => {
            format!("The best alternative, {name}, beat the band by more than luck explains.")
        }
    };
    let theirs = match result.target {
        Some(_) => basis_points(rival.shortfall_per_year),
        None => growth(rival.growth_per_year),
    };
    let figures = format!(
        "{scope}, the band {}, and {name} {theirs}. The band's lead is {} bp a year, with a 95% range from {}.",
        outcome(result, ours),
        in_basis_points(lead.per_year),
        range(lead)
    );
    [finding, figures]
}
