//! Decides whether a table holds prices, relatives, returns or percent.

use rayon::prelude::*;

use super::profile::{Look, Profile, SHORT, median};
use super::{Draft, Log, Table};
use crate::Result;
use crate::cadence::Cadence;
use crate::cell::words::Field;
use crate::options::{ReadOptions, Values};

/// What the table's numbers are, and for each draft whether it looks like prices though they are not.
pub(super) fn detect(
    table: &Table,
    drafts: &[Draft],
    options: &ReadOptions,
    log: &mut Log,
) -> Result<(Values, Vec<bool>)> {
    let settled = |values| Ok((values, vec![false; drafts.len()]));
    let all = |test: fn(&Draft) -> bool| drafts.iter().all(test);
    match options.values {
        Some(Values::Returns) if all(|draft| draft.numbers.percent) => {
            return settled(Values::Percent);
        }
        Some(values) => return settled(values),
        None if all(|draft| {
            draft.numbers.currency
                || (!draft.numbers.percent
                    && draft.pick.field.is_some_and(|field| field <= Field::Price))
        }) =>
        {
            return settled(Values::Prices);
        }
        None => {}
    }

    let calendar = drafts
        .iter()
        .map(|draft| &draft.calendar)
        .max_by_key(|calendar| calendar.times.len());
    let cadence = calendar
        .filter(|calendar| calendar.is_dated)
        .map(|calendar| {
            let mut times = calendar.times.to_vec();
            times.dedup();
            Cadence::of(&times)
        });
    let profiles: Vec<Profile> = drafts
        .par_iter()
        .map(|draft| Profile::of(&draft.numbers.values))
        .collect();
    let looks: Vec<Look> = profiles
        .iter()
        .map(|profile| profile.look(cadence))
        .collect();
    let count = |look: Look| {
        looks
            .iter()
            .zip(&profiles)
            .filter(|(other, profile)| **other == look && profile.count > 0)
            .count()
    };
    // Interest rates have memory too, and come with returns, so small steady columns count for little.
    let clear_prices = looks
        .iter()
        .zip(&profiles)
        .filter(|(look, profile)| **look == Look::Prices && profile.median > 8.0)
        .count();
    let (prices, relatives, signed) = (
        count(Look::Prices),
        count(Look::Relatives),
        count(Look::Signed),
    );
    let ambiguous = |cause: &str, choices: &str| {
        Err(table
            .grid
            .error(format!("{cause}; say which with {choices}")))
    };

    let with_signs = drafts.iter().filter(|draft| draft.numbers.percent).count();
    let named_returns = all(|draft| draft.pick.field == Some(Field::Return));
    let values = if 2 * with_signs > drafts.len() {
        if profiles
            .iter()
            .all(|profile| profile.count >= SHORT && profile.memory > 0.8)
        {
            return ambiguous(
                "the percentages drift as yields or cumulative returns do, and may not be returns per period",
                "--values percent if they are, or else use prices",
            );
        }
        Values::Percent
    } else if (signed > clear_prices && 2 * signed >= prices)
        || (named_returns && relatives == 0 && clear_prices == 0 && count(Look::NearOne) == 0)
    {
        let signed = profiles
            .iter()
            .zip(&looks)
            .filter(|(_, look)| signed == 0 || **look == Look::Signed);
        let says_percent = |draft: &Draft| {
            let heading = table.headings[draft.pick.column].text.to_lowercase();
            heading.ends_with(['%']) || heading.contains("(%)") || heading.contains("percent")
        };
        match scale(&signed.map(|entry| entry.0).collect::<Vec<_>>(), cadence) {
            Some(values) => values,
            None if drafts.iter().all(says_percent) => Values::Percent,
            None => {
                return ambiguous(
                    "the numbers are returns, but could be fractions (0.01 for 1%) or percent (1 for 1%)",
                    "--values returns or --values percent",
                );
            }
        }
    } else if relatives > prices {
        Values::Relatives
    } else if prices == 0 && count(Look::NearOne) > 0 {
        return ambiguous(
            "the numbers are near 1, and could be prices or price relatives",
            "--values prices or --values relatives",
        );
    } else if prices == 0 && count(Look::Erratic) > 0 {
        return ambiguous(
            "the numbers jump about too much for prices, but have no losses as returns would",
            "--values prices, relatives, returns or percent",
        );
    } else {
        if relatives > 0 && relatives == prices {
            log.warnings.push("some columns look like price relatives, but all were read as prices; --values overrides this".into());
        }
        Values::Prices
    };
    let misfit = |((look, profile), draft): ((&Look, &Profile), &Draft)| match values {
        Values::Prices => false,
        Values::Relatives => {
            *look == Look::Prices && (profile.count >= SHORT || profile.median > 2.0)
        }
        Values::Returns => {
            matches!(
                look,
                Look::Prices | Look::Pegged | Look::Relatives | Look::NearOne
            ) && profile.median > 0.5
        }
        Values::Percent => {
            *look == Look::Prices
                && profile.median > 8.0
                && !draft.numbers.percent
                && (profile.count >= SHORT || profile.median > 50.0)
        }
    };
    Ok((
        values,
        looks
            .iter()
            .zip(&profiles)
            .zip(drafts)
            .map(misfit)
            .collect(),
    ))
}

/// Whether returns are fractions or percent, by what is plausible for one period.
fn scale(profiles: &[&Profile], cadence: Option<Cadence>) -> Option<Values> {
    // The upper median, since a cash-like column is no guide.
    let size = -median(profiles.iter().map(|profile| -profile.size));
    let is_short = profiles.iter().all(|profile| profile.count < SHORT);
    let is_long = profiles.iter().any(|profile| profile.count > 1200);
    // The usual move as a fraction is below the first figure, and in percent above the second.
    let (fraction, percent) = match cadence {
        Some(Cadence::Intraday) => (0.008, 0.03),
        Some(Cadence::Daily) => (0.06, 0.12),
        None if is_long => (0.06, 0.12),
        Some(Cadence::Weekly) => (0.12, 0.25),
        Some(Cadence::Monthly | Cadence::Irregular) | None => {
            (if is_short { 0.25 } else { 0.17 }, 0.6)
        }
        Some(Cadence::Quarterly | Cadence::Yearly) => (0.7, 2.5),
    };
    // No fraction is below -1. But one such value among tiny ones is a fault, not a change of scale.
    let impossible = profiles.iter().any(|profile| profile.lowest < -1.0);
    match size {
        _ if impossible && size > fraction / 2.0 => Some(Values::Percent),
        _ if size <= fraction => Some(Values::Returns),
        _ if size >= percent => Some(Values::Percent),
        _ => None,
    }
}
