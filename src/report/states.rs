//! The achievable portfolios: in words, and as CSV with their matrices.

use std::path::Path;

use driftband_base::files::csv;

use super::format::{count, trimmed};
use super::table::Table;
use crate::{Achievable, Answer, Error, Result};

/// A longer list shows only its likeliest portfolios.
const MOST_SHOWN: usize = 100;

/// Whether the set is finite, its lattice, and its portfolios. Empty unless they were asked for.
pub(crate) fn text(answer: &Answer) -> String {
    let Some(set) = &answer.achievable else {
        return String::new();
    };
    let mut text = format!("\n{}\n", set.explanation);
    if let Some(step) = set.lattice_step {
        text += &format!("The lattice step is {}.\n", trimmed(step, 9));
    }
    if let Some(step) = set.approximating_step {
        text += &format!(
            "This list is an approximation: {} portfolios on a lattice of step {}.\n",
            count(set.portfolios.len()),
            trimmed(step, 9)
        );
    }
    if set.portfolios.is_empty() {
        return text;
    }
    let mut shown: Vec<_> = set.portfolios.iter().enumerate().collect();
    shown.sort_by(|a, b| b.1.probability.total_cmp(&a.1.probability));
    shown.truncate(MOST_SHOWN);
    shown.sort_by_key(|&(state, _)| state);
    let names = answer.assets.iter().map(String::as_str);
    let header: Vec<&str> = ["state"]
        .into_iter()
        .chain(names)
        .chain(["probability"])
        .collect();
    let mut table = Table::new(&header);
    table.highlighted = shown.iter().position(|(_, portfolio)| portfolio.is_target);
    for (state, portfolio) in shown {
        let name = format!(
            "{state}{}",
            if portfolio.is_target { " (target)" } else { "" }
        );
        let shares = portfolio.weights.iter().chain([&portfolio.probability]);
        table.push(
            [name]
                .into_iter()
                .chain(shares.map(|share| format!("{:.4}%", 100.0 * share))),
        );
    }
    text += &format!("\n{table}");
    if set.portfolios.len() > MOST_SHOWN {
        text += &format!(
            "These are the likeliest {MOST_SHOWN} of {}; --out or --json gives them all.\n",
            count(set.portfolios.len())
        );
    }
    text
}

/// The set, if it has a list to write.
pub(crate) fn listed(answer: &Answer) -> Result<&Achievable> {
    match &answer.achievable {
        Some(set) if !set.portfolios.is_empty() => Ok(set),
        set => Err(Error::Data(format!(
            "there is no list of portfolios to write. {}",
            set.as_ref().map_or("Add --states.", |set| &set.explanation)
        ))),
    }
}

/// One row for each portfolio.
pub(crate) fn portfolios(path: &Path, answer: &Answer) -> Result<()> {
    let set = listed(answer)?;
    let weights = answer.assets.iter().map(|name| format!("weight_{name}"));
    let last = ["probability", "is_target", "approximate"].map(String::from);
    let header: Vec<String> = ["state".into()]
        .into_iter()
        .chain(weights)
        .chain(last)
        .collect();
    let rows = set.portfolios.iter().enumerate().map(|(state, portfolio)| {
        let shares = portfolio.weights.iter().chain([&portfolio.probability]);
        let flags = [portfolio.is_target, set.approximating_step.is_some()];
        (std::iter::once(state.to_string()))
            .chain(shares.map(f64::to_string))
            .chain(flags.map(|flag| flag.to_string()))
    });
    csv::write(path, &header, rows)
}

/// One row for each entry of `P` and `Q` that is not zero.
pub(crate) fn matrices(path: &Path, answer: &Answer) -> Result<()> {
    let rows = listed(answer)?.transitions.iter().map(|entry| {
        let places = [entry.from, entry.to].map(|state| state.to_string());
        let values = [entry.p, entry.q, entry.q_utility].map(|value| value.to_string());
        places.into_iter().chain(values)
    });
    csv::write(path, &["from", "to", "p", "q", "q_utility"], rows)
}
