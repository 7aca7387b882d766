//! The band rule and the cost of a trade, each written once.

mod cost;
mod rule;

pub use cost::CostModel;
pub(crate) use cost::{Cost, turnover};
pub(crate) use rule::{Policy, TOUCH};
