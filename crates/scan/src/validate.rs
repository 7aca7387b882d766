//! Refusing the settings that a scan cannot follow, and fitting their lists to its assets.

use driftband_base::options::names::{
    BUY_COST, CHECK_EVERY, COST, HORIZON, METHOD, ORDER_FEE, POLICY, REBALANCE_TO, RESOLUTION,
    RISK_AVERSION, SELL_COST, SWEEP_CHECK_EVERY, SWEEP_COST, SWEEP_REBALANCE_TO,
    SWEEP_RISK_AVERSION, first_given,
};
use driftband_base::options::{Command, Options, name_of};
use driftband_base::{Error, Result};
use driftband_model::problem::{ByAsset, Data, Method, Settings, check_asset_count};
use driftband_read::Universe;

use super::ScanOptions;

/// The most values along one axis of a sweep, and the most cases in all.
const MOST_VALUES: usize = 100;
const MOST_CASES: usize = 1000;

/// Checks the settings. Returns the data's histories, and the settings as [`arranged`] for them.
pub(super) fn prepare<'a>(
    data: &'a Data,
    settings: &Settings,
    options: &ScanOptions,
) -> Result<(&'a Universe, Settings)> {
    options.check_ranges()?;
    check_account(settings, options)?;
    check_sweeps(settings, options)?;
    settings.refuse_foreign(Command::Scan)?;
    let universe = data.universe("scan")?;
    check_asset_count(&universe.names()[..universe.names().len().min(2)])?;
    Ok((universe, arranged(settings, options, universe)?))
}

/// The settings with their lists in the universe's order. In a sweep of costs, the fees by side stay as
/// they were given, since each cost fills in the assets that they do not name.
pub(super) fn arranged(
    settings: &Settings,
    options: &ScanOptions,
    universe: &Universe,
) -> Result<Settings> {
    let mut arranged = settings.for_assets(universe.names())?;
    if options.sweep_cost.is_some() {
        arranged.buy_cost.clone_from(&settings.buy_cost);
        arranged.sell_cost.clone_from(&settings.sell_cost);
    }
    Ok(arranged)
}

fn check_account(settings: &Settings, options: &ScanOptions) -> Result<()> {
    let mut rest = settings.clone();
    (rest.buy_cost, rest.sell_cost, rest.check_every) = (None, None, None);
    (rest.value, rest.order_fee, rest.rebalance_to) = (None, None, None);
    let policy = settings.policy.as_ref().map(|_| POLICY.to_string());
    if let Some(option) = rest.account_option().or(policy) {
        return Err(Error::Usage(format!(
            "{option} does not apply to scan, which finds one band for each pair, with no tax, deposits or \
             withdrawals: leave it out, and give it to optimize for the pairs that you choose"
        )));
    }
    if settings.rebalance_to.is_some_and(|stop| stop.0.is_none()) {
        return Err(Error::Usage(format!(
            "{REBALANCE_TO} best does not apply to scan, which does not search the stop: compare some with \
             {SWEEP_REBALANCE_TO} target,0.5,edge, or give it to optimize for the pairs that you choose"
        )));
    }
    let needs_ladder = first_given([
        (CHECK_EVERY, settings.check_every.is_some()),
        (SWEEP_CHECK_EVERY, options.sweep_check_every.is_some()),
        (ORDER_FEE, settings.order_fee.is_some()),
    ]);
    let is_chain = matches!(settings.method, Method::Power | Method::Dense);
    let other_method = first_given([
        (HORIZON.to_string(), settings.horizon.is_some()),
        (format!("{METHOD} {}", name_of(&settings.method)), is_chain),
        (RESOLUTION.to_string(), settings.resolution.is_some()),
    ]);
    match needs_ladder.zip(other_method) {
        Some((option, other)) => Err(Error::Usage(format!(
            "{option} does not apply to a scan with {other}: leave one of them out"
        ))),
        None => Ok(()),
    }
}

fn check_sweeps(settings: &Settings, options: &ScanOptions) -> Result<()> {
    let axes = [
        (
            SWEEP_RISK_AVERSION,
            distinct(&options.sweep_risk_aversion),
            RISK_AVERSION,
            settings.risk_aversion.is_some(),
        ),
        (
            SWEEP_CHECK_EVERY,
            distinct(&options.sweep_check_every),
            CHECK_EVERY,
            settings.check_every.is_some(),
        ),
        (
            SWEEP_REBALANCE_TO,
            distinct(&options.sweep_rebalance_to),
            REBALANCE_TO,
            settings.rebalance_to.is_some(),
        ),
        (
            SWEEP_COST,
            distinct(&options.sweep_cost),
            COST,
            settings.cost.is_some(),
        ),
    ];
    let (mut cases, mut factors) = (1, Vec::new());
    for (sweep, values, plain, is_plain_given) in axes {
        let Some(values) = values else { continue };
        if is_plain_given {
            return Err(Error::Usage(format!(
                "{sweep} takes the place of {plain}: give only one of them"
            )));
        }
        if !(1..=MOST_VALUES).contains(&values) {
            let how_many = if values == 0 { "no" } else { "too many" };
            return Err(Error::Usage(format!(
                "{sweep} has {how_many} values: give 1 to {MOST_VALUES}"
            )));
        }
        cases *= values;
        factors.push(format!("{values} of {sweep}"));
    }
    if cases > MOST_CASES {
        return Err(Error::Usage(format!(
            "the sweeps make {cases} cases ({}), and the limit is {MOST_CASES}: give fewer values, or split the scan",
            factors.join(" by ")
        )));
    }
    let covers_all =
        |side: &Option<ByAsset>| side.as_ref().is_some_and(|side| side.names.is_none());
    if options.sweep_cost.is_some()
        && covers_all(&settings.buy_cost)
        && covers_all(&settings.sell_cost)
    {
        return Err(Error::Usage(format!(
            "{SWEEP_COST} would have no effect, since {BUY_COST} and {SELL_COST} together stand for it: leave one of them out"
        )));
    }
    Ok(())
}

/// How many different values a list has, if it was given. Counting stops just past the limit.
fn distinct<T: PartialEq>(values: &Option<Vec<T>>) -> Option<usize> {
    let mut seen = Vec::new();
    for value in values.as_ref()? {
        if seen.len() <= MOST_VALUES && !seen.contains(&value) {
            seen.push(value);
        }
    }
    Some(seen.len())
}
