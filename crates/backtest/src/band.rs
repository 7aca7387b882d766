//! Our own strategy: fitted to the past, then traded on what follows.

use driftband_base::Result;
use driftband_read::format_date;
use driftband_score::TradingStats;

use super::Strategy;
use super::calendar::time_of;
use super::diary::{Diary, Fit, Trade};
use super::fit::Decision;
use super::ledger::Ledger;
use super::record::Record;
use super::venue::Venue;

/// Trades on a first decision, made as the venue opens, and on any that `next` gives at a later
/// close. At the close where one takes over only its own band is consulted, so a refit trades only
/// if the weights are outside that. `in_detail` keeps the curves and the trades.
pub(super) fn trade(
    venue: &Venue,
    first: Decision,
    in_detail: bool,
    mut next: impl FnMut(&Ledger, &Decision) -> Result<Option<Decision>>,
) -> Result<(Record, Diary)> {
    let (train, mut diary) = (first.past.end, Diary::default());
    let ledger = Ledger::new(venue, Strategy::Band, &first.policy.target, in_detail);
    if in_detail {
        diary.weights = first
            .policy
            .target
            .iter()
            .map(|&weight| vec![weight])
            .collect();
        (diary.value, diary.paid_in) = (vec![venue.first_value()], vec![venue.first_value()]);
    }
    let (mut earlier, mut current) = (Vec::new(), (first, TradingStats::default()));
    let record = ledger.follow(|ledger, _| {
        if let Some(decision) = next(ledger, &current.0)? {
            ledger.centre.clone_from(&decision.policy.target);
            earlier.push(std::mem::replace(
                &mut current,
                (decision, TradingStats::default()),
            ));
        }
        ledger.apply(&current.0.policy, false);
        if ledger.close.traded.turnover > 0.0 {
            current
                .1
                .add(1.0, TradingStats::of_check(&ledger.close.traded));
            diary
                .trades
                .extend(in_detail.then(|| entry(venue, ledger, train)));
        }
        if in_detail {
            let value = ledger.value();
            for (curve, held) in diary.weights.iter_mut().zip(&ledger.holdings) {
                curve.push(held / value);
            }
            diary.value.push(value);
            diary.paid_in.push(ledger.running.paid_in);
        }
        Ok(())
    })?;
    let mut end = venue.history.periods();
    for (decision, realised) in earlier.into_iter().chain([current]).rev() {
        let start = decision.past.end - train;
        diary.fits.push(summary(
            venue,
            decision,
            start,
            realised,
            &record.shortfall[start..end],
        ));
        end = start;
    }
    diary.fits.reverse();
    Ok((record, diary))
}

/// The trade that a ledger has just made.
fn entry(venue: &Venue, ledger: &Ledger, train: usize) -> Trade {
    let (close, traded) = (&ledger.close, ledger.close.traded);
    let changes = ledger.holdings.iter().zip(&close.before);
    let value_before: f64 = close.before.iter().sum();
    Trade {
        period: train + ledger.point(),
        date: time_of(venue.history, ledger.point()).map(format_date),
        from: close
            .before
            .iter()
            .map(|held| held / value_before)
            .collect(),
        to: ledger.check.to.clone(),
        turnover: traded.turnover,
        cost: traded.paid / traded.wealth,
        wealth: ledger.wealth(),
        rebalanced: traded.rebalanced,
        value: ledger.value(),
        flow: close.flow,
        fees: traded.paid,
        amounts: changes.map(|(after, before)| after - before).collect(),
        realised_gains: close.gains.clone(),
    }
}

/// A decision that took over at the point `start`, with what followed in each of its periods.
fn summary(
    venue: &Venue,
    decision: Decision,
    start: usize,
    realised: TradingStats,
    shortfall: &[f64],
) -> Fit {
    let (year, policy) = (venue.history.periods_per_year, decision.policy);
    let (years, predicted) = (shortfall.len() as f64 / year, decision.predicted.as_ref());
    Fit {
        period: decision.past.end,
        date: time_of(venue.history, start).map(format_date),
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
