//! An answer in words: the rule, then what it is worth, then what was assumed.

use std::path::Path;

use driftband_base::options::name_of;
use driftband_model::policy::Interval;
use driftband_model::problem::BASIS_POINT;
use driftband_scan::export::{FileKind, TableWriter, keywords};
use driftband_search::MOST_SCALE;
use serde_json::json;

use super::comparison::{compared, comparison, parts, prospects, verdict};
use super::format::{between, bold, count, listed, plain, trimmed, weight};
use super::{assumptions, rule};
use crate::{Alternative, Answer, OtherAversion, Result};

pub(crate) fn text(answer: &Answer) -> String {
    let (headline, rest) = opening(answer);
    let mut text = format!("{}\n", bold(&plain(&headline)));
    for line in rest {
        text += &format!("{}\n", plain(&line));
    }
    if let Some(limits) = rule::limits(answer) {
        text += &format!("\n{limits}");
    }
    text += &format!("\n{}", comparison(answer));
    for paragraph in [findings(answer), doubts(answer), notes(answer)]
        .iter()
        .filter(|lines| !lines.is_empty())
    {
        text += "\n";
        for line in paragraph {
            text += &format!("{}\n", plain(line));
        }
    }
    text + &super::states::text(answer)
}

/// The first line, and the rest of the rule. That a usual rule will do comes before our own.
pub(super) fn opening(answer: &Answer) -> (String, Vec<String>) {
    let (holdings, mut steps) = (rule::holdings(answer), rule::steps(answer));
    match verdict(answer) {
        Some(verdict) => (
            format!("{holdings} {verdict}"),
            vec![format!("Ours: {}", steps.join(" "))],
        ),
        None if steps.is_empty() => (holdings, steps),
        None => (format!("{holdings} {}", steps.remove(0)), steps),
    }
}

/// What the table does not show: final wealth, what else could be gained, and how much the edges matter.
pub(super) fn findings(answer: &Answer) -> Vec<String> {
    let mut lines = [super::horizon::notes(answer), prospects(answer)].concat();
    if let Some(range) = answer.nearly_as_good {
        let [narrowest, widest] = range.map(|band| trimmed(100.0 * band, 2));
        lines.push(if narrowest == widest {
            "No neighbouring band is within 1 bp a year of the best.".into()
        } else {
            format!(
                "Any band from {narrowest} to {widest} points is within 1 bp a year of the best."
            )
        });
    } else if let (Some(below), Some(above)) =
        (answer.nearly_as_good_below, answer.nearly_as_good_above)
    {
        let first = answer.policy().held()[0];
        let target = answer.target[first];
        lines.push(format!(
            "For under 1 bp a year more, the lower edge of {} can be anywhere in {}, or the upper in {}.",
            answer.assets[first],
            between(target - below[1], target - below[0]),
            between(target + above[0], target + above[1]),
        ));
    } else if let Some(range) = answer.nearly_as_good_scale {
        let [least, most] = range.map(|scale| match scale {
            _ if scale >= MOST_SCALE => format!("{MOST_SCALE} or more"),
            _ if scale <= MOST_SCALE.recip() => format!("{} or less", trimmed(scale, 2)),
            _ => trimmed(scale, 2),
        });
        lines.push(if least == most {
            "Edges a little wider or narrower give up over 1 bp a year more.".into()
        } else {
            format!("Edges from {least} to {most} times as far from the target are within 1 bp a year of these.")
        });
    }
    lines
}

/// The assumptions that a user may want to change, and what that would do.
pub(super) fn doubts(answer: &Answer) -> Vec<String> {
    let (mut lines, account) = (Vec::new(), &answer.account);
    let has_flow = account.yearly_flow(account.value.unwrap_or(1.0)) != 0.0;
    if has_flow && account.check_every == Interval::Periods(1) && answer.periods_per_year > 52.5 {
        lines.push("This moves money at every period. If you do so once a month, add --check-every monthly.".into());
    }
    let others: Vec<String> = answer
        .other_risk_aversions
        .iter()
        .map(|other| other_aversion(answer, other))
        .collect();
    if !others.is_empty() {
        let implied = answer
            .implied_risk_aversion
            .map_or(String::new(), |implied| {
                format!(
                    " If risk earns what it ordinarily has, your target implies about {}.",
                    trimmed(implied, usize::from(implied < 10.0))
                )
            });
        lines.push(format!(
            "This is for --risk-aversion 1, which is bold: {}.{implied}",
            others.join("; ")
        ));
    }
    if let (Some(periods), Some(ratio)) =
        (answer.suggested_timescale, answer.monthly_variance_ratio)
    {
        lines.push(format!(
            "Over a month these weights have strayed with {ratio:.2} times the variance that single periods suggest, which is beyond chance: try --timescale {periods}."
        ));
    }
    lines
}

