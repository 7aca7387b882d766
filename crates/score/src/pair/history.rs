//! A pair's history as the smooth ladder takes it: the lattice for a search, and the figures of its winner.

use driftband_base::simd;
use driftband_model::market::{Lattices, Spread, Walk};
use driftband_model::policy::{Cost, cube_root_band, fourth_root_band};
use driftband_model::problem::Problem;

use super::{MANY_OUTCOMES, MOST_MOVES, SETTLED};
use crate::ladder::smooth::{Reader, Reading, Smoothing, quadrature_error};
use crate::refine::Refinement;
use crate::{Rule, Score, weight_at};

/// The [`Smoothing::detail`] of a search.
pub const SEARCH_DETAIL: u32 = 1;
/// One rule needs few entries at any detail, so its tables have this plus their halvings, up to five.
pub const RULE_DETAIL: u32 = 3;
/// A search's lattice has about this many points in the best band, at least, and a step that is at most
/// this over `|θ|`; but it is halved only so often.
const SEARCH_POINTS: f64 = 12.0;
const STEP_TIMES_THETA: f64 = 0.1;
const MOST_SEARCH_HALVINGS: i32 = 3;
/// Where one outcome holds these shares of the variance, the others move far less than the deviation, and the
/// lattice is halved once more for each. The overshoots then change faster with the band, and get one more detail.
const OUTLIER_SHARES: [f64; 2] = [0.25, 0.6];
/// A score is refined no further than to this many lattice points between the longest moves, or this often.
const MOST_REFINED_MOVES: f64 = 8000.0;
const MOST_REFINEMENTS: i32 = 8;
/// One that then still moves by this many times too much is left to other methods.
const UNSETTLED: f64 = 2.0;
/// The halvings at which trades to an edge are counted.
const EDGE_HALVINGS: i32 = 2;
/// How far beyond an edge a check typically finds the walk, in deviations of a move.
const OVERSHOOT: f64 = 0.75;
/// Newton's method for the best mix gives up after so many steps.
const MOST_NEWTON_STEPS: usize = 40;

/// How a pair is traded, apart from its target and edges.
#[derive(Clone, Copy)]
pub struct Case<'a> {
    /// From one check to the next.
    pub periods: usize,
    pub rebalance_to: f64,
    pub cost: &'a Cost,
}

/// Where a search starts, and the lattice that it compares rules on.
#[derive(Clone, Copy, Debug)]
pub struct Plan {
    /// About the best band.
    pub band: f64,
    pub halvings: i32,
    pub smoothing: Smoothing,
}

/// A reader, with the exponent, periods, halvings and smoothing that it is set to.
#[derive(Default)]
struct Slot(Option<(f64, usize, i32, Smoothing)>, Reader);

#[derive(Default)]
pub struct History {
    pub lattices: Lattices,
    /// A basis point a year, for one period.
    pub basis_point: f64,
    /// Whether no other lattice takes the problem, so that rules which no table gives must get climbs of their own.
    pub(super) is_required: bool,
    /// For the search, for finer scores, and for trades. The cases of a sweep share them where they can.
    slots: [Slot; 3],
}

impl History {
    pub fn of(problem: &Problem) -> Self {
        Self {
            lattices: Lattices::new(&problem.market, problem.theta()),
            basis_point: problem.basis_point(),
            ..Self::default()
        }
    }

    /// The lattices, to be filled with another pair's outcomes. Memory is kept.
    pub fn renew(&mut self, basis_point: f64) -> &mut Lattices {
        self.basis_point = basis_point;
        self.slots.iter_mut().for_each(|slot| slot.0 = None);
        &mut self.lattices
    }

