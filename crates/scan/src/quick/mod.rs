//! The quick scan: an accelerator of the general search on the CPU, for any risk aversion, interval, stop and cost.
//!
//! It gives what `optimize` does, on the same lattice, but makes no `Problem`, reads the history only twice for each
//! risk aversion, and scores a few candidates around a good guess. A pair that is unusual in any way gets `None`,
//! and goes to the general search.

mod outcomes;
mod search;
mod timescale;

use std::cell::RefCell;

use driftband_model::market::{Means, exponent};
use driftband_model::policy::Cost;
use driftband_model::problem::{BASIS_POINT, Settings};
use driftband_score::pair::{Case, History};
use driftband_score::{ROUNDING, Rule, Score};
use driftband_search::lattice::Grid;

use super::cases::Cases;

/// A pair's best policy, with its figures for one period.
#[derive(Clone, Copy, Debug)]
pub(super) struct Winner {
    pub target: f64,
    pub band: f64,
    pub candidates: usize,
    pub score: Score,
    /// The score of the better asset alone.
    pub alone: f64,
    pub trades: f64,
}

/// What all the pairs of a scan share.
pub(super) struct Quick {
    means: Means,
    target: Option<f64>,
    timescale: usize,
    /// Each target's candidates, the narrowest first.
    rows: Vec<Vec<Rule>>,
    spacing: f64,
}

/// One thread's memory, which is reused from pair to pair.
#[derive(Default)]
struct Workspace {
    history: History,
    rescaled: [Vec<f64>; 2],
}

impl Quick {
    /// `None` if the grid has one band for each target.
    pub fn new(settings: &Settings, target: Option<f64>, grid: &Grid) -> Option<Self> {
        let rules = grid.rules(&grid.whole());
        Some(Self {
            means: settings.chosen_means(),
            target,
            timescale: settings.timescale.unwrap_or(1),
            spacing: grid.spacing()?,
            rows: rules
                .chunk_by(|a, b| a.target == b.target)
                .map(<[Rule]>::to_vec)
                .collect(),
        })
    }

    /// The winner in each case, for two assets' log returns and what they pay at each cost.
    pub fn winners(
        &self,
        logs: [&[f64]; 2],
        periods_per_year: f64,
        cases: &Cases,
        costs: &[Cost],
    ) -> Vec<Option<Winner>> {
        thread_local!(static WORKSPACE: RefCell<Workspace> = RefCell::default());
        let mut winners = vec![None; cases.count()];
        WORKSPACE.with_borrow_mut(|Workspace { history, rescaled }| {
            let logs = match self.timescale {
                0 | 1 => logs,
                periods => timescale::rescale(logs, periods, rescaled)?,
            };
            for (place, &risk_aversion) in cases.risk_aversions.iter().enumerate() {
                let lattices = history.renew(BASIS_POINT / periods_per_year);
                lattices.theta = exponent(risk_aversion);
                let alone =
                    outcomes::fill(lattices, logs, periods_per_year, self.means, self.target);
                let share = alone.and_then(|_| {
                    self.target
                        .map_or_else(|| history.best_share(), |target| Some(1.0 - target))
                });
                let Some((alone, share)) = alone.zip(share) else {
                    continue;
                };
                for at in cases.at_risk_aversion(place) {
                    let case = cases.get(at);
                    let case = Case {
                        periods: case.check_every.periods(periods_per_year),
                        rebalance_to: case.rebalance_to,
                        cost: &costs[at % costs.len()],
                    };
                    winners[at] = self.winner(history, alone, share, case);
                }
            }
            Some(())
        });
        winners
    }

    /// `share` is the second asset's, as given or else about the best at no cost.
    fn winner(
        &self,
        history: &mut History,
        [first, second]: [f64; 2],
        share: f64,
        case: Case,
    ) -> Option<Winner> {
        let alone = first.max(second);
        let mut winner = Winner {
            target: f64::from(first >= second),
            band: 0.0,
            candidates: 0,
            score: Score::new(alone, ROUNDING),
            alone,
            trades: 0.0,
        };
        if share == 0.0 || share == 1.0 {
            return Some(winner);
        }
        // With free trading or no risk aversion, the answer is at an end of the grid, where the guess fails.
        if (case.cost.is_free() && case.periods == 1) || history.lattices.theta == 1.0 {
            return None;
        }
        let plan = history.plan(share, case);
        let found = search::best(history, plan, case, &self.rows, self.spacing)?;
        winner.candidates = found.candidates;
        if self.target.is_none() && found.reading.growth / case.periods as f64 <= alone + ROUNDING {
            return Some(winner);
        }
        let (score, trades) = history.rate(plan, case, &found.rule, found.reading)?;
        Some(Winner {
            target: found.rule.target,
            band: found.rule.band,
            score,
            trades,
            ..winner
        })
    }
}
