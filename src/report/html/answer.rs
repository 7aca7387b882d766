//! The page of `optimize` and `evaluate`.

use driftband_model::policy::Policy;
use serde::Serialize;

use super::axis::{Axis, extent, padded};
use super::chart::{Chart, HOVER_POINTS};
use super::{Page, Report, Section, pair, rule, shortfall};
use crate::charts::ChartData;
use crate::report::answer::{doubts, findings, notes, opening};
use crate::report::backtest::multiple;
use crate::report::comparison::{compared, comparison, in_money};
use crate::report::format::{basis_points, between, count, frequency, growth, points, weight};
use crate::{Answer, Data, Result, Settings};

/// One asset's bar, with places in percent of its length.
#[derive(Debug, Serialize)]
pub(super) struct Holding {
    name: String,
    target: String,
    range: String,
    places: [f64; 3],
}

impl Report {
    /// The page for what [`optimize`](crate::optimize) or [`evaluate`](crate::evaluate) gave for this
    /// data and these settings. It scores the policies around the answer, on the CPU.
    pub fn of_answer(answer: &Answer, data: &Data, settings: &Settings) -> Result<Self> {
        let charts = ChartData::gather(data, settings, answer)?;
        let (headline, rest) = opening(answer);
        let mut page = Page {
            kind: "Rebalancing policy",
            headline,
            lead: rest.join(" "),
            figures: figures(answer),
            holdings: holdings(answer),
            warnings: [&answer.warnings[..], &charts.omitted].concat(),
            assumptions: [doubts(answer), vec![data.summary()], notes(answer)].concat(),
            ..Page::default()
        };
        page.assumptions.push(
            "Each period is taken to be an independent draw from the same market. Growth is logarithmic and after costs.".into(),
        );

        let terms = "Shortfall is the yearly growth, after risk, that the model gives up against holding the target for free. \
                     A basis point (bp) is 0.01%.";
        let sections = &mut page.sections;
        sections.extend(rule::section(answer));
        sections.push(Section::table(
            "Beside the alternatives",
            format!("{} {terms}", findings(answer).join(" ")),
            comparison(answer),
        ));
        sections.extend(shortfall::by_part(answer));
        sections.extend(shortfall::flatness(answer, &charts));
        sections.extend(pair::sections(answer, &charts, settings));
        if charts.tradeoff.is_none() && !answer.is_real_account {
            sections.extend(rivals(answer, &charts));
        }
        // With a target, the assets' means are the target's own echo.
        if charts.tradeoff.is_none() && !answer.has_given_target {
            sections.push(assets(answer, &charts).half());
        }
        let halves = sections.iter().filter(|section| section.half).count();
        if let Some(last) = sections.last_mut().filter(|_| halves % 2 == 1) {
            last.half = false;
        }
        sections.extend(horizon(answer)?);
        page.omitted = charts.omitted;
        Ok(Self(page))
    }
}

/// With a target, the level of growth only reflects the assumed means, so the shortfall leads.
fn figures(answer: &Answer) -> Vec<(&'static str, String)> {
    let year = answer.periods_per_year;
    let shortfall = ("shortfall a year", basis_points(answer.shortfall_per_year));
    let money = in_money(answer, answer.shortfall_per_year);
    let mut figures = match (answer.has_given_target, answer.account.value) {
        (true, Some(_)) => vec![shortfall, ("a year, in money", money)],
        (true, None) => vec![shortfall, ("a year, on each 100,000", money)],
        (false, _) => vec![
            (
                "growth a year in the model, after risk",
                growth(answer.growth_per_year),
            ),
            shortfall,
        ],
    };
    figures.push(if answer.is_real_account {
        ("orders a year", frequency(answer.orders_per_period * year))
    } else {
        ("trades a year", frequency(answer.trades_per_period * year))
    });
    figures.push((
        "typical distance from the target",
        points(answer.typical_drift),
    ));
    figures
}

fn holdings(answer: &Answer) -> Vec<Holding> {
    if answer.sole_asset().is_some() {
        return Vec::new();
    }
    let mut policy = answer.policy();
    if answer.assets.len() == 2 {
        policy = Policy::pair_between(policy.target[0], policy.pair_edges(), 0.0);
    }
    let places = |asset: usize| {
        [-policy.below[asset], 0.0, policy.above[asset]]
            .map(|edge| (answer.target[asset] + edge).clamp(0.0, 1.0))
    };
    let longest = extent(policy.held().into_iter().flat_map(places)).1;
    let scale = Axis::labelled("", (0.0, (1.5 * longest).min(1.0)), []);
    let holding = |asset: usize| {
        let [low, target, high] = places(asset);
        Holding {
            name: answer.assets[asset].clone(),
            target: weight(target),
            range: between(low, high),
            places: places(asset).map(|share| scale.place(share)),
        }
    };
    policy.held().into_iter().map(holding).collect()
}

