//! The search for the best policy, from a few shared numbers to each asset's own edges and then to
//! round ones.

use driftband_base::Result;
use driftband_model::policy::Policy;
use driftband_score::many::{self, limits};
use driftband_score::simulate::race::PolicyEstimate;

use super::ascent::{Ascent, leader};
use super::start::{Candidates, rounded_target, spread};
use super::terms::Terms;
use crate::MOST_SCALE;

/// The most steps with the shared levers, and with each asset's own: from nothing, and from the last fit.
const MOST_STEPS: [usize; 2] = [6, 2];
/// About how many races a search takes, for its progress.
const RACES: u64 = 32;
/// The opening race's stops, and in logs its stretches of every edge.
const OPENING_STOPS: [f64; 4] = [0.0, 0.35, 0.7, 0.9];
const OPENING_STRETCHES: [f64; 4] = [0.0, -0.5, 0.5, 1.0];
/// A scope that opens this share of the stake behind the leader is dropped.
const HOPELESS: f64 = 0.15;
/// Of the rules within this many basis points a year of the best, the one with the fewest orders wins.
const AS_GOOD: f64 = 0.1;
/// Round numbers are worth this share more orders.
const WORTH_OF_ROUNDNESS: f64 = 0.08;
const STOPS: [f64; 8] = [0.0, 0.25, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0];

/// The policy that a search starts from.
pub(super) fn start(candidates: Candidates) -> Policy {
    let problem = candidates.problem;
    let best_weights = || rounded_target(&problem.market.best_weights(problem.theta()));
    candidates.around(problem.target.clone().unwrap_or_else(best_weights))
}

/// The given policy or the best one, and how many were scored. `last` is the best for a market much like this.
pub(super) fn best(terms: Terms, last: Option<&Policy>) -> Result<(Policy, usize)> {
    let problem = terms.candidates.problem;
    if let Some(policy) = problem.given_policy() {
        return Ok((policy, 1));
    }
    let (candidates, mut first) = (terms.candidates, start(terms.candidates));
    if limits::is_still(&problem.market, &first) {
        return Ok((candidates.rounded(&first, false), 1));
    }
    // An exact method that cannot score the start should say so now, and not after the search.
    many::require_chain(problem, &first, terms.options)?;
    terms.options.progress.begin("searching", RACES);
    let last = last.filter(|last| {
        last.held() == first.held() && last.held().iter().all(|&asset| last.band()[asset] > 0.0)
    });
    if let Some(last) = last {
        first = candidates.carried(last, first.target);
    }
    let (mut ascent, most_steps) = (
        Ascent::new(terms, first)?,
        MOST_STEPS[usize::from(last.is_some())],
    );
    let openings = match last {
        Some(_) => vec![ascent.best.clone()],
        None => open(&mut ascent)?,
    };
    let mut finalists = Vec::new();
    for opening in openings {
        ascent.best = opening;
        ascent.recentre()?;
        ascent.choose(Vec::new())?;
        ascent.pull(&candidates.shared_levers(&ascent.best), most_steps)?;
        finalists.push(ascent.best.clone());
    }
    finalists.pop();
    if !finalists.is_empty() {
        ascent.choose(finalists)?;
    }
    if problem.target.is_none() {
        ascent.reweigh()?;
    }
    if ascent.best.held().len() > 1 {
        ascent.pull(&candidates.own_levers(&ascent.best), most_steps)?;
        tidy(&mut ascent)?;
    }
    // One asset alone pays next to no costs, which no slope near a mixed target shows.
    for asset in (0..problem.market.assets()).filter(|_| problem.target.is_none()) {
        let policy = candidates.around(spread(&[1.0], &[asset], problem.market.assets()));
        let alone = limits::alone(problem, asset);
        if alone >= ascent.score {
            (ascent.best, ascent.score) = (policy, alone);
        }
    }
    Ok((ascent.best, ascent.scored))
}

/// Races stops and widths under each scope, and returns the best of each scope that stands a chance.
fn open(ascent: &mut Ascent) -> Result<Vec<Policy>> {
    let candidates = ascent.terms.candidates;
    let stops = candidates
        .fixed_stop()
        .map_or(OPENING_STOPS.to_vec(), |stop| vec![stop]);
    let mut field = Vec::new();
    for scope in candidates.scopes() {
        for &stop in &stops {
            let policy = Policy {
                scope,
                ..candidates.stopping_at(&ascent.best, stop)
            };
            field.extend(
                OPENING_STRETCHES.map(|stretch| candidates.stretched(&policy, |_, _| stretch)),
            );
        }
    }
    field.dedup();
    let laps = ascent.contest(&field, HOPELESS / 4.0)?;
    let top = leader(&laps);
    ascent.adopt(field[top].clone(), &laps[top])?;
    let mut places: Vec<usize> = (0..field.len()).collect();
    places.sort_by(|&a, &b| laps[b].score.value.total_cmp(&laps[a].score.value));
    let other = places
        .into_iter()
        .find(|&at| field[at].scope != field[top].scope);
    let other = other.filter(|&at| ascent.score - laps[at].score.value < HOPELESS * ascent.stake);
    Ok([other, Some(top)]
        .into_iter()
        .flatten()
        .map(|at| field[at].clone())
        .collect())
}

