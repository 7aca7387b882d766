//! The band's weights inside their edges, with its trades.

use driftband_backtest::Backtest;

use super::time::{sampled, time_axis, when};
use crate::report::backtest::amount;
use crate::report::format::weight;
use crate::report::html::Section;
use crate::report::html::axis::{Axis, extent, padded};
use crate::report::html::chart::{Chart, HOVER_POINTS};

/// The most assets whose weights are drawn.
const MAX_DRAWN: usize = 8;

/// The band's weights; of two assets, only the first.
pub(super) fn weights(result: &Backtest) -> Vec<Section> {
    let mut assets: Vec<usize> = (0..result.weights.len()).collect();
    if assets.len() == 2 {
        assets.pop();
    }
    let total = |asset: usize| result.weights[asset].iter().sum::<f64>();
    assets.sort_by(|&a, &b| total(b).total_cmp(&total(a)));
    let section = |(at, &asset): (usize, &usize)| {
        let mut text = String::new();
        if at == 0 {
            text += "The weight drifts freely between the shaded edges. Each dot is a rebalance, at the weight just before it.";
            if result.account.check_every != crate::Interval::Periods(1) || result.delay > 0 {
                text += " It can pass an edge before the next check and its trade.";
            }
        }
        if at == 0 && assets.len() > MAX_DRAWN {
            let all = assets.len();
            text += &format!(" The {MAX_DRAWN} largest of the {all} holdings are shown.");
        }
        let mut chart = weight_in_band(result, asset);
        chart.look = if assets.len() > 1 { "low" } else { "" };
        let title = format!("The weight of {}", result.runs[0].assets[asset]);
        Section::chart(&title, text, chart)
    };
    let drawn = assets.iter().take(MAX_DRAWN);
    drawn.enumerate().map(section).collect()
}

fn weight_in_band(result: &Backtest, asset: usize) -> Chart {
    let weights = &result.weights[asset];
    let spans = || {
        result.fits.iter().map(|fit| {
            let start = (fit.period - result.train) as f64;
            let (mut below, mut above) = (fit.band_below[asset], fit.band_above[asset]);
            if fit.target.len() == 2 {
                below = below.min(fit.band_above[1 - asset]);
                above = above.min(fit.band_below[1 - asset]);
            }
            let target = fit.target[asset];
            let edges = [(target - below).max(0.0), (target + above).min(1.0)];
            ([start, start + fit.traded_periods as f64], edges, target)
        })
    };
    // A trade that leaves this asset alone is no trade on its chart.
    let marked = |rebalanced: bool| {
        let own = (result.trades.iter())
            .filter(move |trade| trade.rebalanced == rebalanced && trade.amounts[asset] != 0.0);
        let across = |period: usize| (period - result.train) as f64;
        own.map(move |trade| (trade, [across(trade.period), trade.from[asset]]))
    };
    let (trades, count) = (|| marked(true), marked(true).count());
    let before_trades = trades().map(|(_, point)| point[1]);
    let (low, high) = extent(weights.iter().copied().chain(before_trades));
    // An edge that is far beyond anything that happened would flatten the curve.
    let reach = (high - low).max(0.05);
    let edges = spans().flat_map(|span| span.1);
    let edges = edges.map(|edge| edge.clamp(low - reach, high + reach));
    let range = padded(extent(edges.chain([low, high])), 0.08);
    let up = Axis::linear("Weight (%)", range, 100.0);
    let labels = ["", "Weight", "Traded to", "Order", "Gain realised"];
    let mut chart = Chart::new(time_axis(result), up, &labels);
    chart.boxes("area", spans().map(|(across, up, _)| (across, up)));
    let targets = spans().map(|(across, _, target)| across.map(|point| [point, target]));
    chart.strokes("line target", targets);
    chart.curve("line main thin", weights);
    let flows = marked(false).count();
    let marks_flows = (1..=2 * HOVER_POINTS).contains(&flows);
    if marks_flows {
        chart.dots("dots small flow", marked(false).map(|(_, point)| point));
    }
    let is_crowded = count > HOVER_POINTS / 2;
    if !is_crowded {
        let stems = trades().map(|(trade, point)| [point, [point[0], trade.to[asset]]]);
        chart.strokes("stem", stems);
    }
    let class = if is_crowded { "dots small" } else { "dots" };
    chart.dots(class, trades().map(|(_, point)| point));
    chart.legend("line main thin", "weight");
    chart.legend("line target", "target");
    chart.legend("area", "band");
    chart.legend("dots", "rebalance");
    if marks_flows {
        chart.legend("dots small flow", "deposit or withdrawal");
    }
    for (trade, point) in trades().step_by(count.div_ceil(HOVER_POINTS).max(1)) {
        let cells = [
            when(result, trade.period - result.train),
            weight(point[1]),
            weight(trade.to[asset]),
            amount(result, trade.amounts[asset]),
            amount(result, trade.realised_gains[asset]),
        ];
        chart.hover(point, cells);
    }
    for point in sampled(result) {
        let cells = [when(result, point), weight(weights[point])];
        chart.hover([point as f64, weights[point]], cells);
    }
    chart
}
