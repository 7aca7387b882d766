//! The top of the ranking alone: pairs are scored in order of their bounds, until no bound is left
//! that could reach the list.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Instant;

use driftband_base::Result;
use rayon::prelude::*;

use super::Rank;
use super::bound_pass::BoundPass;
use super::counts::PairCounts;
use super::row::{RankKey, lesser};
use super::shortlist::Shortlist;

/// Pairs are scored a quarter as many at a time as have been so far, within these limits. Small batches
/// score few pairs in vain, and large ones keep a device busy.
const FEWEST_AT_ONCE: usize = 16;
const MOST_AT_ONCE: usize = 16_384;

/// The pairs that wait for a score, the best bound first, each with whether its bound is final.
type Queue = BinaryHeap<Reverse<(RankKey, bool)>>;

impl BoundPass<'_> {
    /// Fills the list, in as many passes as it takes, and counts all the pairs.
    pub fn prune(mut self, list: &mut Shortlist) -> Result<PairCounts> {
        let (scanner, bound, started) = (self.scanner, self.bound, Instant::now());
        let (scoring, progress) = (&scanner.scoring, &scanner.settings.progress);
        // Tightening a bound pays only where a score costs far more.
        let is_cheap = scoring.is_cheap && bound.theta == 0.0 && !bound.needs_market();
        let is_final = scoring.quick.is_some() || is_cheap;
        let (mut queue, mut counts, mut on_gpu) = (Queue::new(), None, scanner.is_on_gpu());
        loop {
            progress.begin("bounding pairs", scanner.selection.count() as u64);
            let top = self.run(|pair| list.wants(&pair))?;
            let counts = counts.get_or_insert(top.counts);
            if self.from.is_some() && on_gpu != scanner.is_on_gpu() {
                // The other device's bounds differ a little, so they cannot tell which pairs are done.
                (self.from, on_gpu) = (None, !on_gpu);
                queue.clear();
                continue;
            }
            queue.extend(top.keys.into_iter().map(|key| Reverse((key, is_final))));
            progress.begin("scoring the best pairs", 0);
            self.drain(&mut queue, lesser(top.cutoff, self.until), list, counts)?;
            if top.cutoff.is_none() || list.is_full() {
                counts.seconds = started.elapsed().as_secs_f64();
                return Ok(std::mem::take(counts));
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
        counts: &mut PairCounts,
    ) -> Result<()> {
        let head = |queue: &Queue| queue.peek().map(|first| first.0.0);
        let (scanner, mut done) = (self.scanner, 0);
        loop {
            list.commit(lesser(head(queue), end));
            let (floor, size) = (list.floor(), (done / 4).clamp(FEWEST_AT_ONCE, MOST_AT_ONCE));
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
            done += next.len();
            let (tight, loose): (Vec<_>, Vec<_>) = next.into_iter().partition(|entry| entry.1);
            let tighten = |(key, _)| Ok(Reverse((self.tightened(key)?, true)));
            let tightened: Result<Vec<_>> = loose.into_par_iter().map(tighten).collect();
            queue.extend(tightened?);
            if !tight.is_empty() {
                let pairs: Vec<_> = tight.iter().map(|(key, _)| key.pair).collect();
                let floor = floor.filter(|key| !key.is_short && scanner.order.rank == Rank::Gain);
                let least_gain = floor.map_or(f64::NEG_INFINITY, |key| key.value());
                let tile = scanner.tile(&pairs, least_gain)?;
                counts.add(&tile, &scanner.panel, true);
                tile.rows.into_iter().for_each(|row| list.offer(row));
                scanner.settings.progress.advance(pairs.len() as u64)?;
            }
        }
    }

    /// The pair's key with the bound from its best mix, if that is lower.
    fn tightened(&self, key: RankKey) -> Result<RankKey> {
        self.scanner.settings.progress.check()?;
        // A pair that fails here will say why when it is scored.
        let overlap = self.scanner.overlap(key.pair).ok();
        let problems = overlap.and_then(|overlap| self.scanner.problems(&overlap).ok());
        let bound = problems.map(|problems| self.bound.of_problem(&problems[0]));
        Ok(bound.map_or(key, |bound| key.with_value(bound).max(key)))
    }
}