/// Wealth on the way to the horizon, if there is one.
fn horizon(answer: &Answer) -> Result<Option<Section>> {
    let Some(periods) = answer.horizon else {
        return Ok(None);
    };
    let mut rows = vec![(0, [1.0, 1.0])];
    let mut text = "The mean of wealth over all that could happen, and the sure amount that this holder would take instead.".to_owned();
    for row in answer.periods() {
        let row = row?;
        let logs = [
            row.log_expected_wealth,
            row.period as f64 * row.growth_per_period,
        ];
        if logs
            .iter()
            .any(|log| log.abs() > 300.0 * std::f64::consts::LN_10)
        {
            text += " The curves stop where wealth has risen or fallen by a factor of 1e300.";
            break;
        }
        if row.period % periods.div_ceil(HOVER_POINTS) == 0 || row.period == periods {
            rows.push((row.period, logs.map(f64::exp)));
        }
    }
    let names = ["expected wealth", "as good for certain"];
    let mut chart = Chart::new(
        Axis::linear("Periods from the start", (0.0, periods as f64), 1.0),
        Axis::logarithmic(
            "Wealth (multiple of the start, log scale)",
            extent(rows.iter().flat_map(|row| row.1)),
            1.0,
        ),
        &["period", names[0], names[1]],
    );
    for (at, class) in ["line main", "line second"].into_iter().enumerate() {
        chart.strokes(
            class,
            [rows
                .iter()
                .map(|(period, wealth)| [*period as f64, wealth[at]])],
        );
        chart.legend(class, names[at]);
    }
    for (period, [expected, certain]) in rows {
        chart.hover_across(
            period as f64,
            [count(period), multiple(expected), multiple(certain)],
        );
    }
    Ok(Some(Section::chart("Up to the horizon", text, chart)))
}

/// Cost against drift for the policies in the table, and for narrower and wider bands.
fn rivals(answer: &Answer, charts: &ChartData) -> Option<Section> {
    let rows = compared(answer);
    let placed = rows
        .iter()
        .filter_map(|row| Some((row, [row.typical_drift?, row.cost_per_year?])));
    let placed: Vec<_> = placed.collect();
    let (year, scaled) = (
        answer.periods_per_year,
        charts.scaled.as_deref().unwrap_or_default(),
    );
    if placed.len() + scaled.len() < 2 || answer.sole_asset().is_some() {
        return None;
    }
    let curve = scaled
        .iter()
        .map(|(_, evaluation)| pair::drift_and_cost(&evaluation.stats, year));
    let mut chart =
        pair::cost_and_drift(placed.iter().map(|(_, point)| *point).chain(curve.clone()));
    if !scaled.is_empty() {
        chart.strokes("line main", [curve.clone()]);
        chart.legend(
            "line main",
            "narrower and wider bands, simulated to about two digits",
        );
    }
    for ((scale, evaluation), point) in scaled
        .iter()
        .zip(curve)
        .filter(|((scale, _), _)| *scale != 1.0)
    {
        chart.hover(
            point,
            pair::stats(
                format!("these bands × {scale}"),
                point,
                year * evaluation.stats.trades,
            ),
        );
    }
    for (at, (row, point)) in placed.into_iter().enumerate() {
        let class = match (at, &row.band) {
            (0, _) => "own",
            (_, Some(_)) => "other",
            (_, None) => "rival",
        };
        chart.mark(class, point, &row.name);
        chart.hover(
            point,
            pair::stats(
                row.name.clone(),
                point,
                row.trades_per_year.unwrap_or_default(),
            ),
        );
    }
    let text = "Each way of rebalancing trades fees against staying close to the target. Lower and further left is better.";
    Some(Section::chart("Cost against drift", text, chart).half())
}

/// The policy among its assets.
fn assets(answer: &Answer, charts: &ChartData) -> Section {
    let own = Some((
        "this policy",
        "own",
        [charts.volatility, answer.growth_per_year],
    ))
    .filter(|_| answer.sole_asset().is_none());
    let alone = answer
        .assets
        .iter()
        .zip(&charts.alone)
        .map(|(name, &point)| {
            (
                name.as_str(),
                if answer.sole_asset() == Some(name) {
                    "own"
                } else {
                    "other"
                },
                point,
            )
        });
    let marks: Vec<_> = own.into_iter().chain(alone).collect();
    let mut chart = Chart::new(
        Axis::linear(
            "Volatility (% a year)",
            (0.0, 1.15 * extent(marks.iter().map(|mark| mark.2[0])).1),
            100.0,
        ),
        Axis::linear(
            "Growth in the model (% a year)",
            padded(extent(marks.iter().map(|mark| mark.2[1])), 0.15),
            100.0,
        ),
        &["", "Growth in the model", "Volatility"],
    );
    for (name, class, point) in marks {
        chart.mark(class, point, name);
        chart.hover(point, [name.into(), growth(point[1]), weight(point[0])]);
    }
    Section::chart(
        "Each asset alone",
        "What the model expects of each asset held alone, after risk. It is not what the asset returned.",
        chart,
    )
}
