//! A two-asset chain laid out for power iteration, with rows of `Q` built on the fly.
//!
//! Each leg is a run of cells: the exits below the band, the band, and the exits above it. With a
//! scale `P` for each cell, `Q_ij = p[j − i]·P_j/P_i`. An exit stands for the restart that it leads to.

use driftband_base::simd;

use super::driver::DAMPING;
use super::keep_positive;
use crate::{Job, Rule, excess, log_growth};

/// Where one leg's band lies among the cells.
#[derive(Clone, Copy, Debug)]
pub(super) struct Span {
    pub first: usize,
    pub points: usize,
    pub start: usize,
}

impl Span {
    #[inline(always)]
    fn cells(&self) -> std::ops::Range<usize> {
        self.first..self.first + self.points
    }
}

pub(super) struct Band<'a> {
    pub job: &'a Job<'a>,
    /// The leg after an exit by the top, then, if it differs, the one after an exit by the bottom.
    pub spans: Vec<Span>,
    pub scales: Vec<f64>,
    /// `(Σ_j Q_ij − 1)/θ` for each cell of a band. The least and the greatest bracket `(λ − 1)/θ`.
    pub rewards: Vec<f64>,
}

impl<'a> Band<'a> {
    pub fn new(job: &'a Job<'a>, rule: &Rule) -> Self {
        let (walk, theta) = (job.walk, job.theta);
        let (first, second) = job.legs(rule);
        let restarts = job.restarts(rule);
        let (mut spans, mut logs) = (Vec::new(), Vec::new());
        for leg in std::iter::once(first).chain(second) {
            let (below, above) = (i64::from(leg.below), i64::from(leg.above));
            let first = logs.len() + walk.down;
            spans.push(Span {
                first,
                points: leg.points(),
                start: first + leg.below as usize,
            });
            let points = -below - walk.down as i64..=above + walk.up() as i64;
            logs.extend(points.map(|point| {
                let [fixed, moving] = match point {
                    _ if point > above => job.proceeds(leg.start, restarts[0], true),
                    _ if point < -below => job.proceeds(leg.start, restarts[1], false),
                    _ => [leg.start, 1.0 - leg.start],
                };
                (fixed + moving * (point as f64 * walk.step).exp()).ln()
            }));
        }
        let excesses: Vec<f64> = logs.iter().map(|&log| excess(log, theta)).collect();
        let mut band = Self {
            job,
            spans,
            scales: simd::map(&logs, |log| simd::exp(theta * log)),
            rewards: vec![0.0; logs.len()],
        };
        // Differences of (P − 1)/θ keep their digits near θ = 0, and differences of P keep them far from it.
        let (values, divisor) = if theta.abs() < 0.1 {
            (&excesses, 1.0)
        } else {
            (&band.scales, theta)
        };
        for cell in band.spans.iter().flat_map(Span::cells) {
            let onward = |d: isize| values[cell.wrapping_add_signed(d)] - values[cell];
            let change: f64 = walk.moves().map(|(d, p)| p * onward(d as isize)).sum();
            band.rewards[cell] = change / (divisor * band.scales[cell]);
        }
        band
    }

    pub fn states(&self) -> usize {
        self.spans.iter().map(|span| span.points).sum()
    }

    /// Bounds on `(λ − 1)/θ`.
    pub fn bracket(&self) -> (f64, f64) {
        let range = |span: &Span| simd::range(&self.rewards[span.cells()]);
        let ranges = self.spans.iter().map(range);
        ranges.fold((f64::INFINITY, f64::NEG_INFINITY), |all, one| {
            (all.0.min(one.0), all.1.max(one.1))
        })
    }

    /// Bounds on the score.
    pub fn score_bounds(&self) -> (f64, f64) {
        let (least, greatest) = self.bracket();
        let score = |bound| self.job.walk.base + log_growth(bound, self.job.theta);
        (score(least), score(greatest))
    }

    /// Damped power iteration on `v = 1 + θu`, from `u = 0`.
    pub fn iterate(&self, iterations: usize) -> Vec<f64> {
        let mut values = vec![0.0; self.scales.len()];
        let (mut scaled, mut changes) = (values.clone(), values.clone());
        simd::widest(
            #[inline(always)]
            || {
                for _ in 0..iterations {
                    self.changes(&mut values, &mut scaled, &mut changes);
                    let anchor = DAMPING * changes[self.spans[0].start];
                    let scale = 1.0 / (1.0 + self.job.theta * anchor);
                    for (value, change) in values.iter_mut().zip(&changes) {
                        *value = (*value + DAMPING * change - anchor) * scale;
                    }
                }
            },
        );
        values
    }

    /// Rescales `Q` by `v = 1 + θu`, which keeps its eigenvalues and lets iteration start afresh
    /// from `u = 0`. Any positive `v` will do, so the new bracket is sound whoever computed `u`.
    pub fn rescale(&mut self, mut values: Vec<f64>) {
        let theta = self.job.theta;
        keep_positive(&mut values, theta);
        let (mut scaled, mut changes) = (vec![0.0; values.len()], vec![0.0; values.len()]);
        simd::widest(
            #[inline(always)]
            || self.changes(&mut values, &mut scaled, &mut changes),
        );
        for (cell, value) in values.iter().enumerate() {
            self.rewards[cell] = changes[cell] / (1.0 + theta * value);
            self.scales[cell] *= 1.0 + theta * value;
        }
    }

    /// `(Qv − v)/θ` for each cell of a band, after giving each exit the value of its restart.
    #[inline(always)]
    fn changes(&self, values: &mut [f64], scaled: &mut [f64], changes: &mut [f64]) {
        let walk = self.job.walk;
        let after_top = values[self.spans[0].start];
        let after_bottom = values[self.spans[self.spans.len() - 1].start];
        for span in &self.spans {
            values[span.first - walk.down..span.first].fill(after_bottom);
            values[span.first + span.points..][..walk.up()].fill(after_top);
        }
        for ((scaled, value), scale) in scaled.iter_mut().zip(&*values).zip(&self.scales) {
            *scaled = value * scale;
        }
        for span in &self.spans {
            let changes = &mut changes[span.cells()];
            changes.fill(0.0);
            for (d, p) in walk.moves() {
                let onward = &scaled[span.first.wrapping_add_signed(d as isize)..];
                for (change, onward) in changes.iter_mut().zip(onward) {
                    *change += p * onward;
                }
            }
            let (scales, rewards) = (&self.scales[span.cells()], &self.rewards[span.cells()]);
            let own = scales.iter().zip(rewards).zip(&values[span.cells()]);
            for (change, ((scale, reward), value)) in changes.iter_mut().zip(own) {
                *change = reward + (*change / scale - value);
            }
        }
    }
}
