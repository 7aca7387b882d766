//! The best candidate of the grid, from a few around a good guess.
//!
//! The score is smooth and has one peak, except that the band's edges snap to the lattice. So the search
//! goes on in each direction until the score has fallen by more than snapping could make up.

use driftband_model::policy::{Cost, cube_root_weight_factor};
use driftband_score::ladder::Trial;
use driftband_score::{ROUNDING, Rule};
use driftband_search::lattice::Grid;

use super::lattice::Lattice;

/// How far the guess of the band may be off, as a share of it.
const GUESS_ERROR: f64 = 0.03;
/// How far the guess of the best target may be off, besides the effect of costs on it.
const TARGET_ERROR: f64 = 0.0005;

/// One target's candidates, which are the same for every pair.
pub(super) struct GridRow {
    pub target: f64,
    /// The narrowest first.
    pub rules: Vec<Rule>,
    /// The target's factor of the cube-root band.
    weight_factor: f64,
}

impl GridRow {
    pub fn of(grid: &Grid) -> Vec<Self> {
        let row = |rules: &[Rule]| Self {
            target: rules[0].target,
            rules: rules.to_vec(),
            weight_factor: cube_root_weight_factor(rules[0].target),
        };
        let all = grid.rules(&grid.whole());
        all.chunk_by(|a, b| a.target == b.target).map(row).collect()
    }
}

/// The second-order approximation of a pair's growth, from which the search starts.
#[derive(Clone, Copy, Debug)]
pub(super) struct Approximation {
    /// The first asset's best weight at no cost, and minus the second derivative of growth there.
    pub centre: f64,
    pub curvature: f64,
    /// The cost's factor of the cube-root band, before allowing for the overshoot.
    pub width: f64,
    /// How far beyond an edge the walk has typically gone when a check finds it there.
    pub overshoot: f64,
    /// How far skewed moves shift the walk's mean from the middle of its band.
    pub skew: f64,
}

impl Approximation {
    /// How far the best target may be from the centre. Costs are lower toward a corner, and pull it there.
    fn target_error(&self, target: f64, band: f64) -> f64 {
        let slope = target * (1.0 - target);
        TARGET_ERROR + slope * self.skew + band * band * (1.0 - 2.0 * target).abs() / slope
    }

    /// What the best band loses, against trading for free.
    pub fn loss(&self, band: f64) -> f64 {
        0.25 * self.curvature * band * band
    }
}

/// A candidate by its place in the grid, with its score.
#[derive(Clone, Copy, Debug)]
pub(super) struct GridPoint {
    pub row: usize,
    pub column: usize,
    pub growth: f64,
}

/// What the approximation predicts for one target.
#[derive(Clone, Copy)]
struct RowEstimate {
    row: usize,
    /// The likely best band, in columns, and how many columns before it to begin.
    column: f64,
    lead: f64,
    /// What snapping may add to a score, and what a band one step from the best loses.
    noise: f64,
    step_loss: f64,
    /// The least and the most that it can lose against the best target and band.
    losses: [f64; 2],
    /// Whether the band comes so near a corner that the approximation is poor.
    is_near_corner: bool,
}

pub(super) struct LocalSearch<'a> {
    pub lattice: &'a mut Lattice,
    pub rows: &'a [GridRow],
    /// From one band to the next.
    pub spacing: f64,
    pub cost: &'a Cost,
    pub approx: Approximation,
    pub candidates: usize,
}

