//! The rule, the cost of a trade and one check of an account, each written once.

mod account;
mod check;
mod cost;
mod placing;
mod rule;
mod small_costs;
#[cfg(test)]
mod tests;

pub use account::{Account, Interval, Lots};
pub use check::{Check, Traded};
pub use cost::{Cost, CostModel, turnover};
pub use placing::Placing;
pub use rule::{Policy, Scope, TOUCH, USUAL_BAND};
pub use small_costs::{
    cube_root_band, cube_root_cost_factor, cube_root_weight_factor, fourth_root_band,
};
