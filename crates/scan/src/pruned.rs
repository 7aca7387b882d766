//! The top of the ranking alone: pairs are scored in order of their bounds, until no bound is left
//! that could reach the list.
//!
//! A bound holds at every cost, stop and interval, but only at one risk aversion. So the lists of a sweep are
//! filled for one risk aversion after another, each by its own bound, and a pair is scored once for all.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Instant;

use driftband_base::Result;
use driftband_model::policy::Cost;
use driftband_model::problem::Problem;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::Rank;
use super::bound_pass::BoundPass;
use super::counts::PairCounts;
use super::row::{RankKey, lesser};
use super::shortlist::Shortlist;

#[cfg(test)]
mod tests;

/// Pairs are scored a quarter as many at a time as have been so far, within these limits. Small batches
/// score few pairs in vain, and large ones keep a device busy.
const FEWEST_AT_ONCE: usize = 16;
const MOST_AT_ONCE: usize = 16_384;

/// The pairs that wait for a score, the best bound first, each with whether its bound is final.
type Queue = BinaryHeap<Reverse<(RankKey, bool)>>;

/// What has been done so far, at any risk aversion.
#[derive(Default)]
struct Done {
    /// `None` until a pass has counted the pairs.
    counts: Option<PairCounts>,
    /// The pairs that have been scored, if there are several risk aversions.
    scored: FxHashSet<[u32; 2]>,
}

impl BoundPass<'_> {
    /// Fills the list, and counts all the pairs.
    pub fn prune(mut self, list: &mut Shortlist) -> Result<PairCounts> {
        let (cases, started, mut done) = (&self.scanner.cases, Instant::now(), Done::default());
        for place in 0..self.bounds.len() {
            (self.bound, self.from) = (self.bounds[place], None);
            list.filling = cases.at_risk_aversion(place);
            self.fill(list, &mut done)?;
        }
        list.filling = 0..cases.count();
        let mut counts = done.counts.unwrap_or_default();
        counts.seconds = started.elapsed().as_secs_f64();
        Ok(counts)
    }

    /// Fills the lists of one risk aversion, in as many passes as it takes.
    fn fill(&mut self, list: &mut Shortlist, done: &mut Done) -> Result<()> {
        let (scanner, bound) = (self.scanner, self.bound);
        let (scoring, progress) = (&scanner.scoring, &scanner.settings.progress);
        // Tightening pays only where the first bound is loose or a score is dear, and a GPU is not to wait for it.
        let is_tight = scoring.is_cheap && bound.theta == 0.0 && !bound.needs_market();
        let is_final = is_tight || (scoring.quick.is_some() && scanner.is_on_gpu());
        let (mut queue, mut on_gpu) = (Queue::new(), scanner.is_on_gpu());
        loop {
            progress.begin("bounding pairs", scanner.selection.count() as u64);
            let top = self.run(|pair| list.wants(&pair) && !done.scored.contains(&pair))?;
            done.counts.get_or_insert(top.counts);
            if self.from.is_some() && on_gpu != scanner.is_on_gpu() {
                // The other device's bounds differ a little, so they cannot tell which pairs are done.
                (self.from, on_gpu) = (None, !on_gpu);
                queue.clear();
                continue;
            }
            queue.extend(top.keys.into_iter().map(|key| Reverse((key, is_final))));
            progress.begin("scoring the best pairs", 0);
            self.drain(&mut queue, lesser(top.cutoff, self.until), list, done)?;
            if top.cutoff.is_none() || list.is_full() {
                return Ok(());
            }
            self.from = top.cutoff;
        }
    }

    /// Tightens or scores the queue's pairs until none that comes before `end` could reach the list.
    fn drain(
        &self,
        queue: &mut Queue,
        end: Option<RankKey>,
        list: &mut Shortlist,
        done: &mut Done,
    ) -> Result<()> {
        let head = |queue: &Queue| queue.peek().map(|first| first.0.0);
        let (scanner, mut taken) = (self.scanner, 0);
        loop {
            list.commit(lesser(head(queue), end));
            let (floor, size) = (
                list.floor(),
                (taken / 4).clamp(FEWEST_AT_ONCE, MOST_AT_ONCE),
            );
            let is_due = |key: RankKey| key.is_before(lesser(floor, end));
            let mut next = Vec::new();
            while next.len() < size && !list.is_full() && head(queue).is_some_and(is_due) {
                let first = queue.pop().map(|first| first.0);
                next.extend(first.filter(|(key, _)| list.wants(&key.pair)));
            }
            if next.is_empty() {
                list.commit(lesser(head(queue), end));
                return Ok(());
            }
            taken += next.len();
            let (tight, loose): (Vec<_>, Vec<_>) = next.into_iter().partition(|entry| entry.1);
            let tighten = |(key, _)| Ok(Reverse((self.tightened(key)?, true)));
            let tightened: Result<Vec<_>> = loose.into_par_iter().map(tighten).collect();
            queue.extend(tightened?);
            if !tight.is_empty() {
                let pairs: Vec<_> = tight.iter().map(|(key, _)| key.pair).collect();
                let floor = floor.filter(|key| !key.is_short && scanner.order.rank == Rank::Gain);
                let least_gain = floor.map_or(f64::NEG_INFINITY, |key| key.value());
                let tile = scanner.tile(&pairs, least_gain)?;
                (done.counts.get_or_insert_default()).add(&tile, &scanner.panel, true);
                if self.bounds.len() > 1 {
                    done.scored.extend(&pairs);
                }
                tile.rows.into_iter().for_each(|row| list.offer(row));
                scanner.settings.progress.advance(pairs.len() as u64)?;
            }
        }
    }

    /// The pair's key with the bound from its best mix, if that is lower.
    fn tightened(&self, key: RankKey) -> Result<RankKey> {
        let scanner = self.scanner;
        scanner.settings.progress.check()?;
        // A pair that fails here will say why when it is scored.
        let Ok(overlap) = scanner.overlap(key.pair) else {
            return Ok(key);
        };
        let (panel, cases, risk_aversion) =
            (&scanner.panel, &scanner.cases, self.bound.risk_aversion);
        let quickly = || {
            let quick = scanner
                .scoring
                .quick
                .as_ref()
                .filter(|_| overlap.cash.is_none())?;
            let place = cases
                .risk_aversions
                .iter()
                .position(|&own| own == risk_aversion)?;
            let mix = quick.best_mix(panel, &overlap, cases, place)?;
            Some(
                self.bound
                    .of_best_mix(mix, panel.periods_per_year(&overlap)),
            )
        };
        let slowly = || {
            let settings = scanner.settings.clone().risk_aversion(risk_aversion);
            let problem =
                Problem::from_market(panel.market(&overlap), &settings, Cost::exact(vec![0.0; 2]));
            Some(self.bound.of_problem(&problem.ok()?))
        };
        Ok((quickly().or_else(slowly)).map_or(key, |bound| key.with_value(bound).max(key)))
    }
}
