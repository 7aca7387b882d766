//! `optimize` and `evaluate` in the long run, for three or more assets or by simulation.

mod climb;
pub(super) mod start;

use std::time::Instant;

use self::start::Candidates;
use super::answer::{Alternative, Answer, Simulation};
use crate::Result;
use crate::gpu::Processor;
use crate::policy::Policy;
use crate::problem::{BASIS_POINT, Method, Problem, Settings};
use crate::score::many::{self, Rated, limits};

/// Whether a question is for this module, and not for the two-asset methods.
pub(super) fn applies(problem: &Problem, settings: &Settings) -> bool {
    problem.market.assets() > 2 || settings.method == Method::Simulate
}

/// The best policy alone, on the CPU.
pub(super) fn fit(problem: &Problem, settings: &Settings) -> Result<Policy> {
    let (policy, _) = find(problem, settings, None)?;
    let Some(two) = Two::of(problem, &policy, settings) else {
        return Ok(policy);
    };
    two.widened(&super::fit(&two.problem, &two.settings)?, problem, settings)
}

pub(super) fn answer(
    problem: &Problem,
    settings: &Settings,
    processor: &Processor,
) -> Result<Answer> {
    let started = Instant::now();
    let (policy, candidates) = find(problem, settings, Some(processor))?;
    let mut answer = match Two::of(problem, &policy, settings) {
        Some(two) => two.answer(problem, settings, processor)?,
        None => {
            let mut answer = describe(problem, policy, settings, processor)?;
            (answer.candidates, answer.seconds) = (candidates, started.elapsed().as_secs_f64());
            answer
        }
    };
    answer
        .warnings
        .extend(cautions(problem, &answer.policy(), settings)?);
    Ok(answer)
}

/// The given policy or the best one, and how many were scored. One that is for [`Two`] is only a start.
fn find(
    problem: &Problem,
    settings: &Settings,
    processor: Option<&Processor>,
) -> Result<(Policy, usize)> {
    if let Some(policy) = problem.given_policy() {
        return Ok((policy, 1));
    }
    settings.progress.begin("searching", 0);
    let candidates = Candidates { problem, settings };
    let target = problem
        .target
        .clone()
        .unwrap_or_else(|| start::rounded_target(&problem.market.best_weights(problem.theta())));
    let start = candidates.around(target)?;
    if Two::of(problem, &start, settings).is_some() {
        return Ok((start, 1));
    }
    climb::find(candidates, start.target, processor)
}

/// A value for each of so many assets: these for the held ones, and 0 for the rest.
fn spread(values: &[f64], held: &[usize], assets: usize) -> Vec<f64> {
    let mut all = vec![0.0; assets];
    held.iter()
        .zip(values)
        .for_each(|(&asset, &value)| all[asset] = value);
    all
}

/// A question in which only two assets are held, so that the exact methods for a pair can answer it.
struct Two {
    held: Vec<usize>,
    problem: Problem,
    settings: Settings,
}

impl Two {
    fn of(problem: &Problem, policy: &Policy, settings: &Settings) -> Option<Self> {
        let held = policy.held();
        // Where one of two can dwindle for ever, the long run is longer than any simulation.
        let simulates = settings.method == Method::Simulate;
        if held.len() != 2 || (simulates && limits::unchecked(policy).is_empty()) {
            return None;
        }
        let mut settings = settings.clone();
        if let Some(band) = settings.band.as_mut().filter(|band| band.len() > 1) {
            *band = held.iter().map(|&asset| band[asset]).collect();
        }
        settings.method = if simulates {
            Method::Auto
        } else {
            settings.method
        };
        Some(Self {
            problem: problem.among(&held),
            held,
            settings,
        })
    }

    /// The pair's policy, over all the assets.
    fn widened(&self, policy: &Policy, whole: &Problem, settings: &Settings) -> Result<Policy> {
        let [target, band] = [&policy.target, &policy.below]
            .map(|values| spread(values, &self.held, whole.market.assets()));
        let band = settings.band_for(&target)?.unwrap_or(band);
        Ok(Policy::banded(target, band, policy.rebalance_to))
    }

