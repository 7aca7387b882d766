//! The best candidate of the grid, from a few around a good guess.
//!
//! But for snapping to the lattice, the score is smooth and has one peak. So the search goes on in
//! each direction until the score has fallen by more than snapping could make up.

use driftband_model::policy::{Cost, cube_root_weight_factor};
use driftband_score::ladder::Trial;
use driftband_score::{ROUNDING, Rule};
use driftband_search::grid::Grid;

use super::lattice::Lattice;

/// How far the guess of the band may be off, as a share of it.
const GUESS_ERROR: f64 = 0.03;
/// How far the guess of the best target may be off, besides what costs do to it.
const TARGET_ERROR: f64 = 0.0005;

/// One target's candidates, which serve every pair.
pub(super) struct Rules {
    pub target: f64,
    /// The narrowest first.
    pub rules: Vec<Rule>,
    /// The target's factor of the cube-root band.
    breadth: f64,
}

impl Rules {
    pub fn of(grid: &Grid) -> Vec<Self> {
        let row = |rules: &[Rule]| Self {
            target: rules[0].target,
            rules: rules.to_vec(),
            breadth: cube_root_weight_factor(rules[0].target),
        };
        let all = grid.rules(&grid.whole());
        all.chunk_by(|a, b| a.target == b.target).map(row).collect()
    }
}

/// What second-order theory says of a pair.
#[derive(Clone, Copy, Debug)]
pub(super) struct Guide {
    /// The first asset's best weight at no cost, and how sharply growth falls away from it.
    pub centre: f64,
    pub bend: f64,
    /// The cost's factor of the cube-root band, before allowing for the overshoot.
    pub width: f64,
    /// How far beyond an edge the walk has gone, typically, when it is caught.
    pub overshoot: f64,
    /// How far lopsided moves keep the walk from the middle of its band.
    pub skew: f64,
}

impl Guide {
    /// How far the best target may be from the centre. Costs are lower toward a corner, and pull it there.
    fn doubt(&self, target: f64, band: f64) -> f64 {
        let slope = target * (1.0 - target);
        TARGET_ERROR + slope * self.skew + band * band * (1.0 - 2.0 * target).abs() / slope
    }

    /// What the best band loses, against trading for free.
    pub fn loss(&self, band: f64) -> f64 {
        0.25 * self.bend * band * band
    }
}

/// A candidate by its place in the grid, with its score.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pick {
    pub row: usize,
    pub column: usize,
    pub growth: f64,
}

/// What to expect of one target.
#[derive(Clone, Copy)]
struct Prospect {
    row: usize,
    /// The likely best band, in columns, and how many columns before it to begin.
    column: f64,
    lead: f64,
    /// What snapping may add to a score, and what one step from the best band takes from it.
    noise: f64,
    grain: f64,
    /// The least and the most that theory lets it lose against the best target and band.
    losses: [f64; 2],
    /// Whether the band comes so near a corner that theory says little.
    is_cramped: bool,
}

pub(super) struct NearSearch<'a> {
    pub lattice: &'a mut Lattice,
    pub rows: &'a [Rules],
    /// From one band to the next.
    pub spacing: f64,
    pub cost: &'a Cost,
    pub guide: Guide,
    pub candidates: usize,
}

