//! A policy's figures beside those of the usual rules, of other intervals, and of never selling.

use rayon::prelude::*;

use crate::Result;
use crate::gpu::Processor;
use crate::policy::{Interval, Policy};
use crate::problem::{BASIS_POINT, Method, Problem, Settings};
use crate::score::many::{self, Rated, limits};
use crate::score::simulate::{race, swarm};
use crate::search::answer::{Alternative, Answer, Looking, Simulation, UntilSale};
use crate::search::usual::{self, Rival};

/// What one core may spend on the other intervals, and on the years to sale.
const SECONDS: f64 = 0.3;

pub(super) fn describe(
    problem: &Problem,
    policy: Policy,
    settings: &Settings,
    processor: &Processor,
) -> Result<Answer> {
    let (target, year) = (&policy.target, problem.market.periods_per_year);
    let drifts = !limits::is_still(&problem.market, &policy);
    // The bands share the policy's draws. The others keep rhythms and memories of their own.
    let mut bands = usual::bands(problem, target);
    bands.retain(|band| {
        drifts && band.policy != policy && limits::unchecked(&band.policy).is_empty()
    });
    let mut others = usual::calendars(problem, target);
    others.push(usual::never_sell(problem, target));
    others.retain(|other| drifts && (other.reset_every.is_some() || other.policy != policy));

    let policies: Vec<Policy> = [&policy]
        .into_iter()
        .chain(bands.iter().map(|band| &band.policy))
        .cloned()
        .collect();
    let mut rated = many::rate(problem, &policies, settings, Some(processor))?;
    settings.progress.begin("comparing", others.len() as u64);
    let rate = |other: &Rival| {
        let problem = problem.checked_every(Interval::Periods(other.check_every));
        let rated = many::rate_apart(&problem, &other.policy, other.reset_every, settings)?;
        settings.progress.advance(1).map(|()| rated)
    };
    rated.extend(others.par_iter().map(rate).collect::<Result<Vec<_>>>()?);

    let own = &rated[0];
    let mut answer = Answer::new(problem, policy.clone(), &own.rating);
    answer.states = own.states;
    for (at, (rival, rated)) in bands.iter().chain(&others).zip(&rated[1..]).enumerate() {
        let is_band = at < bands.len();
        let band = is_band.then(|| rival.policy.band());
        let mut row = Alternative::new(
            problem,
            rival.name,
            band,
            rated.rating.score,
            Some(rated.rating.habits),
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
            seed: settings.seed,
            trades_error_per_period: simulated.trades_error,
        });
    }
    answer.alternatives.push(ceiling);
    let names = bands.iter().chain(&others).map(|rival| rival.name);
    answer.warnings = shortcomings(problem, names, &rated, policies.len(), settings);
    if drifts && !problem.is_plain() {
        answer.looking = looking(problem, &policy, own, settings)?;
        answer.until_sale = until_sale(problem, &policy, settings)?;
    }
    Ok(answer)
}

/// The same policy at the next intervals.
fn looking(
    problem: &Problem,
    policy: &Policy,
    own: &Rated,
    settings: &Settings,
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
            Method::Auto,
            settings,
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
            race::gains_from_looking(problem, policy, &periods, SECONDS, settings.seed)?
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
    settings: &Settings,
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
        SECONDS,
        settings.seed,
        &settings.progress,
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
    settings: &Settings,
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
    if reached > problem.wanted_error(settings) {
        let yearly = |error: f64| error * problem.market.periods_per_year / BASIS_POINT;
        let advice = settings
            .standard_error
            .map_or("; give --standard-error to allow it longer", |_| "");
        warnings.push(format!(
            "the simulation stopped at its limit on work, with a standard error of {:.3} bp a year where {:.3} was wanted{advice}",
            yearly(reached),
            yearly(problem.wanted_error(settings))
        ));
    }
    warnings
}