    /// About the second asset's best share when trading is free. It is exactly 0 or 1 if one asset alone is best.
    pub fn best_share(&mut self) -> Option<f64> {
        let theta = self.lattices.theta;
        let spread = self.lattices.weighting(theta).spread;
        let halvings = self.halvings_for(1, STEP_TIMES_THETA / theta.abs()).max(1);
        let walk = self.lattices.walk(theta, 1, halvings)?;
        let mut ratios = walk.probabilities.clone();
        let guess = (spread.mean / spread.variance + 0.5) / (1.0 - theta).max(1e-9);
        let (mut share, mut low, mut high) = (guess.clamp(0.0, 1.0), -1.0, 2.0);
        simd::widest(
            #[inline(always)]
            || {
                simd::exp_series(&mut ratios, -walk.step * walk.down as f64, walk.step);
                for _ in 0..MOST_NEWTON_STEPS {
                    let (slope, curvature) =
                        derivatives(&ratios, &walk.probabilities, theta, share);
                    if (share == 0.0 && slope <= 0.0) || (share == 1.0 && slope >= 0.0) {
                        return Some(share);
                    }
                    *(if slope > 0.0 { &mut low } else { &mut high }) = share;
                    let next = share - slope / curvature;
                    if (next - share).abs() < 0.02 * share.min(1.0 - share) + 1e-9 {
                        return Some(next.clamp(1e-9, 1.0 - 1e-9));
                    }
                    share = Some(next.clamp(0.0, 1.0))
                        .filter(|&next| low < next && next < high)
                        .unwrap_or(0.5 * (f64::max(low, 0.0) + f64::min(high, 1.0)));
                }
                None
            },
        )
    }

    /// The halvings that bring a search's step down to `wanted`, as far as they may.
    fn halvings_for(&self, periods: usize, wanted: f64) -> i32 {
        let coarsest = self.lattices.step(self.lattices.theta, periods, 0);
        let is_fine = |&halvings: &i32| coarsest <= wanted * f64::from(1 << halvings);
        let halvings = (0..MOST_SEARCH_HALVINGS).find(is_fine);
        self.affordable(periods, halvings.unwrap_or(MOST_SEARCH_HALVINGS))
    }

    /// These halvings, or as many as leave the moves within the lattice points that a GPU holds.
    pub(super) fn affordable(&self, periods: usize, halvings: i32) -> i32 {
        let fits = |&halvings: &i32| self.moves(periods, halvings) <= MOST_MOVES;
        (1..=halvings).rev().find(fits).unwrap_or(0)
    }

    /// About how many lattice points the moves span.
    fn moves(&self, periods: usize, halvings: i32) -> f64 {
        let (lattices, theta) = (&self.lattices, self.lattices.theta);
        let spread = lattices.weighting(theta).spread;
        // A sum of periods has tails of about seven deviations, or else holds a few of the longest moves.
        let span = match periods {
            1 => spread.span(),
            _ => 2.0 * spread.span() + 14.0 * (periods as f64 * spread.variance).sqrt(),
        };
        span / lattices.step(theta, periods, halvings)
    }

    /// For rules that keep about `share` in the second asset.
    pub fn plan(&self, share: f64, case: Case) -> Plan {
        let (theta, stop, weight) = (
            self.lattices.theta,
            case.rebalance_to,
            share.clamp(0.01, 0.99),
        );
        let variance = case.periods as f64 * self.lattices.weighting(theta).spread.variance;
        let slope = weight * (1.0 - weight);
        let overshoot = slope * OVERSHOOT * variance.sqrt();
        // By small-cost theory, for a walk that crosses its edges by that much before it is brought back.
        let risk_aversion = (1.0 - theta).max(1e-3);
        let round_trip = 0.5 * (case.cost.round_trip(0, 1) + case.cost.round_trip(1, 0));
        let mut band = cube_root_band(
            round_trip / ((1.0 + stop) * (1.0 + stop * stop)),
            weight,
            risk_aversion,
        );
        if case.cost.order_fee > 0.0 {
            let for_fees = fourth_root_band(case.cost.pair_order_fees(), weight, risk_aversion);
            let share_of_band = (1.0 - stop.powi(4))
                .max(4.0 * overshoot / for_fees)
                .min(1.0);
            band = (band.powi(4) + for_fees.powi(4) / share_of_band)
                .sqrt()
                .sqrt();
        }
        let band = (band - overshoot)
            .clamp(0.3 * band, band)
            .min(0.8 * weight.min(1.0 - weight));
        let step = (2.0 * band / (slope * SEARCH_POINTS)).min(STEP_TIMES_THETA / theta.abs());
        let Spread {
            range,
            variance: each,
            ..
        } = self.lattices.plain.spread;
        let largest = range.1.max(-range.0).powi(2) / (each * self.lattices.values.len() as f64);
        let for_outlier = OUTLIER_SHARES
            .iter()
            .filter(|&&share| largest > share)
            .count() as i32;
        Plan {
            band,
            halvings: self.affordable(
                case.periods,
                self.halvings_for(case.periods, step) + for_outlier,
            ),
            smoothing: Smoothing {
                share,
                detail: SEARCH_DETAIL + u32::from(for_outlier > 0),
                cycle: fewest_checks(0.5 * band / (slope * variance.sqrt()), stop),
                trial: None,
            },
        }
    }

