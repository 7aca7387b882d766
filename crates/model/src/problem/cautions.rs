//! What both an answer and a scan say of options that did less than their user may think.

use driftband_base::options::names::{HORIZON, MAX_STATES, STATES, TARGET};

/// For when a band is given and the target is searched.
pub fn targets_left_out() -> String {
    format!(
        "targets at which the band would reach a weight of 0 or 1 were not searched; evaluate them with {TARGET}"
    )
}

pub fn idle_max_states() -> String {
    format!("{MAX_STATES} had no effect: for two assets it applies only with {HORIZON} or {STATES}")
}