impl LocalSearch<'_> {
    pub fn best(&mut self, trial: Trial) -> Option<GridPoint> {
        let rows = self.rows;
        let gap = (rows.get(1)).map_or(0.0, |second| second.target - rows[0].target);
        let nearest = rows.partition_point(|row| row.target < self.approx.centre - 0.5 * gap);
        let first = self.estimate(nearest.min(rows.len().checked_sub(1)?))?;
        let others = [first.row.wrapping_sub(1), first.row + 1].map(|row| {
            let may_win =
                |other: &RowEstimate| other.is_near_corner || other.losses[0] < first.losses[1];
            self.estimate(row).filter(may_win)
        });
        // One climb serves every band that holds its foot, so start from the narrowest that may be needed.
        let mut foot = None;
        for estimate in others.iter().flatten().chain([&first]) {
            let stop = (self.lattice).stop(&self.rule(estimate.row, estimate.start())?);
            foot = Some(foot.map_or(stop, |foot| stop.within(foot)));
        }
        let mut foot = foot?;
        // The winner's figures need the next narrower band too.
        (foot.below, foot.above) = (foot.below.saturating_sub(1), foot.above.saturating_sub(1));
        self.lattice.climb(trial, foot)?;

        let mut best = self.best_in_row(first)?;
        // The other targets' guesses are likely to be off by the same share.
        let bias = (best.column as f64 + 0.5) / (first.column + 0.5);
        for (mut next, way) in others.into_iter().zip([-1, 1]) {
            while let Some(mut estimate) = next.take() {
                estimate.column = (estimate.column + 0.5) * bias - 0.5;
                let column = self.clamped(estimate.row, estimate.column.round());
                let rule = self.rule(estimate.row, column)?;
                let stop = self.lattice.stop(&rule);
                self.candidates += 1;
                let growth = self.lattice.read(rule.target, self.cost, stop)?.growth;
                let room = 2.0 * (estimate.noise + estimate.step_loss);
                if growth + room < best.growth && !estimate.is_near_corner {
                    break;
                }
                let point = self.best_in_row(estimate)?;
                if point.growth + estimate.noise > best.growth {
                    next = self.estimate(estimate.row.wrapping_add_signed(way));
                }
                if point.growth > best.growth {
                    best = point;
                }
            }
        }
        // Bands that snap to the same points differ by rounding alone, and the narrowest of them wins.
        let stop = |column| Some(self.lattice.stop(&self.rule(best.row, column)?));
        let narrower = (0..best.column).rev();
        let same = narrower.take_while(|&column| stop(column) == stop(best.column));
        let column = same.last().unwrap_or(best.column);
        Some(GridPoint { column, ..best })
    }

    fn rule(&self, row: usize, column: usize) -> Option<Rule> {
        self.rows[row].rules.get(column).copied()
    }

    fn clamped(&self, row: usize, column: f64) -> usize {
        (column as usize).min(self.rows[row].rules.len() - 1)
    }

    fn estimate(&self, row: usize) -> Option<RowEstimate> {
        let (rules, approx, spacing) = (self.rows.get(row)?, self.approx, self.spacing);
        let (target, ideal) = (rules.target, approx.width * rules.weight_factor);
        let slope = target * (1.0 - target);
        let cell = slope * self.lattice.walk.step;
        let band = (ideal - slope * approx.overshoot).clamp(0.0, 0.8 * target.min(1.0 - target));
        // A band that is a cell longer on one side moves the mean weight by a third of a cell.
        let lopsided = if target == 0.5 { 0.0 } else { cell / 3.0 };
        let off = (target - approx.centre).abs();
        let error = approx.target_error(target, ideal);
        let noise = approx.curvature * (off + error) * lopsided;
        // A band that is off by a share x loses x² more.
        let (loss, stride) = (approx.loss(ideal), spacing.max(cell));
        let step_loss = loss * (stride / ideal).powi(2);
        let loss_at = |off: f64| 0.5 * approx.curvature * off.max(0.0).powi(2);
        let most = loss_at(off + error) + noise + step_loss;
        Some(RowEstimate {
            row,
            column: band / spacing,
            lead: (ideal * (GUESS_ERROR + (noise / loss).sqrt()) + 0.5 * stride) / spacing,
            noise,
            step_loss,
            losses: [loss_at(off - error) - noise, most],
            is_near_corner: ideal > 0.5 * target.min(1.0 - target),
        })
    }

    /// The best band of one target. The scan of its bands starts further back until it holds the peak.
    fn best_in_row(&mut self, estimate: RowEstimate) -> Option<GridPoint> {
        let row = estimate.row;
        let mut start = self.clamped(row, estimate.start() as f64);
        let (mut end, mut stride) = (usize::MAX, estimate.lead as usize + 1);
        let mut best = GridPoint {
            row,
            column: 0,
            growth: f64::NEG_INFINITY,
        };
        loop {
            let (mut narrowest, mut last) = (None, None);
            for column in start..end {
                let Some(rule) = self.rule(row, column) else {
                    break;
                };
                let stop = self.lattice.stop(&rule);
                if last.replace(stop) == Some(stop) {
                    continue;
                }
                self.candidates += 1;
                let growth = self.lattice.read(rule.target, self.cost, stop)?.growth;
                narrowest.get_or_insert(growth);
                if growth > best.growth {
                    (best.column, best.growth) = (column, growth);
                } else if column > best.column && growth < best.growth - estimate.noise {
                    break;
                }
            }
            if start == 0 || narrowest? < best.growth - estimate.noise - ROUNDING {
                return Some(best);
            }
            (start, end, stride) = (start.saturating_sub(stride), start, 2 * stride);
        }
    }
}

impl RowEstimate {
    fn start(&self) -> usize {
        (self.column - self.lead) as usize
    }
}
