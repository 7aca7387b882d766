//! From today's holdings and a policy to the orders that it calls for.

mod holdings;
mod options;
mod result;
mod rounding;
mod saved;
#[cfg(test)]
mod tests;
mod trade;

pub use holdings::Holdings;
pub use options::OrderOptions;
pub use result::{Order, Orders, Position};
pub use saved::SavedPolicy;

use crate::policy::Policy;
use crate::problem::Settings;
use crate::{Error, Result};
use holdings::Holding;
use trade::Trade;

/// Whether to trade today, and how much. Of the settings, the target, the band, where a trade stops
/// and the costs apply, with their lists in the order of the holdings.
///
/// ```
/// use driftband::{Holdings, OrderOptions, Settings};
///
/// let holdings = Holdings::default().amount("SPY", 68_000.0).amount("TLT", 32_000.0);
/// let settings = Settings::default().target(vec![0.6, 0.4]).band(vec![0.05]).cost(vec![0.0]);
/// let today = driftband::orders(&holdings, &settings, &OrderOptions::default())?;
/// assert_eq!((today.orders[0].asset.as_str(), today.orders[0].amount.round()), ("SPY", -8000.0));
/// # Ok::<(), driftband::Error>(())
/// ```
pub fn orders(holdings: &Holdings, settings: &Settings, options: &OrderOptions) -> Result<Orders> {
    let flow = options.flow()?;
    holdings.validate()?;
    let mut holdings = holdings.clone();
    let settings = match &options.policy {
        Some(saved) => saved.apply(&mut holdings, settings)?,
        None => settings.clone(),
    };
    settings.validate()?;
    let items = &holdings.items;
    let policy = policy(&settings, items.len())?;
    let cash = items
        .iter()
        .position(Holding::is_cash)
        .filter(|_| items.len() > 1);
    let cost = settings.cost_for(items.len(), cash)?;
    let rates = trade::fee_rates(&cost, items.len());

    let held: Vec<f64> = items.iter().map(|holding| holding.value).collect();
    let proceeds: f64 = held
        .iter()
        .zip(&rates)
        .map(|(value, rate)| value * (1.0 - rate))
        .sum();
    if proceeds + flow < 0.0 {
        return Err(Error::Data(format!(
            "--withdraw {} is too much: selling everything raises {:.2} after fees",
            -flow,
            (proceeds * 100.0).floor() / 100.0
        )));
    }
    if proceeds == 0.0 && flow == 0.0 {
        return Err(Error::Data(
            "the holdings are worth nothing: give their amounts, or a --deposit to invest".into(),
        ));
    }

    let mut trade = Trade::new(&policy, &cost, &held, flow);
    if options.whole_shares {
        trade.amounts = rounding::whole_shares(items, &trade.amounts, &rates, flow)?;
        trade.fees = (trade.amounts.iter().zip(&rates))
            .map(|(amount, rate)| rate * amount.abs())
            .collect();
    }
    Ok(Orders::new(
        holdings,
        &policy,
        &cost,
        &trade,
        flow,
        options.whole_shares,
    ))
}

fn policy(settings: &Settings, assets: usize) -> Result<Policy> {
    let missing = || {
        Error::Usage(
            "orders needs --target and --band, or --policy with the JSON that optimize wrote"
                .into(),
        )
    };
    let given = settings.target.as_ref().ok_or_else(missing)?.len();
    if given != assets && (given, assets) != (1, 2) {
        return Err(Error::Usage(format!(
            "--target needs one weight for each of the {assets} holdings, in their order, and has {given}; \
             list an asset that is not yet held as NAME=0"
        )));
    }
    let target = settings.target_for(assets)?.ok_or_else(missing)?;
    let band = settings.band_for(&target)?.ok_or_else(missing)?;
    Ok(Policy::banded(target, band, settings.chosen_rebalance_to()))
}