/// Rounds the best policy. In a real account, it gives way to one that is as good with fewer orders.
fn tidy(ascent: &mut Ascent) -> Result<()> {
    let (candidates, best) = (ascent.terms.candidates, ascent.best.clone());
    let problem = candidates.problem;
    if problem.is_plain() {
        ascent.best = candidates.rounded(&best, false);
        let always = candidates.stretched(&best, |_, _| f64::NEG_INFINITY);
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
    let mut field: Vec<(Policy, bool)> = Vec::new();
    for stop in stops {
        for stretch in [0.0, 0.08, 0.18, 0.35] {
            let policy = candidates.stretched(&candidates.stopping_at(&best, stop), |_, _| stretch);
            field.extend(
                [true, false].map(|memorable| (candidates.rounded(&policy, memorable), memorable)),
            );
        }
    }
    let margin = AS_GOOD * problem.basis_point();
    // A rough heat drops the clear losers, and the final tells the rest apart.
    for (error, doubt) in [(margin, -2.0), (0.2 * margin, 1.0)] {
        let behind = |laps: &[PolicyEstimate], at: usize| {
            let top = &laps[leader(laps)].score;
            (
                top.value - laps[at].score.value,
                top.error_against(&laps[at].score),
            )
        };
        let policies: Vec<Policy> = field.iter().map(|entry| entry.0.clone()).collect();
        let error = error.max(0.5 * ascent.tolerance());
        let laps = ascent.run(&policies, false, |laps| {
            let vagueness =
                |(gap, noise): (f64, f64)| noise / error.max(0.5 * (gap - margin).abs());
            (0..laps.len())
                .map(|at| vagueness(behind(laps, at)))
                .fold(0.0, f64::max)
        })?;
        let is_as_good = |&at: &usize| behind(&laps, at).0 + doubt * behind(&laps, at).1 <= margin;
        let orders = |at: usize| {
            laps[at].orders
                * if field[at].1 {
                    1.0
                } else {
                    1.0 + WORTH_OF_ROUNDNESS
                }
        };
        let mut places: Vec<usize> = (0..field.len()).filter(is_as_good).collect();
        // A sliver of an order is not worth any score.
        let sliver = 0.02
            * places
                .iter()
                .map(|&at| orders(at))
                .fold(f64::INFINITY, f64::min)
            / margin;
        let burden = |at: usize| orders(at) + sliver * behind(&laps, at).0;
        places.sort_by(|&a, &b| burden(a).total_cmp(&burden(b)));
        ascent.score = laps[places[0]].score.value;
        field = places.into_iter().map(|at| field[at].clone()).collect();
    }
    ascent.best = field.swap_remove(0).0;
    Ok(())
}

/// The least and the most that all of a policy's edges can be multiplied by, and stay within a
/// basis point a year of the best multiple. It looks no further than [`MOST_SCALE`], either way.
pub(super) fn nearly_as_good(terms: Terms, policy: &Policy) -> Result<[f64; 2]> {
    const OWN: usize = 7;
    let scale = |place: f64| MOST_SCALE.powf(place / OWN as f64 - 1.0);
    let policies: Vec<Policy> = (0..=2 * OWN)
        .map(|at| policy.scaled(scale(at as f64)))
        .collect();
    let mut race = terms.race(&policy.scaled(0.5))?;
    race.refocus(&policy.scaled(1.5))?;
    let margin = terms.candidates.problem.basis_point();
    let spare = |laps: &[PolicyEstimate], at: usize| {
        laps[at].score.value - laps[leader(laps)].score.value + margin
    };
    let laps = race.run(&policies, false, !terms.options.seed, |laps| {
        let vagueness = |at: usize| {
            laps[at].score.error_against(&laps[OWN].score)
                / (0.1 * margin).max(0.3 * spare(laps, at).abs())
        };
        (0..laps.len()).map(vagueness).fold(0.0, f64::max)
    })?;
    let end = |way: isize| {
        let mut at = OWN;
        while let Some(next) = at.checked_add_signed(way).filter(|&next| next < laps.len()) {
            let (here, there) = (spare(&laps, at).max(0.0), spare(&laps, next));
            if there < 0.0 {
                return at as f64 + way as f64 * here / (here - there);
            }
            at = next;
        }
        at as f64
    };
    Ok([-1, 1].map(|way| (100.0 * scale(end(way))).round() / 100.0))
}
