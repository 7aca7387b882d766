//! Decides whether a table holds prices, relatives, returns or percent.

use driftband_base::options::names::VALUES;

use super::profile::{Appearance, Profile, SHORT, median};
use super::{Log, SeriesDraft, Table};
use crate::cadence::Cadence;
use crate::cell::words::Field;
use crate::options::{ReadOptions, Values};
use crate::series::Caution;
use crate::warnings::Concern;
use crate::{Result, parallel};

/// What the table's numbers are. Drafts that look like something else are marked.
pub(super) fn detect(
    table: &Table,
    drafts: &mut [SeriesDraft],
    options: &ReadOptions,
    log: &mut Log,
) -> Result<Values> {
    let all = |test: fn(&SeriesDraft) -> bool| drafts.iter().all(test);
    let is_priced = |draft: &SeriesDraft| {
        let is_headed_price = draft.pick.field.is_some_and(|field| field <= Field::Price);
        draft.numbers.currency || (!draft.numbers.percent && is_headed_price)
    };
    match options.values {
        Some(Values::Returns) if all(|draft| draft.numbers.percent) => return Ok(Values::Percent),
        Some(values) => return Ok(values),
        None if all(is_priced) => return Ok(Values::Prices),
        None => {}
    }

    let timelines = drafts.iter().map(|draft| &draft.timeline);
    let longest = timelines.max_by_key(|timeline| timeline.times.len());
    let cadence = longest.filter(|one| one.is_dated).map(|timeline| {
        let mut times = timeline.times.to_vec();
        times.dedup();
        Cadence::of(&times)
    });
    let profiles = parallel::map(&*drafts, |one| Profile::of(&one.numbers.values));
    let columns = Vec::from_iter(
        profiles
            .into_iter()
            .map(|one| (one.appearance(cadence), one)),
    );
    let values = by_majority(table, drafts, &columns, cadence, log)?;
    let own_scale = |(appearance, profile): &(Appearance, Profile)| {
        scale(&[profile], cadence)
            .filter(|_| *appearance == Appearance::Signed && profile.count >= SHORT)
    };
    let sizes = |scale| {
        (columns.iter())
            .filter(move |one| own_scale(one) == Some(scale))
            .map(|one| one.1.size)
    };
    let largest = sizes(Values::Percent).fold(0.0, f64::max);
    let smallest = sizes(Values::Returns).fold(f64::INFINITY, f64::min);
    for (column @ (appearance, profile), draft) in columns.iter().zip(drafts) {
        let is_above = |size: f64| profile.count >= SHORT || profile.median > size;
        draft.is_misplaced = match (values, appearance) {
            (Values::Relatives, Appearance::Prices) => is_above(2.0),
            (Values::Returns, Appearance::Signed | Appearance::Erratic) => false,
            (Values::Returns, _) => profile.median > 0.5,
            (Values::Percent, Appearance::Prices) => {
                profile.median > 8.0 && !draft.numbers.percent && is_above(50.0)
            }
            _ => false,
        };
        // Real assets differ in size of move too, but seldom fifteenfold.
        let (own, read) = match (values, own_scale(column)) {
            _ if draft.numbers.percent => continue,
            (Values::Percent, Some(Values::Returns)) if largest > 15.0 * profile.size => {
                ("fractions (0.01 for 1%)", "percent, like the other columns")
            }
            (Values::Returns, Some(Values::Percent)) if profile.size > 15.0 * smallest => {
                ("percent (1 for 1%)", "fractions, like the other columns")
            }
            _ => continue,
        };
        let text = format!(
            "{} looks like {own} but was read as {read}; put all in one scale, and say which with {VALUES} returns or {VALUES} percent",
            draft.name
        );
        draft.cautions.push(Caution {
            concern: Concern::Scale,
            times: Vec::new(),
            text,
        });
    }
    Ok(values)
}

/// What most of the `columns` look like.
fn by_majority(
    table: &Table,
    drafts: &[SeriesDraft],
    columns: &[(Appearance, Profile)],
    cadence: Option<Cadence>,
    log: &mut Log,
) -> Result<Values> {
    let matching =
        |appearance| (columns.iter()).filter(move |one| one.0 == appearance && one.1.count > 0);
    let count = |appearance| matching(appearance).count();
    // Interest rates are autocorrelated too, and come with returns, so small steady columns count for little.
    let clear_prices = matching(Appearance::Prices)
        .filter(|one| one.1.median > 8.0)
        .count();
    let [prices, relatives, signed] = [
        Appearance::Prices,
        Appearance::Relatives,
        Appearance::Signed,
    ]
    .map(count);
    let ambiguous = |cause: &str, choices: String| {
        let problem = format!("{cause}; say which with {choices}");
        Err(table.grid.error(problem))
    };

    let with_signs = drafts.iter().filter(|draft| draft.numbers.percent).count();
    let named_returns = (drafts.iter()).all(|draft| draft.pick.field == Some(Field::Return));
    if 2 * with_signs > drafts.len() {
        if (columns.iter()).all(|(_, profile)| profile.count >= SHORT && profile.correlation > 0.8)
        {
            return ambiguous(
                "the percentages drift as yields or cumulative returns do, and may not be returns per period",
                format!("{VALUES} percent if they are, or else use prices"),
            );
        }
        Ok(Values::Percent)
    } else if (signed > clear_prices && 2 * signed >= prices)
        || (named_returns && relatives == 0 && clear_prices == 0 && count(Appearance::NearOne) == 0)
    {
        let signed = (columns.iter()).filter(|one| signed == 0 || one.0 == Appearance::Signed);
        let says_percent = |draft: &SeriesDraft| {
            let heading = table.headings[draft.pick.column].text.to_lowercase();
            heading.ends_with(['%']) || heading.contains("(%)") || heading.contains("percent")
        };
        match scale(&signed.map(|one| &one.1).collect::<Vec<_>>(), cadence) {
            Some(values) => Ok(values),
            None if drafts.iter().all(says_percent) => Ok(Values::Percent),
            None => ambiguous(
                "the numbers are returns, but could be fractions (0.01 for 1%) or percent (1 for 1%)",
                format!("{VALUES} returns or {VALUES} percent"),
            ),
        }
    } else if relatives > prices {
        Ok(Values::Relatives)
    } else if prices == 0 && count(Appearance::NearOne) > 0 {
        ambiguous(
            "the numbers are near 1, and could be prices or price relatives",
            format!("{VALUES} prices or {VALUES} relatives"),
        )
    } else if prices == 0 && count(Appearance::Erratic) > 0 {
        ambiguous(
            "the numbers jump about too much for prices, but have no losses as returns would",
            format!("{VALUES} prices, relatives, returns or percent"),
        )
    } else {
        if relatives > 0 && relatives == prices {
            log.warn(Concern::Scale, format!("some columns look like price relatives, but all were read as prices; {VALUES} overrides this"));
        }
        Ok(Values::Prices)
    }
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
