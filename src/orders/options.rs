//! The options of `orders`.

use driftband_base::options::{HOLDINGS, Options};

use super::SavedPolicy;
use super::holdings::LARGEST;
use crate::Result;

const DIRECTIONS: &str = "; --deposit puts money in and --withdraw takes it out";

driftband_base::options! {
    /// What [`orders`](crate::orders()) needs beyond the holdings and the settings. Start from `OrderOptions::default()`.
    #[derive(Clone, Debug)]
    #[must_use]
    pub struct OrderOptions {
        /// A saved policy, matched to the holdings by name. Whatever the settings give overrides it.
        pub(crate) policy(SavedPolicy): Option<SavedPolicy>;
        /// Money to put in, which is used first.
        pub(crate) deposit(f64): f64 =>
            HOLDINGS.number("AMOUNT").range(0.0..=LARGEST, DIRECTIONS).everyday();
        /// Money to take out, after fees.
        pub(crate) withdraw(f64): f64 =>
            HOLDINGS.number("AMOUNT").range(0.0..=LARGEST, DIRECTIONS).alias("withdrawal").everyday();
        /// Trade only whole shares, and never spend more than there is.
        pub(crate) whole_shares(bool): bool => HOLDINGS.flag().everyday();
    }
}

impl OrderOptions {
    /// Money in, less money out.
    pub(super) fn flow(&self) -> Result<f64> {
        self.check_ranges()?;
        Ok(self.deposit - self.withdraw)
    }
}
