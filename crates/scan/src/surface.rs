//! Every candidate of every pair, a batch at a time, so that memory does not grow with their number.

use std::sync::Arc;

use driftband_base::{Error, Result};
use driftband_search::Surface;
use rayon::prelude::*;

use super::overlap::Overlap;
use super::scanner::Scanner;

/// Candidates in a batch, unless one pair has more.
const CANDIDATES_AT_ONCE: usize = 1 << 18;
/// How many pairs' surfaces are compared with finer scores.
const CHECKED_PAIRS: usize = 8;

/// One pair's scores in one case, as `optimize` gives them.
pub struct PairSurface {
    pub pair: [u32; 2],
    pub case: usize,
    /// The periods between checks.
    pub check_every: usize,
    /// The mean of the pair's fees.
    pub cost: f64,
    /// Each candidate's target and band. In the long run all of a scan's surfaces share these.
    pub rules: Arc<[[f64; 2]]>,
    pub growth_per_period: Vec<f64>,
    /// Empty without a horizon.
    pub expected_wealth: Vec<f64>,
}

/// The surfaces of a scan, in the order of their pairs.
pub struct Surfaces<'a> {
    scanner: &'a Scanner<'a>,
    pairs: Box<dyn Iterator<Item = [u32; 2]> + Send + 'a>,
    done: usize,
    /// The largest error so far, a period, once any has been scored.
    pub error: Option<f64>,
    /// Pairs whose surface could not be scored, and the fault of the first.
    pub failed: Option<(usize, String)>,
}

impl<'a> Surfaces<'a> {
    pub fn new(scanner: &'a Scanner<'a>) -> Self {
        Self {
            scanner,
            pairs: Box::new(scanner.selection.pairs()),
            done: 0,
            error: None,
            failed: None,
        }
    }

    /// Passes over so many pairs, whose surfaces an earlier run has written. Call it before the first batch.
    pub fn skip_pairs(&mut self, pairs: usize) {
        self.done += self.pairs.by_ref().take(pairs).count();
    }

    /// How many pairs the batches so far account for, those without a surface included.
    pub fn pairs_done(&self) -> usize {
        self.done
    }

    fn batch(&mut self, pairs: &[[u32; 2]]) -> Result<Vec<PairSurface>> {
        let scanner = self.scanner;
        // The first pair that can be scored is checked, and then one in each `stride`.
        let stride = scanner.selection.count().div_ceil(CHECKED_PAIRS);
        let mut due = self.error.map_or(0, |_| self.done.next_multiple_of(stride));
        let (mut overlaps, mut checked) = (Vec::new(), Vec::new());
        for (&pair, at) in pairs.iter().zip(self.done..) {
            if let Ok(overlap) = scanner.overlap(pair) {
                overlaps.push(overlap);
                checked.push(at >= due);
                due = due.max((at + 1).next_multiple_of(stride));
            }
        }
        self.done += pairs.len();
        let (is_batched, mut all) = (scanner.is_on_gpu(), Vec::new());
        match is_batched.then(|| scanner.score_grids(&overlaps, &checked)) {
            // On the CPU, or to find which pair is too large for the method, take them one by one.
            None | Some(Err(Error::Data(_))) => {}
            Some(together) => return Ok(self.surfaces(&overlaps, together?)),
        }
        let score = |at| scanner.score_grids(&overlaps[at..=at], &checked[at..=at]);
        let results: Vec<_> = (0..overlaps.len()).into_par_iter().map(score).collect();
        for (result, overlap) in results.into_iter().zip(overlaps.chunks(1)) {
            match result {
                Ok(grids) => all.extend(self.surfaces(overlap, grids)),
                Err(Error::Check(fault)) if is_batched => return Err(Error::Check(fault)),
                Err(Error::Data(fault) | Error::Check(fault)) => {
                    let [a, b] = overlap[0].pair.map(|asset| scanner.panel.name(asset));
                    let (count, _) = self.failed.get_or_insert((0, format!("{a}/{b}: {fault}")));
                    *count += 1;
                }
                Err(other) => return Err(other),
            }
        }
        Ok(all)
    }

    /// Labels these pairs' grids, one for each cost, and records their errors.
    fn surfaces(&mut self, overlaps: &[Overlap], grids: Vec<Surface>) -> Vec<PairSurface> {
        let errors = grids.iter().map(|grid| grid.error);
        self.error = errors.chain(self.error).reduce(f64::max);
        let cases = &self.scanner.cases;
        let surface = |(at, Surface { candidates, .. }): (usize, Surface)| {
            let Overlap { pair, cash, .. } = overlaps[at / cases.count()];
            // Cash, which is last, pays nothing; two other assets may pay different fees.
            let paying = &pair.map(|asset| asset as usize)[..2 - usize::from(cash.is_some())];
            let rates = cases.get(at % cases.count()).cost.among(paying).rates();
            PairSurface {
                pair,
                case: at % cases.count(),
                check_every: 1,
                cost: rates.iter().sum::<f64>() / rates.len() as f64,
                rules: candidates
                    .iter()
                    .map(|point| [point.target, point.band])
                    .collect(),
                growth_per_period: candidates
                    .iter()
                    .map(|point| point.growth_per_period)
                    .collect(),
                expected_wealth: candidates
                    .iter()
                    .filter_map(|point| point.expected_wealth)
                    .collect(),
            }
        };
        grids.into_iter().enumerate().map(surface).collect()
    }
}

impl Iterator for Surfaces<'_> {
    type Item = Result<Vec<PairSurface>>;

    fn next(&mut self) -> Option<Self::Item> {
        let (scanner, progress) = (self.scanner, &self.scanner.settings.progress);
        if self.done == 0 {
            progress.begin("scoring surfaces", scanner.selection.count() as u64);
        }
        let grid = scanner.settings.grid;
        let (targets, bands) = grid.unwrap_or(driftband_search::lattice::DEFAULT_GRID);
        let each = (targets as usize * bands as usize * scanner.cases.count()).div_ceil(2);
        let size = (CANDIDATES_AT_ONCE / each).clamp(1, scanner.batch_size());
        let pairs: Vec<[u32; 2]> = self.pairs.by_ref().take(size).collect();
        let counted = |batch| progress.advance(pairs.len() as u64).map(|()| batch);
        (!pairs.is_empty()).then(|| self.batch(&pairs).and_then(counted))
    }
}
