//! Every rule of a grid on a pair's history, at several stops and costs, with an error.
//!
//! A narrow band needs a fine lattice and a wide one does not, so rules are sorted into tiers by their width. A
//! sample is scored again on lattices and tables that are twice as coarse, and at another trial growth.

use driftband_base::Result;
use driftband_model::market::Walk;
use driftband_model::policy::Cost;
use rayon::prelude::*;

use super::History;
use super::history::fewest_checks;
use crate::ladder::smooth::{Smoothing, quadrature_error};
use crate::{Goal, Job, Rule, Scorer};

/// The width under which a band is in each tier, in steps of the coarsest lattice, and the tier's halvings.
pub const TIERS: [(f64, i32); 4] = [(3.0, 5), (12.0, 4), (48.0, 3), (f64::INFINITY, 2)];
/// The [`Smoothing::detail`] of a surface.
pub const SURFACE_DETAIL: u32 = 3;
/// Where one large move puts a kink in the overshoots, the detail is raised, up to this, until the error is under
/// this many basis points a year.
const MOST_DETAIL: u32 = 5;
const WANTED_ERROR: f64 = 1.0;
/// The sample is every rule of a small grid, and else one in a prime number of them, which favours no column.
const FEWEST_CHECKED: usize = 256;
const CHECK_STRIDES: [usize; 5] = [3, 7, 17, 37, 211];
/// No surface claims an error under this many basis points a year, which is about what `evaluate` resolves.
const LEAST_ERROR: f64 = 0.02;
/// A larger grid is scored in pieces of this many rules.
const PIECE: usize = 1 << 16;

/// The scores of a grid for one period: at each cost for the first stop, then for the second, and so on.
pub struct Surfaces {
    pub scores: Vec<Vec<f64>>,
    pub error: f64,
}

impl Surfaces {
    /// Whether a table with more nodes would help. Away from logarithmic utility a large error is the trial's.
    pub fn wants_detail(&self, theta: f64, basis_point: f64) -> bool {
        theta == 0.0 && self.error > WANTED_ERROR * basis_point
    }
}

/// One in how many of a grid's rules is in the sample.
pub fn check_stride(rules: usize) -> usize {
    let strides = CHECK_STRIDES.into_iter().rev();
    strides
        .into_iter()
        .find(|stride| rules / stride >= FEWEST_CHECKED)
        .unwrap_or(1)
}

/// A surface's error, from the largest change in its sample. That is about three times the error there, which
/// leaves room for the other rules.
pub fn surface_error(change: f64, basis_point: f64) -> f64 {
    change + LEAST_ERROR * basis_point
}

/// The tiers' lattices, and how their tables are made.
struct Tiers {
    walks: Vec<Walk>,
    /// The step of the coarsest lattice.
    unit: f64,
    smoothing: Smoothing,
}

impl History {
    /// For checks so many `periods` apart. `None` if no table can be made of these outcomes.
    pub fn surfaces(
        &mut self,
        rules: &[Rule],
        periods: usize,
        axes: (&[f64], &[Cost]),
        scorer: Scorer,
    ) -> Result<Option<Surfaces>> {
        let (mut found, quiet) = (
            self.surfaces_at(SURFACE_DETAIL, rules, periods, axes, scorer)?,
            scorer.progress.nested(),
        );
        for detail in SURFACE_DETAIL + 1..=MOST_DETAIL {
            if found
                .as_ref()
                .is_some_and(|found| found.wants_detail(self.lattices.theta, self.basis_point))
            {
                found = self.surfaces_at(
                    detail,
                    rules,
                    periods,
                    axes,
                    Scorer {
                        progress: &quiet,
                        ..scorer
                    },
                )?;
            }
        }
        Ok(found)
    }

