//! The sentences that follow the tables.

use driftband_backtest::{Backtest, RunKind, Strategy};
use driftband_model::policy::Interval;
use driftband_read::counted;

use super::wording::{amount, is_shown, lead, only_if, run_noun};
use crate::report::assumptions::{in_account, trimming};
use crate::report::format::{count, listed, trimmed, weight};

/// What the columns mean, and what is not shown.
pub(crate) fn legend(result: &Backtest) -> Vec<String> {
    let (rows, mut lines) = (&result.strategies, Vec::new());
    let mut add = |applies: bool, line: &str| lines.extend(applies.then(|| line.to_owned()));
    let by_shortfall = result.target.is_some();
    let has_leads = rows.iter().any(|row| lead(row).is_some());
    add(
        by_shortfall,
        "Shortfall is what a rule gave up against the target restored for free. Unlike growth, it ignores the luck of holding more of what rose.",
    );
    add(
        has_leads,
        "The ranges come from a block bootstrap. One that covers zero means that the lead may be luck.",
    );
    add(result.runs.len() > 1, "Figures are means.");
    let noun = run_noun(result);
    let wins = format!("Wins: the {noun}s on which a strategy ended highest, ties included.");
    let ahead = " Band ahead: those on which the band ended higher.";
    let wins = wins + only_if(has_leads, ahead);
    add(result.runs.len() > 1 && !by_shortfall, &wins);
    add(
        !by_shortfall && rows.iter().any(|row| row.gap_error_per_year.is_some()),
        "± marks a standard error; ± gap is that of a strategy's growth less the band's, on the same paths.",
    );
    add(
        result.kind != RunKind::Pairs && !result.fits.is_empty(),
        &format!("Weights are those of {}.", listed(&result.assets)),
    );
    add(
        result.fits.iter().any(|fit| fit.declined_target.is_some()),
        "A target is kept when a better one would not repay the cost of moving to it.",
    );
    if let Some(weights) =
        (result.best_crp_weights.as_ref()).filter(|_| is_shown(result, Strategy::BestCrp))
    {
        let held = (weights.iter().zip(&result.runs[0].assets)).filter(|at| *at.0 > 0.0);
        let held = held.map(|(&share, name)| format!("{} {name}", weight(share)));
        let held = listed(&held.collect::<Vec<_>>());
        let line = format!("best-crp holds {held}, which only hindsight could choose.");
        add(true, &line);
    }
    add(
        rows.iter().any(|row| !is_shown(result, row.strategy)),
        "Strategies that hold other weights are not shown: --json has them, and --strategies shows them.",
    );
    for omission in &result.left_out {
        let line = format!("Left out {}: {}.", omission.strategy, omission.reason);
        add(is_shown(result, omission.strategy), &line);
    }
    lines
}

/// The account's money, fees and checks, unless all of them are the defaults.
fn account(result: &Backtest) -> Option<String> {
    let (account, mut parts) = (&result.account, Vec::new());
    let money = |money: f64| match money.fract() {
        0.0 => count(money as usize),
        _ => trimmed(money, 4),
    };
    parts.extend((account.value).map(|value| format!("starts with {}", money(value))));
    for (flow, verb) in [
        (account.yearly_deposit, "gets"),
        (account.yearly_withdrawal, "pays out"),
    ] {
        let size = if flow < 1.0 {
            format!("{} of its value", weight(flow))
        } else {
            money(flow)
        };
        parts.extend((flow > 0.0).then(|| format!("{verb} {size} a year")));
    }
    let (fee, delay) = (account.order_fee, result.delay);
    parts.extend((fee > 0.0).then(|| format!("pays {} an order", money(fee))));
    parts.extend(match account.check_every {
        Interval::Periods(1) => None,
        Interval::Periods(periods) => Some(format!("is checked every {} periods", count(periods))),
        named => Some(format!("is checked {named}")),
    });
    parts.extend(
        (delay > 0).then(|| format!("trades {} after each check", counted(delay, "close"))),
    );
    (!parts.is_empty()).then(|| format!("The account {}.", listed(&parts)))
}

/// What was paid in, where that is the same for all.
fn flows(result: &Backtest) -> Option<String> {
    let paid_in = amount(result, result.strategies[0].paid_in);
    let is_shared = (result.strategies.iter()).all(|row| amount(result, row.paid_in) == paid_in);
    let total = format!(" In all, {paid_in} was paid in, net of withdrawals.");
    let line = "Every strategy places flows in the same way, and a flow is never growth.";
    (result.has_flows()).then(|| line.to_owned() + only_if(is_shared, &total))
}

fn tax(result: &Backtest) -> Option<String> {
    let account = Some(&result.account).filter(|account| account.tax > 0.0)?;
    let lots = result.lots.in_words();
    let counted = match account.years_to_sale {
        None => "in full, since it could have been put off for ever".into(),
        Some(years) => format!(
            "by what it would have earned at {} until a sale {} years from the start",
            weight(account.discount_rate),
            trimmed(years, 1)
        ),
    };
    Some(format!(
        "Tax is {} of each year's net gains, selling {lots}, and is paid from outside the account. \
         Shortfall counts it {counted}. After tax is the final value less that tax and the tax on selling everything at the end.",
        weight(account.tax)
    ))
}

/// The account, the schedule and the model.
pub(crate) fn assumed(result: &Backtest) -> Vec<String> {
    let past = (result.window).map_or("all so far".into(), |window| {
        format!("the last {}", count(window))
    });
    let train = counted(result.train, "period");
    let schedule = match result.refit {
        Some(refit) => format!(
            "First fitted after {train}, then every {} on {past}.",
            count(refit)
        ),
        None if result.train > 0 => {
            format!("Trading starts after {train}; --train 0 trades them too.")
        }
        None if result.kind == RunKind::Paths && result.strategy(Strategy::Band).is_some() => {
            "The band knows the true market; --train N makes it learn from the path.".into()
        }
        None => "Every period was traded.".into(),
    };
    let is_modelled = (result.fits.iter()).any(|fit| fit.predicted_trades_per_year.is_some());
    let weighs_risk = is_modelled || result.refit.is_some() || result.target.is_some();
    let aversion = weighs_risk.then_some("");
    let model = in_account(&result.assumptions, &result.account, aversion);
    let lines = [
        account(result),
        flows(result),
        tax(result),
        Some(schedule),
        Some(model),
        trimming(&result.notes),
    ];
    lines.into_iter().flatten().collect()
}
