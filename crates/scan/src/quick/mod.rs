//! The quick scan: an accelerator of the general search on the CPU, for any risk aversion, interval, stop and cost.
//!
//! It gives what that does, on the same lattice, but makes no `Problem`, reads the history only twice for each
//! risk aversion, and scores a few candidates around a good guess. A pair that is unusual in any way gets `None`,
//! and goes to the general search.

mod outcomes;
mod powers;
mod search;
mod timescale;

use std::cell::RefCell;
use std::ops::Range;
use std::sync::OnceLock;

use driftband_model::market::{Means, exponent};
use driftband_model::problem::{BASIS_POINT, Settings};
use driftband_score::pair::{Case, History, Plan};
use driftband_score::{ROUNDING, Rule, Score};
use driftband_search::lattice::Grid;

use self::powers::{PairPowers, Powers};
use self::search::Found;
use super::cases::Cases;
use super::overlap::Overlap;
use super::panel::Panel;

/// A search at a trial growth ends once its winner is within this many basis points a year of that, or fails.
const NEAR_TRIAL: f64 = 2.0;
const MOST_TRIALS: usize = 8;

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
    powers: OnceLock<Powers>,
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
            powers: OnceLock::new(),
            rows: rules
                .chunk_by(|a, b| a.target == b.target)
                .map(<[Rule]>::to_vec)
                .collect(),
        })
    }

    /// Gives `work` the pair's history at each of these places among the risk aversions where it can be made, with
    /// the score of each asset alone.
    fn with_histories(
        &self,
        (panel, overlap): (&Panel, &Overlap),
        (cases, places): (&Cases, Range<usize>),
        mut work: impl FnMut(usize, &mut History, [f64; 2]),
    ) {
        thread_local!(static WORKSPACE: RefCell<Workspace> = RefCell::default());
        let year = panel.periods_per_year(overlap);
        WORKSPACE.with_borrow_mut(|Workspace { history, rescaled }| {
            let logs = match self.timescale {
                0 | 1 => overlap.fitted(),
                periods => timescale::rescale(overlap.fitted(), periods, rescaled)?,
            };
            for place in places {
                let lattices = history.renew(BASIS_POINT / year);
                lattices.theta = exponent(cases.risk_aversions[place]);
                let powers = match (lattices.theta, self.timescale) {
                    (0.0, _) => Default::default(),
                    (theta, 0 | 1) => {
                        let kept = || Powers::new(panel.columns.len(), cases.risk_aversions.len());
                        self.powers
                            .get_or_init(kept)
                            .of(panel, overlap, place, theta)
                    }
                    (theta, _) => PairPowers::of(logs, theta),
                };
                let returns = (logs, &powers);
                if let Some(alone) =
                    outcomes::fill(lattices, returns, year, self.means, self.target)
                {
                    work(place, history, alone);
                }
            }
            Some(())
        });
    }

    /// A pair's winner in each case.
    pub fn winners(&self, panel: &Panel, overlap: &Overlap, cases: &Cases) -> Vec<Option<Winner>> {
        let (year, costs) = (
            panel.periods_per_year(overlap),
            cases.costs_of(overlap.pair),
        );
        let (mut winners, places) = (vec![None; cases.count()], 0..cases.risk_aversions.len());
        self.with_histories(
            (panel, overlap),
            (cases, places),
            |place, history, alone| {
                let share = self
                    .target
                    .map_or_else(|| history.best_share(), |target| Some(1.0 - target));
                for at in cases.at_risk_aversion(place) {
                    let case = cases.get(at);
                    let case = Case {
                        periods: case.check_every.periods(year),
                        rebalance_to: case.rebalance_to,
                        cost: &costs[at % costs.len()],
                    };
                    winners[at] = share.and_then(|share| self.winner(history, alone, share, case));
                }
            },
        );
        winners
    }

    /// At one risk aversion: the score of the better asset alone, and the most that any constant mix scores at no cost.
    pub fn best_mix(
        &self,
        panel: &Panel,
        overlap: &Overlap,
        cases: &Cases,
        place: usize,
    ) -> Option<[f64; 2]> {
        let mut found = None;
        self.with_histories(
            (panel, overlap),
            (cases, place..place + 1),
            |_, history, [first, second]| {
                let most = history.best_share().map(|share| {
                    // The score is concave in the share, so any tangent bounds it, and closely near the best.
                    let [growth, slope] = outcomes::tangent(&history.lattices, share);
                    first + growth + (slope * (1.0 - share)).max(-slope * share)
                });
                found = most.map(|most| [first.max(second), most]);
            },
        );
        found
    }

    /// Where a crash rules a risk-averse holder's score, a table serves only near its trial growth. So the trial
    /// starts at the score with no costs, and follows the winner's until they agree. `first` is the first asset's score.
    fn at_own_score(
        &self,
        history: &mut History,
        plan: &mut Plan,
        case: Case,
        first: f64,
    ) -> Option<Found> {
        let periods = case.periods as f64;
        let share = plan.smoothing.share;
        let mut trial = periods * (first + outcomes::tangent(&history.lattices, share)[0]);
        for _ in 0..MOST_TRIALS * usize::from(history.lattices.theta != 0.0) {
            plan.smoothing.trial = Some(trial);
            let found = search::best(history, *plan, case, &self.rows, self.spacing)?;
            let moved = found.reading.growth - trial;
            if moved.abs() < NEAR_TRIAL * periods * history.basis_point {
                return Some(found);
            }
            (trial, plan.band) = (found.reading.growth, found.rule.band);
        }
        None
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
        let mut plan = history.plan(share, case);
        let found = search::best(history, plan, case, &self.rows, self.spacing);
        let found = found.or_else(|| self.at_own_score(history, &mut plan, case, first))?;
        winner.candidates = found.candidates;
        if self.target.is_none() && found.reading.growth / case.periods as f64 <= alone + ROUNDING {
            return Some(winner);
        }
        // Trading every period at a proportional cost has a closed form, which the general search knows.
        if found.rule.band == 0.0 && case.periods == 1 && case.cost.order_fee == 0.0 {
            return None;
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
