//! What a rule for two assets is worth: beside the usual rules, at other intervals, and until sale.

use rayon::prelude::*;

use super::rules::{Trials, policy};
use super::{find, rated};
use crate::Result;
use crate::policy::{Interval, Policy};
use crate::problem::{BASIS_POINT, Method, Problem, Settings};
use crate::progress::Progress;
use crate::score::line::Line;
use crate::score::{Habits, Score, Scorer};
use crate::search::answer::{Alternative, Answer, Looking, UntilSale, optional};
use crate::search::flatness;
use crate::search::usual::{self, Rival};

/// Adds the comparisons to `answer`. `optimised` says that some of its rule was ours to choose.
pub(super) fn fill(
    answer: &mut Answer,
    line: &Line,
    optimised: bool,
    chose_edges: bool,
    settings: &Settings,
) -> Result<()> {
    let (problem, own) = (line.problem, answer.policy());
    let progress = settings.progress.nested();
    // Comparisons are on the CPU, on meshes of their own choosing.
    let unpinned = settings
        .resolution
        .map(|_| Line::new(problem, None, &progress))
        .transpose()?;
    let settings = &Settings::default().progress(progress.clone());
    let line = unpinned.as_ref().unwrap_or(line);
    if line.is_unmoved(&own) {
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
            .map(|rival| (rival.name, row(line, rival, settings)));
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
            .then(|| flatness::ranges(line, &own, BASIS_POINT))
            .transpose()
    };
    let ((rows, intervals), (sale, ranges)) = rayon::join(
        || rayon::join(rows, intervals),
        || rayon::join(|| until_sale(line, &own), flatness),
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
        method: Method::Dense,
        processor: None,
        progress,
    }
}

fn long_run(line: &Line, policy: &Policy, settings: &Settings) -> Result<(Score, Habits)> {
    let (rating, _) = rated(line, policy, settings, direct(line.progress))?;
    Ok((rating.score, rating.habits))
}

fn row(line: &Line, rival: &Rival, settings: &Settings) -> Result<Alternative> {
    let problem = line.problem;
    let (score, habits) = match rival.reset_every {
        None => long_run(line, &rival.policy, settings)?,
        Some(checks) => {
            let (dated, reset) = (
                problem.checked_every(Interval::Periods(rival.check_every)),
                Policy::uniform(&rival.policy.target, 0.0),
            );
            let other = (rival.check_every != problem.check_every)
                .then(|| Line::new(&dated, None, line.progress))
                .transpose()?;
            let line = other.as_ref().unwrap_or(line);
            (
                line.score_over(&rival.policy, checks, &reset)?,
                line.habits_over(&rival.policy, checks, &reset)?,
            )
        }
    };
    let band = Some(rival.policy.band()).filter(|band| band[0] < 1.0);
    Ok(Alternative::new(
        problem,
        rival.name,
        band,
        score,
        Some(habits),
    ))
}

/// What `optimize` would advise for the same target.
fn best_rule(problem: &Problem, settings: &Settings) -> Result<Alternative> {
    let problem = &Problem {
        shape: crate::problem::Shape {
            two_edges: true,
            ..Default::default()
        },
        ..problem.clone()
    };
    let line = Line::new(problem, None, &settings.progress)?;
    let best = policy(&find(
        &mut Trials::new(&line, direct(line.progress)),
        None,
        None,
    )?);
    let (score, habits) = long_run(&line, &best, settings)?;
    Ok(Alternative::new(
        problem,
        "best rule",
        None,
        score,
        Some(habits),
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
    let line = Line::new(problem, None, progress)?;
    let chosen = optimised
        .then(|| find(&mut Trials::new(&line, direct(progress)), None, None))
        .transpose()?;
    let score = line.score(&chosen.map_or_else(|| own.clone(), |rule| policy(&rule)))?;
    Ok(Looking {
        check_every: interval,
        shortfall_per_year: (problem.ideal(&own.target) - score.value)
            * problem.market.periods_per_year,
    })
}

fn until_sale(line: &Line, own: &Policy) -> Result<Option<UntilSale>> {
    let (problem, year) = (line.problem, line.problem.market.periods_per_year);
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
        line.score_over(own, checks, own)?,
        line.score_over(&never, checks, &never)?,
    );
    let shortfall = |score: Score| (problem.ideal(&own.target) - score.value) * year;
    Ok(Some(UntilSale {
        years,
        shortfall_per_year: shortfall(own_score),
        never_sell_shortfall_per_year: shortfall(never_score),
        error_per_year: (own_score.error + never_score.error) * year,
    }))
}