    fn surfaces_at(
        &mut self,
        detail: u32,
        rules: &[Rule],
        periods: usize,
        (stops, costs): (&[f64], &[Cost]),
        scorer: Scorer,
    ) -> Result<Option<Surfaces>> {
        let (theta, ends) = (self.lattices.theta, rules.first().zip(rules.last()));
        let share = ends.map_or(0.5, |(first, last)| {
            1.0 - 0.5 * (first.target + last.target)
        });
        let (Some(fine), Some(mut coarse)) = (
            self.tiers(periods, share, detail, 0),
            self.tiers(periods, share, detail, 1),
        ) else {
            return Ok(None);
        };
        let variance = self.lattices.weighting(theta).spread.variance;
        coarse.smoothing.trial = (theta != 0.0)
            .then(|| other_trial(&coarse.walks[0], theta, share, periods as f64 * variance));
        let score = |tiers: &Tiers, rules: &[Rule], scorer| {
            tiers.score(rules, theta, periods, (stops, costs), scorer)
        };
        let pieces = rules
            .par_chunks(PIECE)
            .map(|piece| score(&fine, piece, scorer));
        let mut pieces = pieces.collect::<Result<Vec<_>>>()?.into_iter();
        let mut scores = pieces
            .next()
            .unwrap_or_else(|| vec![Vec::new(); stops.len() * costs.len()]);
        for piece in pieces {
            scores
                .iter_mut()
                .zip(piece)
                .for_each(|(all, piece)| all.extend(piece));
        }

        let (stride, progress) = (check_stride(rules.len()), &scorer.progress.nested());
        let sample: Vec<Rule> = rules.iter().step_by(stride).copied().collect();
        let mut change = 0.0_f64;
        for (fine, coarse) in
            scores
                .iter()
                .zip(score(&coarse, &sample, Scorer { progress, ..scorer })?)
        {
            let changes = fine
                .iter()
                .step_by(stride)
                .zip(coarse)
                .map(|(fine, coarse)| (fine - coarse).abs());
            change = changes.fold(change, f64::max);
        }
        let error = surface_error(change, self.basis_point) + quadrature_error(variance);
        Ok(Some(Surfaces { scores, error }))
    }

    fn tiers(&mut self, periods: usize, share: f64, detail: u32, coarser: i32) -> Option<Tiers> {
        let (theta, detail) = (self.lattices.theta, detail - coarser as u32);
        let smoothing = Smoothing {
            share,
            detail,
            cycle: 1.0,
            trial: None,
        };
        let walk = |(_, halvings): (f64, i32)| {
            let walk =
                self.lattices
                    .walk(theta, periods, self.affordable(periods, halvings) - coarser)?;
            (self.is_required || smoothing.suits(&walk, theta)).then_some(walk)
        };
        let walks = TIERS.into_iter().map(walk).collect::<Option<_>>()?;
        Some(Tiers {
            walks,
            unit: self.lattices.step(theta, periods, 0),
            smoothing,
        })
    }
}

/// A trial growth that is further from the geometric mix's score than most rules' are, on the side where every
/// sum converges.
fn other_trial(walk: &Walk, theta: f64, share: f64, variance: f64) -> f64 {
    let points = (-(walk.down as i32)..).zip(&walk.probabilities);
    let mean: f64 = points
        .map(|(at, p)| p * (theta * share * walk.step * f64::from(at)).exp())
        .sum();
    walk.base + mean.ln() / theta + (0.25 * variance).copysign(theta)
}

impl Tiers {
    fn score(
        &self,
        rules: &[Rule],
        theta: f64,
        periods: usize,
        (stops, costs): (&[f64], &[Cost]),
        scorer: Scorer,
    ) -> Result<Vec<Vec<f64>>> {
        let limits = TIERS.map(|(width, _)| width * self.unit);
        let tier = |rule: &Rule| {
            limits
                .iter()
                .filter(|&&limit| rule.top - rule.bottom >= limit)
                .count()
        };
        let tiers: Vec<u8> = rules.iter().map(|rule| tier(rule) as u8).collect();
        let (mut members, mut runs) = (TIERS.map(|_| Vec::new()), Vec::new());
        let mut rest = rules;
        for run in tiers.chunk_by(|a, b| a == b) {
            let tier = usize::from(run[0]);
            runs.push((tier, members[tier].len(), run.len()));
            members[tier].extend_from_slice(rest.split_off(..run.len()).unwrap_or_default());
        }
        let mut jobs = Vec::new();
        for (tier, (walk, rules)) in self.walks.iter().zip(&members).enumerate() {
            // Where a target is near 0 or 1, a band's nearer edge may be at a small share of its width.
            let deviations = tier
                .checked_sub(1)
                .map_or(0.0, |narrower| TIERS[narrower].0 / 8.0);
            for &rebalance_to in stops {
                let smoothing = Some(Smoothing {
                    cycle: fewest_checks(deviations, 1.0),
                    ..self.smoothing
                });
                jobs.extend(costs.iter().map(|cost| Job {
                    walk,
                    cost,
                    theta,
                    rebalance_to,
                    rules,
                    smoothing,
                }));
            }
        }
        let (scores, cases) = (scorer.score(&jobs, Goal::Every)?, stops.len() * costs.len());
        let per_period = 1.0 / periods as f64;
        let in_order = |case: usize| {
            let mut all = Vec::with_capacity(rules.len());
            for &(tier, first, count) in &runs {
                all.extend(
                    scores[tier * cases + case][first..][..count]
                        .iter()
                        .map(|score| per_period * score.value),
                );
            }
            all
        };
        Ok((0..cases).map(in_order).collect())
    }
}
