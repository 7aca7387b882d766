//! From today's holdings and a policy to the orders that it calls for.
//!
//! The settings are resolved once (`plan`), and an account's holdings are grouped under the plan's assets
//! (`funds`). The check gives an amount for each asset (`planner`), which may have to be cut to what is
//! allowed (`limits`). Each amount is then divided among the asset's funds (`split`), perhaps rounded to
//! whole shares (`rounding`), and each sale is taken from its lots (`gains`).

mod account;
mod book;
pub mod cents;
mod export;
mod funds;
mod gains;
mod holdings;
mod limits;
mod options;
mod plan;
mod planner;
mod pool;
mod result;
mod rounding;
mod split;
mod summary;
#[cfg(test)]
mod tests;

use driftband_base::Result;
use driftband_model::problem::Settings;

pub use book::{AccountOrders, Book, FailedAccount, orders_by_account};
pub use gains::SoldLot;
pub use holdings::Holdings;
pub use options::OrderOptions;
use options::ResolvedOptions;
use plan::Plan;
pub use result::{Order, Orders, Position};
pub use summary::HoldingsSummary;

/// Whether to trade today, and how much. Several accounts are pooled; [`orders_by_account`] takes
/// each alone. Of the settings, the rule, the costs and the tax apply. Lists that are not
/// [by name](Settings::by_name) are in the order of the holdings.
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
    let resolved = ResolvedOptions::new(options, settings)?;
    let (account, mut warnings) = (holdings.pooled()?, holdings.warnings.clone());
    if account.policy.is_none() && !holdings.policy_names().is_empty() {
        warnings.push(pool::ignored_policies(&resolved.settings)?);
    }
    let settings = resolved.settings_under(holdings, account.policy.as_deref())?;
    let plan = Plan::new(&settings, &resolved, &[&account], holdings.is_read)?;
    warnings.extend(resolved.check_names(holdings, plan.assets.iter())?);
    let mut today = Orders::new(&plan, &resolved, &account)?;
    if holdings.accounts.len() > 1 {
        today.pooled = holdings.accounts.iter().map(|at| at.name.clone()).collect();
    }
    today.warnings = [warnings, plan.warnings, today.warnings].concat();
    today.notes = [today.notes, plan.notes, holdings.notes.clone()].concat();
    Ok(today)
}
