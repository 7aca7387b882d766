//! Many two-asset fits in one search, so that a GPU gets them together.

use driftband_base::Result;
use driftband_gpu::Processor;
use driftband_model::policy::Policy;
use driftband_model::problem::{Problem, Settings};
use driftband_search::lattice::fit_together;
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
        let (places, problems): (Vec<(usize, usize)>, Vec<Problem>) = (batch.par_iter())
            .filter_map(|(place, fitter, past)| {
                Some((
                    *place,
                    fitter.problem(past.clone(), &fitter.config.account).ok()?,
                ))
            })
            .unzip();
        for ((run, at), policy) in places
            .into_iter()
            .zip(fit_together(&problems, quiet, processor)?)
        {
            found[run][at] = policy;
        }
    }
    Ok(found)
}
