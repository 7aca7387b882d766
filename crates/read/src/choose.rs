//! `--assets` and `--exclude`, and the cash that `--cash` adds.

use super::options::ReadOptions;
use super::phrase::some_of;
use crate::{Error, Result};

/// The name of the asset that `--cash` adds.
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
    let find = |option: &str, wanted: &str| {
        let key = wanted.trim().to_lowercase();
        let by_alias = || {
            aliases
                .iter()
                .position(|alias| alias.is_some_and(|a| a.to_lowercase() == key))
        };
        (names.iter().position(|name| *name == wanted.trim()))
            .or_else(|| lower.iter().position(|name| *name == key))
            .or_else(by_alias)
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
        let asset = find("--assets", name)?;
        if chosen.contains(&asset) {
            return Err(Error::Usage(format!(
                "--assets names {} twice",
                names[asset]
            )));
        }
        chosen.push(asset);
    }
    if wanted.is_empty() {
        chosen.extend(0..names.len());
    }
    for name in &options.exclude {
        let asset = find("--exclude", name)?;
        chosen.retain(|&other| other != asset);
    }
    if chosen.is_empty() {
        return Err(Error::Usage("--exclude leaves no assets".into()));
    }
    if options.cash.is_some() && chosen.iter().any(|&asset| lower[asset] == CASH) {
        return Err(Error::Usage(
            "the input already has an asset named cash; drop --cash, or add --exclude cash".into(),
        ));
    }
    Ok(chosen)
}

fn unknown(option: &str, wanted: &str, names: &[&str], lower: &[String]) -> Error {
    let key = wanted.trim().to_lowercase();
    let likeness = |name: &String| {
        strsim::jaro_winkler(name, &key).max(strsim::normalized_damerau_levenshtein(name, &key))
    };
    let nearest = lower
        .iter()
        .map(likeness)
        .zip(names)
        .max_by(|a, b| a.0.total_cmp(&b.0));
    let hint = match nearest {
        _ if key == CASH => " (--cash RATE adds cash, always as the last asset)".into(),
        Some((likeness, name)) if likeness > 0.65 => format!(" (did you mean {name}?)"),
        _ => String::new(),
    };
    Error::Usage(format!(
        "{option}: there is no asset named `{wanted}`{hint}; the input has {}",
        some_of(names)
    ))
}
