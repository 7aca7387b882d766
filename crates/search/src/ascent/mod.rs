//! Searching any number of assets by simulation: first a few numbers that the assets share, then
//! each asset's own edges, and last round numbers.

mod candidates;
mod climb;
mod directions;
#[cfg(test)]
mod tests;

use driftband_base::Result;
use driftband_model::policy::Policy;
use driftband_model::problem::Problem;
use driftband_score::many::{self, ScoreOptions, limits};
use driftband_score::simulate::race::{PolicyEstimate, Race};

pub(crate) use self::candidates::{Candidates, over_all_assets};
use self::climb::{Ascent, leader};
use crate::Found;

/// The edges that are nearly as good are looked for between this multiple and its inverse.
pub const MOST_SCALE: f64 = 5.0;
/// What one core may spend on one race: this much, and this much more for each asset. It is ten
/// times as much if the user asks for a smaller error than usual.
const SECONDS: f64 = 0.03;
const SECONDS_FOR_AN_ASSET: f64 = 0.004;
/// The most steps of one climb: from theory's guess, and from the last fit.
const MOST_STEPS: [usize; 2] = [6, 2];
/// About how many races a search takes, for its progress.
const RACES: u64 = 32;
/// The stop fractions, and the log scale factors of the edges, that the first round tries.
const OPENING_STOPS: [f64; 4] = [0.0, 0.35, 0.7, 0.9];
const OPENING_LOG_SCALES: [f64; 4] = [0.0, -0.5, 0.5, 1.0];
/// A scope is dropped if, after the first round, it trails the leader by this share of the leader's total loss.
const SCOPE_CUTOFF: f64 = 0.15;
/// Of the rules within this many basis points a year of the best, the one with the fewest orders wins.
const AS_GOOD: f64 = 0.1;
/// A rule with round edges is preferred even if it places this share more orders.
const WORTH_OF_ROUNDNESS: f64 = 0.08;
/// The round stops that may be advised.
const STOPS: [f64; 8] = [0.0, 0.25, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0];

/// What stays the same through a search.
#[derive(Clone, Copy)]
struct SearchContext<'a> {
    candidates: Candidates<'a>,
    options: ScoreOptions<'a>,
    /// A gain per period that is too small to matter.
    negligible: f64,
    /// What one core may spend on one race.
    seconds: f64,
}

impl<'a> SearchContext<'a> {
    fn new(problem: &'a Problem, options: ScoreOptions<'a>) -> Self {
        let wanted = options.wanted_error(problem);
        let is_patient = wanted < 0.099 * problem.basis_point();
        let seconds = SECONDS + SECONDS_FOR_AN_ASSET * problem.market.assets() as f64;
        Self {
            candidates: Candidates::new(problem, options),
            options,
            negligible: 0.1 * wanted,
            seconds: if is_patient { 10.0 * seconds } else { seconds },
        }
    }

    fn race(&self, typical: &Policy) -> Result<Race<'a>> {
        let (problem, progress) = (self.candidates.problem, self.options.progress);
        Race::new(
            problem,
            typical,
            problem.objective.periods(),
            self.seconds,
            progress,
        )
    }
}

