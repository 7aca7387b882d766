//! A rule as a picture: what a check does at each weight.

use driftband_model::policy::{Check, Cost, Policy, TOUCH};

use super::Section;
use super::axis::{Axis, extent};
use super::chart::{Chart, shortened};
use crate::Answer;
use crate::report::comparison::{in_money, on_value};
use crate::report::format::weight;

/// How many weights are tried across the chart, and how many of them can be read by pointing.
const COLUMNS: usize = 400;
const HOVER_COLUMNS: usize = 80;
/// The class and the words for each thing that can be done with an asset.
const ACTIONS: [(&str, &str); 5] = [
    ("cell buy", "buy it, selling something else"),
    ("cell deposit", "it gets some or all of the deposit"),
    ("cell leave", "leave it alone"),
    ("cell withdraw", "it pays some or all of the withdrawal"),
    ("cell sell", "sell it, buying something else"),
];

/// The one check, asked about one asset at a time.
struct Asked {
    policy: Policy,
    cost: Cost,
    flow: f64,
}

impl Asked {
    /// Which of the actions an asset gets at this weight, and its order as a share of the account.
    /// The other assets are in their target proportions, and of more than two, inside their edges.
    fn at(&self, asset: usize, share: f64) -> (usize, f64) {
        let mut policy = self.policy.clone();
        for other in (0..policy.target.len()).filter(|&other| other != asset) {
            if self.policy.held().len() > 2 {
                (policy.below[other], policy.above[other]) = (1.0, 1.0);
            }
        }
        let rest = (1.0 - share) / (1.0 - policy.target[asset]);
        let mut weights: Vec<f64> = policy.target.iter().map(|target| rest * target).collect();
        weights[asset] = share;
        let mut check = Check::default();
        check.decide(&policy, &self.cost, &weights, self.flow);
        let order = check.to[asset] * (1.0 + self.flow) - share;
        let action = match (order.abs() > TOUCH, order > 0.0, check.rebalances) {
            (false, ..) => 2,
            (_, true, true) => 0,
            (_, true, false) => 1,
            (_, false, false) => 3,
            (_, false, true) => 4,
        };
        (action, order)
    }
}

pub(super) fn section(answer: &Answer) -> Option<Section> {
    let (account, year) = (&answer.account, answer.periods_per_year);
    let asked = Asked {
        policy: answer.policy(),
        cost: account.cost_in_shares(),
        flow: account.flow_over(account.check_every.periods(year), year),
    };
    let policy = &asked.policy;
    // The first asset is drawn at the top.
    let rows: Vec<usize> = policy.held().into_iter().rev().collect();
    if rows.len() < 2 {
        return None;
    }
    let reach = |asset: usize, share: f64| {
        [-policy.below[asset], policy.above[asset]].map(|edge| policy.target[asset] + share * edge)
    };
    let (low, high) = extent(rows.iter().flat_map(|&asset| reach(asset, 1.0)));
    let margin = (0.12 * (high - low)).max(0.02);
    let (low, high) = ((low - margin).max(0.0), (high + margin).min(1.0));
    let at = |column: f64| low + (high - low) * column / COLUMNS as f64;

    let amount = format!("Order, {}", on_value(answer));
    let mut chart = Chart::new(
        Axis::linear("Its weight when you look (%)", (low, high), 100.0),
        Axis::rows(
            rows.iter()
                .map(|&asset| shortened(&answer.assets[asset], 11)),
        ),
        &["", "Weight", &amount],
    );
    chart.look = match rows.len() {
        ..4 => "rows low",
        4..15 => "rows",
        _ => "rows tall",
    };
    let across: Vec<f64> = (0..=COLUMNS).map(|column| at(column as f64)).collect();
    let up: Vec<f64> = (0..rows.len()).flat_map(Axis::bar).collect();
    let actions: Vec<Vec<usize>> = (rows.iter())
        .map(|&asset| {
            (0..COLUMNS)
                .map(|column| asked.at(asset, at(column as f64 + 0.5)).0)
                .collect()
        })
        .collect();
    let classes = ACTIONS.map(|action| action.0.to_owned());
    chart.cells(&classes, [&across, &up], |column, row| {
        (row % 2 == 0).then(|| actions[row / 2][column])
    });
    for (action, (class, words)) in ACTIONS.into_iter().enumerate() {
        if actions.iter().any(|row| row.contains(&action)) {
            chart.legend(class, words);
        }
    }

    let tick = |row: usize, share: f64| Axis::bar(row).map(|height| [share, height]);
    let placed = || rows.iter().copied().enumerate();
    chart.strokes(
        "line aim",
        placed().map(|(row, asset)| tick(row, policy.target[asset])),
    );
    chart.legend("line aim", "target");
    if 0.0 < policy.rebalance_to && policy.rebalance_to < 1.0 {
        let stops = placed().flat_map(|(row, asset)| {
            let both = reach(asset, policy.rebalance_to)
                .into_iter()
                .zip(reach(asset, 1.0));
            both.filter(|&(_, edge)| TOUCH < edge && edge < 1.0 - TOUCH)
                .map(move |(stop, _)| tick(row, stop))
        });
        chart.strokes("line target", stops);
        chart.legend("line target", "where a trade stops");
    }
    for (row, asset) in placed() {
        for column in (0..=COLUMNS).step_by(COLUMNS / HOVER_COLUMNS) {
            let share = (1e3 * at(column as f64)).round() / 1e3;
            let order = match asked.at(asset, share) {
                (2, _) => "none".into(),
                (..2, order) => format!("buy {}", in_money(answer, order)),
                (_, order) => format!("sell {}", in_money(answer, -order)),
            };
            chart.hover(
                [share, row as f64 + 0.5],
                [answer.assets[asset].clone(), weight(share), order],
            );
        }
    }
    let text = match (rows.len(), policy.moves_all()) {
        (2, _) => "Find an asset's weight on its row. Point at it for the order.",
        (_, true) => {
            "Find each asset's weight on its row. When one must be bought or sold, every asset moves toward its target."
        }
        (_, false) => {
            "Find each asset's weight on its row. Those furthest off the other way take the other side of a trade."
        }
    };
    Some(Section::chart("What to do at each weight", text, chart))
}
