//! The rule, the cost of a trade and one check of an account, each written once.

mod account;
mod check;
mod cost;
mod lots;
mod placing;
mod rule;
#[cfg(test)]
mod tests;

pub use account::{Account, Interval};
pub(crate) use check::{Check, Traded};
pub use cost::CostModel;
pub(crate) use cost::{Cost, turnover};
pub use lots::Lots;
pub(crate) use lots::{Lot, TaxLots};
pub(crate) use placing::Placing;
pub use rule::Scope;
pub(crate) use rule::{Policy, TOUCH, USUAL_BAND};
