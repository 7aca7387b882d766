//! What a pair's policy really did, as opposed to what the model expects of it.

use driftband_model::policy::{Check, Cost, Policy};
use driftband_score::{Rule, position};
use serde::Serialize;

use super::panel::Panel;
use super::row::Row;

/// The full check runs only once the position is this near an edge, or beyond it. The margin is for rounding.
const NEAR: f64 = 1e-9;

/// The mean log growth a period of a two-asset policy over these log returns, after costs.
pub(super) fn replay([first, second]: [&[f64]; 2], policy: &Policy, cost: &Cost) -> f64 {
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
    for (first, second) in first.iter().zip(second) {
        moved += second - first;
        if start + moved <= rule.bottom + NEAR || start + moved >= rule.top - NEAR {
            let (unit, mut held) = holdings(weight, moved);
            check.run(policy, cost, &mut held, 0.0);
            let wealth = held[0] + held[1];
            (log, weight, moved) = (log + unit + wealth.ln(), held[0] / wealth, 0.0);
            start = position(weight);
        }
    }
    let (unit, held) = holdings(weight, moved);
    (log + unit + (held[0] + held[1]).ln()) / periods
}

/// What happened over the dates that a pair was fitted on. Growth is logarithmic, a year.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PairHistory {
    /// Of the first asset alone.
    pub growth_a_per_year: f64,
    /// Of the second asset alone.
    pub growth_b_per_year: f64,
    /// Of the pair's target and band, replayed with its costs.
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
    pub(super) fn history(
        &self,
        row: &Row,
        rebalance_to: f64,
        cost: &Cost,
        short: bool,
    ) -> Option<PairHistory> {
        let overlap = self.overlap(row.pair).ok()?;
        let (year, logs) = (self.periods_per_year(&overlap), overlap.fitted());
        let [a, b] = logs.map(|logs| year * logs.iter().sum::<f64>() / logs.len() as f64);
        let cost = cost.among(&row.pair.map(|asset| asset as usize));
        let policy = Policy::pair(row.target, row.band, rebalance_to);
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
            replayed_per_year: year * replay(logs, &policy, &cost),
            short,
            doubts: row.pair.into_iter().filter_map(doubt).collect(),
        })
    }
}
