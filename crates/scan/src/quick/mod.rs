//! The quick scan: an accelerator of the general search for the usual settings, on the CPU.
//!
//! It gives what `optimize` does, on the same lattice, but reads the history only twice and climbs the
//! ladder once for the search and the winner's figures together. A pair that is unusual in any way gets
//! `None`, and goes to the general search.

mod lattice;
mod outcomes;
mod search;

use std::cell::RefCell;

use driftband_model::market::{Means, Walk, exponent};
use driftband_model::policy::{Cost, cube_root_cost_factor, cube_root_weight_factor};
use driftband_model::problem::BASIS_POINT;
use driftband_score::ladder::Trial;
use driftband_score::pair::{MANY_OUTCOMES, SETTLED, usual_resolution};
use driftband_score::refine::Refinement;
use driftband_score::{ROUNDING, Rule, Score};
use driftband_search::lattice::Grid;

use self::lattice::{Lattice, Mix, solve_growth};
use self::outcomes::Outcomes;
pub(super) use self::outcomes::Returns;
use self::search::{Approximation, GridRow, LocalSearch};

/// The most multiply-adds in a climb on a finer lattice.
const MOST_WORK: f64 = 1e8;
/// A lattice whose step is over this share of the deviation is too coarse. That happens where two assets
/// move almost as one.
const COARSEST_STEP: f64 = 0.6;
/// About the cube-root band's reach in log price ratio, per unit of the cost's factor, at an even mix.
const REACH_PER_WIDTH: f64 = 1.6;
/// Newton's method for the best mix gives up after so many steps.
const MOST_NEWTON_STEPS: usize = 40;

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
    risk_aversion: f64,
    means: Means,
    target: Option<f64>,
    rows: Vec<GridRow>,
    spacing: f64,
}

/// One thread's buffers, which are reused from pair to pair.
#[derive(Default)]
struct Workspace {
    outcomes: Outcomes,
    /// The search's lattice, one of half its resolution, a finer one, and one with unweighted probabilities.
    search: Lattice,
    coarse: Lattice,
    fine: Lattice,
    plain: Lattice,
    resolution: f64,
    basis_point: f64,
}

impl Quick {
    /// `None` if the grid has one band for each target.
    pub fn new(risk_aversion: f64, means: Means, target: Option<f64>, grid: &Grid) -> Option<Self> {
        Some(Self {
            risk_aversion,
            means,
            target,
            spacing: grid.spacing()?,
            rows: GridRow::of(grid),
        })
    }

    /// The winner at each cost, for these returns. Costs that ascend share one climb.
    pub fn winners(
        &self,
        returns: Returns,
        periods_per_year: f64,
        costs: &[Cost],
    ) -> Option<Vec<Option<Winner>>> {
        thread_local!(static WORKSPACE: RefCell<Workspace> = RefCell::default());
        WORKSPACE.with_borrow_mut(|work| {
            self.prepare(work, returns, periods_per_year)?;
            let peak = self.peak(work)?;
            let winner = |cost| self.winner(work, peak, cost);
            Some(costs.iter().map(winner).collect())
        })
    }

    pub fn theta(&self) -> f64 {
        exponent(self.risk_aversion)
    }

    fn prepare(&self, work: &mut Workspace, returns: Returns, periods_per_year: f64) -> Option<()> {
        let (outcomes, theta) = (&mut work.outcomes, self.theta());
        outcomes.moments(returns, periods_per_year, theta, self.means, self.target)?;
        let spread = outcomes.weighted;
        work.resolution = usual_resolution(self.risk_aversion, true, &spread);
        work.basis_point = BASIS_POINT / periods_per_year;
        let step = spread.step_at(work.resolution);
        if step > COARSEST_STEP * spread.variance.sqrt() {
            return None;
        }
        let condensed = outcomes.condensed(step, true)?;
        work.search.set(condensed.walk(step).ok()?);
        work.coarse.set(condensed.walk(2.0 * step).ok()?);
        work.plain.set(Walk::default());
        let walk = &work.search.walk;
        (walk.up() > 0 && walk.down > 0).then_some(())
    }

