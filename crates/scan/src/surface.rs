//! Every candidate of every pair, a batch at a time, so that memory does not grow with their number.

use std::sync::{Arc, OnceLock};

use driftband_base::{Error, Result};
use driftband_model::problem::BASIS_POINT;
use driftband_score::verify::{GPU_TOLERANCE, agree};
use driftband_score::{Rule, pair};
use driftband_search::Surface;
use rayon::prelude::*;

use super::overlap::Overlap;
use super::scanner::Scanner;

/// Candidates in a batch, unless one pair has more.
const CANDIDATES_AT_ONCE: usize = 1 << 18;
const MOST_PAIRS: usize = 1024;
/// How many pairs are checked in the slow ways: a GPU's surfaces on the CPU, and snapped ones on finer lattices.
const CHECKED_PAIRS: usize = 8;

/// A pair, and whether it is one of those.
type Task<'a> = (Overlap<'a>, bool);
/// Each rule's target and band.
type RuleColumns = Arc<[[f64; 2]]>;
/// A pair's surface in each case, and their error.
type Scored = Result<(Vec<PairSurface>, f64)>;

/// One pair's scores in one case, as `optimize` gives them.
pub struct PairSurface {
    pub pair: [u32; 2],
    pub case: usize,
    /// The periods between checks.
    pub check_every: usize,
    /// The swept cost, or else the mean of the pair's fees.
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
    rules: OnceLock<(Vec<Rule>, RuleColumns)>,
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
            rules: OnceLock::new(),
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
        let mut tasks = Vec::new();
        for (&pair, at) in pairs.iter().zip(self.done..) {
            if let Ok(overlap) = scanner.overlap(pair) {
                tasks.push((overlap, at >= due));
                due = due.max((at + 1).next_multiple_of(stride));
            }
        }
        self.done += pairs.len();
        let results = match scanner.is_over_horizon() {
            true => self.over_horizon(&tasks)?,
            false => self.in_long_run(&tasks)?,
        };
        let mut all = Vec::new();
        for (result, (overlap, _)) in results.into_iter().zip(&tasks) {
            match result {
                Ok((surfaces, error)) => {
                    self.error = Some(self.error.map_or(error, |earlier| earlier.max(error)));
                    all.extend(surfaces);
                }
                Err(Error::Check(fault)) if scanner.is_on_gpu() => return Err(Error::Check(fault)),
                Err(Error::Data(fault) | Error::Check(fault)) => {
                    let [a, b] = overlap.pair.map(|asset| scanner.panel.name(asset));
                    let (count, _) = self.failed.get_or_insert((0, format!("{a}/{b}: {fault}")));
                    *count += 1;
                }
                Err(other) => return Err(other),
            }
        }
        Ok(all)
    }

    /// The resident scan takes what it can, and the host prepares the rest.
    fn in_long_run(&self, tasks: &[Task]) -> Result<Vec<Scored>> {
        let (scanner, (rules, shared)) = (
            self.scanner,
            self.rules.get_or_init(|| rules_of(self.scanner)),
        );
        let slice =
            |(at, (overlap, _)): (usize, &Task)| Some((at, scanner.resident_slice(overlap.pair)?));
        let (places, slices): (Vec<usize>, Vec<_>) = match scanner.is_on_gpu() {
            true => tasks.iter().enumerate().filter_map(slice).unzip(),
            false => Default::default(),
        };
        let check = |all: &[Option<pair::Surfaces>]| {
            let mut checked = places.iter().zip(all).filter(|(at, _)| tasks[**at].1);
            checked.try_for_each(|(&at, gpu)| {
                gpu.as_ref()
                    .map_or(Ok(()), |gpu| confirm(scanner, &tasks[at].0, rules, gpu))
            })
        };
        let mut resident: Vec<_> = tasks.iter().map(|_| None).collect();
        for (&at, surfaces) in places
            .iter()
            .zip(scanner.resident_surfaces(&slices, check)?)
        {
            resident[at] = surfaces;
        }
        let processor = Some(&scanner.processor).filter(|_| scanner.is_on_gpu());
        let score = |((overlap, is_checked), resident): (&Task, Option<pair::Surfaces>)| {
            let found = resident.map_or_else(
                || scanner.surfaces(overlap, rules, *is_checked, processor),
                Ok,
            )?;
            let labelled = |(case, scores)| {
                PairSurface::new(scanner, overlap, case, Arc::clone(shared), scores)
            };
            Ok((
                found.scores.into_iter().enumerate().map(labelled).collect(),
                found.error,
            ))
        };
        Ok(tasks
            .par_iter()
            .zip(resident)
            .with_max_len(1)
            .map(score)
            .collect())
    }

    fn over_horizon(&self, tasks: &[Task]) -> Result<Vec<Scored>> {
        let (scanner, cases) = (self.scanner, self.scanner.cases.count());
        let labelled = |overlap: &Overlap, grids: &[Surface]| {
            let surface = |(case, Surface { candidates, .. }): (usize, &Surface)| {
                let rules = candidates
                    .iter()
                    .map(|point| [point.target, point.band])
                    .collect();
                let scores = candidates
                    .iter()
                    .map(|point| point.growth_per_period)
                    .collect();
                PairSurface {
                    expected_wealth: candidates
                        .iter()
                        .filter_map(|point| point.expected_wealth)
                        .collect(),
                    ..PairSurface::new(scanner, overlap, case, rules, scores)
                }
            };
            let error = grids.iter().map(|grid| grid.error).fold(0.0, f64::max);
            (grids.iter().enumerate().map(surface).collect(), error)
        };
        let overlaps: Vec<&Overlap> = tasks.iter().map(|task| &task.0).collect();
        match scanner
            .is_on_gpu()
            .then(|| scanner.horizon_surfaces(&overlaps))
        {
            // On the CPU, or to find which pair is too large for the method, take them one by one.
            None | Some(Err(Error::Data(_))) => {
                let one = |&overlap: &&Overlap| {
                    Ok(labelled(overlap, &scanner.horizon_surfaces(&[overlap])?))
                };
                Ok(overlaps.par_iter().map(one).collect())
            }
            Some(together) => {
                let one = |(grids, &overlap)| Ok(labelled(overlap, grids));
                Ok(together?.chunks(cases).zip(&overlaps).map(one).collect())
            }
        }
    }
}

