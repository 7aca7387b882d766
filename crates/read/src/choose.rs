//! Applies the `assets` and `exclude` options, and adds cash.

use driftband_base::options::names::{ASSETS, CASH as CASH_OPTION, EXCLUDE, OptionName};

use super::options::ReadOptions;
use super::phrase::some_of;
use crate::{Error, Result};

/// The name of the asset that the `cash` option adds.
pub const CASH: &str = "cash";

/// What cash grows by in one period.
pub(super) fn cash_relative(yearly_rate: f64, periods_per_year: f64) -> f64 {
    (1.0 + yearly_rate).powf(1.0 / periods_per_year)
}

/// The positions in `names` of the chosen assets, in the order asked for. An asset that has a
/// file to itself also answers to its entry in `aliases`, the name of that file.
pub(super) fn choose(
    names: &[&str],
    aliases: &[Option<&str>],
    options: &ReadOptions,
) -> Result<Vec<usize>> {
    let lower: Vec<String> = names.iter().map(|name| name.to_lowercase()).collect();
    let find = |option: OptionName, wanted: &str| {
        let key = wanted.trim().to_lowercase();
        let is_key = |alias: &Option<&str>| alias.is_some_and(|a| a.to_lowercase() == key);
        (names.iter().position(|name| *name == wanted.trim()))
            .or_else(|| lower.iter().position(|name| *name == key))
            .or_else(|| aliases.iter().position(is_key))
            .ok_or_else(|| unknown(option, wanted, names, &lower))
    };

    let mut wanted = options.assets.as_slice();
    if let [others @ .., last] = wanted
        && options.cash.is_some()
        && !others.is_empty()
        && last.trim().eq_ignore_ascii_case(CASH)
    {
        wanted = others;
    }
    let mut chosen = Vec::new();
    for name in wanted {
        let asset = find(ASSETS, name)?;
        if chosen.contains(&asset) {
            let name = names[asset];
            return Err(Error::Usage(format!("{ASSETS} names {name} twice")));
        }
        chosen.push(asset);
    }
    if wanted.is_empty() {
        chosen.extend(0..names.len());
    }
    for name in &options.exclude {
        let asset = find(EXCLUDE, name)?;
        chosen.retain(|&other| other != asset);
    }
    if chosen.is_empty() {
        return Err(Error::Usage(format!("{EXCLUDE} leaves no assets")));
    }
    if options.cash.is_some() && chosen.iter().any(|&asset| lower[asset] == CASH) {
        return Err(Error::Usage(format!(
            "the input already has an asset named cash; drop {CASH_OPTION}, or add {EXCLUDE} cash"
        )));
    }
    Ok(chosen)
}

fn unknown(option: OptionName, wanted: &str, names: &[&str], lower: &[String]) -> Error {
    let key = wanted.trim().to_lowercase();
    let likeness = |name: &String| {
        strsim::jaro_winkler(name, &key).max(strsim::normalized_damerau_levenshtein(name, &key))
    };
    let scored = lower.iter().map(likeness).zip(names);
    let nearest = scored.max_by(|a, b| a.0.total_cmp(&b.0));
    let hint = match nearest {
        _ if key == CASH => format!(" ({CASH_OPTION} RATE adds cash, always as the last asset)"),
        Some((likeness, name)) if likeness > 0.65 => format!(" (did you mean {name}?)"),
        _ => String::new(),
    };
    Error::Usage(format!(
        "{option}: there is no asset named `{wanted}`{hint}; the input has {}",
        some_of(names)
    ))
}