    /// The second asset's share, as given or else about the best at no cost, and the derivatives of growth
    /// there. The inner `None` says that one asset alone is best.
    fn peak(&self, work: &mut Workspace) -> Option<Option<(f64, Mix)>> {
        let (theta, spread) = (self.theta(), work.outcomes.weighted);
        if let Some(target) = self.target {
            return Some(Some((1.0 - target, work.search.mix(theta, 1.0 - target))));
        }
        let guess = (spread.mean / spread.variance + 0.5) / self.risk_aversion.max(1e-9);
        let (mut share, mut low, mut high) = (guess.clamp(0.0, 1.0), -1.0, 2.0);
        for _ in 0..MOST_NEWTON_STEPS {
            let mix = work.search.mix(theta, share);
            if (share == 0.0 && mix.slope <= 0.0) || (share == 1.0 && mix.slope >= 0.0) {
                return Some(None);
            }
            *(if mix.slope > 0.0 { &mut low } else { &mut high }) = share;
            let next = share - mix.slope / mix.curvature;
            if (next - share).abs() < 0.02 * share.min(1.0 - share) {
                return Some(Some((share, mix)));
            }
            share = Some(next.clamp(0.0, 1.0))
                .filter(|&next| low < next && next < high)
                .unwrap_or(0.5 * (f64::max(low, 0.0) + f64::min(high, 1.0)));
        }
        None
    }

    fn winner(
        &self,
        work: &mut Workspace,
        peak: Option<(f64, Mix)>,
        cost: &Cost,
    ) -> Option<Winner> {
        let [first, second] = work.outcomes.alone;
        let mut winner = Winner {
            target: f64::from(first >= second),
            band: 0.0,
            candidates: 0,
            score: Score {
                value: first.max(second),
                error: ROUNDING,
            },
            alone: first.max(second),
            trades: 0.0,
        };
        let Some((share, mix)) = peak else {
            return Some(winner);
        };
        let width = cube_root_cost_factor(cost.round_trip(0, 1), self.risk_aversion);
        // With free trading or no risk aversion, the answer is at an end of the grid, where the guess fails.
        if !(0.0 < width && width < 1.0 && mix.curvature < 0.0) {
            return None;
        }
        let (overshoot, skew) = overshoot(&work.search.walk, REACH_PER_WIDTH * width);
        let approx = Approximation {
            centre: 1.0 - (share - mix.slope / mix.curvature),
            curvature: -mix.curvature,
            width,
            overshoot,
            skew,
        };
        let (mut trial, theta) = (Trial::default(), self.theta());
        if theta != 0.0 {
            let growth = work.search.frictionless(theta, share)
                - approx.loss(width * cube_root_weight_factor(share));
            trial = Trial {
                theta,
                share,
                growth,
            };
        }
        let mut search = LocalSearch {
            lattice: &mut work.search,
            rows: &self.rows,
            spacing: self.spacing,
            cost,
            approx,
            candidates: 0,
        };
        let (growth, _, point) = solve_growth(&mut trial, SETTLED * work.basis_point, |trial| {
            search.best(trial).map(|point| (point.growth, point))
        })?;
        winner.candidates = search.candidates;
        if self.target.is_none() && first + growth <= winner.alone + ROUNDING {
            return Some(winner);
        }
        // A band of zero has a closed form, which the general search knows.
        let rule = &self.rows[point.row].rules[point.column];
        let rule = Some(rule).filter(|rule| rule.band > 0.0)?;
        let (score, trades) = work.refine(trial, rule, cost)?;
        Some(Winner {
            target: rule.target,
            band: rule.band,
            score,
            trades,
            ..winner
        })
    }
}

