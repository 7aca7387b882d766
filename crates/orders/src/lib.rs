//! From today's holdings and a policy to the orders that it calls for.
//!
//! The settings are resolved once into a `plan`. An account's holdings are sorted into its `slots`,
//! and the one check gives a `trade`, which may have to be kept within `limits`. That becomes
//! `tickets`, perhaps `rounding` to whole shares, and each sale's `gains` are worked out.

mod account;
mod book;
pub mod cents;
mod export;
mod gains;
mod holdings;
mod limits;
mod options;
mod plan;
mod pool;
mod result;
mod rounding;
mod slots;
#[cfg(test)]
mod tests;
mod tickets;
mod trade;
mod worth;

use driftband_base::Result;
use driftband_model::problem::Settings;

pub use book::{AccountOrders, Book, FailedAccount, orders_by_account};
pub use gains::SoldLot;
pub use holdings::Holdings;
use options::Choices;
pub use options::OrderOptions;
use plan::Plan;
pub use result::{Order, Orders, Position};
pub use worth::Worth;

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
    let choices = Choices::new(options, settings)?;
    let (account, mut warnings) = (holdings.pooled()?, holdings.warnings.clone());
    let settings = match (&account.policy, holdings.policy_names().len()) {
        (Some(name), _) => choices.settings_under(&holdings.policy_file(name)?)?,
        (None, 0) => choices.settings.clone(),
        (None, _) => {
            warnings.push(pool::ignored_policies(&choices.settings)?);
            choices.settings.clone()
        }
    };
    let plan = Plan::new(&settings, &choices, &[&account], holdings.is_read)?;
    warnings.extend(choices.check_names(holdings, plan.assets.iter())?);
    let mut today = Orders::new(&plan, &choices, &account)?;
    today.pooled = pool::names(holdings);
    today.warnings = [warnings, plan.warnings, today.warnings].concat();
    today.notes = [today.notes, plan.notes, holdings.notes.clone()].concat();
    Ok(today)
}
