//! The best band for two assets when costs are small and trades go back to the target. Every
//! search starts from it.

/// The best half-width under proportional costs: `∛(6c·w²(1−w)²/γ)`, where `c` is the cost of
/// selling one asset to buy the other.
pub fn cube_root_band(round_trip: f64, weight: f64, risk_aversion: f64) -> f64 {
    cube_root_cost_factor(round_trip, risk_aversion) * cube_root_weight_factor(weight)
}

/// The factor of that band which is the same for every target.
#[inline]
pub fn cube_root_cost_factor(round_trip: f64, risk_aversion: f64) -> f64 {
    (6.0 * round_trip / risk_aversion).cbrt()
}

/// The factor which depends on the target alone.
#[inline]
pub fn cube_root_weight_factor(weight: f64) -> f64 {
    (weight * (1.0 - weight)).powi(2).cbrt()
}

/// The best half-width under order fees alone: `∜(12f·w²(1−w)²/γ)`, where `f` is the share of
/// wealth that the orders of one rebalance pay.
pub fn fourth_root_band(order_fees: f64, weight: f64, risk_aversion: f64) -> f64 {
    (12.0 * order_fees * (weight * (1.0 - weight)).powi(2) / risk_aversion).powf(0.25)
}
