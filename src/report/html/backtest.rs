//! The page of `backtest`.

use super::axis::{Axis, extent, padded, round_numbers};
use super::chart::{Chart, HOVER_POINTS};
use super::{Page, Report, Section};
use crate::Data;
use crate::backtest::{Backtest, Performance, Strategy};
use crate::report::backtest::{comparison, fits, headline, label, multiple, notes, percent};
use crate::report::format::{count, frequency, growth, weight};
use crate::report::table::Table;
use driftband_read::format_date;

/// The most assets whose weights are drawn.
const MOST_DRAWN: usize = 8;

impl Report {
    /// The page for what [`backtest`](crate::backtest) gave for this data.
    pub fn of_backtest(result: &Backtest, data: &Data) -> Self {
        let mut page = Page::new("Backtest", &headline(result), &["The best alternative"]);
        let ours = result.strategy(Strategy::Band);
        page.figures.extend(ours.into_iter().flat_map(|ours| {
            [
                ("what 1 became", multiple(ours.final_wealth)),
                ("growth a year", growth(ours.growth_per_year)),
                ("largest fall", percent(ours.max_drawdown)),
                ("trades a year", frequency(ours.trades_per_year)),
            ]
        }));
        page.warnings = result.warnings.clone();
        page.assumptions = [vec![data.summary()], notes(result)].concat();
        page.assumptions
            .push("Taxes and fixed charges are left out. Past results are not a forecast.".into());

        let mean = if result.runs.len() > 1 {
            ", averaged over the runs"
        } else {
            ""
        };
        let chart = curves(result, "Wealth (multiple of the start, log scale)", |row| {
            row.wealth.clone()
        });
        page.sections.push(Section::chart(
            "Wealth",
            format!("What 1 became under each strategy, after costs{mean}."),
            chart,
        ));
        if let Some(ours) = ours.filter(|_| result.strategies.len() > 1) {
            let relative = |row: &Performance| {
                row.wealth
                    .iter()
                    .zip(&ours.wealth)
                    .map(|(theirs, ours)| theirs / ours)
                    .collect()
            };
            let chart = curves(
                result,
                "Wealth (multiple of the band's, log scale)",
                relative,
            );
            page.sections.push(Section::chart(
                "Against the band",
                "The same curves divided by the band's. A strategy below 1 is behind it.",
                chart,
            ));
        }
        let text = "Wealth is what 1 became, and drawdown the largest fall from a peak. A basis point (bp) is 0.01%.";
        page.sections.push(Section {
            sortable: true,
            ..Section::table("Every strategy", text, comparison(result))
        });
        page.sections.extend(weights(result));
        let text =
            "The target and band in force from each date, with the trades and costs that followed.";
        page.sections
            .extend(fits(result).map(|table| Section::table("The band's policies", text, table)));
        page.sections.push(Section::table(
            "What the strategies are",
            "",
            glossary(result),
        ));
        Self(page)
    }
}

fn glossary(result: &Backtest) -> Table {
    let mut table = Table::new(&[]);
    table.names = 2;
    for row in &result.strategies {
        let help = clap::ValueEnum::to_possible_value(&row.strategy)
            .and_then(|value| value.get_help().map(ToString::to_string));
        let is_given = row.strategy == Strategy::Band && result.refit.is_none();
        let meaning = if is_given {
            "Rebalance when a weight leaves its band".into()
        } else {
            help.unwrap_or_default()
        };
        table.push([row.strategy.to_string(), meaning]);
    }
    table
}

/// Points of a curve across, labelled by year where the dates allow.
fn time_axis(result: &Backtest) -> Axis {
    let range = (0.0, result.periods as f64);
    let dated: Vec<(usize, i64)> = (0..)
        .zip(&result.dates)
        .filter_map(|(point, date)| Some((point, (*date)?)))
        .collect();
    let [(_, first), .., (_, last)] = dated[..] else {
        return Axis::linear("Years from the start", range, 1.0 / result.periods_per_year);
    };
    let year = |date: i64| {
        jiff::Timestamp::from_second(date).map_or(0.0, |moment| {
            f64::from(jiff::tz::Offset::UTC.to_datetime(moment).year())
        })
    };
    if year(last) - year(first) < 3.0 {
        let ticks = [1, 3, 5].map(|sixths| dated[dated.len() * sixths / 6]);
        let day = |date: i64| {
            format_date(date)
                .split(' ')
                .next()
                .unwrap_or_default()
                .to_owned()
        };
        return Axis::labelled(
            "Date",
            range,
            ticks.map(|(point, date)| (point as f64, day(date))),
        );
    }
    let start_of =
        |wanted: f64| dated[dated.partition_point(|&(_, date)| year(date) < wanted)].0 as f64;
    Axis::labelled(
        "Year",
        range,
        round_numbers((year(first) + 1.0, year(last)), 1.0)
            .map(|year| (start_of(year), year.to_string())),
    )
}

fn when(result: &Backtest, point: usize) -> String {
    result.dates[point].map_or_else(
        || format!("period {}", count(result.train + point)),
        format_date,
    )
}

/// Evenly spread points, with the last.
fn sampled(result: &Backtest) -> impl Iterator<Item = usize> {
    (0..result.periods)
        .step_by(result.periods.div_ceil(HOVER_POINTS).max(1))
        .chain([result.periods])
}

