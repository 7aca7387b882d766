//! Many two-asset fits in one search, so that a GPU gets them together.

use driftband_base::Result;
use driftband_gpu::Processor;
use driftband_model::policy::Policy;
use driftband_model::problem::{Problem, Settings};
use driftband_score::Goal;
use driftband_score::pair::Pair;
use driftband_search::best::{self, Search};
use driftband_search::grid::Grid;
use driftband_search::pair::scorer;
use rayon::prelude::*;

use super::fit::Fitter;

/// The markets of a batch are held in memory: about this many periods of them.
const PERIODS_PER_SEARCH: usize = 2_000_000;

/// For each run, the best policy at each split. A split whose market cannot be set up has none,
/// and its own run will say why.
pub(super) fn fit_pairs(
    runs: &[Option<Fitter>],
    settings: &Settings,
    processor: &Processor,
) -> Result<Vec<Vec<Option<Policy>>>> {
    let (mut found, mut splits) = (vec![Vec::new(); runs.len()], Vec::new());
    for (run, fitter) in runs.iter().enumerate() {
        let Some(fitter) = fitter else { continue };
        let pasts = fitter.schedule.splits(fitter.history.periods());
        found[run].resize(pasts.len(), None);
        splits.extend(
            pasts
                .into_iter()
                .enumerate()
                .map(|(at, past)| ((run, at), fitter, past)),
        );
    }
    let longest = splits.iter().map(|split| split.2.len()).max().unwrap_or(1);
    let quiet = &settings.clone().progress(settings.progress.nested());
    for batch in splits.chunks(PERIODS_PER_SEARCH.div_ceil(longest)) {
        let problems: Vec<((usize, usize), Problem)> = (batch.par_iter())
            .filter_map(|(place, fitter, past)| {
                Some((
                    *place,
                    fitter.problem(past.clone(), &fitter.config.account).ok()?,
                ))
            })
            .collect();
        let pairs: Vec<((usize, usize), Pair, Grid)> = (problems.par_iter())
            .filter_map(|(place, problem)| {
                Some((
                    *place,
                    Pair::new(problem, quiet.resolution),
                    Grid::new(problem, quiet).ok()?,
                ))
            })
            .collect();
        let (places, mut searches): (Vec<_>, Vec<Search>) = (pairs.par_iter())
            .filter_map(|(place, pair, grid)| {
                Some((
                    (*place, pair.rebalance_to),
                    Search::usual(pair, grid, quiet).ok()?,
                ))
            })
            .unzip();
        best::run(
            &mut searches,
            Goal::Best,
            scorer(quiet, Some(processor))?,
            drop,
        )?;
        for (((run, at), stop), search) in places.into_iter().zip(searches) {
            found[run][at] = Some(Policy::pair(search.found.target, search.found.band, stop));
        }
    }
    Ok(found)
}