    fn answer(
        &self,
        whole: &Problem,
        settings: &Settings,
        processor: &Processor,
    ) -> Result<Answer> {
        let mut answer = super::long_run(&self.problem, &self.settings, processor)?;
        answer.set_policy(self.widened(&answer.policy(), whole, settings)?);
        answer.account = whole.account.clone();
        answer.assets.clone_from(&whole.market.names);
        answer.assumptions.cost = whole.cost.rates();
        for band in answer
            .alternatives
            .iter_mut()
            .filter_map(|row| row.band.as_mut())
        {
            *band = spread(band, &self.held, whole.market.assets());
        }
        // The ceiling may hold assets that costs ruled out.
        answer.alternatives.pop();
        answer.alternatives.push(Alternative::frictionless(whole));
        if settings.method == Method::Simulate {
            answer.warnings.push("no simulation is long enough for a band that reaches a weight of 0 or 1, so the ladder was used".into());
        }
        Ok(answer)
    }
}

/// A policy's figures beside those of the usual rules, all on the same draws.
fn describe(
    problem: &Problem,
    policy: Policy,
    settings: &Settings,
    processor: &Processor,
) -> Result<Answer> {
    let rules = super::usual::bands(problem, &policy.target)
        .into_iter()
        .map(|rival| (rival.name, rival.policy));
    let is_rival = |rule: &Policy| {
        *rule != policy
            && limits::unchecked(rule).is_empty()
            && !limits::is_still(&problem.market, rule)
    };
    let (names, mut policies): (Vec<_>, Vec<_>) = rules.filter(|(_, rule)| is_rival(rule)).unzip();
    policies.insert(0, policy.clone());
    let rated = many::rate(problem, &policies, settings, Some(processor))?;

    let (own, year) = (&rated[0], problem.market.periods_per_year);
    let mut answer = Answer::new(problem, policy, &own.rating);
    answer.states = own.states;
    for ((name, rule), rival) in names.iter().zip(&policies[1..]).zip(&rated[1..]) {
        let mut row = Alternative::new(
            problem,
            name,
            Some(rule.band()),
            rival.rating.score,
            Some(rival.rating.habits),
        );
        row.difference_error_per_year = own.error_against(rival).map(|error| error * year);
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
    answer.warnings = shortfalls(problem, &names, &rated, settings);
    Ok(answer)
}

/// Where a simulation fell short of what was asked. `names` are those of all but the first policy.
fn shortfalls(
    problem: &Problem,
    names: &[&str],
    rated: &[Rated],
    settings: &Settings,
) -> Vec<String> {
    let mut warnings = Vec::new();
    let names = std::iter::once("this policy".to_owned())
        .chain(names.iter().map(|name| format!("the {name}")));
    let mut reached = 0.0_f64;
    for (name, one) in names.zip(rated) {
        match &one.simulated {
            Some(simulated) if simulated.estimate.unsettled => warnings.push(format!(
                "the simulation of {name} did not settle, because it can go very long without a trade or the risk \
                 aversion is extreme for its bands: its figures and their error are rough"
            )),
            Some(simulated) => reached = reached.max(simulated.estimate.score.error()),
            None => {}
        }
    }
    if reached > problem.wanted_error(settings) {
        let yearly = |error: f64| error * problem.market.periods_per_year / BASIS_POINT;
        let advice = if settings.standard_error.is_none() {
            "; give --standard-error to allow it longer"
        } else {
            ""
        };
        warnings.push(format!(
            "the simulation stopped at its limit on work, with a standard error of {:.3} bp a year where {:.3} was wanted{advice}",
            yearly(reached),
            yearly(problem.wanted_error(settings))
        ));
    }
    warnings
}

/// What is unusual about the policy itself. The two-asset methods give their own warnings.
fn cautions(problem: &Problem, policy: &Policy, settings: &Settings) -> Result<Option<String>> {
    let caution = if policy.held().len() < 2 || Two::of(problem, policy, settings).is_some() {
        return Ok(None);
    } else if limits::is_still(&problem.market, policy) {
        "the assets always move together, so no target or band makes any difference".into()
    } else if let Some(&asset) = limits::unchecked(policy).first() {
        format!(
            "the bands let {} grow to the whole portfolio without a trade, and these are the limiting figures",
            problem.market.names[asset]
        )
    } else if settings.band_for(&policy.target)?.is_none()
        && (Candidates { problem, settings }).is_widest(policy)
    {
        "these are the widest bands that the search tries: rebalancing is worth little or nothing here".into()
    } else {
        return Ok(None);
    };
    Ok(Some(caution))
}
