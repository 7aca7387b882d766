//! The top of the ranking alone: pairs are scored in order of their bounds, until no bound is left
//! that could reach the list.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Instant;

use driftband_base::Result;
use driftband_model::problem::Method;
use rayon::prelude::*;

use super::Rank;
use super::bound::Bound;
use super::census::Census;
use super::row::Standing;
use super::scanner::Scanner;
use super::shortlist::Shortlist;
use super::sieve::Sieve;

/// The most pairs that one pass over the bounds keeps: 36 MB, and twice that on the way.
const MOST_HOPEFULS: usize = 1_500_000;
/// Pairs are scored this many at a time, or a share of those so far, so that few are scored in vain.
const FEWEST_AT_ONCE: usize = 16;
const MOST_AT_ONCE: usize = 16_384;

impl Scanner<'_> {
    /// Fills the list from the pairs that come before `until`, and counts all of them.
    pub(super) fn prune(
        &self,
        bound: Bound,
        list: &mut Shortlist,
        until: Option<Standing>,
    ) -> Result<Census> {
        self.prune_by_passes(bound, list, until, MOST_HOPEFULS)
    }

    pub(super) fn prune_by_passes(
        &self,
        bound: Bound,
        list: &mut Shortlist,
        until: Option<Standing>,
        most: usize,
    ) -> Result<Census> {
        let (started, progress) = (Instant::now(), &self.settings.progress);
        let mut sieve = Sieve {
            scanner: self,
            bound,
            most,
            from: None,
            until,
        };
        // Each bound, and whether it is as close as it will get.
        let mut hopefuls = BinaryHeap::<Reverse<(Standing, bool)>>::new();
        // The closer bound is worth its price only where a score costs far more.
        let is_cheap =
            self.method == Method::Ladder && self.settings.grid.is_none() && bound.theta == 0.0;
        let is_last = self.quick.is_some() || (is_cheap && !bound.is_blind());
        let (mut census, mut on_gpu) = (None, self.processor.gpu().is_some());
        loop {
            progress.begin("bounding pairs", self.roster.count() as u64);
            let (standings, cut, counted) = sieve.run(|pair| list.wants(&pair))?;
            let census: &mut Census = census.get_or_insert(counted);
            if sieve.from.is_some() && on_gpu != self.processor.gpu().is_some() {
                // The other device's bounds differ a little, so they cannot tell which pairs are done.
                (sieve.from, on_gpu) = (None, !on_gpu);
                hopefuls.clear();
                continue;
            }
            hopefuls.extend(
                standings
                    .into_iter()
                    .map(|standing| Reverse((standing, is_last))),
            );
            progress.begin("scoring the best pairs", 0);
            let mut done = 0;
            loop {
                let best = hopefuls.peek().map(|best| best.0.0);
                list.settle([best, cut, until].into_iter().flatten().min());
                let (floor, size) = (list.floor(), (done / 4).clamp(FEWEST_AT_ONCE, MOST_AT_ONCE));
                let limit = [cut, floor, until].into_iter().flatten().min();
                let mut next = Vec::new();
                while next.len() < size
                    && !list.is_full()
                    && hopefuls
                        .peek()
                        .is_some_and(|best| limit.is_none_or(|limit| best.0.0 < limit))
                {
                    next.extend(
                        hopefuls
                            .pop()
                            .map(|best| best.0)
                            .filter(|best| list.wants(&best.0.pair)),
                    );
                }
                if next.is_empty() {
                    break;
                }
                done += next.len();
                let (close, rough): (Vec<_>, Vec<_>) =
                    next.into_iter().partition(|hopeful| hopeful.1);
                let closer = rough
                    .into_par_iter()
                    .map(|(standing, _)| self.tightened(bound, standing));
                hopefuls.extend(
                    closer
                        .collect::<Result<Vec<_>>>()?
                        .into_iter()
                        .map(|closer| Reverse((closer, true))),
                );
                self.score(
                    close.iter().map(|hopeful| hopeful.0.pair).collect(),
                    floor,
                    list,
                    census,
                )?;
            }
            let best = hopefuls.peek().map(|best| best.0.0);
            list.settle([best, cut, until].into_iter().flatten().min());
            if cut.is_none() || list.is_full() {
                break;
            }
            sieve.from = cut;
        }
        let mut census = census.unwrap_or_default();
        census.seconds = started.elapsed().as_secs_f64();
        Ok(census)
    }

    fn score(
        &self,
        pairs: Vec<[u32; 2]>,
        floor: Option<Standing>,
        list: &mut Shortlist,
        census: &mut Census,
    ) -> Result<()> {
        if pairs.is_empty() {
            return Ok(());
        }
        let floor = floor.filter(|floor| !floor.is_short && self.merit.rank == Rank::Gain);
        let tile = self.tile(
            &pairs,
            floor.map_or(f64::NEG_INFINITY, |floor| floor.value()),
        )?;
        census.add(&tile, &self.panel, true);
        tile.rows.into_iter().for_each(|row| list.offer(row));
        self.settings.progress.advance(pairs.len() as u64)
    }

    fn tightened(&self, bound: Bound, standing: Standing) -> Result<Standing> {
        self.settings.progress.check()?;
        // A pair that fails here will say why when it is scored.
        let overlap = self.overlap(standing.pair).ok();
        let problems = overlap.and_then(|overlap| self.problems(&overlap).ok());
        let closer = problems.map(|problems| standing.with_value(bound.of_problem(&problems[0])));
        Ok(closer.map_or(standing, |closer| closer.max(standing)))
    }
}