    /// Whether a table can be made on the plan's lattice.
    pub fn suits(&mut self, plan: Plan, periods: usize) -> bool {
        let theta = self.lattices.theta;
        let walk = self.lattices.walk(theta, periods, plan.halvings);
        walk.is_some_and(|walk| plan.smoothing.suits(&walk, theta))
    }

    /// The lattice of a plan. `None` if no table can be made of it.
    pub fn walk(&mut self, plan: Plan, periods: usize) -> Option<Walk> {
        let theta = self.lattices.theta;
        let walk = self.lattices.walk(theta, periods, plan.halvings)?;
        (self.is_required || plan.smoothing.suits(&walk, theta)).then_some(walk)
    }

    /// Fills in what each rule gives for one check, on the plan's lattice. `None` if any cannot be scored.
    pub fn read(
        &mut self,
        plan: Plan,
        case: Case,
        rules: &[Rule],
        readings: &mut [Reading],
    ) -> Option<()> {
        self.read_in(0, self.lattices.theta, plan, case, rules, readings)
    }

    fn read_in(
        &mut self,
        slot: usize,
        theta: f64,
        plan: Plan,
        case: Case,
        rules: &[Rule],
        readings: &mut [Reading],
    ) -> Option<()> {
        let (Slot(set_to, reader), wanted) = (
            &mut self.slots[slot],
            (theta, case.periods, plan.halvings, plan.smoothing),
        );
        if set_to.take() != Some(wanted) {
            reader.reset(
                self.lattices.walk(theta, case.periods, plan.halvings)?,
                theta,
                plan.smoothing,
            )?;
        }
        *set_to = Some(wanted);
        let mut filled = 0;
        reader.read(rules, case.rebalance_to, &[case.cost], &mut |_, found| {
            readings[filled..][..found.len()].copy_from_slice(found);
            filled += found.len();
        })?;
        readings[..filled]
            .iter()
            .all(|reading| reading.growth.is_finite())
            .then_some(())
    }

    /// A rule's score and trades for one period, given its reading on the plan's lattice. The lattice is halved
    /// until the score settles, and the last change stands as its error.
    pub fn rate(
        &mut self,
        plan: Plan,
        case: Case,
        rule: &Rule,
        searched: Reading,
    ) -> Option<(Score, f64)> {
        let (theta, periods) = (self.lattices.theta, case.periods as f64);
        let finer = |halvings: i32, trial: Option<f64>| Plan {
            halvings: plan.halvings + halvings,
            smoothing: Smoothing {
                detail: RULE_DETAIL + halvings.min(5) as u32,
                trial,
                ..plan.smoothing
            },
            ..plan
        };
        let settled = SETTLED * self.basis_point * periods;
        let (mut coarse, mut fine) = (searched, searched);
        let solve = |halvings: i32| {
            let plan = finer(halvings, (theta != 0.0).then_some(fine.growth));
            let is_dear = halvings > MOST_REFINEMENTS
                || self.moves(case.periods, plan.halvings) > MOST_REFINED_MOVES;
            let Some((reading, blur)) =
                (!is_dear).then(|| self.blurred(plan, case, rule)).flatten()
            else {
                return if halvings > 1 { Ok(None) } else { Err(()) };
            };
            (coarse, fine) = (fine, reading);
            Ok(Some((Score::new(reading.growth, 0.0), blur)))
        };
        let first = Refinement::new(Score::new(searched.growth, 0.0), f64::INFINITY);
        let last = first.until(|last| last.change <= settled, solve).ok()?;
        if last.change > UNSETTLED * settled {
            return None;
        }
        // The error falls as the square of the step.
        let extrapolated = |coarse: f64, fine: f64| fine + (fine - coarse) / 3.0;
        let mut trades = extrapolated(coarse.trades, fine.trades);
        // Trades at an edge are small and many, and want a finer lattice.
        let for_edge =
            (case.rebalance_to == 1.0).then(|| self.affordable(case.periods, EDGE_HALVINGS));
        if theta != 0.0 || Some(plan.halvings + last.halvings) < for_edge {
            let halvings = for_edge.map_or(1, |wanted| (wanted - plan.halvings).max(1));
            let mut count = |halvings: i32| {
                let mut plain = [Reading::default()];
                self.read_in(2, 0.0, finer(halvings, None), case, &[*rule], &mut plain)?;
                Some(plain[0].trades)
            };
            trades = count(halvings)?;
            if for_edge.is_some() {
                trades = extrapolated(count(halvings - 1)?, trades);
            }
        }
        let variance = periods * self.lattices.weighting(theta).spread.variance;
        // Where a trade is smaller than its order fees, both assets are sold, which the rewards leave out.
        let fees = case.cost.pair_order_fees();
        let tiny_trades =
            trades * (4.0 * fees / variance.sqrt()).min(1.0) * fees * case.cost.round_trip(0, 1);
        let error = last.change + quadrature_error(variance) + tiny_trades + Score::rounding(theta);
        let score = Score::new(
            extrapolated(coarse.growth, fine.growth) / periods,
            error / periods,
        );
        Some((score, trades / periods))
    }

