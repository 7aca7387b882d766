//! From the best rule to the one that we advise: nearly as good, with the fewest orders, and with
//! edges that a person can remember.

use driftband_base::Result;
use driftband_score::Goal;
use rayon::prelude::*;

use super::trials::{EDGES, PairRuleParams, STOP, Trials, neighbours, policy};

/// Rules within 0.1 bp a year of the best count as equal. The rest is room for the mesh's error.
pub(super) const AS_GOOD: f64 = 0.095;
/// Fewer orders a year than this are no reason to prefer a rule.
const WORTH_AN_ORDER: f64 = 0.002;

/// Round numbers for an edge, in order. Those that are `finer` have two digits.
fn round_edges(finer: bool) -> Vec<f64> {
    // In hundred-thousandths: up to each of these, in steps of this much.
    let ranges: &[(u32, usize)] = if finer {
        &[(100, 1), (1000, 10), (10_000, 100), (100_000, 1000)]
    } else {
        &[(1000, 100), (3000, 500), (20_000, 1000), (100_000, 5000)]
    };
    let (mut edges, mut from) = (Vec::new(), 0);
    for &(to, step) in ranges {
        edges.extend((from..to).step_by(step).map(|edge| f64::from(edge) / 1e5));
        from = to;
    }
    edges.push(1.0);
    edges
}

impl Trials<'_> {
    /// The rule to advise, given the best one and its score.
    pub fn advised(&mut self, best: PairRuleParams, score: f64) -> Result<PairRuleParams> {
        let (free, floor) = (self.free(), score - AS_GOOD * self.problem.basis_point());
        for finer in [false, true] {
            let (edges, stops) = (round_edges(finer), if finer { 50.0 } else { 10.0 });
            let moved = |axis: usize, number: f64, way: f64| {
                if axis == STOP {
                    return ((stops * number).round() + way) / stops;
                }
                let above = edges.partition_point(|&edge| edge < number - 1e-9);
                let next = above as f64 + way
                    - f64::from(way > 0.0 && edges[above.min(edges.len() - 1)] > number + 1e-9);
                edges[(next.max(0.0) as usize).min(edges.len() - 1)]
            };
            let mut centre = best;
            free.iter()
                .for_each(|&axis| centre[axis] = moved(axis, best[axis], 0.0));
            let mut chosen: Option<(PairRuleParams, f64)> = None;
            loop {
                let is_round = |rule: &PairRuleParams| {
                    let is_open = |side: usize| rule[EDGES[side]] >= policy(rule).target[side];
                    let is_listed =
                        |side: usize| edges.contains(&rule[EDGES[side]]) || is_open(side);
                    (0..2).all(|side| !free.contains(&EDGES[side]) || is_listed(side))
                };
                let near = neighbours(centre, &free, moved)
                    .into_iter()
                    .map(|rule| self.allowed(rule));
                let near: Vec<PairRuleParams> = near.filter(is_round).collect();
                match (self.fewest_orders(&near, floor)?, chosen) {
                    (Some(next), Some(last)) if next.1 > last.1 - WORTH_AN_ORDER => {
                        return Ok(last.0);
                    }
                    (Some(next), _) => (centre, chosen) = (next.0, Some(next)),
                    (None, _) => break,
                }
            }
        }
        Ok(best)
    }

    /// Of the rules that reach `floor`, the one with the fewest orders a year, and their number.
    pub fn fewest_orders(
        &mut self,
        rules: &[PairRuleParams],
        floor: f64,
    ) -> Result<Option<(PairRuleParams, f64)>> {
        let scores = self.score(rules, Goal::Best)?;
        let mut good: Vec<(PairRuleParams, f64)> = rules
            .iter()
            .copied()
            .zip(scores)
            .filter(|rule| rule.1 >= floor)
            .collect();
        good.sort_by(|a, b| b.1.total_cmp(&a.1));
        let (engine, year) = (self.engine, self.problem.market.periods_per_year);
        let orders = |&(rule, _): &(PairRuleParams, f64)| {
            Ok((rule, year * engine.stats(&policy(&rule))?.orders))
        };
        let counted: Vec<(PairRuleParams, f64)> =
            good.par_iter().map(orders).collect::<Result<_>>()?;
        // Among those with as few orders, the best score.
        let fewest = counted
            .iter()
            .map(|rule| rule.1)
            .fold(f64::INFINITY, f64::min);
        Ok(counted
            .into_iter()
            .find(|rule| rule.1 <= fewest + 0.5 * WORTH_AN_ORDER))
    }
}
