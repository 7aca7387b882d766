//! Results as people and programs read them: text, CSV and HTML.

pub(crate) mod answer;
pub(crate) mod assumptions;
pub(crate) mod backtest;
pub(crate) mod bench;
pub(crate) mod comparison;
pub(crate) mod format;
pub(crate) mod horizon;
mod html;
pub(crate) mod inspection;
pub(crate) mod orders;
mod printed;
pub(crate) mod rule;
pub(crate) mod scan;
pub(crate) mod states;
pub(crate) mod table;

pub use html::Report;
pub use printed::Printed;
