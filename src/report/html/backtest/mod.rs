//! The page of `backtest`.

mod curves;
mod money;
mod time;
mod weights;

use driftband_backtest::{Backtest, Performance, Strategy};

use super::{Page, Report, Section};
use crate::Data;
use crate::report::backtest::{
    amount, assumed, details, fits, headline, legend, multiple, percent, ranking, shown,
};
use crate::report::format::{basis_points, frequency, growth};
use crate::report::table::Table;

impl Report {
    /// The page for what [`backtest`](crate::backtest) gave for this data.
    pub fn of_backtest(result: &Backtest, data: &Data) -> Self {
        let [headline, lead] = headline(result);
        let caution = "Dividends and interest are not taxed, and trades move no price. Past results are not a forecast.";
        let mut sections = Vec::new();
        let sortable = |title, text, table| Section {
            sortable: true,
            ..Section::table(title, text, table)
        };
        let (title, text) = match result.target {
            Some(_) => (
                "Shortfall from the target",
                "What each rule gave up a year, the least first. A basis point (bp) is 0.01%. A lead whose range covers zero may be luck.",
            ),
            None => (
                "Every strategy",
                "Wealth is what 1 became. A basis point (bp) is 0.01%. A lead whose range covers zero may be luck.",
            ),
        };
        sections.push(sortable(title, text, ranking(result)));
        sections.extend(money::value(result));
        sections.extend(curves::wealth(result));
        let text = "Log growth adds up over the years, and the compound return is the same as funds quote it. Drawdown is the largest fall from a peak.";
        sections.push(sortable("What each strategy gave", text, details(result)));
        sections.extend(curves::drawdowns(result));
        sections.extend(weights::weights(result));
        sections.extend(money::tax(result));
        let text =
            "The rule in force from each date, with what followed beside what its fit predicted.";
        sections
            .extend(fits(result).map(|table| Section::table("The band's policies", text, table)));
        let table = glossary(result);
        sections.push(Section::table("What the strategies are", "", table));
        let remarks = [legend(result), assumed(result), vec![caution.into()]].concat();
        let ours = result.strategy(Strategy::Band);
        Self(Page {
            kind: "Backtest",
            headline,
            lead,
            figures: ours.map_or(Vec::new(), |ours| figures(result, ours)),
            warnings: result.warnings.clone(),
            assumptions: [vec![data.summary()], remarks].concat(),
            sections,
            ..Page::default()
        })
    }
}

fn figures(result: &Backtest, ours: &Performance) -> Vec<(&'static str, String)> {
    let compound = growth(ours.compound_return_per_year);
    vec![
        if result.is_in_money() {
            ("final value", amount(result, ours.final_value))
        } else {
            ("what 1 became", multiple(ours.final_wealth))
        },
        ("compound return a year", compound),
        ("largest fall", percent(ours.max_drawdown)),
        match result.target {
            Some(_) => ("shortfall a year", basis_points(ours.shortfall_per_year)),
            None => ("trades a year", frequency(ours.trades_per_year)),
        },
    ]
}

fn glossary(result: &Backtest) -> Table {
    let mut table = Table::new(&[]);
    table.names = 2;
    for row in shown(result) {
        let help = clap::ValueEnum::to_possible_value(&row.strategy)
            .and_then(|value| value.get_help().map(ToString::to_string));
        let meaning = match (row.strategy, result.refit, &result.target) {
            (Strategy::Band, None, _) => "Rebalance when a weight leaves its band".into(),
            (Strategy::Band, _, Some(_)) => "Ours: the edges that were best on the past".into(),
            _ => help.unwrap_or_default(),
        };
        table.push([row.strategy.to_string(), meaning]);
    }
    table
}
