//! A scan's cases in words: its swept axes, and what it assumed of costs, stops and intervals.

use driftband_model::policy::{Cost, CostModel, Interval};
use driftband_scan::Scan;

use crate::report::assumptions::{self, in_one_line, risk_aversions};
use crate::report::format::{count, fee, trimmed, weight};

/// The most assets whose different fees are given one by one.
const MOST_FEES: usize = 8;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::report) enum Swept {
    RiskAversion,
    Interval,
    Stop,
    Cost,
}

/// One axis of a sweep.
pub(in crate::report) struct SweptAxis {
    pub kind: Swept,
    /// Each value: short, for a table or a chart, and as a phrase for a sentence.
    pub labels: Vec<String>,
    phrases: Vec<String>,
    /// How far apart the cases of neighbouring values are.
    pub stride: usize,
}

impl SweptAxis {
    pub fn name(&self) -> &'static str {
        match self.kind {
            Swept::RiskAversion => "risk aversion",
            Swept::Interval => "interval",
            Swept::Stop => "stop",
            Swept::Cost => "cost",
        }
    }

    fn place(&self, case: usize) -> usize {
        case / self.stride % self.labels.len()
    }

    pub fn label(&self, case: usize) -> String {
        self.labels[self.place(case)].clone()
    }
}

/// The axes that are swept, from the one that changes slowest.
pub(in crate::report) fn swept_axes(scan: &Scan) -> Vec<SweptAxis> {
    fn words<T: Copy>(
        values: &Option<Vec<T>>,
        both: impl Fn(T) -> (String, String),
    ) -> Option<(Vec<String>, Vec<String>)> {
        Some(values.as_ref()?.iter().copied().map(both).unzip())
    }
    let aversion = |value| {
        (
            trimmed(value, 6),
            format!("at risk aversion {}", trimmed(value, 6)),
        )
    };
    let interval = |value| {
        (
            interval_label(value),
            format!("checked {}", how_often(value)),
        )
    };
    let stop = |value| (stop_label(value), format!("trading {}", how_far(value)));
    let cost = |value| (fee(value), format!("at a cost of {}", fee(value)));
    let all = [
        (
            Swept::RiskAversion,
            words(&scan.sweep_risk_aversion, aversion),
        ),
        (Swept::Interval, words(&scan.sweep_check_every, interval)),
        (Swept::Stop, words(&scan.sweep_rebalance_to, stop)),
        (Swept::Cost, words(&scan.sweep_cost, cost)),
    ];
    let axis = |((kind, words), stride): ((_, Option<_>), _)| {
        words.map(|(labels, phrases)| SweptAxis {
            kind,
            labels,
            phrases,
            stride,
        })
    };
    let all = all.into_iter().zip(scan.kept.cases.strides());
    all.filter_map(axis).collect()
}

/// A case along these axes: `at risk aversion 3, checked monthly`. `None` if there are no axes.
pub(in crate::report) fn case_in_words<'a>(
    axes: impl IntoIterator<Item = &'a SweptAxis>,
    case: usize,
) -> Option<String> {
    let phrase = |axis: &'a SweptAxis| &*axis.phrases[axis.place(case)];
    let phrases: Vec<&str> = axes.into_iter().map(phrase).collect();
    (!phrases.is_empty()).then(|| phrases.join(", "))
}

fn interval_label(interval: Interval) -> String {
    match interval {
        Interval::Periods(1) => "1 period".into(),
        Interval::Periods(periods) => format!("{} periods", count(periods)),
        named => named.to_string(),
    }
}

fn how_often(interval: Interval) -> String {
    match interval {
        Interval::Periods(1) => "every period".into(),
        Interval::Periods(periods) => format!("every {} periods", count(periods)),
        named => named.to_string(),
    }
}

fn stop_label(stop: f64) -> String {
    match stop {
        0.0 => "target".into(),
        1.0 => "edge".into(),
        _ => trimmed(stop, 6),
    }
}

fn how_far(stop: f64) -> String {
    match stop {
        0.0 | 1.0 => format!("to the {}", stop_label(stop)),
        _ => format!("to {} of the way from target to edge", weight(stop)),
    }
}

/// `a`, `a or b`, `a, b or c`.
fn either(items: impl Iterator<Item = String>) -> String {
    let items: Vec<String> = items.collect();
    match &items[..] {
        [most @ .., last] if !most.is_empty() => format!("{} or {last}", most.join(", ")),
        _ => items.concat(),
    }
}

/// What the assets pay at these costs, cash apart. `rate` gives an asset's fee.
fn fees(scan: &Scan, rate: impl Fn(&Cost, usize) -> f64) -> String {
    let costs = &scan.kept.cases.costs;
    let paying = || (0..scan.assets.len()).filter(|&asset| Some(asset) != costs[0].cash);
    let of_cost = |cost| paying().map(|asset| rate(cost, asset)).collect();
    let mut all: Vec<Vec<f64>> = costs.iter().map(of_cost).collect();
    all.dedup();
    let is_uniform = |rates: &Vec<f64>| rates.iter().all(|&rate| rate == rates[0]);
    match &all[..] {
        _ if all.iter().all(is_uniform) => either(all.iter().map(|rates| fee(rates[0]))),
        [rates] if rates.len() <= MOST_FEES => {
            Vec::from_iter(rates.iter().map(|&rate| fee(rate))).join(", ")
        }
        _ => {
            let rates = || all.iter().flatten().copied();
            let (least, most) = (rates().fold(1.0, f64::min), rates().fold(0.0, f64::max));
            format!("{} to {}, by asset", fee(least), fee(most))
        }
    }
}

fn costs(scan: &Scan) -> String {
    let is_even =
        |cost: &Cost| (0..scan.assets.len()).all(|asset| cost.buying(asset) == cost.selling(asset));
    if scan.assumptions.cost_model == CostModel::Linear {
        format!("linear cost {}", fees(scan, |cost, _| cost.rates()[0]))
    } else if scan.kept.cases.costs.iter().all(is_even) {
        format!("cost {}", fees(scan, Cost::buying))
    } else {
        let (buying, selling) = (fees(scan, Cost::buying), fees(scan, Cost::selling));
        format!("buying costs {buying}; selling costs {selling}")
    }
}

/// The data, the costs and the model; then the account, the intervals and the stops, unless they are the defaults.
pub(super) fn assumed(scan: &Scan) -> String {
    let cases = &scan.kept.cases;
    let aversions = either(cases.risk_aversions.iter().map(|&value| trimmed(value, 6)));
    let aversions = risk_aversions(&aversions, assumptions::CERTAINTY_EQUIVALENT);
    let mut sentences = vec![in_one_line(&scan.assumptions, costs(scan), Some(aversions))];
    if let Some(mut account) = scan
        .account
        .clone()
        .filter(|account| account.order_fee > 0.0)
    {
        // The intervals have a sentence of their own.
        account.check_every = Interval::Periods(1);
        sentences.extend(assumptions::account(&account));
        sentences.push("The fee stays that share of the account as it grows.".into());
    }
    if scan.account.is_some() || scan.sweep_rebalance_to.is_some() || scan.rebalance_to != 0.0 {
        let interval = |&interval: &Interval| match interval.per_year() {
            Some(_) => {
                let periods = Interval::Periods(interval.periods(scan.kept.periods_per_year));
                format!("{interval} ({})", how_often(periods))
            }
            None => how_often(interval),
        };
        sentences.push(format!(
            "The band is checked {}, and a trade goes {}.",
            either(cases.intervals.iter().map(interval)),
            either(cases.stops.iter().map(|&stop| how_far(stop)))
        ));
    }
    sentences.join(" ")
}