/// The best policy for the problem's objective. `last` is the best for a market much like this.
pub(crate) fn find(
    problem: &Problem,
    options: ScoreOptions,
    last: Option<&Policy>,
) -> Result<Found> {
    let context = SearchContext::new(problem, options);
    let (candidates, mut first) = (context.candidates, context.candidates.start());
    if limits::is_still(&problem.market, &first) {
        return Ok(Found::new(candidates.rounded(&first, false), 1));
    }
    // An exact method that cannot score the start should say so now, and not after the search.
    many::require_chain(problem, &first, options)?;
    options.progress.begin("searching", RACES);
    let last = last.filter(|last| {
        last.held() == first.held() && last.held().iter().all(|&asset| last.band()[asset] > 0.0)
    });
    if let Some(last) = last {
        first = candidates.retargeted(last, first.target);
    }
    let mut ascent = Ascent::new(context, first)?;
    let most_steps = MOST_STEPS[usize::from(last.is_some())];
    let openings = match last {
        Some(_) => vec![ascent.best.clone()],
        None => open(&mut ascent)?,
    };
    let mut finalists = Vec::new();
    for opening in openings {
        ascent.best = opening;
        ascent.recentre()?;
        ascent.choose(Vec::new())?;
        ascent.climb(&candidates.shared_directions(&ascent.best), most_steps)?;
        finalists.push(ascent.best.clone());
    }
    finalists.pop();
    if !finalists.is_empty() {
        ascent.choose(finalists)?;
    }
    if problem.target.is_none() {
        ascent.move_target()?;
    }
    if ascent.best.held().len() > 1 {
        ascent.climb(&candidates.own_directions(&ascent.best), most_steps)?;
        simplify(&mut ascent)?;
    }
    // One asset alone pays next to no costs, which no slope near a mixed target shows.
    for asset in (0..problem.market.assets()).filter(|_| problem.target.is_none()) {
        let policy = candidates.around(over_all_assets(&[1.0], &[asset], problem.market.assets()));
        let alone = limits::alone(problem, asset);
        if alone >= ascent.score {
            (ascent.best, ascent.score) = (policy, alone);
        }
    }
    Ok(Found::new(ascent.best, ascent.scored))
}

/// Races stops and widths under each scope, and returns the best of each scope that stands a chance.
fn open(ascent: &mut Ascent) -> Result<Vec<Policy>> {
    let candidates = ascent.context.candidates;
    let stops = candidates
        .fixed_stop()
        .map_or(OPENING_STOPS.to_vec(), |stop| vec![stop]);
    let mut entries = Vec::new();
    for scope in candidates.scopes() {
        for &stop in &stops {
            let policy = Policy {
                scope,
                ..candidates.stopping_at(&ascent.best, stop)
            };
            entries.extend(
                OPENING_LOG_SCALES.map(|log_scale| candidates.widened(&policy, |_, _| log_scale)),
            );
        }
    }
    entries.dedup();
    let estimates = ascent.race_to_lead(&entries, SCOPE_CUTOFF / 4.0)?;
    let top = leader(&estimates);
    ascent.adopt(entries[top].clone(), &estimates[top])?;
    let mut places: Vec<usize> = (0..entries.len()).collect();
    places.sort_by(|&a, &b| {
        estimates[b]
            .score
            .value
            .total_cmp(&estimates[a].score.value)
    });
    let other = places
        .into_iter()
        .find(|&at| entries[at].scope != entries[top].scope);
    let other = other
        .filter(|&at| ascent.score - estimates[at].score.value < SCOPE_CUTOFF * ascent.total_loss);
    Ok([other, Some(top)]
        .into_iter()
        .flatten()
        .map(|at| entries[at].clone())
        .collect())
}

