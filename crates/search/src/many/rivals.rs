//! A policy's figures beside those of the usual rules, of other intervals, and of never selling.

use driftband_base::Result;
use driftband_gpu::Processor;
use driftband_model::policy::{Interval, Policy};
use driftband_model::problem::{BASIS_POINT, Method, Problem};
use driftband_score::many::{self, Rated, ScoreOptions, limits};
use driftband_score::simulate::{looking, swarm};
use rayon::prelude::*;

use crate::answer::{Alternative, Answer, Looking, Simulation, UntilSale, optional};
use crate::usual::{self, Rival};

/// In basis points a year: the standard error for the other intervals, and for the years to sale.
const ERROR: f64 = 0.04;

/// `best` is what `optimize` would advise, if the policy is the holder's own.
pub(super) fn describe(
    problem: &Problem,
    policy: Policy,
    best: Option<Policy>,
    options: ScoreOptions,
    processor: &Processor,
) -> Result<Answer> {
    let (target, year) = (&policy.target, problem.market.periods_per_year);
    let drifts = !limits::is_still(&problem.market, &policy);
    // The bands share the policy's draws. The others keep rhythms and memories of their own.
    let mut bands = usual::bands(problem, target);
    bands.retain(|band| {
        drifts && band.policy != policy && limits::unchecked(&band.policy).is_empty()
    });
    let best = best.map(|policy| Rival {
        name: "best rule",
        policy,
        check_every: problem.check_every,
        reset_every: None,
    });
    let mut others = Vec::from_iter(best);
    others.extend(usual::calendars(problem, target));
    others.push(usual::never_sell(problem, target));
    others.retain(|other| drifts && (other.reset_every.is_some() || other.policy != policy));

    let policies: Vec<Policy> = [&policy]
        .into_iter()
        .chain(bands.iter().map(|band| &band.policy))
        .cloned()
        .collect();
    let mut rated = many::rate(problem, &policies, options, Some(processor))?;
    options.progress.begin("comparing", others.len() as u64);
    let rate = |other: &Rival| {
        let problem = problem.checked_every(Interval::Periods(other.check_every));
        let rated = many::rate_apart(&problem, &other.policy, other.reset_every, options)?;
        options.progress.advance(1).map(|()| rated)
    };
    let apart: Vec<Result<Rated>> = others.par_iter().map(rate).collect();
    let (mut rivals, mut warnings) = (bands, Vec::new());
    for (other, one) in others.into_iter().zip(apart) {
        if let Some(one) = optional(one, &format!("the row '{}'", other.name), &mut warnings)? {
            rivals.push(other);
            rated.push(one);
        }
    }

    let own = &rated[0];
    let mut answer = Answer::new(problem, policy.clone(), &own.rating, own.method);
    answer.states = own.states;
    for (at, (rival, rated)) in rivals.iter().zip(&rated[1..]).enumerate() {
        let is_band = at + 1 < policies.len();
        let band = is_band.then(|| rival.policy.band());
        let mut row = Alternative::new(
            problem,
            rival.name,
            band,
            rated.rating.score,
            Some(rated.rating.stats),
        );
        row.difference_error_per_year = own.error_against(rated, is_band).map(|error| error * year);
        answer.alternatives.push(row);
    }
    let mut ceiling = Alternative::frictionless(problem);
    if let Some(simulated) = &own.simulated {
        ceiling.difference_error_per_year =
            Some((own.rating.score.error - problem.market.error) * year);
        answer.simulation = Some(Simulation {
            periods: simulated.estimate.periods,
            seed: options.seed,
            trades_error_per_period: simulated.trades_error,
        });
    }
    answer.alternatives.push(ceiling);
    let names = rivals.iter().map(|rival| rival.name);
    warnings.extend(shortcomings(
        problem,
        names,
        &rated,
        policies.len(),
        options,
    ));
    if drifts && !problem.is_plain() {
        let (looking, sale) = rayon::join(
            || looking(problem, &policy, own, options),
            || until_sale(problem, &policy, options),
        );
        answer.looking = optional(looking, "another interval between checks", &mut warnings)?
            .unwrap_or_default();
        answer.until_sale = optional(sale, "the comparison until sale", &mut warnings)?.flatten();
    }
    answer.warnings = warnings;
    Ok(answer)
}

