//! What a pair's policy really did, as opposed to what the model expects of it.

use driftband_model::policy::{Check, Cost, Policy};
use driftband_score::{Rule, position};
use serde::Serialize;

use super::cases::Cases;
use super::panel::Panel;
use super::row::Row;

/// The full check runs only once the position is this near an edge, or beyond it. The margin is for rounding.
const NEAR: f64 = 1e-9;

/// A two-asset policy, with what it pays and when it looks.
pub(super) struct Replay {
    policy: Policy,
    /// The order fee is a share of wealth, and stays that share as wealth grows, as it does in the model.
    cost: Cost,
    check_every: usize,
}

impl Replay {
    /// A row's policy in its own case.
    pub fn of(row: &Row, cases: &Cases, periods_per_year: f64) -> Self {
        let case = cases.get(row.case as usize);
        Self {
            policy: Policy::pair(row.target, row.band, case.rebalance_to),
            cost: case.cost.among(&row.pair.map(|asset| asset as usize)),
            check_every: case.check_every.periods(periods_per_year),
        }
    }

    /// The same target, bought and held.
    pub fn left_alone(&self) -> Self {
        Self {
            policy: Policy::never_rebalanced(&self.policy.target),
            cost: self.cost.clone(),
            ..*self
        }
    }

    /// The mean log growth a period over these log returns, after costs.
    pub fn growth(&self, [first, second]: [&[f64]; 2]) -> f64 {
        let (policy, mut cost) = (&self.policy, self.cost.clone());
        let (target, periods) = (policy.target[0], first.len() as f64);
        if target == 0.0 || target == 1.0 {
            let held = if target == 1.0 { first } else { second };
            return held.iter().sum::<f64>() / periods;
        }
        // Wealth is measured in the first asset, and between trades only the second moves.
        let rule = Rule::new(target, policy.narrowest_band());
        let (mut log, mut weight, mut moved) = (first.iter().sum::<f64>(), target, 0.0);
        let (mut start, mut check) = (rule.centre, Check::default());
        // The holdings are divided by `e^unit`, so that they cannot overflow.
        let holdings = |weight: f64, moved: f64| {
            let unit = moved.max(0.0);
            let second = (1.0 - weight) * (moved - unit).exp();
            (unit, [weight * (-unit).exp(), second])
        };
        for (period, (first, second)) in first.iter().zip(second).enumerate() {
            moved += second - first;
            let is_near = start + moved <= rule.bottom + NEAR || start + moved >= rule.top - NEAR;
            if is_near && (period + 1).is_multiple_of(self.check_every) {
                let (unit, mut held) = holdings(weight, moved);
                cost.order_fee = self.cost.order_fee * (held[0] + held[1]);
                check.run(policy, &cost, &mut held, 0.0);
                let wealth = held[0] + held[1];
                (log, weight, moved) = (log + unit + wealth.ln(), held[0] / wealth, 0.0);
                start = position(weight);
            }
        }
        let (unit, held) = holdings(weight, moved);
        (log + unit + (held[0] + held[1]).ln()) / periods
    }
}

/// What happened over the dates that a pair was fitted on. Growth is logarithmic, a year.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PairHistory {
    /// Of the first asset alone.
    pub growth_a_per_year: f64,
    /// Of the second asset alone.
    pub growth_b_per_year: f64,
    /// Of the pair's target and band, replayed with its costs, stop and interval.
    pub replayed_per_year: f64,
    /// Whether the pair ranks last for having too few returns.
    pub short: bool,
    /// Those of the two assets whose prices look wrong on the dates that were used.
    pub doubts: Vec<DoubtfulAsset>,
}

/// An asset whose prices may be flawed. `inspect` says where.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct DoubtfulAsset {
    /// Its name.
    pub asset: String,
    /// What they look like, such as `split` or `stale`.
    pub kinds: Vec<&'static str>,
}

impl Panel<'_> {
    /// `None` if the row is not of this panel.
    pub(super) fn history(&self, row: &Row, cases: &Cases, short: bool) -> Option<PairHistory> {
        let overlap = self.overlap(row.pair).ok()?;
        let (year, logs) = (self.periods_per_year(&overlap), overlap.fitted());
        let [a, b] = logs.map(|logs| year * logs.iter().sum::<f64>() / logs.len() as f64);
        let doubt = |asset: u32| {
            let track = self.tracks[asset as usize].as_ref()?;
            let mut words = Vec::new();
            for &(row, word) in &track.doubts {
                let is_used = (overlap.ends[0]..=overlap.ends[1]).contains(&track.times[row]);
                if is_used && !words.contains(&word) {
                    words.push(word);
                }
            }
            (!words.is_empty()).then(|| DoubtfulAsset {
                asset: self.name(asset).into(),
                kinds: words,
            })
        };
        Some(PairHistory {
            growth_a_per_year: a,
            growth_b_per_year: b,
            replayed_per_year: year * Replay::of(row, cases, year).growth(logs),
            short,
            doubts: row.pair.into_iter().filter_map(doubt).collect(),
        })
    }
}
