//! What is modelled: markets, the rule and the account that it runs in, and the problem that they
//! make together.

pub mod fixtures;
pub mod ledger;
pub mod market;
pub mod policy;
pub mod problem;
