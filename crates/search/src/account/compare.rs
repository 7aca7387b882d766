//! What a rule for two assets is worth: beside the usual rules, at other intervals, and until sale.

use driftband_base::{Progress, Result};
use driftband_model::policy::{Interval, Policy};
use driftband_model::problem::{BASIS_POINT, Problem, Settings};
use driftband_score::mesh::Mesh;
use driftband_score::{Score, Scorer, TradingStats};
use rayon::prelude::*;

use super::rules::{Trials, policy};
use super::{find, rated};
use crate::answer::{Alternative, Answer, Looking, UntilSale, optional};
use crate::flatness;
use crate::usual::{self, Rival};

/// Adds the comparisons to `answer`. `optimised` says that some of its rule was ours to choose.
pub(super) fn fill(
    answer: &mut Answer,
    mesh: &Mesh,
    optimised: bool,
    chose_edges: bool,
    settings: &Settings,
) -> Result<()> {
    let (problem, own) = (mesh.problem, answer.policy());
    let progress = settings.progress.nested();
    // Comparisons are on the CPU, on meshes of their own choosing.
    let unpinned = settings
        .resolution
        .map(|_| Mesh::new(problem, None, &progress))
        .transpose()?;
    let settings = &Settings::default().progress(progress.clone());
    let mesh = unpinned.as_ref().unwrap_or(mesh);
    if mesh.is_unmoved(&own) {
        answer.alternatives.push(Alternative::frictionless(problem));
        return Ok(());
    }

    let mut rivals = usual::bands(problem, &own.target);
    rivals.extend(usual::calendars(problem, &own.target));
    rivals.push(usual::never_sell(problem, &own.target));
    rivals.retain(|rival| rival.reset_every.is_some() || rival.policy != own);
    let rows = || {
        let best = (!optimised).then(|| ("the best rule", best_rule(problem, settings)));
        let usual = rivals
            .par_iter()
            .map(|rival| (rival.name, row(mesh, rival, settings)));
        best.into_iter()
            .chain(usual.collect::<Vec<_>>())
            .collect::<Vec<_>>()
    };
    let intervals = || {
        let at = |interval| looking(problem, interval, &own, optimised, &progress);
        usual::other_intervals(problem)
            .into_par_iter()
            .map(at)
            .collect::<Vec<_>>()
    };
    let flatness = || {
        chose_edges
            .then(|| flatness::ranges(mesh, &own, BASIS_POINT))
            .transpose()
    };
    let ((rows, intervals), (sale, ranges)) = rayon::join(
        || rayon::join(rows, intervals),
        || rayon::join(|| until_sale(mesh, &own), flatness),
    );

    let warnings = &mut answer.warnings;
    for (name, row) in rows {
        answer
            .alternatives
            .extend(optional(row, &format!("the row for {name}"), warnings)?);
    }
    answer.alternatives.push(Alternative::frictionless(problem));
    for looking in intervals {
        answer.looking.extend(optional(
            looking,
            "another interval between checks",
            warnings,
        )?);
    }
    answer.until_sale = optional(sale, "the comparison until sale", warnings)?.flatten();
    let ranges = optional(ranges, "the range of edges", warnings)?.flatten();
    [answer.nearly_as_good_below, answer.nearly_as_good_above] =
        [0, 1].map(|side| Some(ranges?[side]));
    Ok(())
}

fn direct(progress: &Progress) -> Scorer<'_> {
    Scorer {
        solver: driftband_score::Solver::Dense,
        processor: None,
        progress,
    }
}

fn long_run(mesh: &Mesh, policy: &Policy, settings: &Settings) -> Result<(Score, TradingStats)> {
    let (rating, _) = rated(mesh, policy, settings, direct(mesh.progress))?;
    Ok((rating.score, rating.stats))
}

fn row(mesh: &Mesh, rival: &Rival, settings: &Settings) -> Result<Alternative> {
    let problem = mesh.problem;
    let (score, stats) = match rival.reset_every {
        None => long_run(mesh, &rival.policy, settings)?,
        Some(checks) => {
            let (dated, reset) = (
                problem.checked_every(Interval::Periods(rival.check_every)),
                Policy::uniform(&rival.policy.target, 0.0),
            );
            let other = (rival.check_every != problem.check_every)
                .then(|| Mesh::new(&dated, None, mesh.progress))
                .transpose()?;
            let mesh = other.as_ref().unwrap_or(mesh);
            (
                mesh.score_over(&rival.policy, checks, &reset)?,
                mesh.stats_over(&rival.policy, checks, &reset)?,
            )
        }
    };
    let band = Some(rival.policy.band()).filter(|band| band[0] < 1.0);
    Ok(Alternative::new(
        problem,
        rival.name,
        band,
        score,
        Some(stats),
    ))
}

/// What `optimize` would advise for the same target.
fn best_rule(problem: &Problem, settings: &Settings) -> Result<Alternative> {
    let problem = &Problem {
        shape: driftband_model::problem::Shape {
            two_edges: true,
            ..Default::default()
        },
        ..problem.clone()
    };
    let mesh = Mesh::new(problem, None, &settings.progress)?;
    let best = policy(&find(
        &mut Trials::new(&mesh, direct(mesh.progress)),
        None,
        None,
    )?);
    let (score, stats) = long_run(&mesh, &best, settings)?;
    Ok(Alternative::new(
        problem,
        "best rule",
        None,
        score,
        Some(stats),
    ))
}

/// The same rule at another interval, or if it was ours to choose, the one that we would choose then.
fn looking(
    problem: &Problem,
    interval: Interval,
    own: &Policy,
    optimised: bool,
    progress: &Progress,
) -> Result<Looking> {
    let problem = &Problem {
        target: Some(own.target.clone()),
        ..problem.checked_every(interval)
    };
    let mesh = Mesh::new(problem, None, progress)?;
    let chosen = optimised
        .then(|| find(&mut Trials::new(&mesh, direct(progress)), None, None))
        .transpose()?;
    let score = mesh.score(&chosen.map_or_else(|| own.clone(), |rule| policy(&rule)))?;
    Ok(Looking {
        check_every: interval,
        shortfall_per_year: (problem.ideal(&own.target) - score.value)
            * problem.market.periods_per_year,
    })
}

fn until_sale(mesh: &Mesh, own: &Policy) -> Result<Option<UntilSale>> {
    let (problem, year) = (mesh.problem, mesh.problem.market.periods_per_year);
    let Some(years) = problem
        .account
        .years_to_sale
        .filter(|&years| problem.account.tax > 0.0 && years > 0.0)
    else {
        return Ok(None);
    };
    let checks = ((years * year / problem.check_every as f64).round() as usize).max(1);
    let never = Policy::never_rebalanced(&own.target);
    let (own_score, never_score) = (
        mesh.score_over(own, checks, own)?,
        mesh.score_over(&never, checks, &never)?,
    );
    let shortfall = |score: Score| (problem.ideal(&own.target) - score.value) * year;
    Ok(Some(UntilSale {
        years,
        shortfall_per_year: shortfall(own_score),
        never_sell_shortfall_per_year: shortfall(never_score),
        error_per_year: (own_score.error + never_score.error) * year,
    }))
}