impl NearSearch<'_> {
    pub fn best(&mut self, trial: Trial) -> Option<Pick> {
        let rows = self.rows;
        let gap = rows
            .get(1)
            .map_or(0.0, |second| second.target - rows[0].target);
        let nearest = rows.partition_point(|row| row.target < self.guide.centre - 0.5 * gap);
        let first = self.prospect(nearest.min(rows.len().checked_sub(1)?))?;
        let others = [first.row.wrapping_sub(1), first.row + 1].map(|row| {
            let may_win = |other: &Prospect| other.is_cramped || other.losses[0] < first.losses[1];
            self.prospect(row).filter(may_win)
        });
        let mut foot = None;
        for prospect in others.iter().flatten().chain([&first]) {
            let stop = (self.lattice).stop(&self.rule(prospect.row, prospect.start())?);
            foot = Some(foot.map_or(stop, |foot| stop.within(foot)));
        }
        let mut foot = foot?;
        // The winner's figures need the next narrower band too.
        (foot.below, foot.above) = (foot.below.saturating_sub(1), foot.above.saturating_sub(1));
        self.lattice.climb(trial, foot)?;

        let mut best = self.row(first)?;
        // The other targets' guesses are likely to be off by the same share.
        let bias = (best.column as f64 + 0.5) / (first.column + 0.5);
        for (mut next, way) in others.into_iter().zip([-1, 1]) {
            while let Some(mut prospect) = next.take() {
                prospect.column = (prospect.column + 0.5) * bias - 0.5;
                let column = self.clamped(prospect.row, prospect.column.round());
                let rule = self.rule(prospect.row, column)?;
                let stop = self.lattice.stop(&rule);
                self.candidates += 1;
                let growth = self.lattice.read(rule.target, self.cost, stop)?.growth;
                let room = 2.0 * (prospect.noise + prospect.grain);
                if growth + room < best.growth && !prospect.is_cramped {
                    break;
                }
                let pick = self.row(prospect)?;
                if pick.growth + prospect.noise > best.growth {
                    next = self.prospect(prospect.row.wrapping_add_signed(way));
                }
                if pick.growth > best.growth {
                    best = pick;
                }
            }
        }
        // Bands that snap alike differ by rounding alone, and the narrowest of them wins.
        let stop = |column| Some(self.lattice.stop(&self.rule(best.row, column)?));
        let alike = (0..best.column)
            .rev()
            .take_while(|&column| stop(column) == stop(best.column));
        Some(Pick {
            column: alike.last().unwrap_or(best.column),
            ..best
        })
    }

    fn rule(&self, row: usize, column: usize) -> Option<Rule> {
        self.rows[row].rules.get(column).copied()
    }

    fn clamped(&self, row: usize, column: f64) -> usize {
        (column as usize).min(self.rows[row].rules.len() - 1)
    }

    fn prospect(&self, row: usize) -> Option<Prospect> {
        let (
            &Rules {
                target, breadth, ..
            },
            spacing,
        ) = (self.rows.get(row)?, self.spacing);
        let (guide, slope) = (self.guide, target * (1.0 - target));
        let (ideal, cell) = (guide.width * breadth, slope * self.lattice.walk.step);
        let band = (ideal - slope * guide.overshoot).clamp(0.0, 0.8 * target.min(1.0 - target));
        // A band that is a cell longer on one side moves the mean weight by a third of a cell.
        let lopsided = if target == 0.5 { 0.0 } else { cell / 3.0 };
        let (off, doubt) = ((target - guide.centre).abs(), guide.doubt(target, ideal));
        let noise = guide.bend * (off + doubt) * lopsided;
        // A band that is off by a share x loses x² more.
        let (loss, stride) = (guide.loss(ideal), spacing.max(cell));
        let grain = loss * (stride / ideal).powi(2);
        let astray = |by: f64| 0.5 * guide.bend * by.max(0.0).powi(2);
        Some(Prospect {
            row,
            column: band / spacing,
            lead: (ideal * (GUESS_ERROR + (noise / loss).sqrt()) + 0.5 * stride) / spacing,
            noise,
            grain,
            losses: [
                astray(off - doubt) - noise,
                astray(off + doubt) + noise + grain,
            ],
            is_cramped: ideal > 0.5 * target.min(1.0 - target),
        })
    }

    /// The best band of one target.
    fn row(&mut self, prospect: Prospect) -> Option<Pick> {
        let (row, mut start) = (
            prospect.row,
            self.clamped(prospect.row, prospect.start() as f64),
        );
        let (mut end, mut stride) = (usize::MAX, prospect.lead as usize + 1);
        let mut best = Pick {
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
                    best = Pick {
                        row,
                        column,
                        growth,
                    };
                } else if column > best.column && growth < best.growth - prospect.noise {
                    break;
                }
            }
            if start == 0 || narrowest? < best.growth - prospect.noise - ROUNDING {
                return Some(best);
            }
            (start, end, stride) = (start.saturating_sub(stride), start, 2 * stride);
        }
    }
}

impl Prospect {
    fn start(&self) -> usize {
        (self.column - self.lead) as usize
    }
}
