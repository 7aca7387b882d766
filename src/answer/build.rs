//! `optimize` and `evaluate`: from data and settings to a solution, and from that to its answer.

use driftband_base::options::Options;
use driftband_base::{Error, Result};
use driftband_gpu::Processor;
use driftband_model::problem::{Assumptions, Data, Problem, Settings};
use driftband_score::engine::{Choice, Setup};
use driftband_search::{Context, NearlyAsGood, solve, states};

use super::{Achievable, Alternative, Answer, Simulation, warnings};

/// The best target and band; or, given one of them, the best of the other.
pub fn optimize(data: &Data, settings: &Settings) -> Result<Answer> {
    settings.run(|| answer(data, settings, false))
}

/// What the settings' target and band give.
pub fn evaluate(data: &Data, settings: &Settings) -> Result<Answer> {
    if settings.policy.is_none() && (settings.target.is_none() || !settings.has_edges()) {
        return Err(Error::Usage(
            "evaluate needs --target and --band (or both --band-below and --band-above), or --policy; optimize finds them for you".into(),
        ));
    }
    if settings.rebalance_to.is_some_and(|stop| stop.0.is_none()) {
        return Err(Error::Usage("--rebalance-to best searches, which optimize does: give evaluate target, edge or a fraction".into()));
    }
    settings.run(|| answer(data, settings, true))
}

fn answer(data: &Data, settings: &Settings, evaluating: bool) -> Result<Answer> {
    let (mut problem, origin) = Problem::new(data, settings)?;
    if evaluating {
        problem.rules.fix_defaults();
    }
    let (problem, settings) = (&problem, &settings.for_assets(data.assets())?);
    let choice = Choice::new(problem, settings)?;
    let processor = Processor::new(settings.device, settings.adapter.as_deref())?;
    let setup = Setup {
        problem,
        settings,
        choice,
        processor: Some(&processor),
    };
    let mut caveats = Vec::new();
    let (solution, context) =
        Context::beside(data, problem, settings, &mut caveats, || solve(setup))?;
    let states = states::of(
        problem,
        &solution.policy,
        solution.evaluation.states,
        settings,
    )?;

    let (score, stats) = (solution.evaluation.score, solution.evaluation.stats);
    let year = problem.market.periods_per_year;
    if !(score.value * year + score.error + stats.trades).is_finite() {
        let message = "the score overflowed; lower --risk-aversion, or look for a bad price";
        return Err(Error::Check(message.into()));
    }
    let in_words = |caveat| warnings::of_caveat(caveat, setup);
    let mut warnings = [data.shared_warnings(), origin.warnings].concat();
    warnings.extend(warnings::of_wealth(&solution));
    warnings.extend(solution.caveats.iter().map(in_words));
    if states.finite == Some(true) && states.count.is_none() {
        warnings.push("the achievable portfolios are finitely many, but too many to count".into());
    }
    warnings.extend(processor.warning());
    warnings.extend(caveats.iter().map(in_words));
    warnings.extend(warnings::of_settings(setup, &solution)?);

    let (policy, comparisons) = (solution.policy, solution.comparisons);
    let ideal = problem.ideal(&policy.target) * year;
    let shortfall = ideal - score.value * year;
    let (mut bands, mut edges, mut scales) = (None, [None; 2], None);
    match comparisons.nearly_as_good {
        Some(NearlyAsGood::Band(range)) => bands = Some(range),
        Some(NearlyAsGood::Edges(ranges)) => edges = ranges.map(Some),
        Some(NearlyAsGood::Scale(range)) => scales = Some(range),
        None => {}
    }
    let simulation = solution.evaluation.simulated.map(|run| Simulation {
        periods: run.estimate.periods,
        seed: settings.seed,
        trades_error_per_period: run.trades_error,
    });
    let final_wealth = solution.evaluation.final_wealth;
    let (recursion, periods) = final_wealth.map(|end| (end.recursion, end.periods)).unzip();
    let (surface, surface_error) = solution
        .surface
        .map(|all| (all.candidates, all.error))
        .unzip();
    let (suggested_timescale, monthly_variance_ratio) = context.monthly_variance_ratio.unzip();
    let (best, estimated) = (context.lead_over_best, problem.market.estimated);
    let alternative = |row| Alternative::new(row, ideal, year);
    Ok(Answer {
        format_version: if settings.needs_second_format() { 2 } else { 1 },
        assets: problem.market.names.clone(),
        band: policy.band(),
        target: policy.target,
        band_below: policy.below,
        band_above: policy.above,
        scope: problem.rules.scope.unwrap_or(policy.scope),
        account: problem.account.clone(),
        shortfall_per_year: shortfall,
        best_possible_shortfall_per_year: best.map(|lead| shortfall + lead.value * year),
        best_possible_error_per_year: best.map(|lead| lead.error * year),
        rebalance_to: policy.rebalance_to,
        growth_per_period: score.value,
        growth_per_year: score.value * year,
        error_per_period: score.error,
        trades_per_period: stats.trades,
        orders_per_period: stats.orders,
        turnover_per_period: stats.turnover,
        cost_per_period: stats.cost,
        order_fees_per_period: stats.order_fees,
        tax_per_period: stats.tax,
        typical_drift: stats.squared_drift.sqrt(),
        periods_per_year: year,
        method: solution.method,
        device: processor.device(),
        adapter: processor.adapter(),
        candidates: solution.candidates,
        seconds: solution.seconds,
        states: states.count,
        finite_states: states.finite,
        achievable: Achievable::of(states),
        horizon: problem.objective.periods(),
        expected_wealth: recursion.map(|recursion| recursion.log_expected_wealth.exp()),
        recursion,
        periods,
        simulation,
        alternatives: comparisons.rows.into_iter().map(alternative).collect(),
        nearly_as_good: bands,
        nearly_as_good_below: edges[0],
        nearly_as_good_above: edges[1],
        nearly_as_good_scale: scales,
        looking: comparisons.looking,
        until_sale: comparisons.until_sale,
        other_risk_aversions: context.other_aversions,
        implied_risk_aversion: context.implied_risk_aversion,
        suggested_timescale,
        monthly_variance_ratio,
        has_given_target: problem.target.is_some(),
        is_optimised: problem.given_policy().is_none(),
        is_real_account: choice.real_account,
        assumptions: Assumptions::new(origin.description, settings, &problem.cost, estimated),
        warnings,
        notes: origin.notes,
        options: settings.assumed(),
        surface: surface.unwrap_or_default(),
        surface_error_per_period: surface_error,
    })
}