impl Workspace {
    /// A rule's score and trades. The resolution doubles until the score settles, and the last
    /// change stands as its error.
    fn refine(&mut self, mut trial: Trial, rule: &Rule, cost: &Cost) -> Option<(Score, f64)> {
        let (theta, share, settled) = (trial.theta, 1.0 - rule.target, SETTLED * self.basis_point);
        // Few outcomes need the check that `refine::blur` explains, which moves the edges by so many cells.
        let blurred = (self.outcomes.count() < MANY_OUTCOMES).then(|| {
            (0.5 * (rule.top - rule.bottom) / self.outcomes.weighted.step_at(1.0)).max(1.0)
        });
        let blur = |lattice: &mut Lattice| {
            blurred.map_or(Some(0.0), |cells| lattice.blur(rule, cost, cells))
        };
        let mut score = |lattice: &mut Lattice, margin: Option<f64>| {
            solve_growth(&mut trial, settled, |trial| {
                lattice.averaged(trial, rule, cost, margin.unwrap_or(0.0))
            })
        };
        let (mut growth, mut unsolved, mut trades) = score(&mut self.search, None)?;
        let coarser = score(&mut self.coarse, None)?.0;
        let (mut change, blurring) = ((growth - coarser).abs(), blur(&mut self.search)?);
        change += blurring;
        if change > settled {
            // Most of a lattice's error is in the growth at no cost, which is known exactly.
            let exact = self.outcomes.frictionless(share);
            let missed = |lattice: &Lattice| exact - lattice.frictionless(theta, share);
            growth += missed(&self.search);
            change = (growth - coarser - missed(&self.coarse)).abs() + blurring;
            let (first_step, span) = (self.search.walk.step, self.outcomes.weighted.span());
            let solve = |halvings: i32| {
                let step = first_step / 2_f64.powi(halvings);
                if (rule.top - rule.bottom) * span > MOST_WORK * step * step {
                    return Ok(None);
                }
                let condensed = self.outcomes.condensed(step, true).ok_or(())?;
                self.fine.set(condensed.walk(step).map_err(drop)?);
                let (finer, left, _) = score(&mut self.fine, blurred).ok_or(())?;
                let finer = Score::new(finer + missed(&self.fine), left);
                Ok::<_, ()>(Some((finer, blur(&mut self.fine).ok_or(())?)))
            };
            let first = Refinement::new(Score::new(growth, unsolved), change);
            let last = first.until(|last| last.change <= settled, solve).ok()?;
            (growth, unsolved, change) = (last.score.value, last.score.error, last.change);
        }
        if theta != 0.0 {
            if self.plain.walk.probabilities.is_empty() {
                let step = self.outcomes.plain.step_at(self.resolution);
                (self.plain).set(self.outcomes.condensed(step, false)?.walk(step).ok()?);
            }
            trades = self.plain.averaged(Trial::default(), rule, cost, 0.0)?.1;
        }
        let score = Score {
            value: self.outcomes.alone[0] + growth,
            error: change + unsolved + Score::rounding(theta),
        };
        Some((score, trades))
    }
}

/// About how far beyond the edge of a band of this reach the walk lands, and how much further on
/// one side than on the other. A move that crosses the whole band does so wherever its edge is.
fn overshoot(walk: &Walk, reach: f64) -> (f64, f64) {
    let [mut inside, mut cube, mut square, mut signed] = [f64::MIN_POSITIVE; 4];
    for (points, p) in (-(walk.down as i32)..).zip(&walk.probabilities) {
        let z = walk.step * f64::from(points);
        let weight = p * z * z;
        if z.abs() < reach {
            (inside, cube) = (inside + weight, cube + weight * z.abs());
        }
        (square, signed) = (square + weight, signed + weight * z.clamp(-reach, reach));
    }
    (cube / (3.0 * inside), signed.abs() / (3.0 * square))
}