    /// A rule's reading, and with few outcomes its [blur](crate::refine::blur).
    fn blurred(&mut self, plan: Plan, case: Case, rule: &Rule) -> Option<(Reading, f64)> {
        let (theta, mut readings) = (self.lattices.theta, [Reading::default(); 3]);
        if self.lattices.values.len() >= MANY_OUTCOMES {
            self.read_in(1, theta, plan, case, &[*rule], &mut readings)?;
            return Some((readings[0], 0.0));
        }
        // A lattice misplaces the weight by up to half a step at each check between trades.
        let deviations =
            0.5 * (rule.top - rule.bottom) / self.lattices.step(theta, case.periods, 0);
        let width = self.lattices.step(theta, case.periods, plan.halvings) * deviations.max(1.0);
        let blur = crate::refine::blur(width, |distances| {
            let rules = distances.map(|distance| {
                let [lowest, highest] =
                    [rule.top + distance, rule.bottom - distance].map(weight_at);
                Rule::between(
                    rule.target,
                    [rule.target - lowest, highest - rule.target].map(|edge| edge.max(0.0)),
                )
            });
            self.read_in(1, theta, plan, case, &rules, &mut readings)
                .ok_or(())?;
            Ok::<_, ()>(readings.map(|reading| reading.growth))
        });
        Some((readings[1], blur.ok()?))
    }
}

/// About the fewest checks between trades, where an edge is so many deviations of a move from the target.
pub(super) fn fewest_checks(deviations: f64, rebalance_to: f64) -> f64 {
    deviations * (deviations * (1.0 - rebalance_to * rebalance_to)).max(1.0)
}

/// The first and second derivatives of a constant mix's score in the second asset's share, from each outcome's `e^z`.
#[inline(always)]
fn derivatives(ratios: &[f64], probabilities: &[f64], theta: f64, share: f64) -> (f64, f64) {
    let factor = move |ratio: f64| 1.0 + share * (ratio - 1.0);
    let tilted = (theta != 0.0).then(|| {
        simd::zip_map(
            ratios,
            probabilities,
            #[inline(always)]
            move |ratio, p| p * simd::exp(theta * simd::ln(factor(ratio))),
        )
    });
    let total = tilted.as_ref().map_or(1.0, |tilted| tilted.iter().sum());
    let weights = tilted.as_deref().unwrap_or(probabilities);
    let marginals = simd::map(ratios, move |ratio| (ratio - 1.0) / factor(ratio));
    let slope = simd::sum(weights, &marginals, |p, x| p * x) / total;
    let square = simd::sum(weights, &marginals, |p, x| p * x * x) / total;
    (slope, (theta - 1.0) * square - theta * slope * slope)
}