/// Rounds the best policy. In a real account, it gives way to one that is as good with fewer orders.
fn simplify(ascent: &mut Ascent) -> Result<()> {
    let (candidates, best) = (ascent.context.candidates, ascent.best.clone());
    let problem = candidates.problem;
    if !ascent.context.options.real_account {
        ascent.best = candidates.rounded(&best, false);
        let always = candidates.widened(&best, |_, _| f64::NEG_INFINITY);
        return if problem.cost.is_free() {
            ascent.choose(vec![always]).map(drop)
        } else {
            Ok(())
        };
    }
    let next_up = STOPS
        .iter()
        .position(|&stop| stop >= best.rebalance_to)
        .unwrap_or(0);
    let stops = candidates.fixed_stop().map_or(
        STOPS[next_up.saturating_sub(3)..=next_up].to_vec(),
        |stop| vec![stop],
    );
    let mut entries: Vec<(Policy, bool)> = Vec::new();
    for stop in stops {
        for log_scale in [0.0, 0.08, 0.18, 0.35] {
            let policy = candidates.widened(&candidates.stopping_at(&best, stop), |_, _| log_scale);
            entries.extend(
                [true, false].map(|memorable| (candidates.rounded(&policy, memorable), memorable)),
            );
        }
    }
    let margin = AS_GOOD * problem.basis_point();
    // A rough round drops the clear losers, and a precise one tells the rest apart.
    for (error, errors_added) in [(margin, -2.0), (0.2 * margin, 1.0)] {
        let behind = |estimates: &[PolicyEstimate], at: usize| {
            let top = &estimates[leader(estimates)].score;
            (
                top.value - estimates[at].score.value,
                top.error_against(&estimates[at].score),
            )
        };
        let policies: Vec<Policy> = entries.iter().map(|entry| entry.0.clone()).collect();
        let error = error.max(0.5 * ascent.tolerance());
        let estimates = ascent.run(&policies, false, |estimates| {
            let error_ratio =
                |(gap, noise): (f64, f64)| noise / error.max(0.5 * (gap - margin).abs());
            (0..estimates.len())
                .map(|at| error_ratio(behind(estimates, at)))
                .fold(0.0, f64::max)
        })?;
        let is_as_good = |&at: &usize| {
            behind(&estimates, at).0 + errors_added * behind(&estimates, at).1 <= margin
        };
        let penalty = |at: usize| {
            if entries[at].1 {
                0.0
            } else {
                WORTH_OF_ROUNDNESS
            }
        };
        let orders = |at: usize| estimates[at].orders * (1.0 + penalty(at));
        let mut places: Vec<usize> = (0..entries.len()).filter(is_as_good).collect();
        // Among rules whose orders differ by under 2%, the score decides.
        let fewest = (places.iter().map(|&at| orders(at))).fold(f64::INFINITY, f64::min);
        let orders_per_score = 0.02 * fewest / margin;
        let burden = |at: usize| orders(at) + orders_per_score * behind(&estimates, at).0;
        places.sort_by(|&a, &b| burden(a).total_cmp(&burden(b)));
        ascent.score = estimates[places[0]].score.value;
        entries = places.into_iter().map(|at| entries[at].clone()).collect();
    }
    ascent.best = entries.swap_remove(0).0;
    Ok(())
}

/// The least and the most that all of a policy's edges can be multiplied by, and stay within a
/// basis point a year of the best multiple. It looks no further than [`MOST_SCALE`], either way.
pub(crate) fn nearly_as_good(
    problem: &Problem,
    options: ScoreOptions,
    policy: &Policy,
) -> Result<[f64; 2]> {
    /// The place of the policy itself among the multiples that are tried.
    const OWN: usize = 7;
    let scale = |place: f64| MOST_SCALE.powf(place / OWN as f64 - 1.0);
    let policies: Vec<Policy> = (0..=2 * OWN)
        .map(|at| policy.scaled(scale(at as f64)))
        .collect();
    let mut race = SearchContext::new(problem, options).race(&policy.scaled(0.5))?;
    race.refocus(&policy.scaled(1.5))?;
    let margin = problem.basis_point();
    let spare = |estimates: &[PolicyEstimate], at: usize| {
        estimates[at].score.value - estimates[leader(estimates)].score.value + margin
    };
    let estimates = race.run(&policies, false, !options.seed, |estimates| {
        let error_ratio = |at: usize| {
            estimates[at].score.error_against(&estimates[OWN].score)
                / (0.1 * margin).max(0.3 * spare(estimates, at).abs())
        };
        (0..estimates.len()).map(error_ratio).fold(0.0, f64::max)
    })?;
    let end = |way: isize| {
        let mut at = OWN;
        while let Some(next) = at
            .checked_add_signed(way)
            .filter(|&next| next < estimates.len())
        {
            let (here, there) = (spare(&estimates, at).max(0.0), spare(&estimates, next));
            if there < 0.0 {
                return at as f64 + way as f64 * here / (here - there);
            }
            at = next;
        }
        at as f64
    };
    Ok([-1, 1].map(|way| (100.0 * scale(end(way))).round() / 100.0))
}
