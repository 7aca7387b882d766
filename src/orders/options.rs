//! The options of `orders`.

use super::SavedPolicy;
use super::holdings::LARGEST;
use crate::problem::setters;
use crate::{Error, Result};

/// What [`orders`](crate::orders()) needs beyond the holdings and the settings. Start from `OrderOptions::default()`.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct OrderOptions {
    pub(crate) policy: Option<SavedPolicy>,
    pub(crate) deposit: f64,
    pub(crate) withdraw: f64,
    pub(crate) whole_shares: bool,
}

impl OrderOptions {
    setters! {
        /// A saved policy, matched to the holdings by name. Whatever the settings give overrides it.
        policy: SavedPolicy;
        /// Money to put in.
        deposit: f64;
        /// Money to take out, after fees.
        withdraw: f64;
        /// Whether to trade only whole shares, which needs their prices.
        whole_shares: bool;
    }

    /// Money in, less money out.
    pub(super) fn flow(&self) -> Result<f64> {
        for (option, amount) in [("--deposit", self.deposit), ("--withdraw", self.withdraw)] {
            if !(0.0..=LARGEST).contains(&amount) {
                return Err(Error::Usage(format!(
                    "{option} {amount} is out of range: give 0 to {LARGEST:e}; --deposit puts money in and --withdraw takes it out"
                )));
            }
        }
        Ok(self.deposit - self.withdraw)
    }
}
