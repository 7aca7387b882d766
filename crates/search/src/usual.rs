//! The rules that people use, which every answer is compared with. They place flows as ours does.

use driftband_model::policy::{Interval, Policy, USUAL_BAND};
use driftband_model::problem::Problem;

/// The 5/25 rule's band for a small holding, as a share of its target.
const USUAL_SHARE: f64 = 0.25;
pub const NEVER_SELL: &str = "never sell";
pub(super) const NAMES: [&str; 6] = [
    "5-point band",
    "5/25 rule",
    "monthly",
    "quarterly",
    "yearly",
    NEVER_SELL,
];

/// A rule for comparison, and the rhythm that it keeps.
#[derive(Clone, Debug)]
pub struct Rival {
    pub name: &'static str,
    /// What is done at each check. For a calendar, that is only to place the flow.
    pub policy: Policy,
    /// The periods between checks.
    pub check_every: usize,
    /// For a calendar, at every so many checks the weights go back to the target.
    pub reset_every: Option<usize>,
}

/// The 5-point band, and for more than two assets the 5/25 rule.
pub fn bands(problem: &Problem, target: &[f64]) -> Vec<Rival> {
    let rival = |name, policy| Rival {
        name,
        policy,
        check_every: problem.check_every,
        reset_every: None,
    };
    let mut rivals = vec![rival("5-point band", Policy::uniform(target, USUAL_BAND))];
    if target.len() > 2 {
        let band = target
            .iter()
            .map(|weight| USUAL_BAND.min(USUAL_SHARE * weight));
        rivals.push(rival(
            "5/25 rule",
            Policy::banded(target.to_vec(), band.collect(), 0.0),
        ));
    }
    rivals
}

/// Monthly, quarterly and yearly, where the periods are short enough for them.
pub fn calendars(problem: &Problem, target: &[f64]) -> Vec<Rival> {
    let year = problem.market.periods_per_year;
    let rival = |&(interval, name, _): &(Interval, &'static str, f64)| {
        let periods = interval.periods(year);
        // Between the dates there is nothing to do but to place flows.
        let check_every = if problem.flow == 0.0 {
            periods
        } else {
            problem.check_every.min(periods)
        };
        Rival {
            name,
            policy: Policy::never_rebalanced(target),
            check_every,
            reset_every: Some((periods as f64 / check_every as f64).round() as usize),
        }
    };
    let fits = |named: &&(Interval, &str, f64)| year >= 0.99 * named.2;
    Interval::NAMED[1..]
        .iter()
        .filter(fits)
        .map(rival)
        .collect()
}

/// Selling only to pay withdrawals.
pub fn never_sell(problem: &Problem, target: &[f64]) -> Rival {
    Rival {
        name: NEVER_SELL,
        policy: Policy::never_rebalanced(target),
        check_every: problem.check_every,
        reset_every: None,
    }
}

/// The named intervals next to the account's own: to look more often, and less.
pub fn other_intervals(problem: &Problem) -> Vec<Interval> {
    let periods = |interval: &Interval| interval.periods(problem.market.periods_per_year);
    let named = || Interval::NAMED.iter().map(|named| named.0);
    let shorter = named().rfind(|other| periods(other) < problem.check_every);
    let longer = named().find(|other| periods(other) > problem.check_every);
    shorter.into_iter().chain(longer).collect()
}