/// The grid's rules, and their targets and bands as every surface shares them.
fn rules_of(scanner: &Scanner) -> (Vec<Rule>, RuleColumns) {
    let rules = scanner.scoring.grid.rules(&scanner.scoring.grid.whole());
    let shared = rules.iter().map(|rule| [rule.target, rule.band]).collect();
    (rules, shared)
}

/// An error unless every score of a pair's surfaces from a GPU is within the two devices' errors of the CPU's.
fn confirm(
    scanner: &Scanner,
    overlap: &Overlap,
    rules: &[Rule],
    gpu: &pair::Surfaces,
) -> Result<()> {
    let cpu = scanner.surfaces(overlap, rules, true, None)?;
    let [a, b] = overlap.pair.map(|asset| asset + 1);
    // The GPU's own error grows with whatever is wrong with it, so only so much of it counts.
    let basis_point = BASIS_POINT / scanner.panel.periods_per_year(overlap);
    let tolerance = cpu.error + gpu.error.min(basis_point) + GPU_TOLERANCE;
    let mut both = gpu.scores.iter().flatten().zip(cpu.scores.iter().flatten());
    both.try_for_each(|(&gpu, &cpu)| {
        agree(
            || format!("the surface of assets {a} and {b}"),
            gpu,
            cpu,
            tolerance,
        )
    })
}

impl PairSurface {
    fn new(
        scanner: &Scanner,
        overlap: &Overlap,
        case: usize,
        rules: RuleColumns,
        growth_per_period: Vec<f64>,
    ) -> Self {
        let own = scanner.cases.get(case);
        // Cash, which is last, pays nothing; two other assets may pay different fees.
        let paying =
            &overlap.pair.map(|asset| asset as usize)[..2 - usize::from(overlap.cash.is_some())];
        let rates = own.cost.among(paying).rates();
        let swept = scanner
            .options
            .swept()
            .map(|costs| costs[case % costs.len()]);
        Self {
            pair: overlap.pair,
            case,
            check_every: own
                .check_every
                .periods(scanner.panel.periods_per_year(overlap)),
            cost: swept.unwrap_or(rates.iter().sum::<f64>() / rates.len() as f64),
            rules,
            growth_per_period,
            expected_wealth: Vec::new(),
        }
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
        // A GPU needs more pairs to fill it, and every thread needs one.
        let at_once = CANDIDATES_AT_ONCE * if scanner.is_on_gpu() { 8 } else { 1 };
        let size = (at_once / each)
            .max(rayon::current_num_threads().min(16 * at_once / each))
            .max(1);
        let size = size.min(if scanner.is_over_horizon() {
            scanner.batch_size()
        } else {
            MOST_PAIRS
        });
        let pairs: Vec<[u32; 2]> = self.pairs.by_ref().take(size).collect();
        let counted = |batch| progress.advance(pairs.len() as u64).map(|()| batch);
        (!pairs.is_empty()).then(|| self.batch(&pairs).and_then(counted))
    }
}
