//! Where a two-asset weight spends its time, and the trades that follow from that.

use driftband_base::simd;
use driftband_model::market::Walk;

use super::rule::{Leg, position, weight_at};
use super::{Job, Rule, TradingStats};

/// The long-run behaviour of one rule.
#[derive(Clone, Debug, Default)]
pub struct Occupancy {
    pub stats: TradingStats,
    /// The first asset's weight at each lattice point, with the share of periods that start there.
    pub weights: Vec<(f64, f64)>,
}

impl Occupancy {
    /// `smooth` says that the walk stands for outcomes that lie between its points.
    pub fn of(job: &Job, rule: &Rule, smooth: bool) -> Self {
        let (first, second) = job.legs(rule);
        let (first, by_side) = Self::cycle(job, rule, first, smooth);
        let mut cycles = vec![(1.0, first)];
        if let Some(leg) = second {
            // Each restart recurs in proportion to the chance that the other leads to it.
            let (second, [rises, _]) = Self::cycle(job, rule, leg, smooth);
            cycles[0].0 = rises;
            cycles.push((by_side[1], second));
        }
        let time: f64 = cycles
            .iter()
            .flat_map(|(share, cycle)| cycle.weights.iter().map(move |point| share * point.1))
            .sum();
        let mut mean = Self::default();
        for (share, cycle) in &cycles {
            mean.add(share / time, cycle);
        }
        mean
    }

    pub fn add(&mut self, share: f64, other: &Self) {
        self.stats.add(share, other.stats);
        let scaled = |&(weight, time): &(f64, f64)| (weight, share * time);
        self.weights.extend(other.weights.iter().map(scaled));
    }

    /// Totals from a start to the next trade, and the chances of leaving by the top and the bottom.
    fn cycle(job: &Job, rule: &Rule, leg: Leg, smooth: bool) -> (Self, [f64; 2]) {
        let (walk, restarts) = (job.walk, job.restarts(rule));
        let visits = visits(walk, leg);
        let lowest = position(leg.start) - f64::from(leg.below) * walk.step;
        let pair = |weight: f64| [weight, 1.0 - weight];
        let weight = |point: i64| weight_at(lowest + point as f64 * walk.step);
        let mut cycle = Self {
            weights: (0..).map(weight).zip(visits.iter().copied()).collect(),
            ..Self::default()
        };
        for &(weight, visits) in &cycle.weights {
            let holding = TradingStats::of_holding(&pair(weight), &pair(rule.target));
            cycle.stats.add(visits, holding);
        }

        let points = visits.len() as i64;
        let mut by_side = [0.0; 2];
        let reversed: Vec<f64> = walk.probabilities.iter().rev().copied().collect();
        for exit in (-(walk.down as i64)..0).chain(points..points + walk.up() as i64) {
            // `reversed[k]` is the chance of a move onto `exit` from the point `furthest + k`.
            let furthest = exit - walk.up() as i64;
            let (from, to) = (furthest.max(0), (exit + walk.down as i64 + 1).min(points));
            let chance = simd::dot(
                &visits[from as usize..to as usize],
                &reversed[(from - furthest) as usize..(to - furthest) as usize],
            );
            let side = usize::from(exit < 0);
            by_side[side] += chance;
            let trade =
                TradingStats::of_trade(job.cost, &pair(weight(exit)), &pair(restarts[side]));
            cycle.stats.add(chance, trade);
        }
        if smooth && job.rebalance_to == 1.0 && leg.start != rule.target {
            // The start is the edge itself, so half of what lands on its point has really crossed.
            cycle.stats.trades += 0.5 * (visits[leg.below as usize] - 1.0);
        }
        (cycle, by_side)
    }
}

/// The mean number of periods that start at each point of a band, from the start until it is left.
///
/// The system is Toeplitz, so Levinson's recursion solves it one point at a time, from the
/// solutions that start at the band's first and last points.
fn visits(walk: &Walk, leg: Leg) -> Vec<f64> {
    let points = leg.points();
    let staying = 1.0 / (1.0 - walk.probabilities[walk.down]);
    let reversed = |chances: &[f64]| Vec::from_iter(chances.iter().rev().copied());
    let arriving = reversed(&walk.probabilities[walk.down + 1..]);
    let falling = reversed(&walk.probabilities[..walk.down]);
    let [mut from_first, mut from_last, mut visits] = [(); 3].map(|()| vec![0.0; points]);
    from_first[0] = staying;
    // `from_last` grows toward the front, so that putting a zero before it is free.
    from_last[points - 1] = staying;
    visits[0] = if leg.below == 0 { staying } else { 0.0 };
    simd::widest(
        #[inline(always)]
        || {
            for size in 1..points {
                let (up, down) = (size.min(arriving.len()), size.min(falling.len()));
                let onto_next = |visits: &[f64]| {
                    simd::dot(&visits[size - up..size], &arriving[arriving.len() - up..])
                };
                let (rising, landing) = (onto_next(&from_first), onto_next(&visits));
                let sinking = simd::dot(&from_last[points - size..][..down], &falling[..down]);
                let scale = 1.0 / (1.0 - rising * sinking);
                let source = landing + if size == leg.below as usize { 1.0 } else { 0.0 };
                let ends = from_first
                    .iter_mut()
                    .zip(&mut from_last[points - size - 1..]);
                for ((first, last), visits) in ends.zip(&mut visits) {
                    (*first, *last) = (
                        scale * (*first + rising * *last),
                        scale * (*last + sinking * *first),
                    );
                    *visits += source * *last;
                }
            }
        },
    );
    visits
}
