//! Our own strategy: fitted to the past, then traded on what follows.

use std::mem;

use driftband_base::Result;
use driftband_model::ledger::{Entry, Ledger};
use driftband_read::format_date;
use driftband_score::TradingStats;

use super::Strategy;
use super::calendar::time_of;
use super::context::BacktestContext;
use super::fit::Decision;
use super::record::Record;
use super::replay::Replay;
use super::run_log::{Fit, RunLog, Trade};

/// Trades by the `first` decision, and then by each that `next` returns at a later close. At the close
/// where a decision takes over only its own band is consulted, so a refit trades only if the weights are
/// outside the new band. `in_detail` keeps the curves and the trades.
pub(super) fn trade(
    context: &BacktestContext,
    first: Decision,
    in_detail: bool,
    mut next: impl FnMut(&Ledger, &Decision) -> Result<Option<Decision>>,
) -> Result<(Record, RunLog)> {
    let (train, mut log) = (first.past.end, RunLog::default());
    let target = &first.policy.target;
    let replay = Replay::new(context, target, in_detail);
    if in_detail {
        log.weights = target.iter().map(|&weight| vec![weight]).collect();
        (log.value, log.paid_in) = (vec![context.first_value()], vec![context.first_value()]);
    }
    let (mut earlier, mut current, mut stats) = (Vec::new(), first, TradingStats::default());
    let record = replay.run(Strategy::Band, |replay, _| {
        if let Some(decision) = next(&replay.ledger, &current)? {
            replay.centre.clone_from(&decision.policy.target);
            earlier.push((mem::replace(&mut current, decision), mem::take(&mut stats)));
        }
        replay.apply(&current.policy, false);
        let (ledger, entry) = (&replay.ledger, replay.entry);
        if entry.traded.turnover > 0.0 {
            stats.add(1.0, TradingStats::of_check(&entry.traded));
            let trade = in_detail.then(|| last_trade(context, ledger, entry, train));
            log.trades.extend(trade);
        }
        if in_detail {
            let value = ledger.value();
            for (curve, held) in log.weights.iter_mut().zip(&ledger.holdings) {
                curve.push(held / value);
            }
            log.value.push(value);
            log.paid_in.push(ledger.paid_in);
        }
        Ok(())
    })?;
    let mut end = context.history.periods();
    for (decision, stats) in earlier.into_iter().chain([(current, stats)]).rev() {
        let start = decision.past.end - train;
        let shortfall = &record.shortfall[start..end];
        let fit = summary(context, decision, start, stats, shortfall);
        log.fits.push(fit);
        end = start;
    }
    log.fits.reverse();
    Ok((record, log))
}

/// The trade that a ledger has just made.
fn last_trade(context: &BacktestContext, ledger: &Ledger, entry: Entry, train: usize) -> Trade {
    let (before, traded) = (&ledger.before, entry.traded);
    let changes = ledger.holdings.iter().zip(before);
    let value_before: f64 = before.iter().sum();
    Trade {
        period: train + ledger.periods,
        date: time_of(context.history, ledger.periods).map(format_date),
        from: before.iter().map(|held| held / value_before).collect(),
        to: ledger.check.to.clone(),
        turnover: traded.turnover,
        cost: traded.paid / traded.wealth,
        wealth: ledger.wealth(),
        rebalanced: traded.rebalanced,
        value: ledger.value(),
        flow: entry.flow,
        fees: traded.paid,
        amounts: changes.map(|(after, before)| after - before).collect(),
        realised_gains: ledger.gains.clone(),
    }
}

/// The report of a decision that took over at point `start`, given the shortfall of each of its periods.
fn summary(
    context: &BacktestContext,
    decision: Decision,
    start: usize,
    realised: TradingStats,
    shortfall: &[f64],
) -> Fit {
    let (year, policy) = (context.history.periods_per_year, decision.policy);
    let (years, predicted) = (shortfall.len() as f64 / year, decision.predicted.as_ref());
    Fit {
        period: decision.past.end,
        date: time_of(context.history, start).map(format_date),
        fitted_periods: decision.past.len(),
        traded_periods: shortfall.len(),
        band: policy.band(),
        target: policy.target,
        band_below: policy.below,
        band_above: policy.above,
        rebalance_to: policy.rebalance_to,
        scope: policy.scope,
        account: decision.account,
        declined_target: decision.declined,
        predicted_trades_per_year: predicted.map(|(rating, _)| rating.stats.trades * year),
        trades_per_year: realised.trades / years,
        predicted_cost_per_year: predicted.map(|(rating, _)| rating.stats.cost * year),
        cost_per_year: realised.cost / years,
        predicted_shortfall_per_year: predicted.map(|(_, shortfall)| shortfall * year),
        shortfall_per_year: shortfall.iter().sum::<f64>() / years,
    }
}
