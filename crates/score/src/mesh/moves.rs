//! How far the weight moves from one check to the next, and the grid that it moves on.

use driftband_base::{Result, simd};
use driftband_model::market::{Market, Steps, Walk};

use crate::pair::MANY_OUTCOMES;
use crate::{calendar, position};

/// The most distinct sums that are kept exactly.
const MOST_SUMS: usize = 1000;
/// Lattice steps per standard deviation while many outcomes are added up.
const SUM_RESOLUTION: f64 = 16.0;
/// Moves less likely than this, all together, are dropped.
const NEGLIGIBLE: f64 = 1e-14;
/// Weights whose chance is under `exp(−RAREST)` are left off the grid.
const RAREST: f64 = 20.0;

/// The move of `y = ln(w₂/w₁)` over some periods.
///
/// Wealth is counted in units of a geometric mix of the two assets, near the portfolio, and the
/// outcomes are weighted by that mix to the power `θ`. What is left to the rule is then small.
pub(super) struct Moves {
    steps: Steps,
    /// The second asset's share in the mix.
    pub share: f64,
    /// The mix's score over the periods.
    pub base: f64,
    pub theta: f64,
    /// Whether the moves are so few that where each of them lands matters.
    pub is_discrete: bool,
}

/// Evenly spaced points of the line, and the walk between them.
pub(super) struct Grid {
    /// The first point, in steps from zero.
    first: i64,
    pub points: usize,
    pub walk: Walk,
    /// Whether values between points come from a cubic, and not from a straight line.
    pub is_cubic: bool,
}

/// The four points whose values give the value between them, and the weight of each.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stencil {
    pub first: usize,
    pub weights: [f64; 4],
}

impl Moves {
    pub fn new(market: &Market, theta: f64, share: f64, periods: usize) -> Result<Self> {
        let gaps = simd::zip_map(&market.logs[1], &market.logs[0], |second, first| {
            second - first
        });
        let mix = simd::zip_map(&market.logs[0], &gaps, move |first, z| first + share * z);
        let logs = vec![mix.clone(), simd::zip_map(&mix, &gaps, |mix, z| mix + z)];
        let mut relative = market.clone();
        relative.logs = logs;
        let one = Steps::new(&relative, theta);
        let (base, is_few) = (one.base * periods as f64, market.outcomes() < MANY_OUTCOMES);
        let exact = is_few.then(|| exact_sums(&one, periods)).flatten();
        let is_discrete = exact.is_some();
        let steps = match exact {
            _ if periods == 1 => one,
            Some(sums) => calendar::steps_of(sums, market),
            None => Steps::new(&calendar::repeated(&one, periods, SUM_RESOLUTION)?, 0.0),
        };
        Ok(Self {
            steps,
            share,
            base,
            theta,
            is_discrete,
        })
    }

    pub fn is_still(&self) -> bool {
        self.steps.is_still()
    }

    /// How far so many moves in a row can take the weight, but for the rarest paths.
    pub fn reach(&self, moves: usize) -> f64 {
        let moves = moves as f64;
        7.0 * self.steps.step_at(1.0) * moves.sqrt() + self.steps.mean.abs() * moves
    }

    /// How low an asset's weight can be after a check, but for the rarest paths. A deposit goes to
    /// the asset that has dwindled, and pulls the harder the further it has.
    pub fn least_weight(&self, target: f64, flow: f64) -> f64 {
        const STRIDE: f64 = 0.05;
        let floor = (0.5 * flow.max(0.0) / (1.0 + flow))
            .min(0.5 * target)
            .max(1e-15);
        let variance = self.steps.step_at(1.0).powi(2);
        let push = self.steps.mean.abs() + (1.0 + self.theta.abs()) * variance;
        let (mut y, mut rarity) = (position(target), 0.0);
        while flow > 0.0 && weights_at(y)[0] > floor {
            if rarity > RAREST {
                return weights_at(y + 0.5 * self.steps.span())[0].max(floor);
            }
            // A walk's chance of climbing against a pull falls as e^(−2·pull·distance/variance).
            let pull = (flow / weights_at(y)[0]).ln_1p() - push;
            (y, rarity) = (y + STRIDE, rarity + 2.0 * pull.max(0.0) * STRIDE / variance);
        }
        floor
    }

    /// The log of wealth at a point of the line, in units of the mix: 0 at the mix's own weights.
    pub fn wealth_at(&self, y: f64) -> f64 {
        let centre = position((1.0 - self.share).clamp(1e-6, 1.0 - 1e-6));
        let softplus = |y: f64| y.max(0.0) + (-y.abs()).exp().ln_1p();
        softplus(y) - softplus(centre) - self.share * (y - centre)
    }