fn other_aversion(answer: &Answer, other: &OtherAversion) -> String {
    let held = (other.target.iter().zip(&answer.assets)).filter(|(share, _)| **share >= 0.005);
    let held: Vec<String> = held
        .map(|(&share, name)| format!("{} {name}", weight((100.0 * share).round() / 100.0)))
        .collect();
    let range = other.band_below.as_ref().zip(other.band_above.as_ref());
    let range =
        range.map(|(below, above)| between(other.target[0] - below[0], other.target[0] + above[0]));
    let change = match range {
        Some(range) if answer.has_given_target => {
            format!("keep {} within {range}", answer.assets[0])
        }
        // The best band goes with the cube root of 1 over risk aversion under small costs, and
        // with the fourth root under order fees.
        None if answer.has_given_target => {
            let root = if answer.account.order_fee > 0.0 {
                4.0
            } else {
                3.0
            };
            let scale = other.risk_aversion.powf(-1.0 / root);
            format!("make the edges roughly {scale:.1} times as wide")
        }
        _ => format!("hold {}", listed(&held)),
    };
    format!("at {}, {change}", other.risk_aversion)
}

/// What the figures rest on, and how exact they are.
pub(super) fn notes(answer: &Answer) -> Vec<String> {
    let mut lines = vec![if answer.has_given_target {
        "Shortfall is the yearly growth, after risk, given up against holding the target for free. It is a model's figure, not history.".into()
    } else {
        "Growth is a model's figure, after risk, and not history. Shortfall is what is given up against holding the target for free.".into()
    }];
    let is_helped =
        |row: &Alternative| parts(row).is_some_and(|[.., drift]| drift.1 < -0.05 * BASIS_POINT);
    if compared(answer).iter().any(is_helped) {
        lines.push("Drift is the rest of the shortfall. It is negative where a rule pays mostly in good times, or strays toward a better mix.".into());
    }
    lines.push(assumptions::in_account(
        &answer.assumptions,
        &answer.account,
        Some(""),
    ));
    lines.extend(assumptions::trimming(&answer.notes));
    lines.extend(assumptions::account(&answer.account));
    lines.extend(assumptions::tax(&answer.account, &answer.assets));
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

/// Every candidate of an answer, as Parquet if the file is so named and else as CSV.
pub(crate) fn write_surface(path: &Path, answer: &Answer) -> Result<()> {
    let mut titles = vec!["target", "band", "growth_per_period"];
    titles.extend(answer.horizon.map(|_| "expected_wealth"));
    let has_two_edges = (answer.surface.iter()).any(|point| point.rebalance_to.is_some());
    if has_two_edges {
        titles.extend(["band_below", "band_above", "rebalance_to"]);
    }
    let settings = json!({
        "options": keywords(answer.options.clone()),
        "assumptions": answer.assumptions,
        "account": answer.account,
        "assets": answer.assets,
        "periods_per_year": answer.periods_per_year,
        "surface_error_per_period": answer.surface_error_per_period,
    });
    let writer = TableWriter::new(FileKind::of(path)?, titles, &[]);
    writer.write_numbers(path, settings, &answer.surface, |point, numbers| {
        let known = |number: Option<f64>| number.unwrap_or(f64::NAN);
        numbers.extend([point.target, point.band, point.growth_per_period]);
        numbers.extend(answer.horizon.map(|_| known(point.expected_wealth)));
        if has_two_edges {
            numbers.extend([point.band_below, point.band_above, point.rebalance_to].map(known));
        }
    })
}
