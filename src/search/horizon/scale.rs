//! Bands for three or more assets over a horizon: the best multiple of the cube-root rule.

use rayon::prelude::*;

use super::Searched;
use crate::Result;
use crate::problem::Settings;
use crate::score::ROUNDING;
use crate::score::recursion::{Horizon, Size};
use crate::search::many::start::{Candidates, round_bands, rounded_target};

const SCALES: [f64; 9] = [0.25, 0.4, 0.6, 0.8, 1.0, 1.25, 1.6, 2.5, 4.0];
/// Without `--max-states`, candidates are merged down to this many states.
const SEARCH_STATES: usize = 512;

pub(super) fn search(fine: Horizon, settings: &Settings) -> Result<Searched> {
    let (problem, theta) = (fine.problem, fine.problem.theta());
    let best_weights = || rounded_target(&problem.market.best_weights(theta));
    let target = problem.target.clone().unwrap_or_else(best_weights);
    let given = settings.band_for(&target)?;
    let caveat = [
        (problem.target.is_none()).then_some("the weights are the best at no cost"),
        (given.is_none()).then_some("the bands are the best multiple of the cube-root rule"),
    ];
    let caveat: Vec<&str> = caveat.into_iter().flatten().collect();
    let candidates = Candidates { problem, settings };
    let start = candidates.around(target)?;
    let scaled = |scale: f64| {
        let mut policy = candidates.stretched(&start, |_| scale.ln());
        round_bands(&mut policy);
        policy
    };
    let mut policies = match given {
        Some(_) => vec![start],
        None => SCALES.map(scaled).to_vec(),
    };
    policies.dedup();

    // The winner is scored again with other draws, so that its luck here does not flatter it.
    let size = Size {
        seed: !fine.size.seed,
        ..fine
            .size
            .at_most(settings.max_states.unwrap_or(SEARCH_STATES))
    };
    let horizon = Horizon { size, ..fine };
    let candidates = policies.len();
    horizon
        .progress
        .begin("searching", (candidates * horizon.periods) as u64);
    let scores = policies
        .par_iter()
        .map(|policy| horizon.value(policy, theta));
    let scores: Vec<f64> = scores.collect::<Result<_>>()?;
    let top = scores.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let best = scores.iter().position(|&score| score >= top - ROUNDING);
    Ok(Searched {
        best: policies.swap_remove(best.unwrap_or(0)),
        candidates,
        surface: None,
        caveat: Some(format!(
            "with --horizon and three or more assets the search is narrow: {}",
            caveat.join(", and ")
        )),
    })
}
