//! The options that messages mention. Code below the fronts refers to an option by one of these
//! names, and only [`flag`] knows how it is spelled.

use std::fmt;

/// An option in a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OptionName(&'static str);

impl OptionName {
    /// As [`OptionInfo::name`](super::OptionInfo::name) has it: `risk-aversion`.
    pub fn name(self) -> String {
        self.0.to_lowercase().replace('_', "-")
    }
}

/// As a flag. The Python front turns that into its keyword with [`in_keywords`](super::in_keywords).
impl fmt::Display for OptionName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&flag(&self.name()))
    }
}

/// The one place where an option's name becomes a flag.
pub fn flag(name: &str) -> String {
    format!("--{name}")
}

/// The first of these options that was given.
pub fn first_given<T, const N: usize>(options: [(T, bool); N]) -> Option<T> {
    let first = options.into_iter().find(|(_, given)| *given);
    first.map(|(option, _)| option)
}

macro_rules! names {
    ($($name:ident)+) => {
        $(pub const $name: OptionName = OptionName(stringify!($name));)+
        /// For the test that each is a real option.
        pub const ALL: &[OptionName] = &[$($name),+];
    };
}

names! {
    ADAPTER ASSETS BAND BAND_ABOVE BAND_BELOW BINOMIAL BUY_COST BUY_ONLY BY_ACCOUNT CASH
    CHECKPOINT CHECK_EVERY COLUMN COST COST_MODEL DATE_ORDER DECIMAL DELAY DEPOSIT DEVICE
    DISCOUNT_RATE ENCODING EXCLUDE EXPECTED_RETURNS FROM GAIN GRID HOLDINGS HOLDOUT HORIZON
    INDEPENDENT KEEP LOTS MAX_MOVE MAX_STALE MAX_STATES MAX_VOLATILITY MEANS METHOD MIN_ORDER
    MIN_PERIODS ORDER_FEE OUT PAIRS PATHS PERIODS POLICY REBALANCE_TO REFIT RELATIVE_BAND
    RESOLUTION RESUME RISK_AVERSION SAME_AS SAVE SCOPE SELL_COST SHEET STANDARD_ERROR STATES
    STRATEGIES SURFACE SWEEP_CHECK_EVERY SWEEP_COST SWEEP_REBALANCE_TO SWEEP_RISK_AVERSION TARGET
    TAX THREADS TIMESCALE TO TRADES TRAIN VALUE VALUES
    WHOLE_SHARES WINDOW WITH WITHDRAW YEARLY_DEPOSIT YEARLY_WITHDRAWAL YEARS_TO_SALE
}