/// The same policy at the next intervals.
fn looking(
    problem: &Problem,
    policy: &Policy,
    own: &Rated,
    options: ScoreOptions,
) -> Result<Vec<Looking>> {
    let year = problem.market.periods_per_year;
    let mut intervals = usual::other_intervals(problem);
    // A flow that its order fee would swallow is no choice.
    intervals.retain(|&other| {
        problem.flow == 0.0 || problem.checked_every(other).flow.abs() > problem.cost.order_fee
    });
    let exact = |&other: &Interval| match own.simulated {
        Some(_) => Ok(None),
        None => many::exactly(
            &problem.checked_every(other),
            policy,
            options.by(Method::Auto),
            None,
        ),
    };
    let exact: Option<Vec<Rated>> = intervals.iter().map(exact).collect::<Result<_>>()?;
    let gains: Vec<f64> = match exact {
        Some(rated) => rated
            .iter()
            .map(|other| other.rating.score.value - own.rating.score.value)
            .collect(),
        None => {
            let periods: Vec<usize> = intervals.iter().map(|other| other.periods(year)).collect();
            let error = ERROR * problem.basis_point();
            let gains = looking::gains(problem, policy, &periods, error, options.seed)?;
            gains.iter().map(|gain| gain.value).collect()
        }
    };
    let shortfall = problem.ideal(&policy.target) - own.rating.score.value;
    let row = |(check_every, gain): (Interval, f64)| Looking {
        check_every,
        shortfall_per_year: (shortfall - gain) * year,
    };
    Ok(intervals.into_iter().zip(gains).map(row).collect())
}

fn until_sale(
    problem: &Problem,
    policy: &Policy,
    options: ScoreOptions,
) -> Result<Option<UntilSale>> {
    let (account, year) = (&problem.account, problem.market.periods_per_year);
    let Some(years) = account
        .years_to_sale
        .filter(|&years| account.tax > 0.0 && years > 0.0)
    else {
        return Ok(None);
    };
    let checks = ((years * year / problem.check_every as f64).round() as usize).max(1);
    let policies = [
        policy.clone(),
        usual::never_sell(problem, &policy.target).policy,
    ];
    let scores = swarm::from_target(
        problem,
        &policies,
        checks,
        ERROR * problem.basis_point(),
        options.seed,
        options.progress,
    )?;
    let shortfall = |at: usize| (problem.ideal(&policy.target) - scores[at].value) * year;
    Ok(Some(UntilSale {
        years,
        shortfall_per_year: shortfall(0),
        never_sell_shortfall_per_year: shortfall(1),
        error_per_year: scores[0].error_against(&scores[1]) * year,
    }))
}

/// Where a simulation fell short of what was asked. `names` are those of all but the first policy,
/// and the first `compared` were to reach the wanted error.
fn shortcomings<'a>(
    problem: &Problem,
    names: impl Iterator<Item = &'a str>,
    rated: &[Rated],
    compared: usize,
    options: ScoreOptions,
) -> Vec<String> {
    let mut warnings = Vec::new();
    let names = std::iter::once("this policy".to_owned())
        .chain(names.map(|name| format!("the row '{name}'")));
    let mut reached = 0.0_f64;
    for (at, (name, one)) in names.zip(rated).enumerate() {
        match &one.simulated {
            Some(simulated) if simulated.estimate.unsettled => warnings.push(format!(
                "the simulation of {name} did not settle, because it can go very long without a trade or the risk \
                 aversion is extreme for its bands: its figures and their error are rough"
            )),
            Some(simulated) if at < compared => reached = reached.max(simulated.estimate.score.error()),
            _ => {}
        }
    }
    if reached > options.wanted_error(problem) {
        let yearly = |error: f64| error * problem.market.periods_per_year / BASIS_POINT;
        let advice = options
            .standard_error
            .map_or("; give --standard-error to allow it longer", |_| "");
        warnings.push(format!(
            "the simulation stopped at its limit on work, with a standard error of {:.3} bp a year where {:.3} was wanted{advice}",
            yearly(reached),
            yearly(options.wanted_error(problem))
        ));
    }
    warnings
}
