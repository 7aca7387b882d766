//! Every candidate of every pair, a batch at a time, so that memory does not grow with their number.

use driftband_base::{Error, Result};
use driftband_score::pair::Pair;
use driftband_score::{Goal, Scorer};
use driftband_search::Candidate;
use driftband_search::best::{self, Search};
use driftband_search::pair::{surface_error, surface_resolution};
use rayon::prelude::*;

use super::overlap::Overlap;
use super::scanner::Scanner;

/// Candidates in a batch, unless one pair has more.
const CANDIDATES_AT_ONCE: usize = 1 << 18;
/// How many pairs' surfaces are compared with finer scores.
const CHECKED_PAIRS: usize = 8;

/// One pair's candidates at one cost, as `optimize` scores them.
pub struct Surface {
    pub pair: [u32; 2],
    pub cost: f64,
    pub candidates: Vec<Candidate>,
    /// The largest error in a sample of them; zero if this surface was not checked.
    error: f64,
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
            pairs: Box::new(scanner.roster.pairs()),
            done: 0,
            error: None,
            failed: None,
        }
    }

    fn batch(&mut self, pairs: &[[u32; 2]]) -> Result<Vec<Surface>> {
        let scanner = self.scanner;
        let stride = scanner.roster.count().div_ceil(CHECKED_PAIRS);
        let mut due = self
            .done
            .next_multiple_of(stride)
            .min(if self.error.is_none() { 0 } else { usize::MAX });
        let mut overlaps = Vec::new();
        for (&pair, at) in pairs.iter().zip(self.done..) {
            if let Ok(overlap) = scanner.overlap(pair) {
                overlaps.push((overlap, at >= due));
                due = due.max((at + 1).next_multiple_of(stride));
            }
        }
        self.done += pairs.len();
        let one_by_one = || {
            overlaps
                .par_chunks(1)
                .map(|one| scanner.surfaces(one))
                .collect()
        };
        let is_batched = scanner.processor.gpu().is_some();
        let results: Vec<Result<Vec<Surface>>> =
            match is_batched.then(|| scanner.surfaces(&overlaps)) {
                None | Some(Err(Error::Data(_))) => one_by_one(),
                Some(together) => return together.inspect(|all| self.note(all)),
            };
        let mut all = Vec::new();
        for (result, (overlap, _)) in results.into_iter().zip(&overlaps) {
            match result {
                Ok(surfaces) => all.extend(surfaces),
                Err(Error::Check(fault)) if is_batched => return Err(Error::Check(fault)),
                Err(Error::Data(fault) | Error::Check(fault)) => {
                    let [a, b] = overlap.pair.map(|asset| scanner.panel.name(asset));
                    self.failed
                        .get_or_insert((0, format!("{a}/{b}: {fault}")))
                        .0 += 1;
                }
                Err(other) => return Err(other),
            }
        }
        self.note(&all);
        Ok(all)
    }

    fn note(&mut self, surfaces: &[Surface]) {
        let errors = surfaces.iter().map(|surface| surface.error);
        self.error = errors.chain(self.error).reduce(f64::max);
    }
}

impl Iterator for Surfaces<'_> {
    type Item = Result<Vec<Surface>>;

    fn next(&mut self) -> Option<Self::Item> {
        let (scanner, progress) = (self.scanner, &self.scanner.settings.progress);
        if self.done == 0 {
            progress.begin("scoring surfaces", scanner.roster.count() as u64);
        }
        let (targets, bands) = scanner
            .settings
            .grid
            .unwrap_or(driftband_search::grid::DEFAULT);
        let each = (targets as usize * bands as usize * scanner.costs.len()).div_ceil(2);
        let size = (CANDIDATES_AT_ONCE / each).clamp(1, scanner.batch_size());
        let pairs: Vec<[u32; 2]> = self.pairs.by_ref().take(size).collect();
        let counted = |batch| progress.advance(pairs.len() as u64).map(|()| batch);
        (!pairs.is_empty()).then(|| self.batch(&pairs).and_then(counted))
    }
}

impl Scanner<'_> {
    /// For these pairs at each cost. Those marked true are checked.
    fn surfaces(&self, overlaps: &[(Overlap, bool)]) -> Result<Vec<Surface>> {
        let costs = self.costs.len();
        let surface = |at: usize, candidates, error| {
            let pair = overlaps[at / costs].0.pair;
            // Cash, which is last, pays nothing; two other assets may pay different fees.
            let paying = pair.map(|asset| asset as usize);
            let paying = &paying[..if overlaps[at / costs].0.cash.is_some() {
                1
            } else {
                2
            }];
            let rates = self.costs[at % costs].among(paying).rates();
            let cost = rates.iter().sum::<f64>() / rates.len() as f64;
            Surface {
                pair,
                cost,
                candidates,
                error,
            }
        };
        let processor = Some(&self.processor).filter(|processor| processor.gpu().is_some());
        if let Some(periods) = self.settings.horizon {
            let overlaps: Vec<&Overlap> = overlaps.iter().map(|(overlap, _)| overlap).collect();
            let all = self.over_horizon(&overlaps, (periods, true), processor)?;
            let all = all
                .into_iter()
                .filter_map(|(_, surface)| surface)
                .enumerate();
            return Ok(all
                .map(|(at, (candidates, error))| surface(at, candidates, error))
                .collect());
        }

        let (settings, progress) = (self.settings, &self.settings.progress.nested());
        let scorer = Scorer {
            solver: driftband_score::Solver::of(self.method),
            processor,
            progress,
        };
        let resolution = |pair: &Pair| surface_resolution(pair, settings, scorer);
        let problems: Vec<_> = (overlaps
            .par_iter()
            .map(|(overlap, _)| self.problems(overlap)))
        .collect::<Result<_>>()?;
        let pairs = problems
            .par_iter()
            .map(|problems| self.walks(problems, resolution));
        let pairs: Vec<Pair> = pairs
            .collect::<Result<Vec<_>>>()?
            .into_iter()
            .flatten()
            .collect();
        let search = |pair| {
            Search::new(
                pair,
                &self.grid,
                resolution(pair),
                true,
                settings.target.is_none(),
            )
        };
        let mut searches: Vec<Search> = pairs.par_iter().map(search).collect::<Result<_>>()?;
        best::run(&mut searches, Goal::Every, scorer, drop)?;
        let finish = |(at, (pair, search)): (usize, (&Pair, Search))| {
            let candidates = search.candidates();
            let error = (overlaps[at / costs]
                .1
                .then(|| surface_error(pair, &candidates, settings)))
            .transpose()?;
            Ok(surface(at, candidates, error.unwrap_or(0.0)))
        };
        pairs
            .par_iter()
            .zip(searches)
            .enumerate()
            .map(finish)
            .collect()
    }
}