fn curves(result: &Backtest, title: &str, curve: impl Fn(&Performance) -> Vec<f64>) -> Chart {
    let mut rows: Vec<&Performance> = result.strategies.iter().collect();
    rows.sort_by(|a, b| b.final_wealth.total_cmp(&a.final_wealth));
    let names: Vec<String> = rows.iter().map(|row| label(row.strategy)).collect();
    let curves: Vec<Vec<f64>> = rows.iter().map(|row| curve(row)).collect();
    let mut chart = Chart::new(
        time_axis(result),
        Axis::logarithmic(
            title,
            extent(
                curves
                    .iter()
                    .flatten()
                    .copied()
                    .filter(|&wealth| wealth > 0.0),
            ),
            1.0,
        ),
        &[""]
            .into_iter()
            .chain(names.iter().map(String::as_str))
            .collect::<Vec<_>>(),
    );
    chart.look = "series";
    let class = |row: &Performance| format!("line is-{}", row.strategy);
    let mut drawn: Vec<_> = rows.iter().zip(&curves).collect();
    drawn.sort_by_key(|(row, _)| row.strategy == Strategy::Band);
    for (row, curve) in drawn {
        chart.curve(&class(row), curve);
    }
    for (row, name) in rows.iter().zip(&names) {
        chart.legend(&class(row), name);
    }
    for point in sampled(result) {
        let values = curves.iter().map(|curve| multiple(curve[point]));
        chart.hover_across(
            point as f64,
            [when(result, point)]
                .into_iter()
                .chain(values)
                .collect::<Vec<_>>(),
        );
    }
    chart
}

/// The band's weights; of two assets, only the first.
fn weights(result: &Backtest) -> Vec<Section> {
    let mut assets: Vec<usize> = (0..result.weights.len()).collect();
    if assets.len() == 2 {
        assets.pop();
    }
    let total = |asset: usize| result.weights[asset].iter().sum::<f64>();
    assets.sort_by(|&a, &b| total(b).total_cmp(&total(a)));
    let section = |(at, &asset): (usize, &usize)| {
        let mut text = String::new();
        if at == 0 {
            text += "The weight drifts freely inside the shaded band. Each dot is a trade, at the weight just before it.";
        }
        if at == 0 && assets.len() > MOST_DRAWN {
            text += &format!(
                " The {MOST_DRAWN} largest of the {} holdings are shown.",
                assets.len()
            );
        }
        let mut chart = weight_in_band(result, asset);
        chart.look = if assets.len() > 1 { "low" } else { "" };
        Section::chart(
            &format!("The weight of {}", result.runs[0].assets[asset]),
            text,
            chart,
        )
    };
    assets
        .iter()
        .take(MOST_DRAWN)
        .enumerate()
        .map(section)
        .collect()
}

fn weight_in_band(result: &Backtest, asset: usize) -> Chart {
    let weights = &result.weights[asset];
    let spans = || {
        result.fits.iter().map(|fit| {
            let start = (fit.period - result.train) as f64;
            let band = if let [first, second] = fit.band[..] {
                first.min(second)
            } else {
                fit.band[asset]
            };
            let target = fit.target[asset];
            (
                [start, start + fit.traded_periods as f64],
                [(target - band).max(0.0), (target + band).min(1.0)],
                target,
            )
        })
    };
    let trades = || {
        result.trades.iter().map(|trade| {
            (
                trade,
                [(trade.period - result.train) as f64, trade.from[asset]],
            )
        })
    };
    let shown = spans()
        .flat_map(|span| span.1)
        .chain(weights.iter().copied())
        .chain(trades().map(|(_, point)| point[1]));
    let mut chart = Chart::new(
        time_axis(result),
        Axis::linear("Weight (%)", padded(extent(shown), 0.08), 100.0),
        &["", "Weight", "Traded to", "Share of wealth traded"],
    );
    chart.boxes("area", spans().map(|(across, up, _)| (across, up)));
    chart.strokes(
        "line target",
        spans().map(|(across, _, target)| across.map(|point| [point, target])),
    );
    chart.curve("line main thin", weights);
    let is_crowded = result.trades.len() > HOVER_POINTS / 2;
    if !is_crowded {
        chart.strokes(
            "stem",
            trades().map(|(trade, point)| [point, [point[0], trade.to[asset]]]),
        );
    }
    chart.dots(
        if is_crowded { "dots small" } else { "dots" },
        trades().map(|(_, point)| point),
    );
    for (class, label) in [
        ("line main thin", "weight"),
        ("line target", "target"),
        ("area", "band"),
        ("dots", "trade"),
    ] {
        chart.legend(class, label);
    }
    for (trade, point) in trades().step_by(result.trades.len().div_ceil(HOVER_POINTS).max(1)) {
        chart.hover(
            point,
            [
                when(result, trade.period - result.train),
                weight(point[1]),
                weight(trade.to[asset]),
                weight(trade.turnover),
            ],
        );
    }
    for point in sampled(result) {
        chart.hover(
            [point as f64, weights[point]],
            [when(result, point), weight(weights[point])],
        );
    }
    chart
}