    /// How far [`wealth_at`](Self::wealth_at) is at `y` above its tangent at `centre`.
    pub fn bend(&self, centre: f64, y: f64) -> f64 {
        let slope = weights_at(centre)[1] - self.share;
        self.wealth_at(y) - self.wealth_at(centre) - slope * (y - centre)
    }

    /// About `resolution` steps to a standard deviation, or fewer if `width` or the moves
    /// themselves would span more than `most` of them. A lattice of outcomes stays on the grid.
    pub fn step(&self, resolution: f64, width: f64, most: f64) -> f64 {
        let wanted = self.steps.step_at(resolution);
        let finest = match self.steps.lattice.filter(|_| self.is_discrete) {
            Some(lattice) => lattice / (lattice / wanted).log2().ceil().exp2(),
            None => wanted,
        };
        let points = width.max(0.5 * self.steps.span()) / finest;
        finest * (points / most).log2().ceil().max(0.0).exp2()
    }

    /// The points from `low` to `high`, with a margin for interpolation.
    pub fn grid(&self, [low, high]: [f64; 2], step: f64) -> Result<Grid> {
        let mut walk = self.steps.binned(step)?;
        let rare = |side: &mut dyn Iterator<Item = &f64>| {
            let mut total = 0.0;
            let is_rare = |&&p: &&f64| {
                total += p;
                total < NEGLIGIBLE
            };
            side.take_while(is_rare).count()
        };
        let top = rare(&mut walk.probabilities[walk.down + 1..].iter().rev());
        let bottom = rare(&mut walk.probabilities[..walk.down].iter());
        walk.probabilities.truncate(walk.probabilities.len() - top);
        walk.probabilities.drain(..bottom);
        walk.down -= bottom;
        let first = (low / step).floor() as i64 - 2;
        Ok(Grid {
            first,
            points: ((high / step).ceil() as i64 + 3 - first) as usize,
            walk,
            is_cubic: !self.is_discrete,
        })
    }
}

/// Each distinct sum of `periods` steps with its probability, unless they are too many.
fn exact_sums(steps: &Steps, periods: usize) -> Option<Vec<(f64, f64)>> {
    let one: Vec<(f64, f64)> = steps.outcomes().collect();
    let added = |a: &[(f64, f64)], b: &[(f64, f64)]| {
        let pairs = calendar::pair_sums(a, b);
        let mut sums: Vec<(f64, f64)> = pairs.filter(|sum| sum.1 > 1e-6 * NEGLIGIBLE).collect();
        sums.sort_by(|a, b| a.0.total_cmp(&b.0));
        let merged = |same: &[(f64, f64)]| (same[0].0, same.iter().map(|sum| sum.1).sum());
        let groups = sums.chunk_by(|a, b| b.0 - a.0 < 1e-11);
        let sums: Vec<_> = groups.map(merged).collect();
        (sums.len() <= MOST_SUMS).then_some(sums)
    };
    calendar::by_doubling(&one, periods, |a, b| added(a, b).ok_or(())).ok()
}

impl Grid {
    pub fn at(&self, point: usize) -> f64 {
        (self.first + point as i64) as f64 * self.walk.step
    }

    /// How many cells a move from one of the points can end in. Cell `i + d` is move `d` from point `i`.
    pub fn cells(&self) -> usize {
        self.points + self.walk.probabilities.len() - 1
    }

    /// The middle of a cell.
    pub fn cell_at(&self, cell: usize) -> f64 {
        self.at(cell) - self.walk.down as f64 * self.walk.step
    }

    /// How to find the value at `y`. Beyond the grid it is the value at the end.
    pub fn stencil(&self, y: f64) -> Stencil {
        let at = (y / self.walk.step - self.first as f64).clamp(0.0, (self.points - 1) as f64);
        let first = (at as usize).saturating_sub(1).min(self.points - 4);
        let x = at - first as f64;
        let weights = if self.is_cubic {
            let [a, b, c, d] = [x, x - 1.0, x - 2.0, x - 3.0];
            [
                -b * c * d / 6.0,
                a * c * d / 2.0,
                -a * b * d / 2.0,
                a * b * c / 6.0,
            ]
        } else {
            [0.0, 1.0, 2.0, 3.0].map(|point: f64| (1.0 - (x - point).abs()).max(0.0))
        };
        Stencil { first, weights }
    }
}

impl Stencil {
    pub fn of(&self, values: &[f64]) -> f64 {
        let near = values[self.first..][..4].iter().zip(self.weights);
        near.map(|(value, weight)| value * weight).sum()
    }
}

/// Both weights at a point of the line, each with all its digits.
pub(super) fn weights_at(y: f64) -> [f64; 2] {
    let ratio = y.exp();
    [1.0 / (1.0 + ratio), ratio / (1.0 + ratio)]
}
